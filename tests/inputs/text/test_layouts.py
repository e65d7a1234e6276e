"""Known numbers in a random layout are read as those numbers, or refused: never as others."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simrepro import InputError
from simrepro.inputs import curves
from simrepro.inputs.atoms import atom_tables

TITLES = ["", "Unit cell", "# 0 deg incidence, loss in dB", "% phase in rad", "Fig. 3, at 28 GHz"]
FOOTERS = ["", "END", "# done", "Exported by the solver"]
# The name, the unit, and how a state is written under them.
AMPLITUDES = [
    ("S21", "dB", lambda state: 20 * np.log10(abs(state))),
    ("Insertion loss", "dB", lambda state: -20 * np.log10(abs(state))),
    ("mag(S(2,1))", "", abs),
    ("|S21|^2", "", lambda state: abs(state) ** 2),
    ("amplitude_db", "", lambda state: 20 * np.log10(abs(state))),
]
PHASES = [
    ("Phase", "deg", lambda state: np.angle(state, deg=True)),
    ("arg(S21)", "rad", np.angle),
    ("phase_rad", "", np.angle),
]


@dataclass
class Layout:
    separator: str
    has_decimal_commas: bool
    has_units_row: bool
    brackets: str
    title: str
    footer: str
    newline: str

    def cell(self, value):
        text = value if isinstance(value, str) else f"{value:.10g}"
        if self.has_decimal_commas and not isinstance(value, str):
            text = text.replace(".", ",")
        return f'"{text}"' if self.separator in text else text

    def line(self, values):
        return self.separator.join(map(self.cell, values))

    def header(self, columns):
        if self.has_units_row:
            units = [unit or "-" for _, unit in columns]
            return [self.line(name for name, _ in columns), self.line(units)]
        opening, closing = self.brackets
        names = [f"{name} {opening}{unit}{closing}" if unit else name for name, unit in columns]
        return [self.line(names)]

    def write(self, lines):
        Path("t.csv").write_bytes(self.newline.join([self.title, *lines, self.footer]).encode())


layouts = st.builds(
    Layout,
    st.sampled_from(",;\t "),
    st.booleans(),
    st.booleans(),
    st.sampled_from(["()", "[]"]),
    st.sampled_from(TITLES),
    st.sampled_from(FOOTERS),
    st.sampled_from(["\n", "\r\n"]),
)
states = st.builds(
    lambda percent, degrees: percent / 100 * np.exp(1j * np.radians(degrees)),
    st.integers(5, 100),
    st.integers(-179, 180),
)


def is_refused_rightly(error):
    """Of all these layouts, only a comma before three digits can be read in two ways."""
    return "is ambiguous" in str(error)


@settings(max_examples=200)
@given(layouts, st.lists(states, min_size=1, max_size=5), st.data())
def test_states(layout, known, data):
    amplitude = data.draw(st.sampled_from(AMPLITUDES))
    phase = data.draw(st.sampled_from(PHASES))
    rows = [(state, 28) for state in known]
    further = [
        ("Bias", "V", lambda state, ghz: 2.5),
        ("Diode", "", lambda state, ghz: "on" if state.real > 0 else "off"),
        ("S11", "dB", lambda state, ghz: -12.5),
        ("Angle of incidence", "deg", lambda state, ghz: 30),
        ("Freq", "MHz", lambda state, ghz: 1000 * ghz),
    ]
    columns = data.draw(st.lists(st.sampled_from(further), unique=True))
    if further[-1] in columns:
        rows = [(state * (1 if ghz == 28 else 0.5j), ghz) for state in known for ghz in (27, 28)]
    columns.append((*amplitude[:2], lambda state, ghz: amplitude[2](state)))
    columns.append((*phase[:2], lambda state, ghz: phase[2](state)))
    columns = data.draw(st.permutations(columns))
    body = [layout.line(value(*row) for *_, value in columns) for row in rows]
    layout.write(layout.header([column[:2] for column in columns]) + body)
    try:
        found = atom_tables.read("t.csv").states_at(28)
    except InputError as error:
        if not is_refused_rightly(error):
            raise
    else:
        assert found == pytest.approx(known, abs=1e-7)


@settings(max_examples=200)
@given(
    layouts,
    st.lists(st.sampled_from(["AO", "with DB", "N = 49", "joint"]), min_size=1, unique=True),
    st.lists(st.integers(-40, 400), min_size=2, max_size=5, unique=True).map(sorted),
    st.sampled_from(["columns", "pairs", "blocks", "text column"]),
    st.data(),
)
def test_curves(layout, names, quarters, kind, data):
    xs = [quarter / 4 for quarter in quarters]
    values = st.lists(st.integers(-999, 9999), min_size=len(xs), max_size=len(xs))
    known = {name: [value / 100 for value in data.draw(values)] for name in names}
    x_column = ("Power", "dBm")
    y_columns = [(name, "bit/s/Hz" if layout.has_units_row else "") for name in names]
    if kind == "columns":
        lines = layout.header([x_column, *y_columns])
        lines += [layout.line(row) for row in zip(xs, *known.values(), strict=True)]
    elif kind == "pairs":
        lines = layout.header([column for y in y_columns for column in (x_column, y)])
        pairs = [column for ys in known.values() for column in (xs, ys)]
        lines += [layout.line(row) for row in zip(*pairs, strict=True)]
    elif kind == "blocks":
        lines = []
        for y_column, ys in zip(y_columns, known.values(), strict=True):
            lines += [""] * data.draw(st.integers(0, 2)) + layout.header([x_column, y_column])
            lines += [layout.line(row) for row in zip(xs, ys, strict=True)]
    else:
        place = data.draw(st.integers(0, 2))
        columns = [x_column, ("Rate", "bit/s/Hz")]
        lines = layout.header([*columns[:place], ("Scheme", ""), *columns[place:]])
        for name, ys in known.items():
            rows = zip(xs, ys, strict=True)
            lines += [layout.line([*row[:place], name, *row[place:]]) for row in rows]
    layout.write(lines)
    try:
        found = curves.read("t.csv").curves
    except InputError as error:
        if not is_refused_rightly(error):
            raise
    else:
        assert [curve.points.T.tolist() for curve in found] == [[xs, ys] for ys in known.values()]
        assert len(names) == 1 or [curve.name for curve in found] == names
