"""The constants of `joint` that depend on the architecture. They were tuned on seed 1001."""

from typing import NamedTuple

from simrepro.kernels.utility import GEOMETRIC_MEAN

# The exponents of power means that come ever closer to the minimum. The last is within a factor of
# K^0.001 of the smallest rate. An ascent that began with it would improve only one user at a time.
SOFT_MINIMA = (-8.0, -40.0, -200.0, -1000.0)


class Tuning(NamedTuple):
    """Iteration limits and tolerances for the restarts of `joint`.

    More iterations predict a restart's final rate better, but make every restart slower.
    """

    equal_power_iterations: int  # on the phases alone
    free_iterations: int  # on the phases and the amplitudes, after those
    tolerance: float  # on the relative gain of ten iterations, so the channel's scale is irrelevant
    large_stack_tolerance: float  # loses about 0.2% of the rate, and saves thousands of iterations
    # If dropping the weakest user keeps this share of the best rate, try the second weakest too.
    second_drop: float
    raises_snr: bool  # at high SNR, raise the SNR in steps, and try similar sets of users
    fair_restarts: tuple[float, ...]  # the first exponent of each further fair restart at high SNR


# The dual uplink has the best precoder at every point, so the ascent is short at any SNR.
WITH_DB = Tuning(
    equal_power_iterations=20,
    free_iterations=25,
    tolerance=1e-5,
    large_stack_tolerance=2e-5,
    second_drop=0.94,
    raises_snr=False,
    fair_restarts=(GEOMETRIC_MEAN,) * 2,
)

# Without DB, only the phases can cancel the interference, which is ill-conditioned at high SNR. Two
# users who receive the same mix of streams stay at 1 bit each until a soft minimum separates them.
WITHOUT_DB = Tuning(
    equal_power_iterations=30,
    free_iterations=60,
    tolerance=1e-6,
    large_stack_tolerance=6e-6,
    second_drop=0.0,
    raises_snr=True,
    fair_restarts=(*SOFT_MINIMA[:2], GEOMETRIC_MEAN) * 2,
)
