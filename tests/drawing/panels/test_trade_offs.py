"""A quantity on the x axis, and a gain in any quantity."""

import re

import numpy as np
import pytest
from figure_helpers import TINY, legend, only_figure, tex_file
from helpers import compile_tex, needs_latex

import simrepro
from simrepro.api.results import table

CONFIG = TINY | {
    "trials": 3,
    "schemes": ["digital", "random-phases"],
    "sweep": {"power_dbm": [30, 50, 20, 40]},
    "quantities": {
        "efficiency": {"formula": "asr_bits / (power_used_w + 2)", "label": "EE (bit/J/Hz)"},
        "margin": "asr_bits - 1000",
        "odd_only": "(trial + asr_bits) / (trial == 1)",
    },
}


@pytest.fixture
def done(run):
    return run(CONFIG)


def means(done, scheme, *names):
    rows = [row for row in done.summary if row["scheme"] == scheme]
    return [[row[f"mean_{name}"] for name in names] for row in rows]


def test_the_means_are_joined_in_the_order_of_the_sweep(done):
    (axes,) = only_figure(done, x="ASR-bits", y="efficiency").axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("ASR (bit/s/Hz)", "EE (bit/J/Hz)")
    for line, scheme in zip(axes.lines, CONFIG["schemes"], strict=True):
        assert line.get_xydata().tolist() == means(done, scheme, "asr_bits", "efficiency")
    bars = axes.collections[0].get_segments()
    assert [bar[1, 1] for bar in bars] == [row["high_efficiency"] for row in done.summary[::2]]


@needs_latex
def test_tex_has_the_same_curve(done):
    path = tex_file(done, x="efficiency", y="asr_bits", schemes="digital", intervals=False)
    (line,) = re.findall(r"coordinates \{(.*)\}", path.read_text(encoding="utf-8"))
    points = np.array(re.findall(r"\((.*?),(.*?)\)", line), float)
    assert points == pytest.approx(np.array(means(done, "digital", "efficiency", "asr_bits")))
    compile_tex(path)


def test_another_run_is_laid_over_along_the_same_key(run, done):
    other = run(CONFIG | {"sweep": {"power_dbm": [25, 35]}, "quantities": {}}, "other")
    overlay = {"run": "other", "schemes": "digital"}
    (axes,) = only_figure(done, x="efficiency", overlay=overlay).axes
    assert [[y] for y in axes.lines[-1].get_ydata()] == means(other, "digital", "asr_bits")


def test_without_a_sweep_each_scheme_is_a_point(run):
    done = run(CONFIG | {"sweep": {}})
    (axes,) = only_figure(done, x="rate_bits_1", y="rate_bits_2").axes
    assert axes.get_xlabel() == "Rate of user 1 (bit/s/Hz)"
    rates = [[row["rate_bits_1"], row["rate_bits_2"]] for row in done.trials[:3]]
    assert axes.lines[0].get_xydata()[0] == pytest.approx(np.mean(rates, axis=0))


@pytest.mark.parametrize("figure", [{"x": "odd_only"}, {"kind": "gains", "y": "odd_only"}])
def test_trials_without_a_value_are_marked(done, figure):
    assert "Incomplete trials" in legend(only_figure(done, **figure))


def test_a_gain_is_the_ratio_of_the_quantitys_means(done):
    figure = only_figure(done, kind="gains", y=["asr_bits", "efficiency"])
    labels = [axes.get_xlabel() for axes in figure.axes]
    assert labels == [f"{name} gain of Digital, no SIM (%)" for name in ("ASR", "EE")]
    for axes, name in zip(figure.axes, ("asr_bits", "efficiency"), strict=True):
        first, other = (np.ravel(means(done, scheme, name)) for scheme in CONFIG["schemes"])
        assert axes.lines[0].get_xdata() == pytest.approx(100 * (first / other - 1))


@pytest.mark.parametrize(
    ("figure", "said"),
    [
        ({"kind": "gains", "y": "margin"}, r"'margin' of 'digital' is -\d+ at power_dbm=30"),
        ({"x": "eficiency"}, "figures.x: unknown name 'eficiency'. Did you mean 'efficiency'"),
        ({"x": "power_dmb"}, "Did you mean 'power_dbm'"),
        ({"x": "user_rate_bits"}, "a value for each user"),
        ({"x": "efficiency", "kind": "cdf"}, "Put it under 'y'"),
    ],
)
def test_what_has_no_meaning_is_refused(done, figure, said):
    with pytest.raises(simrepro.InputError, match=said):
        only_figure(done, **figure)


def test_beside_other_quantities_a_tables_gain_names_its_own(done):
    assert "sum-rate gain %" in repr(done)
    assert "Sum-rate gain (%)" in table(done, "md", ["efficiency", "gain_percent"], by_scheme=True)
    assert "| Gain (%)" in table(done, "md", ["asr_bits", "gain_percent"])
