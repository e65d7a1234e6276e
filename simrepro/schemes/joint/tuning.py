"""The numbers of `joint`'s search that depend on the architecture. They were tuned on seed 1001."""

from typing import NamedTuple

from simrepro.kernels.utility import GEOMETRIC_MEAN

# The exponents of ever sharper soft minima. The last is within K^0.001 of the least rate, but an
# ascent that began with it would see one user at a time.
SOFT_MINIMA = (-8.0, -40.0, -200.0, -1000.0)


class Tuning(NamedTuple):
    """More iterations judge a try better, and every try pays for them."""

    equal_power_iterations: int  # on the phases alone
    free_iterations: int  # on the phases and the amplitudes, after those
    tolerance: float  # relative, so it does not depend on the channel's scale
    large_stack_tolerance: float  # it gives up the last 0.2%, which cost thousands of iterations
    second_drop: float  # share of the best that dropping the weakest must reach, to try the next
    raises_snr: bool  # in steps, and tries nearby sets of users, where the SNR is high
    fair_restarts: tuple[float, ...]  # the utilities with which further fair tries begin there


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

# Here the phases alone cancel the interference. At high SNR they do so only along narrow ridges,
# and two users who share a stream stay at 1 bit each until a soft minimum parts them.
WITHOUT_DB = Tuning(
    equal_power_iterations=30,
    free_iterations=60,
    tolerance=1e-6,
    large_stack_tolerance=6e-6,
    second_drop=0.0,
    raises_snr=True,
    fair_restarts=(*SOFT_MINIMA[:2], GEOMETRIC_MEAN) * 2,
)
