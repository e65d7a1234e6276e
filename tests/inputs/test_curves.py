"""Curves, as digitisers, plotting programs and spreadsheets write them."""

import re
from pathlib import Path

import pytest
from figure_helpers import only_figure
from hypothesis import given, settings
from hypothesis import strategies as st

import simrepro
from simrepro import InputError
from simrepro.api import dry_run
from simrepro.inputs import curves
from simrepro.inputs.curves.axes import Axes
from simrepro.inputs.curves.columns import Choice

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
    "a title and a remark": "# Fig. 3\nL,rate\n1,3.2\n# check this\n2,4.5\n3,5.1\n",
    "a row made a comment": "# AO\n1,3.2\n\n# 1.5,9.9\n2,4.5\n3,5.1\n",
    "a column of remarks": "L,rate,note\n1,3.2,\n2,4.5,read twice\n3,5.1,\n",
    "named points": "point,L,rate\na,1,3.2\nb,2,4.5\nc,3,5.1\n",
    "a title with numbers": "Fig. 3 at 28 GHz\nscheme L rate\nAO 1 3.2\nAO 2 4.5\nAO 3 5.1\n",
    "an END line": f"BEGIN\nL,rate\n{ONE}END\n",
}


LAYERS = Axes(["layers", "Layers L", "L"], [1, 2, 3])
POWER = Axes(["power_dbm", "Transmit power (dBm)", "P (dBm)"], [10, 20, 30])


def read(text, axis=LAYERS, **keys):
    Path("c.csv").write_bytes(text.encode())
    return curves.read("c.csv", axis, Choice(**keys))


def points(file):
    return [curve.points.tolist() for curve in file.curves]


@pytest.mark.parametrize("kind", TWO_CURVES)
def test_two_curves_under_their_own_names(kind):
    text, names = TWO_CURVES[kind]
    file = read(text)
    assert points(read(text, Axes())) == [UPPER, LOWER]
    assert [curve.points.tolist() for curve in file.curves] == [UPPER, LOWER]
    assert [curve.name for curve in file.curves] == names
    assert not file.reading.warnings


@pytest.mark.parametrize("kind", ONE_CURVE)
def test_what_starts_no_new_curve(kind):
    file = read(ONE_CURVE[kind], LAYERS)
    assert [curve.points.tolist() for curve in file.curves] == [UPPER]
    assert not file.reading.warnings


@pytest.mark.parametrize(
    "text",
    [
        "# AO\n1 3.2\n2 4.5\n\n\n# PGA\n3 1.7\n4 1.9\n",
        "# AO\n1 3.2\n2 4.5\n# PGA\n3 1.7\n4 1.9\n",
        "L,rate\n% AO\n1,3.2\n2,4.5\n% PGA\n3,1.7\n4,1.9\n",
        "# AO\nL,rate\n1,3.2\n2,4.5\n\n# PGA\n3,1.7\n4,1.9\n",
        "AO\n1,3.2\n2,4.5\nPGA\n3,1.7\n4,1.9\n",
    ],
)
def test_titled_blocks_are_separate_curves_whatever_their_x(text):
    file = read(text)
    assert points(file) == [UPPER[:2], [[3, 1.7], [4, 1.9]]]
    assert [curve.name for curve in file.curves] == ["AO", "PGA"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"{ONE}\n1,1.2\n", [UPPER, LOWER[:1]]),
        (f"1,1.2\n\n{ONE}", [LOWER[:1], UPPER]),
        ("1,3.2\n\n1,1.2\n", [UPPER[:1], LOWER[:1]]),
    ],
)
def test_a_single_point_at_the_first_x_is_a_curve_of_its_own(text, expected):
    assert points(read(text)) == expected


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
    assert any(said in warning for warning in read(text).reading.warnings)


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
    has_x_between_curves = text.lstrip(",").startswith("A,") and ",B\n" in text
    assert len(file.reading.warnings) == has_x_between_curves


