import re
import subprocess
from pathlib import Path

import pytest
from helpers import cli, compile_tex, needs_latex

from simrepro import InputError
from simrepro.api import table
from simrepro.terminal.commands import command

NAME = "[a]|_b & 5% *"


def test_the_terminal_shows_a_part_and_points_to_the_whole(run):
    done = run(overrides={"sweep.power_dbm": "30..37"}, trials=1)
    assert f"4 of 16 points. All: {command('table', 'out')}" in str(done)
    lines = cli("table", "out").stdout.splitlines()
    assert len(lines) == 1 + 32 + 1
    assert f"{done.summary[-1]['mean_asr_bits']:.2f}" in lines[-2]
    assert "over iterative-theta-first" in lines[-1]


def test_tiny_rates_keep_their_digits(run):
    edits = {"schemes": ["random-phases", "digital"], "power_dbm": -10, "sweep.layers": 10}
    said = str(run(overrides=edits | {"thickness_wavelengths": 30}))
    assert not re.search(r"0\.00\b", said)
    assert re.search(r"e-\d\d.*\n.* ×\d", said)


def test_the_least_rate_shows_beside_a_fair_scheme(run):
    assert "least rate" not in str(run())
    assert "least rate" in str(
        run(overrides={"schemes": {"name": "joint", "objective": "max_min"}})
    )


def test_one_capped_trial_is_counted_in_the_singular(run, capsys):
    run(trials=1, overrides={"schemes": "single-w-first", "sweep.layers": 2, "max_outer": 1})
    said = capsys.readouterr().err
    assert (
        "a trial reached an iteration limit (1 of 'single-w-first' at max_outer). It counts" in said
    )


@pytest.mark.parametrize(("scale", "cell"), [(1000, "1000 ± 0"), (0.001, "0.0010 ± 0.0")])
def test_rounding_noise_is_no_interval(run, scale, cell):
    done = run(trials=3, overrides={"quantities": {"level": f"{scale} * (1 + 3e-15 * trial)"}})
    assert table(done, "text", ["level"]).splitlines()[1].endswith(f" {cell}")


def test_the_mark_of_an_answer_without_a_sim_shows_only_when_asked_for(run):
    def direct(problem):
        return None, problem.W0

    done = run(plugins=direct, overrides={"schemes": "direct"})
    assert "without_sim" not in str(done)
    assert "without_sim" not in table(done, "text")
    assert "without_sim" in table(done, "text", ["without_sim"])


def test_markdown_keeps_text_as_text(run):
    rows = table(run(overrides={"schemes": {"name": NAME, "pg_steps": 2}}), "md").splitlines()
    assert r"| [a]\|\_b \& 5% \* |" in rows[2]
    assert len({len(re.split(r"(?<!\\)\|", row)) for row in rows}) == 1


@needs_latex
def test_tex_compiles_alone_and_inside_a_document(run):
    edits = {"schemes": [{"name": NAME, "pg_steps": 2}, "joint"], "sweep.layers": 1}
    Path("t.tex").write_text(table(run(overrides=edits), "tex"), encoding="utf-8")
    paper = r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{t}\input{t}"
    Path("paper.tex").write_text(paper + r"\typeout{went on}\end{document}")
    for name in ("t.tex", "paper.tex"):
        compile_tex(Path(name))
    assert "went on" in Path("paper.log").read_text(errors="replace")


def test_chosen_columns_and_a_column_for_each_scheme(run):
    done = run()
    Path("q.yaml").write_text("quantities: {late: {formula: 2 / trial, label: Late}}")
    options = ["--columns", "ASR, late", "--config", "q.yaml"]
    header, first, *_ = cli("table", "out", *options).stdout.splitlines()
    assert header.split() == ["layers", "scheme", "asr_bits", "late"]
    mean, high = (done.summary[0][f"{end}_asr_bits"] for end in ("mean", "high"))
    assert re.search(rf"{mean:.2f} ± {high - mean:.2f} +2\.00 \(1/2\)$", first)
    header, _, *rows = table(done, "md", by_scheme=True).splitlines()
    assert header == "| L | Iterative PG, θ first | Single PG, W first |"
    means = [float(cell.split()[0]) for row in rows[:2] for cell in row.split("|")[2:-1]]
    assert means == [round(row["mean_asr_bits"], 2) for row in done.summary]
    with pytest.raises(InputError, match="Did you mean 'fairness'"):
        table(done, "md", ["fairnes"])


@needs_latex
def test_fig3s_table_fits_a_column_of_ieeetran(run, capsys):
    if subprocess.run(["kpsewhich", "IEEEtran.cls"], capture_output=True).returncode:
        pytest.skip("needs IEEEtran")
    done = run("fig3", trials=2, overrides={"max_outer": 1, "max_pg_steps": 300, "power_dbm": 50})
    body = r"\begin{table}\input{t}\end{table}\mbox{}\end{document}"
    Path("p.tex").write_text(
        r"\documentclass{IEEEtran}\usepackage{booktabs}\begin{document}" + body
    )
    for by_scheme in (True, False):
        Path("t.tex").write_text(table(done, "tex", by_scheme=by_scheme), encoding="utf-8")
        log = compile_tex(Path("p.tex")).with_suffix(".log").read_text(errors="replace")
        is_too_wide = r"Overfull \hbox" in log
        was_warned_of = "pt wide" in capsys.readouterr().err
        assert is_too_wide == was_warned_of
        assert is_too_wide == (not by_scheme)
