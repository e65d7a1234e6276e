"""Curves from elsewhere, log axes, and colours."""

import io
import re
import shutil
from pathlib import Path

import pytest
from figure_helpers import TINY, only_figure

import simrepro
from simrepro import InputError
from simrepro.inputs import curves

POINTS = [[1.013, 3.2], [2.004, 4.5], [7.02, 80.75]]
FILES = {
    "digitised": "1.013, 3.2\n7.02, 80.75\n2.004, 4.5\n",
    "decimal commas": "1,013; 3,2\r\n7,02; 80,75\r\n2,004; 4,5\r\n;\r\n",
    "spaces": "% digitised\n  1,013   3,2\n  2,004   4,5\n  7,02   8,075e1\n",
    "title": "\ufeffFig. 3\n\nL\tASR\n1.013\t3.2\n2.004\t4.5\n3\t#N/A\n7.02\t80.75",
    "pandas": ",L,ASR\n0,1.013,3.2\n1,2.004,4.5\n2,7.02,80.75\n",
    "quoted": '"L","ASR"\n"1,013","3,2"\n"2,004","4,5"\n"7,02","80,75"\n',
}


def figure_of(run, **figure):
    (found,) = simrepro.figures(run, config={"figures": figure} if figure else None).values()
    return found


def legend(figure):
    (only,) = figure.legends
    return [text.get_text() for text in only.get_texts()]


def read(text):
    Path("c.csv").write_text(text, encoding="utf-8")
    return [(curve.name, curve.points.tolist()) for curve in curves.read("c.csv").curves]


@pytest.mark.parametrize("kind", FILES)
def test_points_as_people_save_them(kind):
    assert [points for _, points in read(FILES[kind])] == [POINTS]


def test_several_curves():
    expected = [("A", [[1, 3], [2, 4]]), ("10", [[1, 2]])]
    assert read("L,A,10\n1,3,2\n2,4,\n") == read("A,,10,\nX,Y,X,Y\n1,3,1,2\n2,4,,\n") == expected


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("1,013,3,2\n2,004,4,5\n", "decimal commas"),
        ("1,000\t3.5\n2,000\t4\n", ":1: '1,000' is ambiguous"),
        ("1,2\nthree,4\n5,6\n", ":2: 'three' is not a number"),
        ("x,y\n1,2\n,3\n", ":3: a point has no x"),
        ("x,y\n", "no rows"),
        ("about 1,2\n3,4\n", ":1: 'about 1' is not a number"),
        ("1,2\n#DIV/0!,3\n3,4\n", ":2: '#DIV/0!' is not a number"),
        ("NaN,2\n3,4\n", ":1: a point has no x"),
    ],
)
def test_what_cannot_be_told_is_refused_before_any_job(run, text, said):
    Path("c.csv").write_text(text)
    with pytest.raises(InputError, match=said):
        run(overrides={"figures": {"overlay": "c.csv"}})
    assert not Path("out").exists()


def test_overlays_are_in_the_legend_and_the_limits_and_move_with_the_run(run):
    read(FILES["digitised"])
    other = run(out="other", overrides={"sweep.power_dbm": [30, 40], "sweep.layers": [1, 3]})
    overlay = [
        {"file": "c.csv", "label": "An et al.", "panel": 2, "colour": "red"},
        {"run": "other", "schemes": "single-w-first", "label": "Old"},
    ]
    figure = {"y": ["asr_bits", "half"], "overlay": overlay}
    run(overrides={"figures": figure, "quantities": {"half": "asr_bits / 2"}})
    Path("c.csv").unlink()
    shutil.rmtree("other")
    shutil.move("out", "moved")
    drawn = figure_of("moved")
    assert sorted(legend(drawn)[2:]) == ["An et al.", "Old"]
    left, right = drawn.axes
    old = [row["mean_asr_bits"] for row in other.summary[1::2] if row["power_dbm"] == 40]
    assert left.lines[2].get_xydata().tolist() == [[1, old[0]], [3, old[1]]]
    assert (len(left.lines), right.lines[2].get_xydata().tolist()) == (3, POINTS)
    assert right.get_xlim()[1] > 7.02 > 0 < 80.75 < right.get_ylim()[1]
    assert "(7.02,80.75)" in simrepro.plot("moved", formats="tex")[0].read_text()
    assert run("moved/config.yaml", "moved", plot=True).figures


