"""Checks of whether a stack creates power, and the likely causes."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from math import ceil, log10, sqrt

from simrepro.model import echoes
from simrepro.model.propagation import Stack

# The model gives ‖F‖₂ within a fraction of a percent of 1 for ordinary gaps, on either side.
PASSIVE_NORM = 1.01
ACTIVE_AMPLITUDE = 1 + 1e-6  # an atom above this amplifies; the margin is for a table's rounding
_RELEVANT_SHARE = 0.98  # a cause is named if its removal leaves less than this share of the norm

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
_REMAINING_CAUSE = "the layers are wide for their gap (use fewer atoms, or a wider gap)"


def lossless(stack: Stack) -> Stack:
    """Return the stack without its layers' loss, which could hide the power that it creates."""
    return replace(stack, transmission=1.0)


def is_passive(stack: Stack) -> bool:
    """Say whether F1 and the gaps create no power, before any loss."""
    without_loss = lossless(stack)
    return max(without_loss.feed_norm, without_loss.scattering_norm) <= PASSIVE_NORM


def causes(stack: Stack, norm_of: Callable[[Stack], float]) -> Iterator[str]:
    """Yield the causes whose removal, one after the other, lowers a norm that is too large."""
    norm = norm_of(stack)
    for cause, without in _CAUSES:
        corrected = without(stack)
        corrected_norm = norm_of(corrected)
        if norm > PASSIVE_NORM and corrected_norm < max(PASSIVE_NORM, _RELEVANT_SHARE * norm):
            yield cause
            stack = corrected
            norm = corrected_norm
    if norm > PASSIVE_NORM:
        yield _REMAINING_CAUSE


def crossing_gain(stack: Stack, reflection: float) -> float:
    """Return the largest amplitude gain of a gap and a layer's loss, reflections included."""
    return stack.scattering_norm / sqrt(1 - reflection**2)


def _active_parts(stack: Stack, amplitude: float) -> Iterator[str]:
    """Yield a phrase for each part of the stack that creates power."""
    without_loss = lossless(stack)
    norm = without_loss.scattering_norm
    if amplitude > ACTIVE_AMPLITUDE:
        yield f"a state of the atoms has {20 * log10(amplitude):+.2g} dB (use passive states)"
    if norm <= PASSIVE_NORM:
        return
    if stack.given.F is None:
        reasons = ", and ".join(causes(without_loss, lambda corrected: corrected.gap_norm))
        yield f"‖F‖₂ is {norm:.2f} for a gap of {stack.gap:.3g}λ, because {reasons}"
    else:
        matrix = "F" if stack.given.S is None else "S"
        yield f"‖{matrix}‖₂ is {norm:.2f} in the file under 'stack' (check its normalisation)"


def oscillation(stack: Stack, amplitude: float, reflection: float) -> str:
    """Return the error message if `echoes: known` could build an oscillator, or else "".

    `amplitude` is the largest amplitude of an atom, and `reflection` is ρ.
    """
    if not echoes.exist(stack, reflection):
        return ""
    gain = crossing_gain(stack, reflection) * max(amplitude, 1.0)  # an ascent's atoms reach 1
    if gain <= PASSIVE_NORM:
        return ""
    return (
        f"'echoes: known' needs a stack that creates no power, or the design builds an oscillator. "
        f"But at L={stack.layers} and N={stack.atoms}, "
        f"{', and '.join(_active_parts(stack, amplitude))}. Correct that, raise layer_loss_db by "
        f"{ceil(200 * log10(gain)) / 10:g} or more, or set 'echoes: unknown'."
    )
