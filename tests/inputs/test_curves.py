"""Curves, as digitisers, plotting programs and spreadsheets write them."""

import re
from pathlib import Path

import pytest

import simrepro
from simrepro.api import dry_run
from simrepro.inputs import curves
from simrepro.inputs.curves import FigureX

UPPER = [[1, 3.2], [2, 4.5], [3, 5.1]]
LOWER = [[1, 1.2], [2, 1.5], [3, 1.7]]
SIDE_BY_SIDE = "1,3.2,1.2\n2,4.5,1.5\n3,5.1,1.7\n"
PAIRS = "1,3.2,1,1.2\n2,4.5,2,1.5\n3,5.1,3,1.7\n"
ONE = "1,3.2\n2,4.5\n3,5.1\n"
OTHER = "1,1.2\n2,1.5\n3,1.7\n"


def spaced(text):
    return text.replace(",", " ")


def gnuplot_table(title, rows):
    flagged = (
        spaced(rows).replace("\n", "  i\n", 2).replace("1\n", "1  o\n").replace("7\n", "7  i\n")
    )
    return f'\n# Curve 0 of 2, 3 points\n# Curve title: "{title}"\n# x y type\n{flagged}\n'


TWO_CURVES = {
    "blank lines": (f"{ONE}\n{OTHER}", ["", ""]),
    "no heading for x": (f",2-bit,ideal\n{SIDE_BY_SIDE}", ["2-bit", "ideal"]),
    "digitised backwards": (f"{ONE}\n3,1.7\n2,1.5\n1,1.2\n", ["", ""]),
    "comments as headers": (f"# x, upper\n{ONE}\n\n# x, lower\n{OTHER}", ["upper", "lower"]),
    "comments as titles": (f"L,rate\n# AO\n{ONE}# PGA\n{OTHER}", ["AO", "PGA"]),
    "titles": (spaced(f'"With DB"\n{ONE}\n\n"No DB"\n{OTHER}'), ["With DB", "No DB"]),
    "repeated headers": (f"x,Curve1\n{ONE}x,Curve2\n{OTHER}", ["Curve1", "Curve2"]),
    "the same header": (f"L,rate\n{ONE}L,rate\n{OTHER}", ["rate (1)", "rate (2)"]),
    "numbers in repeated headers": (f"L,49\n{ONE}\nL,100\n{OTHER}", ["49", "100"]),
    "a text column": (
        "L,scheme,rate\n1,mean,3.2\n1,PGA,1.2\n2,mean,4.5\n2,PGA,1.5\n3,mean,5.1\n3,PGA,1.7\n",
        ["mean", "PGA"],
    ),
    "a pivot table": (
        "scheme,L,rate\nAO,1,3.2\n,2,4.5\n,3,5.1\nPGA,1,1.2\n,2,1.5\n,3,1.7\nGrand Total,12,17.2\n",
        ["AO", "PGA"],
    ),
    "numbered pairs": (f"x1,y1,x2,y2\n{PAIRS}", ["y1", "y2"]),
    "named pairs": (f"L,AO,L,PGA\n{PAIRS}", ["AO", "PGA"]),
    "WebPlotDigitizer": (f"49,,100,\nX,Y,X,Y\n{PAIRS}", ["49", "100"]),
    "pgfplots": ("L {with DB} {$N_{t} = 4$}\n" + spaced(SIDE_BY_SIDE), ["with DB", "$N_{t} = 4$"]),
    "pgfplots, commas": ("L,{AO, fast},PGA\n" + SIDE_BY_SIDE, ["AO, fast", "PGA"]),
    "quotes": ('L "with DB" "no DB"\n' + spaced(SIDE_BY_SIDE), ["with DB", "no DB"]),
    "gnuplot": (gnuplot_table("AO", ONE) + gnuplot_table("PGA", OTHER), ["AO", "PGA"]),
    "a sentence above": ("% Rate against layers\n" + spaced(SIDE_BY_SIDE), ["", ""]),
    "NumPy's header": ("# L AO PGA\n" + spaced(SIDE_BY_SIDE), ["AO", "PGA"]),
    "a units row": ("L,AO,PGA\n-,bit/s/Hz,bit/s/Hz\n" + SIDE_BY_SIDE, ["AO", "PGA"]),
    "a title": ("Fig. 3,rates,2024\nL,A,W\n" + SIDE_BY_SIDE, ["A", "W"]),
    "a year as the title": ("2024\n,AO,49\n" + SIDE_BY_SIDE, ["AO", "49"]),
    "a remark under the header": ("L,A,B\n# one, two, three\n" + SIDE_BY_SIDE, ["A", "B"]),
    "merged cells above": (f"AO,,PGA,\nL,rate,L,rate\n{PAIRS}", ["AO", "PGA"]),
    "numbers as titles": (spaced(f'"49"\n{ONE}\n\n"100"\n{OTHER}'), ["49", "100"]),
    "a bare sum": ("L,A,B\n" + SIDE_BY_SIDE + ",12.8,4.4\n", ["A", "B"]),
    "R": ('"","L","A","B"\n"1",1,3.2,1.2\n"2",2,4.5,1.5\n"3",3,5.1,1.7\n', ["A", "B"]),
    "names like x": ("N,N1,N2\n" + SIDE_BY_SIDE, ["N1", "N2"]),
    "totals": ("L,A,B\n" + SIDE_BY_SIDE + "Total,12.8,4.4\n\nSource: our runs\n", ["A", "B"]),
}
ONE_CURVE = {
    "a stray empty row": "1,3.2\n,\n2,4.5\n3,5.1\n",
    "descending, with one": "3,5.1\n2,4.5\n\n1,3.2\n",
    "an empty row after each": ONE.replace("\n", "\r\r\n"),
    "a remark within": "# L rate\n1 3.2\n# check this\n2 4.5\n3 5.1\n",
    "a column of remarks": "L,rate,note\n1,3.2,\n2,4.5,read twice\n3,5.1,\n",
    "named points": "point,L,rate\na,1,3.2\nb,2,4.5\nc,3,5.1\n",
    "a title with numbers": "Fig. 3 at 28 GHz\nscheme L rate\nAO 1 3.2\nAO 2 4.5\nAO 3 5.1\n",
    "an END line": f"BEGIN\nL,rate\n{ONE}END\n",
}