@pytest.mark.parametrize("keys", [{}, {"x": "L"}, {"columns": ["AO", "PGA"]}])
@pytest.mark.parametrize("header", ["AO,L,PGA,L", "AO,L,PGA,L.1"])
def test_each_x_may_stand_behind_its_curve(header, keys):
    file = read(f"{header}\n3.2,1,1.2,7\n4.5,2,1.5,8\n", **keys)
    assert points(file) == [UPPER[:2], [[7, 1.2], [8, 1.5]]]
    assert "may not be a curve" not in str(file.reading.warnings)


@pytest.mark.parametrize("keys", [{}, {"x": "L", "columns": ["bound", "AO", "PGA"]}])
def test_a_curve_before_every_x_takes_the_first(keys):
    file = read("bound,L,AO,L,PGA\n9.5,1,3.2,7,1.2\n9.6,2,4.5,8,1.5\n", **keys)
    assert points(file) == [[[1, 9.5], [2, 9.6]], UPPER[:2], [[7, 1.2], [8, 1.5]]]


@pytest.mark.parametrize("heading", ["Power [dBm]", "P", "transmit power"])
def test_a_heading_needs_no_unit_and_no_values(heading):
    (curve,) = read(f"AO,{heading}\n3.2,1\n4.5,2\n5.1,3\n", Axes(POWER.x_names)).curves
    assert curve.points.tolist() == UPPER


@pytest.mark.parametrize(
    "rows", ["10,3.2\n20,9.9\n30,15\n", "9.8,3.3\n20.2,6.6\n29.9,9.9\n", "10,3\n20,7\n30,12\n"]
)
def test_a_curve_may_have_the_symbol_of_x_for_its_name(rows):
    file = read(f"Pt,P\n{rows}", POWER)
    assert file.curves[0].points[:, 0].round().tolist() == [10, 20, 30]
    assert "'Pt' is taken for x" in file.reading.warnings[0]


@pytest.mark.parametrize("x", [[5, 15, 45], [4.98, 15.03, 44.95], [2.5, 5, 7.5]])
@pytest.mark.parametrize("y", [[3.2, 4.6, 7.5], [3.2, 9.9, 14.4]])
def test_the_symbol_heads_x_only_if_its_column_looks_more_like_a_sweep(x, y):
    """The file's x need not have any of the figure's values, and a rate may meet one by chance."""
    for heading, columns in (("Pt,P", (x, y)), ("AO,P", (y, x))):
        rows = "".join(f"{a},{b}\n" for a, b in zip(*columns, strict=True))
        file = read(f"{heading}\n{rows}", POWER)
        assert file.curves[0].points[:, 0].tolist() == x
        is_settled = heading == "AO,P" and x == [5, 15, 45]
        assert bool(file.reading.warnings) != is_settled


@pytest.mark.parametrize(
    ("text", "axis"),
    [
        ("1 2 3\n3.2 4.5 5.1\n1.2 1.5 1.7\n", LAYERS),
        ("1 2 4 8\n2.0 6.4 7.7 16\n3.0 11.8 14.3 15\n", LAYERS),  # a row for each curve
        ("L,1,2,3\nAO,3.2,4.5,5.1\nPGA,1.2,1.5,1.7\n", LAYERS),
        ("3.2,1.02\n4.5,1.98\n5.1,3.01\n", LAYERS),
        ("0,1,3.2\n1,2,4.5\n2,3,5.1\n", LAYERS),
        (",AO\n0,3.2\n1,4.5\n2,5.1\n", LAYERS),
        (",P,B\n10,3.2,1.2\n20,4.5,1.5\n30,5.1,1.7\n", POWER),
        ("P (W),AO\n0.01,3.2\n0.1,4.5\n1,5.1\n", POWER),
        ("Wall time,Step,Value\n1760000000.1,0,2.1\n1760000010.3,1,4.9\n", Axes()),
    ],
)
def test_an_x_with_neither_the_figures_heading_nor_its_values_draws_a_warning(text, axis):
    (warning,) = read(text, axis).reading.warnings
    assert re.search("is taken for x.*'x' and 'columns'", warning)


