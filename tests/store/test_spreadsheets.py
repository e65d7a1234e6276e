"""A trials.csv that a spreadsheet saved again."""

import json
import re
from pathlib import Path

import pytest
from helpers import numbers, read_csv

import simrepro
from simrepro import InputError
from simrepro.files import write_csv

TRIALS = Path("out/trials.csv")


def european(text):
    return text.replace(",", ";").replace(".", ",")


def reversed_rows(text):
    header, *rows = text.splitlines(keepends=True)
    return header + "".join(rows[::-1])


SAVED_AS = {
    "bom and crlf": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "semicolons and decimal commas": lambda text: european(text).encode("utf-8-sig"),
    "utf-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "title and empty rows": lambda text: f"sep=,\nMy run\n\n{text},,,\n\n".encode(),
    "all quoted": lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text).encode(),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "sorted": lambda text: reversed_rows(text).encode(),
}


@pytest.mark.parametrize("kind", SAVED_AS)
def test_it_plots_and_resumes(run, kind):
    run()
    figure = simrepro.plot("out", formats="tex")[0].read_text("utf-8")
    TRIALS.write_bytes(SAVED_AS[kind](TRIALS.read_text("utf-8")))
    assert simrepro.plot("out", formats="tex")[0].read_text("utf-8") == figure
    assert run(trials=3).solved == 4
    run(out="whole", trials=3)
    assert numbers("out") == numbers("whole")


def test_a_repeated_row_counts_once(run):
    summary = run().summary
    TRIALS.write_text(TRIALS.read_text("utf-8") + TRIALS.read_text().splitlines()[1] + "\n")
    assert run().summary == summary


def test_a_users_column_is_kept(run):
    run()
    TRIALS.write_text(TRIALS.read_text("utf-8").replace("\n", ",Note\n"))
    run(trials=3)
    assert [row["note"] for row in read_csv(TRIALS)] == ["Note"] * 8 + [""] * 4


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text.replace("asr_bits", "rate"), ":1: needs exactly one column 'asr_bits'"),
        (lambda text: text.replace(".", ","), ":2: has .* cells"),
        (lambda text: re.sub(r"\d\.\d{9,}", "1.234.567", text), ":2: asr_bits is '1.234.567'"),
        (lambda text: re.sub(r"\d\.\d{9,}", "NaN", text), ":2: asr_bits is 'NaN'"),
        (lambda text: text.replace("\nj", "\n"), ":2: .* is not a job id"),
        (lambda text: "PK\x03\x04", "no CSV header"),
    ],
)
def test_damage_is_named(run, damage, cause):
    run()
    TRIALS.write_text(damage(TRIALS.read_text("utf-8")))
    with pytest.raises(InputError, match=cause):
        simrepro.plot("out")


def test_names_stay_text(run):
    run(overrides={"schemes": [{"name": '=SUM(1,"é")', "pg_steps": 2}]})
    for name in ("trials.csv", "summary.csv"):
        assert read_csv(f"out/{name}")[0]["scheme"] == '\'=SUM(1,"é")'
    assert all(row["job"].startswith("j") for row in read_csv(TRIALS))


REPORTING = """
import json, pathlib, simrepro
@simrepro.scheme("mine")
def mine(problem):
    problem.report(**json.loads(pathlib.Path("numbers.json").read_text()))
    return problem.theta0, problem.W0
"""


@pytest.fixture
def solved(run):
    """Run a scheme that reads its reported numbers from a file, and count the jobs solved."""
    Path("mine.py").write_text(REPORTING, encoding="utf-8")
    config = {"trials": 2, "system": {"layers": 2, "atoms": 9}, "schemes": "mine"}  # rates near 0

    def solved(**reported):
        Path("numbers.json").write_text(json.dumps(reported), encoding="utf-8")
        return run(config, plugins="mine.py").solved

    return solved


def save_with(digits):
    rows = read_csv(TRIALS)
    for row in rows:
        row |= {k: digits(float(v)) for k, v in row.items() if v and re.search("_bits|_w$", k)}
    write_csv(TRIALS, list(rows[0]), (row.values() for row in rows))


@pytest.mark.parametrize("now", [{"static_w": 0.14}, {"static_w": 0.1001}, {}])
@pytest.mark.parametrize("digits", [repr, "{:.15g}".format, "{:.5g}".format])
def test_a_short_number_is_not_taken_for_a_rounded_one(solved, digits, now):
    solved(static_w=0.1)
    save_with(digits)
    assert (solved(static_w=0.1), solved(**now)) == (0, 2)


def as_excel(number):
    return f"{number:.2E}" if abs(number) < 1e-4 else f"{number:.10g}"


@pytest.mark.parametrize("digits", ["{:.2f}".format, "{:.3g}".format, as_excel])
def test_lost_digits_redo_nothing(solved, digits):
    reported = {"small_w": 1.23456789e-5, "static_w": 0.137123456789, "large_w": 1234.56789}
    solved(**reported)
    save_with(digits)
    assert solved(**reported) == 0
    assert solved(**reported | {"static_w": 0.2}) == 2


def test_each_users_rate_is_compared(solved):
    solved()
    text = TRIALS.read_text("utf-8").replace("rate_bits_1,rate_bits_2", "rate_bits_2,rate_bits_1")
    TRIALS.write_text(text, "utf-8")
    assert solved() == 2
