"""Other programs that touch a run directory, during a run and after it."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pytest
from helpers import numbers, read_csv

import simrepro
from simrepro import InputError, RunError
from simrepro.files import write_csv
from simrepro.store.writer import Writer

TRIALS = Path("out/trials.csv")


def replace_by_an_old_version():
    Path("old").write_text("".join(TRIALS.read_text().splitlines(keepends=True)[:2]))
    Path("old").replace(TRIALS)


INTRUSIONS = {
    "replaced": replace_by_an_old_version,
    "saved in place": lambda: TRIALS.write_text(TRIALS.read_text().splitlines()[0] + "\n"),
    "edited": lambda: TRIALS.write_text(TRIALS.read_text().replace("with_db", "WITH_DB")),
    "deleted": TRIALS.unlink,
}


def after_job(monkeypatch, number, intrude):
    save, saved = Writer.save, []

    def save_and_intrude(*arguments):
        saved.append(save(*arguments))
        if len(saved) == number:
            intrude()

    monkeypatch.setattr(Writer, "save", save_and_intrude)


def hold_open(monkeypatch, name):
    """As on Windows, where an open file can be neither replaced nor removed."""
    for method in (Path.replace, Path.unlink):

        def refusing(path, *others, method=method, **options):
            if Path("out", name) in (path, *others):
                raise PermissionError(13, "Access is denied")
            return method(path, *others, **options)

        monkeypatch.setattr(Path, method.__name__, refusing)


@pytest.mark.parametrize("number", [2, 4])
@pytest.mark.parametrize("kind", INTRUSIONS)
def test_no_finished_row_is_lost(run, monkeypatch, capsys, kind, number):
    run(out="whole")
    run(trials=1)
    after_job(monkeypatch, number, INTRUSIONS[kind])
    run()
    assert numbers("out") == numbers("whole")
    assert "Something else changed" in capsys.readouterr().err
    assert len(list(Path("out").glob("set-aside/*/trials.csv"))) == (kind != "deleted")


def test_rows_wait_while_excel_has_the_file(run, monkeypatch):
    with monkeypatch.context() as patch:
        after_job(patch, 5, lambda: (replace_by_an_old_version(), hold_open(patch, "trials.csv")))
        with pytest.raises(RunError, match=r"trials\.csv cannot be changed.*Excel"):
            run()
    assert (run().solved, len(numbers("out"))) == (2, 8)


@pytest.mark.parametrize("fresh", [False, True])
@pytest.mark.parametrize("name", ["summary.csv", "small.pdf"])
def test_an_open_file_is_named(run, monkeypatch, name, fresh):
    run(trials=1, plot=name == "small.pdf")
    with monkeypatch.context() as patch:
        hold_open(patch, name)
        with pytest.raises(RunError, match=f"{name} cannot be changed"):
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
