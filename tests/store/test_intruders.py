"""Other programs that touch a run directory, during a run and after it."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest
from helpers import WINDOWS, cli, not_on_windows, numbers, read_csv

import simrepro
from simrepro import InputError, RunError
from simrepro.files import write_csv
from simrepro.store.writer import Writer

TRIALS = Path("out/trials.csv")


def first_lines(count):
    return b"".join(TRIALS.read_bytes().splitlines(keepends=True)[:count])


def replace_by_an_old_version():
    Path("old").write_bytes(first_lines(2))
    Path("old").replace(TRIALS)


INTRUSIONS = {
    "replaced": replace_by_an_old_version,
    "saved in place": lambda: TRIALS.write_bytes(first_lines(1)),
    "edited": lambda: TRIALS.write_bytes(TRIALS.read_bytes().replace(b"with_db", b"WITH_DB")),
    "deleted": TRIALS.unlink,
}
REMOVALS = [
    pytest.param(kind, marks=not_on_windows("it lets nobody remove a file that the run has open"))
    for kind in ("replaced", "deleted")
]


def after_job(monkeypatch, number, intrude):
    save, saved = Writer.save, []

    def save_and_intrude(*arguments):
        saved.append(save(*arguments))
        if len(saved) == number:
            intrude()

    monkeypatch.setattr(Writer, "save", save_and_intrude)


@contextmanager
def held_open(name):
    """Windows neither replaces nor removes an open file. Elsewhere, that rule is imitated."""
    if WINDOWS:
        with Path("out", name).open("rb"):
            yield
        return
    with pytest.MonkeyPatch.context() as patch:
        for method in (Path.replace, Path.unlink):

            def refusing(path, *others, method=method, **options):
                if Path("out", name) in (path, *others):
                    raise PermissionError(13, "Access is denied")
                return method(path, *others, **options)

            patch.setattr(Path, method.__name__, refusing)
        yield


@pytest.mark.parametrize("number", [2, 4])
@pytest.mark.parametrize("kind", ["saved in place", "edited", *REMOVALS])
def test_no_finished_row_is_lost(run, monkeypatch, capsys, kind, number):
    run(out="whole")
    run(trials=1)
    after_job(monkeypatch, number, INTRUSIONS[kind])
    run()
    assert numbers("out") == numbers("whole")
    assert "Something else changed" in capsys.readouterr().err
    assert len(list(Path("out").glob("set-aside/*/trials.csv"))) == (kind != "deleted")


def test_rows_wait_while_excel_has_the_file(run, monkeypatch):
    with monkeypatch.context() as patch, ExitStack() as excel:
        save_in_place = INTRUSIONS["saved in place"]
        after_job(patch, 5, lambda: (save_in_place(), excel.enter_context(held_open("trials.csv"))))
        with pytest.raises(RunError, match=r"trials\.csv cannot be changed.*Excel"):
            run()
    assert (run().solved, len(numbers("out"))) == (2, 8)


def test_a_look_at_the_rows_does_not_disturb_a_run(run, monkeypatch, capsys):
    with ExitStack() as excel:
        after_job(monkeypatch, 2, lambda: excel.enter_context(held_open("trials.csv")))
        assert run().solved == len(numbers("out")) == 8
    assert not capsys.readouterr().err


@pytest.mark.parametrize("flags", [[], ["--fresh"]])
def test_a_second_run_is_refused_and_changes_nothing(run, small, monkeypatch, flags):
    said = []
    second_run = ["run", small, "--out", "out", "--trials", 3, *flags]
    after_job(monkeypatch, 2, lambda: said.append(cli(*second_run, code=2).stderr))
    assert run().solved == 8
    assert "Another simrepro run is writing" in said[0]
    assert numbers("out") == numbers(run(out="whole"))


@pytest.mark.parametrize("fresh", [False, True])
@pytest.mark.parametrize("name", ["summary.csv", "small.pdf"])
def test_an_open_file_is_named(run, name, fresh):
    run(trials=1, plot=name == "small.pdf")
    with held_open(name), pytest.raises(RunError, match=f"{name} cannot be changed"):
        run(plot=True, fresh=fresh)
    assert len(numbers("out")) >= 4
    assert run().summary[0]["trials"] == 2


@pytest.mark.parametrize("digits", ["{:.2f}", "{:.3g}", "{:.2E}", "{:.15g}"])
def test_a_column_sorted_alone_is_refused_but_fewer_digits_are_not(run, digits):
    run()
    rows = read_csv(TRIALS)
    for row in rows:
        row |= {k: digits.format(float(v)) for k, v in row.items() if v and "_bits" in k}
    write_csv(TRIALS, list(rows[0]), (row.values() for row in rows))
    assert run().solved == 0
    for row, rate in zip(rows, sorted((row["asr_bits"] for row in rows), key=float), strict=True):
        row["asr_bits"] = rate
    write_csv(TRIALS, list(rows[0]), (row.values() for row in rows))
    with pytest.raises(InputError, match="rates add up to"):
        simrepro.plot("out")


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_forked_workers_do_not_keep_the_lock(run):
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as executor:
        assert [run(executor=executor, trials=n).solved for n in (1, 2)] == [4, 4]