LAYERS = FigureX(["layers", "Layers L", "L"], [1, 2, 3])
POWER = FigureX(["power_dbm", "Transmit power (dBm)", "P (dBm)"], [10, 20, 30])


def read(text, axis=None):
    Path("c.csv").write_bytes(text.encode())
    return curves.read("c.csv", axis)


@pytest.mark.parametrize("axis", [None, LAYERS])
@pytest.mark.parametrize("kind", TWO_CURVES)
def test_two_curves_under_their_own_names(kind, axis):
    text, names = TWO_CURVES[kind]
    file = read(text, axis)
    assert [curve.points.tolist() for curve in file.curves] == [UPPER, LOWER]
    assert [curve.name for curve in file.curves] == names
    assert not file.reading.warnings


@pytest.mark.parametrize("kind", ONE_CURVE)
def test_what_starts_no_new_curve(kind):
    file = read(ONE_CURVE[kind], LAYERS)
    assert [curve.points.tolist() for curve in file.curves] == [UPPER]
    assert not file.reading.warnings


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (ONE + OTHER, "x repeats or starts again"),
        ("N,L,rate\n49,1,3.2\n49,2,4.5\n100,1,1.2\n100,2,1.5\n", "x repeats or starts again"),
        ("scheme,L,rate\nao,1,3.2\nAO,2,4.5\nAO,3,5.1\n", "'ao' got one point only"),
        (ONE + "four,5.5\n", "line 4 is not used"),
        ("L,rate\nzero,2.5\n" + ONE, ":2 is taken for the header"),
        ("L,AO, fast,PGA\n" + SIDE_BY_SIDE, "more names than its rows have cells"),
    ],
)
def test_what_may_change_the_meaning_draws_a_warning(text, said):
    (warning,) = read(text).reading.warnings
    assert said in warning


@pytest.mark.parametrize(
    "text",
    [
        "A,B,layers\n3.2,1.2,1\n4.5,1.5,2\n5.1,1.7,3\n",
        "A,Number of layers (L),B\n3.2,1,1.2\n4.5,2,1.5\n5.1,3,1.7\n",
        ",A,L,B\n0,3.2,1,1.2\n1,4.5,2,1.5\n2,5.1,3,1.7\n",
        ",L,A,B\n7,1,3.2,1.2\n2,2,4.5,1.5\n12,3,5.1,1.7\n",  # pandas' index, after a filter
        ",L,A,B\n3,1,3.2,1.2\n2,2,4.5,1.5\n1,3,5.1,1.7\n",  # and after sorting
        ",Unnamed: 0,L,A,B\n0,0,1,3.2,1.2\n1,1,2,4.5,1.5\n2,2,3,5.1,1.7\n",  # saved twice
    ],
)
def test_the_column_that_is_headed_by_the_figures_x_is_x(text):
    file = read(text, LAYERS)
    assert {curve.name: curve.points.tolist() for curve in file.curves} == {"A": UPPER, "B": LOWER}
    assert not file.reading.warnings