def test_a_curve_that_the_user_adds_is_neither_clipped_nor_unnamed(run):
    figure = figure_of(run())
    figure.axes[0].plot([1, 9], [-2, 50], label="Theirs")
    figure.savefig(io.BytesIO())
    assert legend(figure)[2:] == ["Theirs"]
    assert figure.axes[0].viewLim.contains(9, 50)
    assert figure.axes[0].viewLim.contains(1, -2)
    assert max(figure.axes[0].get_xticks()) > 7


@pytest.mark.parametrize(("x", "heading"), [("", "L"), ("fairness", "Jain's fairness index")])
def test_the_column_that_the_figures_x_heads_is_x(run, capsys, x, heading):
    Path("theirs.csv").write_text(f"AO,{heading}\n5,1\n7,2\n", encoding="utf-8")
    figure = {"overlay": "theirs.csv"} | ({"x": x} if x else {})
    done = run(TINY | {"sweep": {"layers": [1, 2]}, "figures": figure})
    assert f"against '{heading}'" in capsys.readouterr().err
    assert only_figure(done).axes[0].lines[-1].get_xydata().tolist() == [[1, 5], [2, 7]]


BY_POWER = TINY | {"sweep": {"power_dbm": [20, 30]}}


def said_of(run, capsys, theirs, ours, **overlay):
    """Lay one run over another, and return what is said, and the overlay's legend."""
    run(BY_POWER, "other", overrides=theirs)
    figure = {"overlay": {"run": "other"} | overlay, "curves": []}
    done = run(BY_POWER | {"figures": figure}, overrides=ours)
    capsys.readouterr()
    entries = legend(only_figure(done))
    return capsys.readouterr().err, entries[1:]


def test_one_line_names_the_system_keys_and_the_seed_that_differ(run, capsys):
    theirs = {"seed": 2, "schemes": {"name": "random-phases", "system": {"layers": 2}}}
    said, _ = said_of(run, capsys, theirs, {"noise_dbm": -90})
    differences = "layers=2 (here 1), noise_dbm=-104 (here -90), seed=2 (here 1)"
    assert said.endswith(f"with random-phases; it differs from this run in {differences}\n")
    assert said.count("\n") == 1


def test_a_run_on_equal_terms_draws_no_remark(run, capsys):
    theirs = {"sweep.power_dbm": [20, 25, 30], "sweep.layers": [1, 2]}
    said, _ = said_of(run, capsys, theirs, {})
    assert said == "other: a run of 6 points, with random-phases\n"


@pytest.mark.parametrize(
    ("ours", "panel", "lacking"),
    [
        ({"sweep.power_dbm": [20, 30, 40]}, "all", ["1 of 3 points, at power_dbm=40."]),
        ({"sweep.users": [4, 2]}, 1, []),
        (
            {"sweep.users": [4, 2]},
            "all",
            ["2 of 4 points, at (power_dbm=20, users=2) and (power_dbm=30, users=2)."],
        ),
    ],
)
def test_points_that_the_other_run_lacks_draw_a_warning(run, capsys, ours, panel, lacking):
    said, _ = said_of(run, capsys, {}, ours, panel=panel)
    assert re.findall("has no results for (.*)", said) == lacking


@pytest.mark.parametrize(
    ("theirs", "label", "entries"),
    [
        ({}, "Old", ["Old"]),
        ({}, "", ["run: Random phases"]),
        ({"schemes": ["random-phases", "digital"]}, "Old", ["Old: Random phases", "Old: Digital"]),
        ({"schemes": "single-w-first", "phase_bits": 1}, "Old", ["Old (+ search)"]),
    ],
)
def test_the_label_stands_before_a_curves_own_only_among_several(
    run, capsys, theirs, label, entries
):
    _, found = said_of(run, capsys, theirs, {}, label=label)
    assert [entry.removesuffix(", no SIM") for entry in found] == entries
