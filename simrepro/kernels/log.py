"""The counters and traces of a solve, and the stopping rule of its loops."""

import numpy as np

from simrepro.kernels.compiler import inlined
from simrepro.kernels.structs import Integer1, Real1, Struct

UNLIMITED = 2**62  # a count of steps that no solve reaches, and that fits an int64

# Why a solve ended, as the names of `Log.counts[STOP]`.
STOPS = ("converged", "max_outer", "max_pg_steps", "max_precoder_steps", "max_backtracks")
CONVERGED, MAX_OUTER, MAX_PG_STEPS, MAX_PRECODER_STEPS, MAX_BACKTRACKS = range(5)

# Indices into `Log.counts`.
OUTER, GRADIENTS, EVALUATIONS, MILESTONES, STOP = range(5)


class Loop(Struct):
    """The stopping rule of a loop."""

    tolerance: float  # on what one round gains, in nats
    relative: bool  # multiply the tolerance by the rate
    cap: int  # a safety limit: reaching it is recorded
    steps: int = UNLIMITED  # a deliberate limit: reaching it is not


class Log(Struct):
    """A solve's counters and traces. Rates are in nats."""

    counts: Integer1
    trace: Real1  # the rate at the start and after each outer iteration
    milestones: Integer1  # rising counts of gradients; the last is never reached
    milestone_rates: Real1  # the rate when each was reached


def make_log(max_outer: int, milestones: Integer1) -> Log:
    return Log(
        counts=np.zeros(5, np.int64),
        trace=np.empty(max_outer + 1),
        milestones=milestones,
        milestone_rates=np.empty(len(milestones)),
    )


@inlined
def settled(before: float, after: float, loop: Loop) -> bool:
    """Say whether a round that took the rate from `before` to `after` ends its loop."""
    tolerance = loop.tolerance * after if loop.relative else loop.tolerance
    # Written so that NaN ends a loop too; the runner then rejects the answer.
    return not after - before > tolerance


@inlined
def note_progress(log: Log, rate: float) -> None:
    """Note `rate` for each milestone that the count of gradients has reached."""
    while log.milestones[log.counts[MILESTONES]] <= log.counts[GRADIENTS]:
        log.milestone_rates[log.counts[MILESTONES]] = rate
        log.counts[MILESTONES] += 1


@inlined
def note_iteration(log: Log, rate: float) -> None:
    """Count an outer iteration, and trace the rate that it reached."""
    log.counts[OUTER] += 1
    log.trace[log.counts[OUTER]] = rate
    note_progress(log, rate)
