import numpy as np
import pytest
from scipy import stats

from simrepro.analysis.claims import verdict
from simrepro.analysis.statistics import (
    Estimate,
    gain_percent,
    mean,
    paired_rates,
    quick_gain_percent,
)


def test_the_mean_has_a_t_interval():
    samples = np.array([1.0, 2, 4, 9])
    assert mean(samples) == pytest.approx((4, *stats.ttest_1samp(samples, 0).confidence_interval()))
    assert np.isnan(mean(samples[:1]).low)


def test_the_gain_is_a_ratio_of_means():
    assert gain_percent(np.array([3.0, 3]), np.array([1.0, 3])).value == pytest.approx(50)


@pytest.mark.parametrize("gain", [gain_percent, quick_gain_percent])
def test_intervals_are_paired_and_agree_with_scipy(gain):
    rng = np.random.default_rng(1)
    over = rng.uniform(1, 9, 200)
    rates = 1.5 * over + rng.normal(0, 0.3, 200)
    expected = stats.bootstrap(
        (rates, over), lambda a, b: 100 * (a.sum() / b.sum() - 1), paired=True, random_state=rng
    )
    assert gain(rates, over)[1:] == pytest.approx(expected.confidence_interval, abs=0.05)
    assert gain(rates, over) == gain(rates, over)


def test_only_trials_that_both_have_are_paired():
    kind = [("trial", float), ("asr_bits", float)]
    own, other = np.array([(0, 1), (1, 2), (3, 4)], kind), np.array([(1, 5), (2, 6), (3, 7)], kind)
    assert np.array(paired_rates(own, other)).tolist() == [[2, 4], [5, 7]]


@pytest.mark.parametrize(
    ("claimed", "measured", "trials", "expected"),
    [
        (50, (50, 49, 51), 19, "inconclusive"),
        (50, (50, 34, 66), 20, "inconclusive"),
        (50, (np.nan, np.nan, np.nan), 20, "inconclusive"),
        (63, (50, 36, 64), 20, "reproduced"),
        (100, (109.9, 109, 111), 20, "close"),
        (100, (90.1, 89, 91), 20, "close"),
        (100, (110.1, 109, 111), 20, "differs"),
        (100, (89.9, 89, 91), 20, "differs"),
    ],
)
def test_verdict(claimed, measured, trials, expected):
    assert verdict(claimed, Estimate(*measured), trials) == expected
