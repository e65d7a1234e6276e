"""The unit that a column's heading gives, and the conversion to the unit of a figure's axis."""

import re
from collections.abc import Iterator
from math import log

import numpy as np

from simrepro.inputs.text.tables import Column
from simrepro.model.arrays import Real

# Each table is by the spelling that `_standard` gives.
_WATTS_PER_UNIT = {"pw": 1e-12, "nw": 1e-9, "μw": 1e-6, "mw": 1e-3, "w": 1.0, "kw": 1e3}
_WATTS_PER_UNIT |= {"dbm": 1e-3, "dbw": 1.0}
_BITS_PER_UNIT = {"bit/s/hz": 1.0, "nat/s/hz": 1 / log(2)}
_OTHER = re.compile(
    r"db|%|rad|deg|[kmgt]?hz|[mck]?m|m?s|λ²?"
    r"|[kmg]?(bit|nat)(/[a-z]+)*"  # such as Mbit/s and bit/J
)
_SPELLINGS = {  # each replacement in turn
    r"\s+per\s+|_per_|_": "/",
    r"[\s$\\{}]": "",
    r"([bn])ps": r"\1/s",
    r"^([kmg]?)b(?=/|pcu)": r"\1bit",
    r"^n(?=/s|pcu)": "nat",
    r"(bit|nat|watt|degree|wavelength)s(?![a-z])": r"\1",
    r"/sec(ond)?\b": "/s",
    r"^(bit|nat)(pcu|/hz(/s)?|/(channel/?)?use|/symbol)?$": r"\1/s/hz",
    r"^uw$": "μw",
    r"^watt$": "w",
    r"^dbmw$": "dbm",
    r"^dbi$": "db",
    r"^(degree|°)$": "deg",
    r"^(lambda|wavelength)$": "λ",
    r"/joule$": "/j",
    r"^linear$": "",  # which is the same as no unit
}
# With other capitals, a unit this short is more likely a name, such as M or MM.
_SHORT = re.compile(r"[npuµμmk]?W|mw|d[Bb]|Hz|[mck]?m|m?s|λ²?|%|°")
_IN_BRACKETS = re.compile(r"[(\[（【]([^()\[\]（【]*)[)\]）】]")  # also from a Chinese keyboard
_BEFORE_A_UNIT = re.compile(r"^|[ _/,]|(?=dB)")
# These name a curve: `with DB` for digital beamforming, `linear`, and a setting such as `30 dBm`.
_NO_UNIT = re.compile(
    r"\b(with|without|no)[ _]db|linear|(?<![a-z\d])\d+(\.\d+)?[ _-]?[a-z/%]+", re.IGNORECASE
)


def _standard(unit: str) -> str:
    """Return one spelling for all those of a unit, such as bit/s/hz for bps/Hz."""
    unit = unit.strip().casefold()
    for pattern, replacement in _SPELLINGS.items():
        unit = re.sub(pattern, replacement, unit)
    return unit


def _is_unit(text: str) -> bool:
    unit = _standard(text)
    is_known = unit in _WATTS_PER_UNIT or bool(_OTHER.fullmatch(unit)) or text == "linear"
    return is_known and (len(text) > 2 or bool(_SHORT.fullmatch(text)))


def _candidates(heading: str) -> Iterator[str]:
    """Yield the texts that may be a heading's unit: those in brackets, and then its endings."""
    yield from reversed(_IN_BRACKETS.findall(heading))
    heading = _NO_UNIT.sub("?", re.sub(r"\.\d+$", "", heading))  # pandas numbers a repeated one
    for start in _BEFORE_A_UNIT.finditer(heading):
        ending = heading[start.end() :]
        if len(ending) > 1 or heading[: start.end()].endswith((" in ", "/")):
            yield ending


def in_heading(heading: str) -> str:
    """Return the unit in a text such as `P (dBm)`, `P_dBm` or `P in W`, or else ""."""
    return next(filter(_is_unit, map(str.strip, _candidates(heading[:200]))), "")


def of_column(column: Column, axis_unit: str | None = None) -> str:
    """Return the unit in a column's units row or heading, or else "".

    The W in `P_W` counts only on an axis of power, since W is also the name of the precoder.
    """
    unit = in_heading(f"({column.unit.strip('()[]')})") or in_heading(column.name)
    ends_in_watts = column.name.lower().endswith("_w") and fits("W", axis_unit)
    return unit or ("W" if ends_in_watts else "")


def are_equal(unit: str, other: str | None) -> bool:
    return _standard(unit) == _standard(other or "")


def fits(unit: str, axis_unit: str | None) -> bool:
    """Say whether a unit is that of an axis, or can be converted to it."""
    both = {_standard(unit), _standard(axis_unit or "")}
    is_convertible = both <= _WATTS_PER_UNIT.keys() or both <= _BITS_PER_UNIT.keys()
    return bool(axis_unit) and (is_convertible or len(both) == 1)


def converted(values: Real, unit: str, axis_unit: str) -> Real:
    """Return values in the unit of an axis that they fit. A power of 0 or less is NaN in dB."""
    source, target = _standard(unit), _standard(axis_unit)
    sizes = _WATTS_PER_UNIT | _BITS_PER_UNIT
    factor = sizes[source] / sizes[target]
    with np.errstate(all="ignore"):
        if source.startswith("db") and target.startswith("db"):
            result = values + 10 * np.log10(factor)
        elif source.startswith("db"):
            result = factor * 10 ** (values / 10)
        elif target.startswith("db"):
            result = 10 * np.log10(factor * values)
        else:
            result = factor * values
    return np.where(np.isfinite(result), result, np.nan)
