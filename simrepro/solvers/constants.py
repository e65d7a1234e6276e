"""The constants of Algorithm 1, as the kernels read them. The config documents each one."""

from typing import NamedTuple

UNLIMITED = 2**62


class Loop(NamedTuple):
    """When a loop ends."""

    tolerance: float  # on what one round gains, in nats
    relative: bool  # multiply the tolerance by the rate
    cap: int  # a safety limit: reaching it is recorded
    steps: int = UNLIMITED  # a deliberate limit: reaching it is not


class Constants(NamedTuple):
    theta_first: bool
    outer: Loop
    phases: Loop
    precoder: Loop
    step_size: float
    step_shrink: float
    sufficient_increase: float
    carry_step: bool
    max_backtracks: int
