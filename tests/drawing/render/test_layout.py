"""Random valid figure settings over one stored run: nothing is clipped, covered or warned of."""

from concurrent.futures import ThreadPoolExecutor
from itertools import combinations

import pytest
from helpers import read_csv
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import simrepro
from simrepro.config.keys import KINDS, QUANTITIES
from simrepro.drawing.render import canvas
from simrepro.files import write_csv

SCHEMES = ["single-w-first", "random-phases", "long"]
SWEEP = {"layers": [1, 2], "power_dbm": [-20, 40.25, 90], "atoms": [4, "3x2"]}
TEXTS = st.lists(
    st.sampled_from(["W", "rate of", "ASR,", "θ", "$x_k^2$", "m" * 18]), max_size=6
).map(" ".join)
RANGES = st.sampled_from([[0, 1], [-50, 1e4], [1e-3, 1e7], [0.9999, 1.0001]])


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    long = {"name": "long", "base": "digital", "label": "A scheme with a long name, " * 3}
    config = {
        "trials": 3,
        "sweep": SWEEP,
        "schemes": [*SCHEMES[:2], long],
        "figures": "convergence",
        "solver": {"max_outer": 20},
        "system": {"thickness_wavelengths": 2},
    }
    with ThreadPoolExecutor(1) as executor:
        folder = tmp_path_factory.mktemp("run")
        simrepro.run(config, folder, executor=executor, plot=False, progress=False)
    rows = read_csv(folder / "trials.csv")  # times that repeat, so that the figures do
    timed = (row | {"seconds": 1e-5 * int(row["evaluations"])} for row in rows)
    write_csv(folder / "trials.csv", list(rows[0]), (row.values() for row in timed))
    return folder


@st.composite
def figure_settings(draw):
    kind = draw(st.sampled_from(KINDS))
    x, second, third = draw(st.permutations(list(SWEEP)))
    optional = {
        "title": TEXTS,
        "x_label": TEXTS,
        "y_label": TEXTS,
        "x_range": RANGES,
        "width": st.just("page"),
        "math": st.booleans(),
        "panel_titles": st.lists(TEXTS, max_size=3),
    }
    if kind not in ("schemes", "gains"):
        optional["y_range"] = RANGES
    if kind in ("sweep", "cdf", "convergence"):
        optional["curves"] = st.sampled_from([[], [second]])
    if kind in ("sweep", "cdf", "schemes"):
        quantities = st.sampled_from(QUANTITIES if kind == "cdf" else QUANTITIES[:-1])
        optional["y"] = st.lists(quantities, min_size=1, max_size=2, unique=True)
    if kind != "cdf":
        optional["intervals"] = st.booleans()
    shown = st.lists(st.sampled_from(SCHEMES), min_size=1 + (kind == "gains"), unique=True)
    fixed = [third] if kind in ("sweep", "gains") else [x, third]
    figure = draw(st.fixed_dictionaries({"schemes": shown}, optional=optional))
    figure["kind"] = kind
    figure["at"] = {key: draw(st.sampled_from(SWEEP[key])) for key in fixed}
    if kind == "sweep":
        figure["x"] = draw(st.sampled_from([x, x, "asr_bits", "seconds"]))
    return figure


def tick_texts(axis):
    low, high = sorted(axis.get_view_interval())
    pairs = zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=False)
    return [text for at, text in pairs if low <= at <= high]


@settings(max_examples=25, phases=[Phase.generate])
@given(chosen=figure_settings())
def test_everything_fits(stored, chosen):
    (figure,) = simrepro.figures(stored, config={"figures": chosen}).values()
    with canvas.styled(figure.families):
        figure.draw_without_rendering()  # pytest turns a warning into an error
        parts = [*figure.texts, *figure.legends]
        for axes in figure.axes:
            parts += [axes.title, axes.xaxis.label, axes.yaxis.label]
            parts += tick_texts(axes.xaxis) + tick_texts(axes.yaxis)
        extents = [(part, part.get_window_extent()) for part in parts]
        boxes = [(part, box) for part, box in extents if box.width]
        page = figure.bbox.padded(0.5)
        for part, box in boxes:
            assert page.contains(*box.min), part
            assert page.contains(*box.max), part
            assert not any(box.padded(-0.5).overlaps(axes.bbox) for axes in figure.axes), part
        for (one, a), (other, b) in combinations(boxes, 2):
            assert not a.padded(-1.5).overlaps(b), (one, other)
        assert min(min(axes.bbox.size) for axes in figure.axes) > 0.15 * figure.dpi


def test_crowded_ticks_on_a_log_axis_are_thinned(stored):
    at = {"power_dbm": 90, "atoms": 4}
    figure = {"kind": "cost", "at": at, "x_scale": "log", "x_range": [1.1e-4, 5.1e-3]}
    (drawn,) = simrepro.figures(stored, config={"figures": figure}).values()
    drawn.draw_without_rendering()
    boxes = [label.get_window_extent() for label in drawn.axes[0].get_xticklabels()]
    assert len(boxes) >= 2
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
