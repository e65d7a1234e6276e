"""A writer of Touchstone files for the tests, which shares nothing with scikit-rf's reader."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

needs_rf = pytest.mark.skipif(not find_spec("skrf"), reason="needs the extra rf")

_PER_GHZ = {"Hz": 1e9, "kHz": 1e6, "MHz": 1e3, "GHz": 1}


def _pair(z, form):
    if form == "RI":
        return f"{z.real:.17g} {z.imag:.17g}"
    size = abs(z) if form == "MA" else 20 * np.log10(abs(z))
    return f"{size:.17g} {np.degrees(np.angle(z)):.17g}"


def _data_lines(frequency, entries, form):
    pairs = [_pair(z, form) for z in entries]
    lines = [" ".join(pairs[start : start + 4]) for start in range(0, len(pairs), 4)]
    return [f"{frequency:.17g} {lines[0]}", *lines[1:]]


def touchstone_text(ghz, S, form="RI", version=1, unit="GHz", ohms=50, order="21_12"):
    """Return the text of a file for the (frequencies, ports, ports) array S."""
    S = np.asarray(S, complex)
    ports = S.shape[-1]
    lines = ["! made by a test", f"# {unit} S {form} R {ohms}"]
    if version == 2:
        lines = ["[Version] 2.0", *lines, f"[Number of Ports] {ports}"]
        lines += [f"[Two-Port Data Order] {order}"] if ports == 2 else []
        lines += [f"[Number of Frequencies] {len(ghz)}", "[Network Data]"]
    for frequency, matrix in zip(ghz, S, strict=True):
        by_columns = ports == 2 and order == "21_12"
        entries = (matrix.T if by_columns else matrix).ravel()
        lines += _data_lines(frequency * _PER_GHZ[unit], entries, form)
    return "\n".join([*lines, "[End]\n" if version == 2 else ""])


def save_touchstone(name, ghz, S, **options):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(touchstone_text(ghz, S, **options), encoding="utf-8")
