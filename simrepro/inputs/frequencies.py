"""The frequencies in a user's file, and the one among them that a run's carrier selects."""

from collections.abc import Sequence

import numpy as np

from simrepro.errors import InputError
from simrepro.inputs.headings import GHZ_PER_UNIT, Heading
from simrepro.inputs.reading import listed
from simrepro.model.arrays import Real

# A carrier that follows from a rounded wavelength, such as 10.7 mm, is 0.07% off.
CARRIER_TOLERANCE = 1e-3


def in_ghz(values: Real, heading: Heading) -> Real:
    """Return frequencies in GHz. If the heading has no unit, their size tells Hz, MHz or GHz."""
    units = heading.words & GHZ_PER_UNIT.keys()
    if units:
        return values * GHZ_PER_UNIT[min(units)]
    if values.max() >= 1e6:
        return values * GHZ_PER_UNIT["hz"]
    return values * GHZ_PER_UNIT["mhz" if values.max() >= 1e3 else "ghz"]


def rounded(frequencies_ghz: Real) -> list[float]:
    """Return frequencies to the nearest hertz, so that 28e9 Hz and 28 GHz are the same."""
    return list(frequencies_ghz.round(9).tolist())


def listed_ghz(frequencies_ghz: Sequence[float]) -> str:
    """Return text such as "26, 28 and 30 GHz"."""
    return f"{listed([f'{ghz:g}' for ghz in sorted(set(frequencies_ghz))])} GHz"


def is_at_carrier(ghz: float, carrier_ghz: float) -> bool:
    return abs(ghz - carrier_ghz) <= CARRIER_TOLERANCE * carrier_ghz


def index_at_carrier(
    path: str, frequencies_ghz: Sequence[float], carrier_ghz: float, what: str
) -> int:
    """Return the index of the frequency at the carrier. `what` is what a file has at each one."""
    index = int(abs(np.array(frequencies_ghz) - carrier_ghz).argmin())
    nearest = frequencies_ghz[index]
    if not is_at_carrier(nearest, carrier_ghz):
        raise InputError(
            f"{path} has no {what} at the carrier, {carrier_ghz:g} GHz. It has "
            f"{listed_ghz(frequencies_ghz)}. Set 'carrier_ghz' to one of these, such as "
            f"{nearest:g}, or export the file again with the carrier among its frequencies."
        )
    if frequencies_ghz.count(nearest) > 1:
        raise InputError(
            f"{path} has the frequency {nearest:g} GHz more than once. If it also sweeps another "
            "parameter, export one value of that parameter."
        )
    return index
