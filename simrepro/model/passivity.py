"""Whether the diffraction formula creates power in a geometry, and why."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from simrepro.model.propagation import Stack

# The model gives ‖F‖₂ within a fraction of a percent of 1 for ordinary gaps, on either side.
PASSIVE_NORM = 1.01
ACTIVE_AMPLITUDE = 1 + 1e-6  # an atom above this amplifies; the margin is for a table's rounding
_MATTERS = 0.98  # a cause is named if its removal leaves less than this share of the norm

# Each cause, and the same stack without it.
_CAUSES: list[tuple[str, Callable[[Stack], Stack]]] = [
    (
        "the atoms' area exceeds their pitch squared (lower atom_area_square_wavelengths)",
        lambda stack: replace(stack, atom_area=min(stack.atom_area, stack.atom_pitch**2)),
    ),
    (
        "the atoms are too large to count as points (keep their area within λ²/4)",
        lambda stack: replace(stack, atom_area=min(stack.atom_area, 0.25)),
    ),
    (
        "the antennas are crowded (raise antenna_pitch_wavelengths to 0.5)",
        lambda stack: replace(stack, antenna_pitch=max(stack.antenna_pitch, 0.5)),
    ),
    (
        "the gap before layer 1 is thin (raise antenna_gap_wavelengths)",
        lambda stack: replace(stack, antenna_gap=max(stack.antenna_gap, 1)),
    ),
    (
        "the gaps between layers are thin (use fewer layers, or space them wider)",
        lambda stack: replace(stack, gap=max(stack.gap, 1)),
    ),
]
_OTHERWISE = "the layers are wide for their gap (use fewer atoms, or a wider gap)"


def lossless(stack: Stack) -> Stack:
    """A layer's loss may hide the power that the formula creates, but does not mend the formula."""
    return replace(stack, transmission=1.0)


def is_passive(stack: Stack) -> bool:
    bare = lossless(stack)
    return max(bare.feed_norm, bare.gap_norm) <= PASSIVE_NORM


def causes(stack: Stack, norm_of: Callable[[Stack], float]) -> Iterator[str]:
    """Yield the causes whose removal, one after the other, lowers a norm that is too large."""
    norm = norm_of(stack)
    for cause, without in _CAUSES:
        mended = without(stack)
        mended_norm = norm_of(mended)
        if norm > PASSIVE_NORM and mended_norm < max(PASSIVE_NORM, _MATTERS * norm):
            yield cause
            stack = mended
            norm = mended_norm
    if norm > PASSIVE_NORM:
        yield _OTHERWISE
