import numpy as np
import pytest
from helpers import SHAPES, asr, shape_id, solve


@pytest.mark.parametrize("shape", [*SHAPES, {"atoms": 1, "layers": 1}], ids=shape_id)
def test_ends_at_a_stationary_point(shape):
    p, solution, result = solve("joint", **shape)
    rate, gradient = p.rate_and_gradient(solution.theta, solution.W)
    assert solution.stop == "converged"
    assert (np.diff(solution.trace) >= 0).all()
    assert solution.trace[0] == pytest.approx(p.rate(p.theta0, p.W0))
    assert solution.trace[-1] == pytest.approx(sum(result.user_rates))
    assert np.linalg.norm((solution.theta.conj() * gradient).imag) < 0.01 * rate
    assert p.rate(solution.theta, p.best_precoder(solution.theta, solution.W)) < 1.001 * rate


@pytest.mark.parametrize("architecture", ["with_db", "without_db"])
def test_beats_the_papers_best_in_far_fewer_passes(architecture):
    joint, paper = (
        [solve(name, trial, layers=4, architecture=architecture)[2] for trial in range(8)]
        for name in ("joint", "iterative-theta-first")
    )
    assert sum(sum(r.user_rates) for r in joint) > sum(sum(r.user_rates) for r in paper)
    assert 10 * sum(r.gradients for r in joint) < sum(r.gradients for r in paper)


def test_does_not_stall_where_algorithm_1_does():
    assert min(asr("joint", trial, atoms=16) for trial in range(8)) > 3


def test_does_not_depend_on_the_channels_scale():
    # Far below the noise the rate is proportional to the power.
    weak, weaker = (asr("joint", layers=3, power_dbm=dbm) for dbm in (-40, -140))
    assert weaker * 1e10 == pytest.approx(weak, rel=0.02)


def test_more_starts_never_lose_and_sometimes_win():
    gains = [asr({"name": "joint", "starts": 3}, t) - asr("joint", t) for t in range(5)]
    assert min(gains) >= 0
    assert max(gains) > 1e-3


def test_reaching_the_cap_is_recorded():
    result = solve("joint", max_outer=20)[2]
    assert (result.stop, result.outer_iterations) == ("max_outer", 20)
