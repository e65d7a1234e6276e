"""Run directories of earlier releases. They are frozen: a failure here calls for a migration."""

import shutil
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from helpers import ROOT, numbers, read_csv

import simrepro
from simrepro.schemes.catalogue import BUILT_IN

FROZEN = sorted(path.name for path in (ROOT / "tests/data").iterdir())


def thaw(name):
    return Path(shutil.copytree(ROOT / "tests/data" / name, "out"))


def functions_as_in_a_notebook(path):
    namespace = {"__name__": "__main__"}
    exec(Path(path).read_text(encoding="utf-8"), namespace)
    return namespace["FUNCTIONS"]


def earlier(rows, old):
    """Return `rows` without the columns that have been added since `old`."""
    return [{column: row[column] for column in old[0]} for row in rows]


def comparable(row, columns):
    def rounded(cell):
        try:
            return round(float(cell), 8)
        except ValueError:
            return cell

    # A gain's interval is derived, and format 1's releases made it too narrow.
    kept = (c for c in columns if not (c.startswith(("low", "high")) and c.endswith("percent")))
    return {column: rounded(row[column]) for column in kept}


@pytest.mark.parametrize("name", FROZEN)
def test_it_opens_whole(name, capsys):
    thaw(name)
    assert simrepro.plot("out", formats="tex")
    assert simrepro.check("out")
    assert "partial" not in capsys.readouterr().err
    for file in ("summary.csv", "claims.csv"):
        frozen = read_csv(ROOT / "tests/data" / name / file)
        for old, new in zip(frozen, read_csv(f"out/{file}"), strict=True):
            assert comparable(new, old) == comparable(old, old)
    assert all(0 < float(row["mean_fairness"]) <= 1 for row in read_csv("out/summary.csv"))


def test_it_replays_and_tops_up(run):
    thaw("format-1")
    row = next(row for row in numbers("out") if row["scheme"] == "single-w-first")
    assert simrepro.replay("out", row["job"])["asr_bits"] == pytest.approx(float(row["asr_bits"]))
    assert run("out/config.yaml", trials=3).solved == 4


def test_format_2_tops_up(run):
    """Only the four jobs of `joint`, which has been revised, run again."""
    thaw("format-2")
    solved = [run("out/config.yaml", plugins="out/plugin.txt", trials=n).solved for n in (2, 3)]
    assert solved == [4, len(numbers("out")) // 3]


def test_format_3_tops_up(run):
    old = numbers(thaw("format-3"))
    done = run("out/config.yaml", plugins="out/plugin.txt", trials=3, recheck=False)
    revised = sum(row["scheme"] == "upper-bound" for row in old)
    assert done.solved == len(old) // 2 + revised
    assert {row["margin_db"] for row in done.trials if row["scheme"] == "quiet"} == {-0.5, 0.5, 1.5}


@pytest.mark.parametrize("stored", [True, False], ids=["topped up", "in a new folder"])
def test_function_schemes_keep_their_ids_and_rows(run, stored):
    """Only `joint`, which has been revised, and the two schemes that call it are solved again."""
    frozen = thaw("format-3-functions")
    old = read_csv(frozen / "trials.csv")
    plugins = [frozen / "plugin.txt", *functions_as_in_a_notebook(frozen / "functions.txt")]
    done = run(frozen / "config.yaml", frozen if stored else "new", plugins=plugins, trials=3)
    now = read_csv(done.path / "trials.csv")
    assert (len(now), done.failed) == (len(old) // 2 * 3, 0)

    # A plugin's hash is of its bytecode or its syntax tree, which each version of Python changes.
    has_same_hashes = sys.version_info[:2] == (3, 11)
    old = [row for row in old if has_same_hashes or row["scheme"] == "single-w-first"]
    assert {row["job"] for row in old if row["scheme"] != "joint"} <= {row["job"] for row in now}
    if stored:
        kept = [row for row in old if row["scheme"] not in ("joint", "twice", "green")]
        assert [row for row in old if row in earlier(now, old)] == kept  # with their seconds


def test_fig2_solves_nothing_twice(run):
    old = numbers(thaw("format-1-fig2"))
    assert run("fig2", trials=1).solved == 0
    assert run("fig2", trials=2, overrides=["sweep.layers=1", "claims=[]"]).solved == 8
    assert [row for row in earlier(numbers("out"), old) if row["trial"] == "0"] == old


def test_only_the_revised_schemes_jobs_run_again(run, capsys):
    old = numbers(thaw("format-1-every-key"))
    plugin = "out/plugin.txt"
    assert [run("out/config.yaml", plugins=plugin).solved for _ in range(2)] == [16, 0]
    assert "solves 'twice' in another way" in capsys.readouterr().err
    assert numbers(next(Path("out/set-aside").iterdir())) == old
    assert len(numbers("out")) == len(old)
    assert {row["scheme"] for row in earlier(numbers("out"), old) if row not in old} == {
        "twice",
        "upper-bound",
    }


def test_any_scheme_can_be_revised(run, monkeypatch):
    run()
    monkeypatch.setitem(BUILT_IN, "single-w-first", replace(BUILT_IN["single-w-first"], revision=7))
    assert simrepro.figures("out")
    assert [run().solved for _ in range(2)] == [4, 0]


@pytest.mark.usefixtures("on_another_cpu")
def test_release_6_keeps_its_rows_ids_and_code(run):
    """Only `green` may be solved again, if `maximize` has been revised."""
    old = read_csv(thaw("format-3-echoes") / "trials.csv")
    code = {path.name: path.read_bytes() for path in Path("out/code").iterdir()}
    done = run("out/config.yaml", plugins="out/code/mine.py", trials=3)
    now = earlier(read_csv("out/trials.csv"), old)
    assert (len(now), done.failed) == (30, 0)
    assert {row["job"] for row in old} <= {row["job"] for row in now}
    assert all(row in now for row in old if row["scheme"] != "green")
    assert {path.name: path.read_bytes() for path in Path("out/code").iterdir()} == code
