"""The constants of Algorithm 1, as the kernels read them. The config documents each one."""

from typing import NamedTuple

UNLIMITED = 2**62


class Settings(NamedTuple):
    theta_first: bool
    pg_steps: int
    precoder_steps: int
    tolerance: float
    pg_tolerance: float
    precoder_tolerance: float
    relative: bool
    step_size: float
    step_shrink: float
    sufficient_increase: float
    carry_step: bool
    max_outer: int
    max_pg_steps: int
    max_precoder_steps: int
    max_backtracks: int
