"""The tutorial's commands and edits, taken from the page, do what it says."""

import re

import pytest
from helpers import compile_tex, needs_latex, read_csv

from docs import tutorial

NUMBER = r"[-+]?\d+\.\d+"


def words(output):
    """Return the output without its measured numbers."""
    return re.sub(NUMBER, "0", output).split()


def mean_rates(output):
    return [float(rate) for rate in re.findall(rf"({NUMBER}) +\[", output)]


def test_it_does_what_the_page_says(tmp_path):
    followed = tutorial.follow(tmp_path)
    assert "warning" not in followed.messages
    assert len(followed.pictures) == 4
    for printed, shown in zip(followed.outputs, tutorial.shown_outputs(), strict=True):
        assert words(printed) == words(shown), "run: python make.py tutorial"
        assert mean_rates(printed) == pytest.approx(mean_rates(shown), rel=0.05)

    unedited = mean_rates(followed.outputs[3])
    assert unedited[1::2] == pytest.approx(unedited[::2], abs=0.02)
    rows = read_csv(tmp_path / "results/mine/summary.csv")
    for built_in, edited in zip(rows[::2], rows[1::2], strict=True):
        assert abs(float(edited["gain_percent"])) < 5
        assert float(edited["mean_gradients"]) < float(built_in["mean_gradients"]) / 4

    if not needs_latex.args[0]:
        assert compile_tex(tmp_path / "paper.tex").exists()
