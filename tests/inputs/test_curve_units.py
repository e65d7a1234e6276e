"""The units and the names in a curve file's headings, against those of the figure's axes."""

import math
from pathlib import Path

import numpy as np
import pytest
from figure_helpers import TINY, only_figure

from simrepro.api import dry_run
from simrepro.config.load import load
from simrepro.drawing.panels import overlay
from simrepro.drawing.panels.selection import Selection

POWER = {"power_dbm": [10, 20, 30]}
LAYERS = {"layers": [1, 2, 3]}
POINTS = [[5, 1.5], [15, 2.5], [25, 4.5]]  # at none of the figure's values of x
ROWS = "5,1.5\n15,2.5\n25,4.5\n"
QUANTITIES = {
    "spent": {"formula": "power_used_w + 1"},
    "efficiency": {"formula": "asr_bits / power_used_w", "label": "Efficiency (bit/J)"},
}


def read(text, sweep=POWER, keys=None, **figure):
    """Return the file as a figure with these keys reads it. `keys` are those of the overlay."""
    Path("c.csv").write_text(text, encoding="utf-8")
    figure["overlay"] = {"file": "c.csv"} | (keys or {})
    config = load(TINY | {"sweep": sweep, "figures": figure, "quantities": QUANTITIES})
    (figure,) = config.figures
    return overlay._curve_file(Path("out"), figure.overlay[0], Selection(config, figure))


def assert_points(file, *expected):
    np.testing.assert_allclose([curve.points for curve in file.curves], expected)


@pytest.mark.parametrize(
    ("header", "values", "unit"),
    [
        ("Transmit power (dBW),AO", [-20, -10, 0], "dBW"),
        ("功率（dBW）,AO", [-20, -10, 0], "dBW"),
        ("Pt [W],AO", [0.01, 0.1, 1], "W"),
        ("P in W,AO", [0.01, 0.1, 1], "W"),
        ("P/W,AO", [0.01, 0.1, 1], "W"),
        ("power_w,AO", [0.01, 0.1, 1], "W"),
        ("Pt_mW,AO", [10, 100, 1000], "mW"),
        ("PtdBW,AO", [-20, -10, 0], "dBW"),
        ("P,AO\nmW,bit/s/Hz", [10, 100, 1000], "mW"),
        ("P,AO\n[W],-", [0.01, 0.1, 1], "W"),
    ],
)
@pytest.mark.parametrize("keys", [{}, {"x": 1, "columns": "AO"}])
def test_a_power_is_converted_to_dbm(header, values, unit, keys):
    file = read(header + "".join(f"\n{value},1.5" for value in values), keys=keys)
    assert_points(file, [[10, 1.5], [20, 1.5], [30, 1.5]])
    assert file.reading.line.endswith(f"; x is converted from {unit} to dBm")
    assert not file.reading.warnings


@pytest.mark.parametrize(
    "heading", ["Sum rate (nats/s/Hz)", "rate_nats", "R [nat]", "R (nats per channel use)"]
)
def test_nats_are_converted_to_bits(heading):
    file = read(f"P,{heading},PGA\n10,{math.log(2)},3\n20,{math.log(8)},4\n")
    assert_points(file, [[10, 1], [20, 3]], [[10, 3], [20, 4]])
    assert "bit/s/Hz" in file.curves[0].name
    assert "nat" not in file.curves[0].name
    assert "; y is converted from nat" in file.reading.line
    assert not file.reading.warnings


@pytest.mark.parametrize(
    "header",
    [
        "Pt (dBm),AO",
        "Pt_dBm,AO (bps/Hz)",
        "dBm,ASR [b/s/Hz]",
        "Pt (dBm),P",
        "Pt,AO\ndBm,bits/s/Hz",
        "Power,AO (bpcu)",
        *(
            f"P,{name}"
            for name in (
                *("with DB", "without_db", "AO (DB)", "Fixed W", "fixed_W", "W", "AO (M)", "MM"),
                *("Linear", "2 bits", "AO at 30 dBm", "AO (28 GHz)", "4 layers"),
            )
        ),
    ],
)
def test_a_heading_settles_x_and_nothing_is_converted(header):
    file = read(f"{header}\n{ROWS}")
    assert_points(file, POINTS)
    assert "converted" not in file.reading.line
    assert not file.reading.warnings


@pytest.mark.parametrize("heading", ["Pt (dBm)", "Transmit power", "P"])
def test_the_heading_of_x_may_stand_last(heading):
    file = read(f"AO,{heading}\n1.5,5\n2.5,15\n4.5,25\n")
    assert_points(file, POINTS)
    assert not file.reading.warnings


