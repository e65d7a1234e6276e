"""`table` as CSV, and the format that --out's ending chooses."""

import csv
from pathlib import Path

import pytest
from helpers import cli, read_csv

from simrepro.api import table, table_format_for


def rows(*arguments):
    return list(csv.DictReader(table("out", "csv", *arguments).splitlines()))


def test_its_numbers_are_those_of_the_summary(run):
    run(overrides={"quantities": {"double": "2 * asr_bits"}})
    cli("table", "out", "--out", "t.CSV")
    summary = read_csv("out/summary.csv")
    for line, row in zip(read_csv("t.CSV"), summary, strict=True):
        assert line.items() <= row.items()
        assert {"layers", "scheme", "trials", "low_asr_bits", "gain_percent"} <= line.keys()
        assert float(line["mean_double"]) == pytest.approx(2 * float(line["mean_asr_bits"]))
    heading = "layers,scheme,trials,mean_fairness,low_fairness,high_fairness"
    assert ",".join(rows(["fairness"])[0]) == heading


def test_by_scheme_a_row_is_a_point_and_a_quantity(run):
    run()
    second = read_csv("out/summary.csv")[1::2]
    lines = rows(["asr_bits", "gain_percent"], True)
    assert [line["quantity"] for line in lines] == ["asr_bits", "gain_percent"] * 2
    expected = [row[name] for row in second for name in ("mean_asr_bits", "gain_percent")]
    assert [line["mean_single-w-first"] for line in lines] == expected


def test_names_stay_text_and_what_the_runner_added_shows(run):
    scheme = {"name": "=a,b", "base": "single-w-first"}
    run(overrides={"schemes": [scheme], "phase_bits": 2})
    assert {(line["scheme"], line["added_by_runner"]) for line in rows()} == {("'=a,b", "search")}
    assert rows([], True)[0]["added_by_runner_=a,b"] == "search"


def test_the_ending_chooses_unless_the_format_is_given(run):
    endings = {"t.tex": "tex", "t.md": "md", "t.txt": "text", "t.dat": "text", "csv": "text"}
    assert {name: table_format_for(Path(name)) for name in endings} == endings
    run()
    cli("table", "out", "--format", "md", "--out", "t.csv")
    assert Path("t.csv").read_text(encoding="utf-8").startswith("| ")
