"""Limited-memory BFGS directions, for ascent. Vectors are real and a whole number of rows long.

The rate has far less curvature in the phase of an atom that receives little power than in that of
one that receives much. A diagonal preconditioner, learnt from the same steps, evens that out.
"""

from math import sqrt

import numpy as np

from simrepro.kernels import lanes
from simrepro.kernels.compiler import entry, inlined, kernel
from simrepro.kernels.lanes import load, multiply_add, spread, store
from simrepro.kernels.passes import copy_rows, padded
from simrepro.kernels.structs import Integer1, Real1, Real2, Struct, aligned_zeros

FADE = 0.97  # how much of the preconditioner's running sums an iteration keeps
FLOOR = 0.003  # of the diagonal's root mean square, so that no atom takes an unbounded step


class Memory(Struct):
    """A ring of the last steps s, and of how far the slope fell over each, y."""

    steps: Real2  # (pairs, size): s
    slope_changes: Real2  # (pairs, size): y
    curvatures: Real1  # (pairs,): s·y
    alphas: Real1  # (pairs,): the factors that the two-loop recursion keeps between its loops
    diagonal: Real1  # (size,): estimates the Hessian's, as a running sum of y²/(s·y)
    preconditioner: Real1  # (size,): 1/√diagonal
    scratch: Real1  # (size,)
    stored: Integer1  # one entry: pairs stored since the memory was last cleared


def make_memory(pairs: int, size: int) -> Memory:
    diagonal, preconditioner, scratch = aligned_zeros((3, size), np.float64)
    return Memory(
        steps=aligned_zeros((pairs, size), np.float64),
        slope_changes=aligned_zeros((pairs, size), np.float64),
        curvatures=np.zeros(pairs),
        alphas=np.zeros(pairs),
        diagonal=diagonal,
        preconditioner=preconditioner,
        scratch=scratch,
        stored=np.zeros(1, np.int64),
    )


@inlined
def dot(a: Real1, b: Real1) -> float:
    # Two sums take the rows in turn, which hides the latency of a multiply-add.
    even, odd = lanes.zeros(), lanes.zeros()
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
def _learn_preconditioner(memory: Memory, change: Real1, curvature: float) -> None:
    diagonal = memory.diagonal
    preconditioner = memory.preconditioner
    kept = FADE if memory.stored[0] else 0.0
    weight = 1 / curvature
    for n in range(len(change)):
        diagonal[n] = kept * diagonal[n] + weight * change[n] * change[n]
    floor = FLOOR * sqrt(dot(diagonal, diagonal) / len(change))
    for n in range(len(change)):
        preconditioner[n] = 1 / sqrt(diagonal[n] + floor)


@kernel
def remember(memory: Memory, step: Real1, before: Real1, after: Real1) -> None:
    """Store a step, over which the slope went from `before` to `after`."""
    curvature = dot(step, before) - dot(step, after)
    if curvature > 0:  # any other pair would make the next direction point downhill
        i = memory.stored[0] % len(memory.steps)
        copy_rows(step, memory.steps[i])
        combine(-1.0, after, before, memory.slope_changes[i])
        memory.curvatures[i] = curvature
        _learn_preconditioner(memory, memory.slope_changes[i], curvature)
        memory.stored[0] += 1
    else:
        memory.stored[0] = 0


@kernel
def choose_direction(memory: Memory, slope: Real1, direction: Real1) -> None:
    """Fill `direction` with the quasi-Newton step; with no memory, the slope at unit length.

    This is the two-loop recursion. Each update of `direction` also gives `along`, the dot product
    that the next pair needs.
    """
    pairs = len(memory.steps)
    count = memory.stored[0]
    copy_rows(slope, direction)
    if count == 0:
        scale(1 / sqrt(dot(slope, slope)), direction)
        return
    oldest = max(0, count - pairs)  # pair number n lies at n % pairs in the ring
    newest = (count - 1) % pairs

    # From the newest pair to the oldest.
    along = dot(memory.steps[newest], direction)
    for number in range(count - 1, oldest - 1, -1):
        i = number % pairs
        following = max(number - 1, oldest) % pairs
        alpha = along / memory.curvatures[i]
        memory.alphas[i] = alpha
        along = _combine_and_dot(
            -alpha, memory.slope_changes[i], direction, memory.steps[following]
        )

    # The first guess of the inverse Hessian: the preconditioner, scaled to fit the newest pair.
    change = memory.slope_changes[newest]
    preconditioner = memory.preconditioner
    scratch = memory.scratch
    for n in range(len(change)):
        scratch[n] = preconditioner[n] * change[n]
    size_of_step = memory.curvatures[newest] / dot(scratch, change)
    for n in range(len(change)):
        direction[n] *= size_of_step * preconditioner[n]

    # From the oldest pair to the newest.
    along = dot(memory.slope_changes[oldest % pairs], direction)
    for number in range(oldest, count):
        i = number % pairs
        following = min(number + 1, count - 1) % pairs
        factor = memory.alphas[i] - along / memory.curvatures[i]
        along = _combine_and_dot(
            factor, memory.steps[i], direction, memory.slope_changes[following]
        )


class Search(Struct):
    """The vectors of an ascent whose steps are taken in Python."""

    memory: Memory
    slope: Real1
    last_slope: Real1
    direction: Real1  # the step that is being tried, and afterwards the one taken


def make_search(pairs: int, size: int) -> Search:
    slope, last_slope, direction = aligned_zeros((3, padded(size)), np.float64)
    return Search(make_memory(pairs, padded(size)), slope, last_slope, direction)


@entry("the ascent under constraints")
def next_direction(search: Search, has_moved: bool) -> float:
    """Choose a direction, and return what its slope promises.

    `has_moved` says that the last direction led here, and with the same objective.
    """
    if has_moved:
        remember(search.memory, search.direction, search.last_slope, search.slope)
    choose_direction(search.memory, search.slope, search.direction)
    return dot(search.slope, search.direction)
