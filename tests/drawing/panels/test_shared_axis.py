"""`curves: y` puts several quantities on one axis."""

import pytest
from figure_helpers import TINY, drawn, legend, only_figure, tex_file
from helpers import compile_tex, needs_latex

import simrepro

RATES = {"y": ["asr_bits", "min_rate_bits"], "curves": "y"}
CONFIG = TINY | {"sweep": {"power_dbm": [30, 40, 50]}, "figures": RATES}


def test_each_quantity_gets_a_curve(run):
    done = run(CONFIG)
    figure = only_figure("out")  # from the stored config
    (axes,) = figure.axes
    assert axes.get_ylabel() == "Rate (bit/s/Hz)"
    assert legend(figure) == ["ASR", "Least user rate"]
    for line, y in zip(axes.lines, RATES["y"], strict=True):
        assert line.get_ydata().tolist() == [row[f"mean_{y}"] for row in done.summary]
    assert len({line.get_color() for line in axes.lines}) == 2
    assert len(only_figure(done, **RATES, kind="cdf", at={"power_dbm": 30}).axes[0].lines) == 2


def test_units_that_differ_stay_in_the_labels(run):
    figure = only_figure(run(CONFIG), y=["asr_bits", "fairness"], curves="y")
    assert legend(figure) == ["ASR (bit/s/Hz)", "Jain's fairness index"]
    assert "Jain" in figure.axes[0].get_ylabel()


def test_with_several_schemes_colour_shows_the_scheme(run):
    run(CONFIG | {"schemes": ["random-phases", "digital"]})
    a, b, c, d = drawn()[0].panels[0].curves
    assert (a.label, d.label) == ("Random phases, ASR", "Digital, no SIM, Least user rate")
    assert a.style.colour == b.style.colour != c.style.colour == d.style.colour
    assert a.style.dashes == c.style.dashes != b.style.dashes == d.style.dashes


def test_with_a_key_too_colour_shows_its_value(run):
    edits = {"sweep.layers": [1, 2], "figures": RATES | {"curves": ["y", "L"]}}
    run(CONFIG, overrides=edits)
    a, b, c, d = drawn()[0].panels[0].curves
    assert (a.label, d.label) == ("ASR, L = 1", "Least user rate, L = 2")
    assert a.style.colour == b.style.colour != c.style.colour == d.style.colour
    assert a.style.dashes == c.style.dashes != b.style.dashes == d.style.dashes


@needs_latex
def test_tex_has_them_on_one_axis(run):
    path = tex_file(run(CONFIG), **RATES)
    text = path.read_text(encoding="utf-8")
    assert text.count("panel, at=") == 1
    assert text.count("mark repeat") == 2
    compile_tex(path)


@pytest.mark.parametrize(
    ("figure", "said"),
    [
        ({"curves": "y"}, "needs two quantities or more"),
        (RATES | {"kind": "convergence"}, "shows the ASR alone"),
        (RATES | {"kind": "schemes"}, "a 'schemes' figure has no curves"),
    ],
)
def test_where_it_can_have_no_effect_it_is_refused(run, figure, said):
    with pytest.raises(simrepro.InputError, match=said):
        run(CONFIG | {"figures": figure})
