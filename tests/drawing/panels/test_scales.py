"""Zeros on a log axis, and figures without intervals."""

import pytest
from figure_helpers import TINY, only_figure, tex_file, tick_labels
from helpers import compile_tex, needs_latex

import simrepro

LOG = {"y": "share", "y_scale": "log"}
SHARES = {"better": [1, 0, 0], "worse": [1, 0.5, 0.25]}


@pytest.fixture
def outages(run):
    """Four trials, of which the shares in SHARES count as an outage at L = 1, 2 and 3."""
    quantities = {"share": "trial < 4 / 2 ** (L - 1) and (L == 1 or max_outer == 7)"}
    schemes = [
        {"name": "better", "base": "single-w-first", "max_outer": 6},
        {"name": "worse", "base": "single-w-first", "max_outer": 7},
    ]
    sweep = {"layers": [1, 2, 3]}
    return run(TINY | {"trials": 4, "sweep": sweep, "schemes": schemes, "quantities": quantities})


@pytest.mark.parametrize("keys", [{}, {"intervals": False}, {"y_range": [1e-3, 1]}])
def test_a_curve_leads_to_its_zero_at_the_foot_of_the_axis(outages, keys):
    (axes,) = only_figure(outages, **LOG, **keys).axes
    better, worse = (line.get_ydata().tolist() for line in axes.lines)
    foot = axes.get_ylim()[0]
    assert axes.get_yscale() == "log"
    assert worse == SHARES["worse"]
    assert better == [1, foot, foot]
    ticks = tick_labels(axes.yaxis)
    assert ticks.pop(foot) == "0"
    assert [float(text) for text in ticks.values()] == list(ticks)
    assert foot < min(worse) / 2


def test_panels_that_share_the_axis_share_its_zero(outages):
    first, second, _ = only_figure(outages, kind="schemes", y="share", x_scale="log").axes
    assert second.lines[0].get_xdata().tolist() == [first.get_xlim()[0]]
    assert tick_labels(first.xaxis)[first.get_xlim()[0]] == "0"


def test_a_zero_stays_below_the_values_that_a_range_cuts_off(outages):
    (axes,) = only_figure(outages, **LOG, y_range=[0.3, 1]).axes
    better, worse = (line.get_ydata() for line in axes.lines)
    assert better[-1] < worse[-1] < axes.get_ylim()[0]
    assert "0" not in tick_labels(axes.yaxis).values()


@pytest.mark.parametrize("keys", [{"y_range": [0.5, 1]}, {"y": "never"}])
def test_an_axis_that_stays_linear_keeps_its_zeros(outages, keys, capsys):
    config = {"quantities": {"never": "asr_bits < 0"}, "figures": LOG | keys}
    (figure,) = simrepro.figures(outages, config=config).values()
    assert figure.axes[0].lines[0].get_ydata()[-1] == 0
    assert "stays linear" in capsys.readouterr().err


@needs_latex
def test_tex_has_the_zero_too(outages):
    path = tex_file(outages, **LOG, y_range=[1e-3, 1])
    text = path.read_text(encoding="utf-8")
    assert "coordinates {(1,1) (2,0.001) (3,0.001)}" in text
    assert "ytick={0.001,0.01,0.1,1},\n  yticklabels={{0},{0.01},{0.1},{1}}" in text
    compile_tex(path)


@pytest.mark.parametrize("kind", ["sweep", "schemes", "gains", "cost"])
def test_intervals_can_be_left_out(outages, kind):
    def bands_and_bars(**keys):
        figure = only_figure(outages, kind=kind, **keys)
        paths = [path for one in figure.axes[0].collections for path in one.get_paths()]
        text = tex_file(outages, kind=kind, **keys).read_text(encoding="utf-8")
        in_tex = text.count("fill opacity") + text.count("semithick")
        return sum(len(path.cleaned(remove_nans=True)) > 2 for path in paths), in_tex

    assert min(bands_and_bars()) > 0
    assert bands_and_bars(intervals=False) == (0, 0)


def test_a_cdf_has_no_intervals_to_leave_out(outages):
    with pytest.raises(simrepro.InputError, match="intervals: a 'cdf' figure has no intervals"):
        only_figure(outages, kind="cdf", intervals=False)