@pytest.mark.parametrize("text", ["L,AO\n7,1.4\n8,2\n9,3\n", "M,AO\n0.98,3.2\n2,4.5\n3.03,5.1\n"])
def test_either_is_enough(text):
    assert not read(text).reading.warnings


@pytest.mark.parametrize("axis", [Axes(), POWER])
@pytest.mark.parametrize("kind", TWO_CURVES)
def test_the_key_that_the_warning_offers_ends_it_and_changes_no_curve(kind, axis):
    text, names = TWO_CURVES[kind]
    (warning,) = read(text, axis).reading.warnings
    file = read(text, axis, x=re.search(r"'x: (\d)'", warning)[1])
    assert (points(file), [curve.name for curve in file.curves]) == ([UPPER, LOWER], names)
    assert not file.reading.warnings


SPREAD = "method,L,mean,std,n\nAO,1,3.2,.1,9\nAO,2,4.5,.2,9\nPGA,1,1.2,.1,9\nPGA,2,1.5,.3,9\n"


def test_a_spread_is_left_out_by_the_user_and_not_by_us():
    assert len(read(SPREAD).curves) == 6
    assert "'std' and 'n' may not be a curve" in read(SPREAD).reading.warnings[0]
    file = read(SPREAD, columns=["mean"])
    assert points(file) == [UPPER[:2], LOWER[:2]]
    assert file.reading.line.endswith("'AO' and 'PGA', against 'L'; 'std' and 'n' are not used")
    assert not file.reading.warnings


def test_pandas_aggregates_have_their_names_in_the_row_above():
    text = ",,rate,rate\n,,mean,count\nmethod,L,,\nAO,1,3.2,9\nAO,2,4.5,9\nAO,3,5.1,9\n"
    assert "column 4 may not be a curve" in read(text).reading.warnings[0]
    assert points(read(text, columns=["mean"])) == [UPPER]


@pytest.mark.parametrize(
    ("text", "x", "columns"),
    [
        ("Wall time,Step,Value\n9.1,1,1.2\n9.2,2,1.5\n9.3,3,1.7\n", "step", "Value"),
        ("time,Step,Value\n9,1,1.2\ninf,2,1.5\n9.3,3,1.7\n", "2", "3"),
        ("1.2,1\n1.5,2\n1.7,3\n", "2", ""),
        ("L,M\n1.2,1\n1.5,2\n1.7,3\n", "M", ""),
        ("7,3.2,1,1.2\n8,4.5,2,1.5\n9,5.1,3,1.7\n", "3", "4"),
        ("x1,y1,x2,y2\n7,3.2,1,1.2\n8,4.5,2,1.5\n9,5.1,3,1.7\n", "", "y2"),
        ("x1,y1,x2,y2\n1,3.2,7,1.2\n2,4.5,8,1.5\n3,5.1,9,1.7\n", "1", "4"),
        ("L,AO,L,PGA\n7,3.2,1,1.2\n8,4.5,2,1.5\n9,5.1,3,1.7\n", "L", "PGA"),
        (TWO_CURVES["WebPlotDigitizer"][0], "", "100"),
        (TWO_CURVES["repeated headers"][0], "x", "Curve2"),
        (TWO_CURVES["R"][0], "2", "4"),
        (f"b,1,2\n{SIDE_BY_SIDE}", "1", "2"),
    ],
)
def test_the_user_names_the_columns(text, x, columns):
    file = read(text, x=x, columns=[columns] if columns else [])
    assert points(file) == [LOWER]
    assert not file.reading.warnings


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"x": "layers"}, "'layers', which the overlay's 'x' names.*2 'L', 3 'mean'"),
        ({"x": "0"}, "no column of numbers '0'"),
        ({"x": "method"}, "no column of numbers 'method'"),
        ({"columns": ["mean", "6"]}, "'6', which the overlay's 'columns' names"),
        ({"columns": ["L"]}, "'L' is taken for x"),
    ],
)
def test_a_column_that_is_not_there_is_refused(keys, said):
    with pytest.raises(InputError, match=said):
        read(SPREAD, **keys)


