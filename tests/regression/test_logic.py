"""The regression's own logic, on made-up rates. `make regression` runs it on real solves."""

import numpy as np
import pytest

from tests.regression.baseline import summarise
from tests.regression.check import checks
from tests.regression.measure import POINTS, SCHEMES


def rates(seed):
    rng = np.random.default_rng(seed)
    means = {point: [11, 7, 6, 6] for point in POINTS} | {"L=7": [9.5, 6.8, 5.9, 5.9]}
    return {
        (point, scheme): rng.normal(mean, 0.1, 20)
        for point in POINTS
        for scheme, mean in zip(SCHEMES, means[point], strict=True)
    }


def failures(found):
    baseline = summarise([rates(seed) for seed in range(4)])
    return [line for passed, line in checks(found, baseline) if not passed]


def test_another_draw_of_the_same_noise_passes():
    assert failures(rates(9)) == []


@pytest.mark.parametrize(
    ("key", "change", "said"),
    [
        (("N=100", "single-w-first"), 0.3, "N=100: ASR of single-w-first"),
        (("without_db", SCHEMES[0]), -5, "without_db: the proposed scheme is the best"),
        (("L=7", SCHEMES[0]), 1.4, "L = 7 to 10"),
    ],
)
def test_a_real_change_fails(key, change, said):
    found = rates(9)
    found[key] += change
    assert any(line.startswith(said) for line in failures(found))