@pytest.mark.parametrize("heading", ["Power [dBm]", "P", "transmit power"])
def test_a_heading_needs_no_unit_and_no_values(heading):
    (curve,) = read(f"AO,{heading}\n3.2,1\n4.5,2\n5.1,3\n", FigureX(POWER.names)).curves
    assert curve.points.tolist() == UPPER


def test_a_curve_may_have_the_symbol_of_x_for_its_name():
    file = read("Pt,P\n10,3.2\n20,9.9\n30,15\n", POWER)
    assert file.curves[0].points[:, 0].tolist() == [10, 20, 30]
    assert "'Pt' is taken for x, but another column" in file.reading.warnings[0]


@pytest.mark.parametrize("x", [[5, 15, 45], [4.98, 15.03, 44.95], [2.5, 5, 7.5]])
@pytest.mark.parametrize("y", [[3.2, 4.6, 7.5], [3.2, 9.9, 14.4]])
def test_the_symbol_heads_x_only_if_its_column_looks_more_like_a_sweep(x, y):
    """The file's x need not have any of the figure's values, and a rate may meet one by chance."""
    for heading, columns in (("Pt,P", (x, y)), ("AO,P", (y, x))):
        rows = "".join(f"{a},{b}\n" for a, b in zip(*columns, strict=True))
        assert read(f"{heading}\n{rows}", POWER).curves[0].points[:, 0].tolist() == x


@pytest.mark.parametrize(
    ("text", "axis", "said"),
    [
        ("1 2 3\n3.2 4.5 5.1\n1.2 1.5 1.7\n", LAYERS, "saved in rows"),
        ("L,1,2,3\nAO,3.2,4.5,5.1\nPGA,1.2,1.5,1.7\n", LAYERS, "saved in rows"),
        ("2 4 6 8\n3.2 4.5 5.1 5.3\n", None, "saved in rows.*x in the first column"),
        ("3.2,1.02\n4.5,1.98\n5.1,3.01\n", LAYERS, "another column.*heading 'layers'"),
        ("0,1,3.2\n1,2,4.5\n2,3,5.1\n", LAYERS, "another column"),
        (",AO\n0,3.2\n1,4.5\n2,5.1\n", LAYERS, "count the rows"),
        ("P (W),AO\n0.01,3.2\n0.1,4.5\n1,5.1\n", POWER, "outside the figure's 10 to 30"),
    ],
)
def test_an_x_that_does_not_look_like_the_axis_draws_a_warning(text, axis, said):
    (warning,) = read(text, axis).reading.warnings
    assert re.search(said, warning)


@pytest.mark.parametrize(
    "text", ["2,1\n4,2\n8,3.4\n", "0.98,3.2\n2.6,4.5\n9.1,5.1\n", "L,AO\n7,1\n8,2\n9,3\n"]
)
def test_a_curve_may_have_other_points_than_the_figure(text):
    assert not read(text, LAYERS).reading.warnings


def test_a_distribution_is_not_taken_for_swapped_columns():
    assert not read("3.1,0.25\n3.2,0.5\n4.7,0.75\n5,1\n").reading.warnings


def test_a_guessed_code_page_is_named():
    Path("c.csv").write_bytes(f"L,Müller\n{ONE}".encode("cp1252"))
    file = curves.read("c.csv")
    assert file.curves[0].name == "Müller"
    assert "not in UTF-8" in file.reading.warnings[0]


def test_run_dry_run_and_plot_each_say_what_was_read(run, small, capsys):
    read(TWO_CURVES["totals"][0])
    line = "c.csv: 2 curves of 3 points, 'A' and 'B', against 'L'; 1 row of totals is not used\n"
    edits = {"figures": [{"overlay": "c.csv"}, {"name": "again", "overlay": "c.csv"}]}
    dry_run(small, overrides=edits)
    assert capsys.readouterr().err.count(line) == 1
    done = run(overrides=edits, trials=1)
    assert capsys.readouterr().err.count(line) == 1
    simrepro.plot(done, formats="tex")
    assert capsys.readouterr().err.count(line) == 1


def test_the_figure_tells_the_reader_its_x(run, small, capsys):
    read(",AO,Layers\n4,3.2,1\n9,4.5,2\n")
    Path("rows.txt").write_text("1 2\n3.2 4.5\n")
    edits = {"figures": [{"name": "both", "overlay": ["c.csv", "rows.txt"]}]}
    dry_run(small, overrides=edits)
    said = capsys.readouterr().err
    assert "c.csv: 1 curve of 2 points, 'AO', against 'Layers'" in said
    assert re.search(r"rows\.txt: .* saved in rows.*heading 'layers'", said)
    (axes,) = simrepro.figures(run(overrides=edits, trials=1))["both"].axes
    assert UPPER[:2] in [line.get_xydata().tolist() for line in axes.lines]
