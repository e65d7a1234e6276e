"""Limited-memory BFGS directions, for ascent. Vectors are real and a whole number of rows long.

Meta-atoms that little light reaches curve the rate far less than bright ones. A diagonal
preconditioner, learnt from the same pairs, evens that out.
"""

from math import sqrt

import numpy as np

from simrepro.kernels import lanes
from simrepro.kernels.compiler import inlined, kernel
from simrepro.kernels.lanes import load, multiply_add, spread, store
from simrepro.kernels.passes import copy_rows
from simrepro.kernels.structs import Integer1, Real1, Real2, Struct, aligned_zeros

FADE = 0.97  # how much of the preconditioner's running sums an iteration keeps
FLOOR = 0.003  # of the typical stiffness, so that a dark atom cannot take an unbounded step


class Memory(Struct):
    """A ring of the last steps s and of how far the slope fell over each, y."""

    steps: Real2
    falls: Real2
    curvatures: Real1  # s·y
    shares: Real1  # scratch for the two-loop recursion
    stiffness: Real1  # per coordinate, a running sum of y²/(s·y)
    give: Real1  # the preconditioner: 1/√stiffness
    scratch: Real1
    stored: Integer1  # one entry: pairs stored since the memory was last cleared


def make_memory(pairs: int, size: int) -> Memory:
    steps, falls = (aligned_zeros((pairs, size), np.float64) for _ in range(2))
    curvatures, shares = np.zeros((2, pairs))
    stiffness, give, scratch = aligned_zeros((3, size), np.float64)
    return Memory(steps, falls, curvatures, shares, stiffness, give, scratch, np.zeros(1, np.int64))


@inlined
def dot(a: Real1, b: Real1) -> float:
    even, odd = lanes.zeros(), lanes.zeros()  # two sums hide the latency of a multiply-add
    for row in range(len(a) // 8):
        even, odd = odd, multiply_add(load(a, row), load(b, row), even)
    product: float = lanes.total(lanes.add(even, odd))
    return product


@inlined
def combine(factor: float, a: Real1, b: Real1, out: Real1) -> None:
    """out = factor·a + b."""
    for row in range(len(a) // 8):
        store(out, row, multiply_add(spread(factor), load(a, row), load(b, row)))


@inlined
def _combine_and_dot(factor: float, a: Real1, out: Real1, other: Real1) -> float:
    """out += factor·a, and return other·out: one trip through memory for both."""
    even, odd = lanes.zeros(), lanes.zeros()
    for row in range(len(a) // 8):
        combined = multiply_add(spread(factor), load(a, row), load(out, row))
        store(out, row, combined)
        even, odd = odd, multiply_add(load(other, row), combined, even)
    product: float = lanes.total(lanes.add(even, odd))
    return product


@kernel
def scale(factor: float, a: Real1) -> None:
    for i in range(len(a)):
        a[i] *= factor


@inlined
def _learn_preconditioner(memory: Memory, fall: Real1, curvature: float) -> None:
    stiffness, give = memory.stiffness, memory.give
    kept, weight = FADE if memory.stored[0] else 0.0, 1 / curvature
    for n in range(len(fall)):
        stiffness[n] = kept * stiffness[n] + weight * fall[n] * fall[n]
    floor = FLOOR * sqrt(dot(stiffness, stiffness) / len(fall))
    for n in range(len(fall)):
        give[n] = 1 / sqrt(stiffness[n] + floor)


@kernel
def remember(memory: Memory, step: Real1, before: Real1, after: Real1) -> None:
    """Store a step, over which the slope went from `before` to `after`."""
    curvature = dot(step, before) - dot(step, after)
    if curvature > 0:  # any other pair would make the next direction point downhill
        i = memory.stored[0] % len(memory.steps)
        copy_rows(step, memory.steps[i])
        combine(-1.0, after, before, memory.falls[i])
        memory.curvatures[i] = curvature
        _learn_preconditioner(memory, memory.falls[i], curvature)
        memory.stored[0] += 1
    else:
        memory.stored[0] = 0


@kernel
def choose_direction(memory: Memory, slope: Real1, direction: Real1) -> None:
    """Fill `direction` with the quasi-Newton step; with no memory, the slope at unit length."""
    size, count = len(memory.steps), memory.stored[0]
    copy_rows(slope, direction)
    if count == 0:
        scale(1 / sqrt(dot(slope, slope)), direction)
        return
    oldest, newest = max(0, count - size), (count - 1) % size
    along = dot(memory.steps[newest], direction)
    for age in range(count - 1, oldest - 1, -1):
        i, following = age % size, max(age - 1, oldest) % size
        memory.shares[i] = share = along / memory.curvatures[i]
        along = _combine_and_dot(-share, memory.falls[i], direction, memory.steps[following])
    fall = memory.falls[newest]
    give, scratch = memory.give, memory.scratch
    for n in range(len(fall)):
        scratch[n] = give[n] * fall[n]
    size_of_step = memory.curvatures[newest] / dot(scratch, fall)
    for n in range(len(fall)):
        direction[n] *= size_of_step * give[n]
    along = dot(memory.falls[oldest % size], direction)
    for age in range(oldest, count):
        i, following = age % size, min(age + 1, count - 1) % size
        share = memory.shares[i] - along / memory.curvatures[i]
        along = _combine_and_dot(share, memory.steps[i], direction, memory.falls[following])
