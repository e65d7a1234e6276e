"""Colour shows what differs, and every curve can be told from the others by any reader."""

from itertools import combinations, pairwise

import pytest
from figure_helpers import TINY, drawn, only_figure, tex_file
from hypothesis import given
from hypothesis import strategies as st

from simrepro.config.load import load
from simrepro.drawing.chart import colours, styles
from simrepro.schemes.catalogue import BUILT_IN

POWERS = {"power_dbm": [30, 35, 40, 45, 50, 55, 60]}


def line_colours(figure):
    return [line.get_color().removeprefix("#") for line in figure.axes[0].lines]


def in_grey(style):
    return style.dashes, style.marker, style.filled


def variants(count):
    return [{"name": f"mine-{i}", "base": "random-phases"} for i in range(count)]


def styles_of(schemes):
    config = load({"schemes": schemes, "system": {"architecture": "without_db"}})
    return styles.of_schemes(config.schemes, {})


@pytest.mark.parametrize(
    ("vision", "expected"),  # as colorspacious 1.1.2 computes them
    [
        ("normal", [54.2, 43.3, 63.3]),
        ("protanopia", [47.5, -4.0, 53.6]),
        ("deuteranopia", [58.0, -5.5, 62.4]),
        ("tritanopia", [53.9, 65.1, 30.7]),
    ],
)
def test_the_simulation_agrees_with_another_program(vision, expected):
    assert colours.cielab("D55E00", vision) == pytest.approx(expected, abs=0.3)


def test_red_and_green_count_as_near():
    assert colours.distance("CC4400", "448800") < 10 < colours.distance("CC4400", "0044CC") / 5


@pytest.mark.parametrize("count", range(2, 7))
def test_the_ordered_scale_keeps_its_order_for_every_reader(count):
    scale = colours.ordered(count)
    lightness = [colours.cielab(colour)[0] for colour in scale]
    assert min(b - a for a, b in pairwise(lightness)) > 10
    assert min(colours.distance(*pair) for pair in combinations(scale, 2)) > 12
    assert colours.distance_in_grey(scale[-1], "FFFFFF") > 24


def test_distinct_colours_differ_for_every_reader_and_show_on_white():
    assert min(colours.distance(*pair) for pair in combinations(colours.distinct(6), 2)) > 20
    assert min(colours.distance_in_grey(*p) for p in combinations(colours.distinct(3), 2)) > 10
    assert min(colours.distance_in_grey(c, "FFFFFF") for c in colours.distinct(16)) > 30


@given(built_in=st.sets(st.sampled_from(list(BUILT_IN)), max_size=4), count=st.integers(1, 3))
def test_own_schemes_differ_from_each_other_and_from_the_built_in_ones(built_in, count):
    found = styles_of([*variants(count), *sorted(built_in)])
    for (name, one), (other_name, other) in combinations(found.items(), 2):
        assert one.colour != other.colour
        assert in_grey(one) != in_grey(other)
        if {name, other_name} - built_in:
            assert colours.distance(one.colour, other.colour) > 17
            assert one.marker != other.marker


def test_many_schemes_still_differ_in_grey():
    found = styles_of([*BUILT_IN, *variants(20)])
    assert len({in_grey(style) for style in found.values()}) == len(found)


def test_a_users_colour_wins_and_the_others_avoid_it():
    first = styles_of(variants(1))["mine-0"].colour
    found = styles_of([*variants(1), {"name": "joint", "color": f"#{first}"}])
    assert found["joint"].colour == first
    assert colours.distance(found["mine-0"].colour, first) > 20


def test_a_scheme_looks_the_same_in_every_figure_of_a_run(run):
    figures = [{}, {"schemes": ["mine-2", "mine-1"]}, {"kind": "cdf", "schemes": "mine-2"}]
    figures = [{"kind": "sweep"} | figure | {"at": {"L": 1}} for figure in figures]
    figures[2]["curves"] = []
    run(TINY | {"sweep": {"L": [1, 2]} | POWERS, "schemes": variants(3), "figures": figures})
    looks = {(c.label, c.style) for chart in drawn() for c in chart.panels[0].curves}
    assert len(looks) == 3


@pytest.mark.parametrize(
    ("key", "values", "ranks"),
    [
        ("layers", [4, 1, 2], [2, 0, 1]),
        ("atoms", [9, "2x1", 4], [2, 0, 1]),
        ("phase_bits", ["continuous", 1, 2], [2, 0, 1]),
        ("csi_error_db", [-10, "none", -20], [2, 0, 1]),
    ],
)
def test_with_one_scheme_numbers_get_an_ordered_scale(run, key, values, ranks):
    done = run(TINY | {"sweep": POWERS | {key: values}})
    expected = [colours.ordered(3)[rank] for rank in ranks]
    assert line_colours(only_figure(done)) == expected
    text = tex_file(done, kind="sweep").read_text(encoding="utf-8")
    assert all(f"[colour{colour}, line width" in text for colour in expected)


def test_with_one_scheme_words_get_distinct_colours_unless_it_has_a_color(run):
    config = TINY | {"sweep": POWERS | {"precoder": ["sca", "wmmse"]}}
    assert line_colours(only_figure(run(config))) == colours.distinct(2)
    done = run(config | {"schemes": {"name": "random-phases", "color": "#123456"}})
    assert line_colours(only_figure(done)) == ["123456"] * 2


@pytest.mark.parametrize("count", [2, 3, 5])
def test_with_several_schemes_colour_shows_the_scheme_and_the_line_the_value(run, count):
    sweep = {"power_dbm": [30, 40], "layers": [1, 2, 3]}
    figure = {"x": "power_dbm", "curves": "L"}
    run(TINY | {"sweep": sweep, "schemes": variants(count), "figures": figure})
    (chart,) = drawn()
    looks = [curve.style for curve in chart.panels[0].curves]
    of_schemes = [style.colour for style in styles_of(variants(count)).values()]
    assert [style.colour for style in looks] == [c for c in of_schemes for _ in range(3)]
    assert [style.dashes for style in looks] == [style.dashes for style in looks[:3]] * count
    assert len({in_grey(style) for style in looks}) == 3 * count
    assert len({in_grey(entry.style) for entry in chart.legend}) == len(chart.legend)


def test_an_overlaid_run_keeps_a_values_colour_and_takes_no_other_schemes(run):
    sweep = {"sweep": POWERS | {"layers": [1, 2]}}
    run(TINY | sweep | {"schemes": variants(2)[1:]}, "other")
    done = run(TINY | sweep | {"schemes": variants(1)})
    assert line_colours(only_figure(done, overlay={"run": "other"})) == colours.ordered(2) * 2
    ours, theirs = line_colours(only_figure(done, at={"L": 1}, overlay={"run": "other"}))
    assert colours.distance(ours, theirs) > 20
