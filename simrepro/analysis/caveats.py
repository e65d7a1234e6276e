"""The warnings about a figure or table: numbers reported too early, and broken constraints."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from simrepro.analysis.added_by_runner import added
from simrepro.analysis.quantities import Quantities, is_without_sim
from simrepro.config.keys import DEFAULTS
from simrepro.config.points import Point, has_states
from simrepro.config.schemes import Scheme
from simrepro.config.setups import resolve, with_resets
from simrepro.errors import counted
from simrepro.schemes.declaration import FLOOR_COLUMNS
from simrepro.store.stored import StoredRun

# With these keys, a scheme works on another link than the one that it is scored on.
UNSEEN = {
    "csi_error_db": "the true channel",
    "phase_error_rad": "phase errors",
    "layer_reflection_db": "reflections",
    "atom_min_amplitude": "the atoms' amplitudes",
}


class Shown(NamedTuple):
    """The means in one figure or table."""

    points: Sequence[Point]
    schemes: Sequence[Scheme]
    quantities: Sequence[str]


def unseen_keys(point: Point, scheme: Scheme) -> list[str]:
    """Return the keys that make the scored link differ from the one that the scheme works on."""
    values = resolve(point, scheme).values
    known = ["layer_reflection_db"] if values["echoes"] == "known" else []
    return [key for key in UNSEEN if values[key] != DEFAULTS[key] and key not in known]


def _unseen(run: StoredRun, point: Point, scheme: Scheme) -> list[str]:
    """Return what entered the score after the scheme had answered."""
    keys = unseen_keys(point, scheme)
    if is_without_sim(run.rows(point, scheme.name), scheme).all():
        keys = [key for key in keys if key == "csi_error_db"]
    # States hold their amplitudes, and `added` knows of any change.
    if has_states(resolve(point, scheme).values):
        keys = [key for key in keys if key != "atom_min_amplitude"]
    rounding = ["rounding"] if added(run, point, scheme) else []
    return rounding + [UNSEEN[key] for key in keys]


def _early_numbers(quantities: Quantities, shown: Sequence[Shown]) -> Iterator[str]:
    numbers: dict[str, str] = {}  # how the warning names each, and its own name
    causes: list[str] = []
    for points, schemes, names in shown:
        for scheme, name in product(schemes, names):
            for number, point in product(quantities.plain_numbers(scheme, name), points):
                unseen = _unseen(quantities.run, point, scheme)
                if unseen and len(quantities.samples(point, scheme, name)):
                    numbers[f"'{number}' of '{scheme.name}'"] = number
                    causes += unseen
    if numbers:
        first, *others = numbers.values()
        yield (
            f"{', '.join(numbers)} {'were' if others else 'was'} reported before the runner "
            f"applied {' and '.join(dict.fromkeys(causes))}, and may not hold for the design that "
            "was scored. Report a function, which the runner calls on that design: "
            f"problem.report({first}=lambda H, G, W: ...)."
        )


def _broken_constraints(quantities: Quantities, shown: Sequence[Shown]) -> Iterator[str]:
    run = quantities.run
    with_misses = {
        scheme.name
        for points, schemes, _ in shown
        for point, scheme in product(points, schemes)
        if quantities.misses(point, scheme)
    }
    as_made = []
    as_scored = []
    for name in sorted(with_misses):
        its_series = [series for series in run.solved_series if series.scheme.name == name]
        missed, below = (
            np.hstack([quantities.is_marked(one.point, one.scheme, column) for one in its_series])
            for column in FLOOR_COLUMNS
        )
        trials = counted(len(missed), "trial")
        if missed.any():
            as_made.append(f"'{name}' in {missed.sum()} of {trials}")
        only_below = below & ~missed
        if only_below.any():
            as_scored.append(f"'{name}' in {only_below.sum()} of {trials}")
    counting = "The means include those trials, and figures and tables mark them."
    if as_made:
        yield (
            f"the constraints were not met by {', and by '.join(as_made)}. {counting} "
            "In trials.csv, they have missed_floors = 1."
        )
    if as_scored:
        yield (
            "the constraints held in the scheme's own model, but errors, rounding or reflections "
            f"broke them in the scored design of {', and of '.join(as_scored)}. {counting} "
            "In trials.csv, they have scored_below_floors = 1."
        )


def _overridden_hardware(run: StoredRun, shown: Sequence[Shown]) -> Iterator[str]:
    """Yield a warning for a run of a release in which a point's key could override a scheme's."""
    names = {scheme.name for one in shown for scheme in one.schemes}
    for scheme in run.config.schemes:
        overriding = with_resets(run.config, scheme).system.keys() - scheme.system.keys()
        if overriding and scheme.name in names:
            yield (
                f"an earlier release ran '{scheme.name}' with the point's "
                f"{' and '.join(sorted(overriding))}, which the scheme's 'system' now replaces. "
                "Run the config again to get results for the hardware that the entry names."
            )


def caveats(run: StoredRun, shown: Sequence[Shown]) -> Iterator[str]:
    """Yield the warnings for these figures or tables."""
    quantities = Quantities(run)
    yield from _overridden_hardware(run, shown)
    yield from _early_numbers(quantities, shown)
    yield from _broken_constraints(quantities, shown)
