"""What titles, legends and notes say."""

import pytest
from figure_helpers import TINY, legend, only_figure, tex_file, titles
from helpers import compile_tex, needs_latex

LAYERS = {"layers": [1, 2, 3]}
FLAWS = {"atom_min_amplitude": 0.5, "layer_reflection_db": -10}


def unrounded(problem):
    return problem.theta0 * 1j**0.3, problem.W0


def rounded(problem):
    return problem.nearest(problem.theta0), problem.W0


@pytest.mark.parametrize(
    ("sweep", "expected"),
    [
        ({"csi_error_db": ["none", -10]}, ["Perfect CSI", "τ² = −10 dB"]),
        ({"phase_bits": [1, 2]}, ["b = 1", "b = 2"]),
        ({"architecture": ["with_db", "without_db"]}, ["With DB", "Without DB"]),
    ],
)
def test_a_legend_starts_with_a_capital_unless_with_a_symbol(run, sweep, expected):
    assert legend(only_figure(run(TINY | {"sweep": LAYERS | sweep})))[:2] == expected


def test_a_users_own_words_stay_as_they_are(run):
    def mine(problem, *, mu: float = 1):
        return problem.theta0, problem.W0 / mu

    done = run(TINY | {"schemes": "mine", "sweep": LAYERS | {"mine.mu": [1, 2]}}, plugins=mine)
    assert legend(only_figure(done))[:2] == ["mu = 1", "mu = 2"]


@pytest.mark.parametrize(
    ("variations", "expected"),
    [
        (FLAWS, ["Ideal", "β = 0.5", "ρ² = −10 dB"]),
        ({"atom_min_amplitude": 0.5}, ["β = 1", "β = 0.5"]),
        ({"precoder": "wmmse", "users": 2}, ["Base case", "Precoder = WMMSE", "K = 2"]),
    ],
)
def test_a_variation_is_named_for_its_change_and_the_plain_case_once(run, variations, expected):
    done = run(TINY | {"sweep": LAYERS, "variations": variations})
    assert [title[4:] for title in titles(only_figure(done))] == expected
    assert legend(only_figure(done, curves=list(variations)))[: len(expected)] == expected


@pytest.fixture
def searched(run):
    """The runner searches for `unrounded` alone, and only where b = 1."""
    config = TINY | {"sweep": LAYERS, "variations": {"phase_bits": 1}}
    config |= {"solver": {"phase_rounding": "refine"}, "schemes": ["unrounded", "rounded"]}
    return run(config, plugins=[unrounded, rounded])


@pytest.mark.parametrize("figure", [{"x": "L"}, {"kind": "cdf"}, {"kind": "cost"}])
def test_a_mark_stands_in_the_panel_where_it_applies(searched, figure):
    at = {} if "x" in figure else {"L": 1}
    found = only_figure(searched, **figure, at=at)
    assert titles(found) == ["(a) b = ∞", "(b) b = 1\nunrounded (+ search)"]
    assert legend(found)[:2] == ["unrounded", "rounded"]


def test_a_mark_that_holds_throughout_stands_in_the_legend(searched):
    found = only_figure(searched, at={"phase_bits": 1})
    assert titles(found) == [""]
    assert legend(found)[:2] == ["unrounded (+ search)", "rounded"]
    marked = [text for text in legend(only_figure(searched, curves="phase_bits")) if "+" in text]
    assert marked == ["unrounded, b = 1 (+ search)"]


def test_a_mark_stands_in_the_row_where_it_applies(searched):
    def rows(kind):
        figure = only_figure(searched, kind=kind, at={"L": 1}, width="page")
        texts = [text.get_text() for axes in figure.axes for text in axes.get_yticklabels()]
        return [text.replace("\n", " ") for text in texts]

    assert rows("schemes") == ["unrounded", "rounded", "unrounded (+ search)", "rounded"]
    assert rows("gains") == ["Base case", "b = 1, unrounded (+ search)"]


def test_the_title_has_the_mark_that_all_its_curves_share(run):
    schemes = ["single-w-first", "single-theta-first"]
    run(TINY | {"sweep": LAYERS, "variations": {"phase_bits": 1}, "schemes": schemes})
    assert titles(only_figure("out")) == ["(a) b = ∞", "(b) b = 1 (+ search)"]


@needs_latex
def test_a_mark_outlasts_a_users_titles_and_is_in_the_tex(searched):
    path = tex_file(searched, panel_titles=["One", "Two"])
    assert r"\strut Two\\\strut unrounded (+ search)" in path.read_text(encoding="utf-8")
    compile_tex(path)


def test_a_scheme_is_drawn_once_where_nothing_differs(run):
    def bare(problem):
        return None, problem.W0

    config = {
        "schemes": ["random-phases", "digital", "bare"],
        "sweep": {"power_dbm": [20, 30], "phase_bits": [1, 2]},
        "quantities": {"per_bit": "asr_bits / phase_bits"},
    }
    done = run(TINY | config, plugins=bare)
    figure = only_figure(done, x="power_dbm", curves="phase_bits")
    assert legend(figure)[2:] == ["Digital, no SIM", "bare"]
    assert [len(line.get_xdata()) for line in figure.axes[0].lines] == [2] * 4
    assert len(legend(only_figure(done, x="power_dbm", curves="phase_bits", y="per_bit"))) == 6


@pytest.mark.parametrize("others", [[], ["joint"], ["joint", "single-w-first"]])
def test_a_schemes_own_marker_holds_under_curves(run, others):
    schemes = [{"name": "random-phases", "marker": "star"}, *others]
    done = run(TINY | {"schemes": schemes, "sweep": {"power_dbm": [20, 30], "layers": [1, 2]}})
    first, second = only_figure(done, x="power_dbm", curves="layers").axes[0].lines[:2]
    assert first.get_marker() == second.get_marker() == "*"
    assert first.get_linestyle() != second.get_linestyle()
