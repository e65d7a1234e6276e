import numpy as np
import pytest
from scipy import stats

from simrepro.analysis.claims import verdict
from simrepro.analysis.quantities import jain_index
from simrepro.analysis.statistics import (
    Estimate,
    gain_percent,
    mean,
    paired_rates,
)


def test_the_mean_has_a_t_interval():
    samples = np.array([1.0, 2, 4, 9])
    assert mean(samples) == pytest.approx((4, *stats.ttest_1samp(samples, 0).confidence_interval()))
    assert np.isnan(mean(samples[:1]).low)


def test_the_gain_is_a_ratio_of_means():
    assert gain_percent(np.array([3.0, 3]), np.array([1.0, 3])).value == pytest.approx(50)


def test_with_many_trials_the_interval_agrees_with_scipy():
    rng = np.random.default_rng(1)
    over = rng.uniform(1, 9, 2000)
    rates = 1.5 * over + rng.normal(0, 0.6, 2000)
    expected = stats.bootstrap(
        (rates, over),
        lambda a, b, axis: 100 * (a.sum(axis) / b.sum(axis) - 1),
        paired=True,
        n_resamples=2000,
        method="percentile",
        random_state=rng,
    )
    assert gain_percent(rates, over)[1:] == pytest.approx(expected.confidence_interval, abs=0.05)


@pytest.mark.parametrize("trials", [3, 5, 20, 100])
@pytest.mark.parametrize("jumps", [0, 0.17], ids=["smooth", "with a user more now and then"])
def test_the_interval_holds_its_95_percent(trials, jumps):
    rng = np.random.default_rng(trials)
    shape = (1500, trials)
    channel = rng.normal(1, 0.05, shape)
    rates = 10.7 * channel * rng.normal(1, 0.04, shape)
    over = 6 * channel * (1 + 0.45 * (rng.random(shape) < jumps))
    true = 100 * (10.7 / (6 * (1 + 0.45 * jumps)) - 1)
    held = np.mean([low <= true <= high for _, low, high in map(gain_percent, rates, over)])
    assert held >= 0.94  # 95%, less two standard errors of this simulation
    assert trials < 100 or held < 0.99


def test_swapping_the_schemes_gives_the_reciprocal():
    a, b = np.array([3.0, 4, 9]), np.array([2.0, 4, 5])
    there, back = (1 + np.array(gain_percent(*pair)) / 100 for pair in ((a, b), (b, a)))
    assert there * back[[0, 2, 1]] == pytest.approx(1)
    assert gain_percent(a, a) == (0, 0, 0)


def test_jains_index():
    rates = np.array([[2.0, 2, 2], [0, 5e-200, 0], [1, 2, 3], [0, 0, 0]])
    assert jain_index(rates) == pytest.approx([1, 1 / 3, 6 / 7, 1])


def test_only_trials_that_both_have_are_paired():
    kind = [("trial", float), ("asr_bits", float)]
    own = np.array([(0, 1), (1, 2), (3, 4)], kind)
    other = np.array([(1, 5), (2, 6), (3, 7)], kind)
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