@settings(max_examples=300)
@given(
    st.lists(st.sampled_from([5, 10, 12.5, 19.8, 20.3, 30, 45]), min_size=3, unique=True),
    st.sampled_from(["P", "power_dbm", "Pt", "SNR", ""]),
    st.sampled_from(["columns", "index", "time", "rows"]),
    st.booleans(),
    st.data(),
)
def test_no_arrangement_is_misread_in_silence(xs, heading, layout, has_header, data):
    rates = st.lists(st.integers(1, 800), min_size=len(xs), max_size=len(xs))
    known = {name: [rate / 100 for rate in data.draw(rates)] for name in ("AO", "PGA")}
    extra = {"index": {"i": range(len(xs))}, "time": {"t": [1.7e9 + 7 * x for x in xs]}}
    columns = data.draw(st.permutations([(heading, xs), *known.items()]))
    columns = [*extra.get(layout, {}).items(), *columns]
    lines = [[name, *cells] if has_header else cells for name, cells in columns]
    lines = lines if layout == "rows" else zip(*lines, strict=True)
    file = read("".join(";".join(map(str, line)) + "\n" for line in lines), POWER)
    expected = [sorted(map(list, zip(xs, ys, strict=True))) for ys in known.values()]
    assert sorted(points(file)) == sorted(expected) or file.reading.warnings


def test_a_guessed_code_page_is_named():
    Path("c.csv").write_bytes(f"L,Müller\n{ONE}".encode("cp1252"))
    file = curves.read("c.csv", LAYERS)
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
    assert re.search(r"rows\.txt: column 1 is taken for x", said)
    (axes,) = simrepro.figures(run(overrides=edits, trials=1))["both"].axes
    assert UPPER[:2] in [line.get_xydata().tolist() for line in axes.lines]


def test_a_training_log_on_a_convergence_figure(run, capsys):
    read("Wall time,Step,Value\n1760000000.1,1,3.2\n1760000010.3,2,4.5\n1760000020.2,3,5.1\n")
    figure = {"kind": "convergence", "x": "outer_iterations", "overlay": {"file": "c.csv"}}
    run(trials=1, overrides={"figures": figure | {"at": {"layers": 1}}})
    assert "'Wall time' is taken for x" in capsys.readouterr().err
    figure["overlay"] |= {"x": "Step", "columns": "Value"}
    done = run(trials=1, overrides={"figures": figure | {"at": {"layers": 1}}})
    assert only_figure(done).axes[0].lines[-1].get_xydata().tolist() == UPPER
    assert "is taken for x" not in capsys.readouterr().err


@pytest.mark.parametrize("name", ["summary.csv", "trials.csv", ""])
def test_what_a_run_wrote_is_sent_to_the_key_for_runs(run, name):
    run(trials=1)
    with pytest.raises(InputError, match="'run'"):
        run(out="again", overrides={"figures": {"overlay": f"out/{name}"}})


def test_a_summary_alone_gives_the_columns_that_are_named(run):
    rows = run(trials=2).summary
    file = curves.read("out/summary.csv", LAYERS, Choice("layers", ["mean_asr_bits"]))
    assert {curve.name: curve.points[:, 1].tolist() for curve in file.curves} == {
        name: [row["mean_asr_bits"] for row in rows if row["scheme"] == name]
        for name in ("iterative-theta-first", "single-w-first")
    }
