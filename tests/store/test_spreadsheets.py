"""A trials.csv that a spreadsheet saved again."""

import re
from pathlib import Path

import pytest
from helpers import numbers, read_csv

import simrepro
from simrepro import InputError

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
