import numpy as np
import oracles
import pytest

from simrepro import draw_problem
from simrepro.model.channel import complex_normal
from simrepro.solvers.constants import Loop
from simrepro.solvers.kernels.link import make_link
from simrepro.solvers.kernels.state import make_log
from simrepro.solvers.precoding import solve_precoder


def precode(E, W, diagonal=False):
    link = make_link(W / np.linalg.norm(W), diagonal)
    link.E[:] = E
    return solve_precoder(link, Loop(1e-13, False, 100_000), make_log(0)), link.W


@pytest.mark.parametrize(("users", "antennas"), [(4, 4), (3, 6), (5, 3), (2, 2)])
@pytest.mark.parametrize("seed", range(3))
def test_agrees_with_wmmse_at_moderate_snr(users, antennas, seed):
    E = 1.5 * complex_normal(np.random.default_rng(seed), users, antennas)
    start = E.conj().T / np.linalg.norm(E)
    expected = oracles.rate_of_channel(E, oracles.wmmse(E, start, 1, 1), 1)
    assert precode(E, start)[0] == pytest.approx(expected, rel=1e-6)


def test_one_user_gets_maximum_ratio_transmission():
    p = draw_problem(users=1, antennas=5, layers=2, power_dbm=45)
    E = p.channel(p.theta0)
    expected = np.log2(1 + p.power_w * np.linalg.norm(E) ** 2 / p.noise_w)
    assert p.rate(p.theta0, p.best_precoder(p.theta0, p.W0)) == pytest.approx(expected, rel=1e-9)


def test_power_allocation_without_interference_is_water_filling():
    # Floors 1/4, 1/2 and 10: the level is 7/8, and the third channel stays dry.
    _, W = precode(np.diag(np.sqrt([4, 2, 0.1]) * [1, 1j, -1]), np.eye(3), diagonal=True)
    np.testing.assert_allclose(W**2, np.diag([5 / 8, 3 / 8, 0]), atol=1e-5)


def test_a_dead_channel_keeps_the_precoder():
    rate, W = precode(np.zeros((2, 2)), np.eye(2))
    assert rate == 0
    np.testing.assert_allclose(W, np.eye(2) / np.sqrt(2))