@pytest.mark.parametrize("heading", ["num_layers", "Layers (M)", "Layer", "L"])
def test_other_spellings_of_the_figures_x(heading):
    assert not read(f"{heading},AO\n4.9,1.5\n6.1,2.5\n", LAYERS).reading.warnings


@pytest.mark.parametrize(
    ("header", "sweep", "figure", "warning"),
    [
        ("SNR (dB),AO", POWER, {}, "'SNR (dB)' is dB, but the figure's x axis is in dBm"),
        ("Power (linear),AO", POWER, {}, "is linear, but the figure's x axis is in dBm"),
        ("Pt (dBm),AO", LAYERS, {}, "is dBm, but the figure's x axis has no unit"),
        ("P,AO (Mbit/s)", POWER, {}, "is Mbit/s, but the figure's y axis is in bit/s/Hz"),
        ("P,AO (%)", POWER, {"y": "fairness"}, "is %, but the figure's y axis has no unit"),
        ("P,AO (Mbit/J)", POWER, {"y": "efficiency"}, "y axis is in bit/J"),
        ("users,AO", LAYERS, {}, "names the key 'users', and the figure's x is 'layers'"),
        ("Number of antennas,AO", LAYERS, {}, "names the key 'antennas'"),
        ("Noise power (dBm),AO", POWER, {}, "names the key 'noise_dbm'"),
    ],
)
@pytest.mark.parametrize("keys", [{}, {"x": 1}])
def test_another_unit_or_key_draws_one_warning(header, sweep, figure, warning, keys):
    file = read(f"{header}\n{ROWS}", sweep, keys, **figure)
    assert_points(file, POINTS)
    (text,) = file.reading.warnings
    assert warning in text


def test_the_symbol_of_another_key_draws_a_warning_until_x_is_set():
    text = "K,AO\n1,1.5\n2,2.5\n3,4.5\n"
    assert "names the key 'users'" in read(text, LAYERS).reading.warnings[0]
    assert not read(text, LAYERS, {"x": "K"}).reading.warnings


def test_a_key_that_is_swept_with_the_same_values_may_head_x():
    assert not read(f"antennas,AO\n{ROWS}", {"users, antennas": [[2, 2], [4, 4]]}).reading.warnings
    assert read(f"antennas,AO\n{ROWS}", {"users, antennas": [[2, 4], [4, 8]]}).reading.warnings


@pytest.mark.parametrize("header", ["L,atoms,AO", "L,AO,L", "i,AO,L"])
def test_a_column_of_a_parameter_or_an_index_draws_a_warning(header):
    (warning,) = read(f"{header}\n7,1.5,1\n8,2.5,2\n", LAYERS).reading.warnings
    assert "may not be a curve" in warning


@pytest.mark.parametrize(
    ("header", "figure"),
    [
        ("Pt (dBm),Power (W)", {"y": "power_used_w"}),
        ("Pt (dBm),AO (W)", {"y": "spent"}),
        ("P,AO (bits/Joule)", {"y": "efficiency"}),
    ],
)
def test_a_curve_may_be_in_the_unit_of_its_own_quantity(header, figure):
    file = read(f"{header}\n{ROWS}", **figure)
    assert_points(file, POINTS)
    assert not file.reading.warnings


def test_the_unit_is_that_of_the_overlays_panel():
    figure = {"y": ["asr_bits", "power_used_w"]}
    file = read("P,AO (dBm)\n5,20\n15,30\n", keys={"panel": 2}, **figure)
    assert_points(file, [[5, 0.1], [15, 1]])
    assert not file.reading.warnings


def test_a_cdf_has_the_rate_for_its_x():
    file = read(f"CDF,Rate (nats)\n0.5,{math.log(2)}\n0.9,{math.log(4)}\n", kind="cdf")
    assert_points(file, [[1, 0.5], [2, 0.9]])
    assert not file.reading.warnings


def test_no_power_has_no_place_in_dbm():
    file = read("P (W),AO\n0,0\n1,2.5\n")
    assert_points(file, [[30, 2.5]])
    assert "1 point is not used" in file.reading.warnings[0]


def test_the_figure_draws_the_converted_points(run, capsys):
    Path("c.csv").write_text(f"P (dBW),R (nats)\n-10,{math.log(4)}\n0,0\n", encoding="utf-8")
    config = TINY | {"sweep": POWER, "figures": {"overlay": "c.csv"}}
    dry_run(config)
    said = capsys.readouterr().err
    assert "x is converted from dBW to dBm; y is converted from nats to bit/s/Hz" in said
    drawn = only_figure(run(config)).axes[0].lines[-1]
    np.testing.assert_allclose(drawn.get_xydata(), [[20, 2], [30, 0]])
