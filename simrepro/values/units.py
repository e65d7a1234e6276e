"""Units behind a number. A key takes its own, and refuses any other with the number to write."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from math import log, log10, pi, radians
from typing import Any

from simrepro.values.readers import NUMBER, plain

Conversion = Callable[[float], float]

_UNIT = re.compile(
    r"""
    \s* [(\[]?
    ( (?: [^\W\d_] | [%°] ) (?: [^\W\d_] | [ /] )* (?: \^?2 )? )  # dBm, dBm / Hz or mm^2
    [)\]]?
    """,
    re.VERBOSE,
)
_METRES = {"nm": 1e-9, "µm": 1e-6, "um": 1e-6, "mm": 1e-3, "cm": 1e-2, "m": 1, "km": 1e3}
_HERTZ = {"Hz": 1, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9, "THz": 1e12}
_WATTS = {"fW": 1e-15, "pW": 1e-12, "nW": 1e-9, "µW": 1e-6, "uW": 1e-6, "mW": 1e-3, "W": 1}
_WATTS |= {"kW": 1e3, "watt": 1, "watts": 1}
_MOST_SHOWN = 50  # values of a range


def split(value: Any) -> tuple[str, str]:
    """Return the number and the unit of "30 dBm". Any other text comes back with no unit."""
    typed = plain(value)
    number = NUMBER.match(typed)
    unit = number and _UNIT.fullmatch(typed, number.end())
    return (number[0], unit[1]) if number and unit else (typed, "")


def _folded(unit: str) -> str:
    return re.sub(r"\^?2", "²", unit.casefold().replace(" ", ""))


@dataclass(frozen=True)
class Unit:
    name: str  # as in "is not in dBm"
    spellings: tuple[str, ...]
    others: Mapping[str, Conversion] = field(default_factory=dict)  # each into this unit
    way: str = ""  # how to get there from a unit that `others` lacks

    def _advice(self, numbers: Sequence[str], unit: str) -> str:
        other = next((name for name in self.others if _folded(name) == _folded(unit)), None)
        if other and len(numbers) <= _MOST_SHOWN:
            with suppress(ValueError, OverflowError):  # 0 W has no value in dBm
                values = [f"{self.others[other](float(number)):z.6g}" for number in numbers]
                if len(values) == 1:
                    return f"For {numbers[0]} {other}, write {values[0]}."
                return f"For these values in {other}, write [{', '.join(values)}]."
        return self.way or f"Convert it to {self.name}."

    def require(self, typed: str, numbers: Sequence[str], unit: str) -> None:
        """Raise ValueError unless `unit`, in which `typed` gives these numbers, is this one."""
        if unit and _folded(unit) not in map(_folded, self.spellings):
            advice = self._advice(numbers, unit)
            raise ValueError(f"'{typed[:40]}' is not in {self.name}. {advice}")

    def around(self, read: Callable[[Any], Any]) -> Callable[[Any], Any]:
        """Extend a reader of bare numbers to numbers with this unit."""

        def read_with_unit(value: Any) -> Any:
            number, unit = split(value)
            self.require(plain(value), [number], unit)
            try:
                return read(number)
            except ValueError as error:
                raise ValueError(f"{error} This key is in {self.name}.") from None

        return read_with_unit


def _times(factor: float) -> Conversion:
    return lambda number: factor * number


def _scaled(sizes: Mapping[str, float], own: str) -> dict[str, Conversion]:
    return {name: _times(size / sizes[own]) for name, size in sizes.items()}


def _to_dbm(watts: float) -> Conversion:
    return lambda number: 10 * log10(number * watts) + 30


_POWER = Unit(
    "dBm",
    ("dBm", "dBmW"),
    {name: _to_dbm(size) for name, size in _WATTS.items()} | {"dBW": lambda dbw: dbw + 30},
    "For watts, write 10·log10(W) + 30. For dB relative to 1 W, add 30.",
)
_NOISE = replace(
    _POWER,
    way="It takes the power in the whole band. To a density in dBm/Hz, add 10·log10(bandwidth in "
    f"Hz) and the noise figure in dB: -174 dBm/Hz over 10 MHz is -104 dBm. {_POWER.way}",
)
DECIBELS = Unit(
    "dB", ("dB",), way="Write 10·log10 of a ratio of powers, or 20·log10 of amplitudes."
)
_GAIN = replace(DECIBELS, spellings=("dB", "dBi"), others={"dBd": lambda dbd: dbd + 2.15})
_SHARE = replace(DECIBELS, others={"%": lambda percent: 10 * log10(percent / 100)})
METRES = Unit("metres", ("m", "metre", "metres", "meter", "meters"), _scaled(_METRES, "m"))
_MILLIMETRES = Unit("mm", ("mm",), _scaled(_METRES, "mm"))
_GIGAHERTZ = Unit("GHz", ("GHz",), _scaled(_HERTZ, "GHz"))
DEGREES = Unit("degrees", ("°", "deg", "degree", "degrees"), {"rad": _times(180 / pi)})
_RADIANS = Unit(
    "radians",
    ("rad", "radian", "radians"),
    dict.fromkeys(DEGREES.spellings, radians) | dict.fromkeys(("π", "pi"), _times(pi)),
)
_NATS = Unit("nats", ("nat", "nats"), dict.fromkeys(("bit", "bits", "bit/s/Hz"), _times(log(2))))
_WAVELENGTHS = ("λ", "lambda", "wavelength", "wavelengths")

_BY_NAME = {
    "noise_dbm": _NOISE,
    "antenna_gain_db": _GAIN,
    "layer_loss_db": replace(DECIBELS, others={"%": lambda lost: -10 * log10(1 - lost / 100)}),
    "csi_error_db": _SHARE,
    "layer_reflection_db": _SHARE,
    "rician_factor": Unit("linear terms", ("linear",), {"dB": lambda db: 10 ** (db / 10)}),
    "atom_min_amplitude": Unit("linear terms", ("linear",), {"dB": lambda db: 10 ** (db / 20)}),
    "phase_bits": Unit("bits", ("bit", "bits"), way="For 2^b states, write b."),
    "carrier_ghz": replace(_GIGAHERTZ, way="Convert it to GHz, or set wavelength_mm."),
    "wavelength_mm": replace(_MILLIMETRES, way="Convert it to mm, or set carrier_ghz."),
    "tolerance": _NATS,
    "pg_tolerance": _NATS,
    "precoder_tolerance": _NATS,
}
_BY_ENDING = {  # the first that fits counts
    "dbm": _POWER,
    "db": DECIBELS,
    "ghz": _GIGAHERTZ,
    "mm": _MILLIMETRES,
    "m": METRES,
    "rad": _RADIANS,
    "deg": DEGREES,
    "square_wavelengths": Unit(
        "square wavelengths",
        ("square wavelengths", *(f"{word}²" for word in _WAVELENGTHS)),
        way="Divide the area by λ², where λ is 299.8 mm over the carrier in GHz.",
    ),
    "wavelengths": Unit(
        "wavelengths",
        _WAVELENGTHS,
        way="Divide the length by λ, which is 299.8 mm over the carrier in GHz.",
    ),
}


def of_key(key: str) -> Unit | None:
    """Return the unit that a key's name gives it, as in `power_dbm` or `mine.margin_db`."""
    name = key.rpartition(".")[2]
    by_ending = (unit for ending, unit in _BY_ENDING.items() if name.endswith(f"_{ending}"))
    return _BY_NAME.get(name) or next(by_ending, None)
