import numpy as np
import oracles
import pytest
from helpers import solve

from simrepro import draw_problem
from simrepro.kernels.link import make_link
from simrepro.kernels.log import Loop, make_log
from simrepro.kernels.precoder import solve_precoder
from simrepro.model.channel import complex_normal


def precode(E, W, diagonal=False, wmmse=False, steps=100_000):
    link = make_link(W / np.linalg.norm(W), diagonal, wmmse)
    link.E[:] = E
    loop = Loop(tolerance=1e-13, relative=False, cap=steps)
    rate = solve_precoder(link, loop, make_log(0, np.zeros(0, int)))
    return rate, link.W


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


@pytest.mark.parametrize("wmmse", [False, True])
def test_power_allocation_without_interference_is_water_filling(wmmse):
    # Floors 1/4, 1/2 and 10: the level is 7/8, and the third channel stays dry.
    _, W = precode(np.diag(np.sqrt([4, 2, 0.1]) * [1, 1j, -1]), np.eye(3), True, wmmse)
    np.testing.assert_allclose(W**2, np.diag([5 / 8, 3 / 8, 0]), atol=1e-5)


@pytest.mark.parametrize("wmmse", [False, True])
def test_a_dead_channel_keeps_the_precoder(wmmse):
    rate, W = precode(np.zeros((2, 2)), np.eye(2), wmmse=wmmse)
    assert rate == 0
    np.testing.assert_allclose(W, np.eye(2) / np.sqrt(2))


@pytest.mark.parametrize(
    ("users", "antennas", "diagonal"), [(4, 4, False), (3, 6, False), (5, 3, False), (4, 4, True)]
)
@pytest.mark.parametrize("gain", [1e-3, 1, 30, 1000])
def test_wmmse_follows_plain_numpy(users, antennas, diagonal, gain):
    E = gain * complex_normal(np.random.default_rng(users), users, antennas)
    start = np.eye(users) if diagonal else E.conj().T
    start = start / np.linalg.norm(start)
    expected = oracles.wmmse(E, start, 1, 1, iterations=3, diagonal=diagonal)
    rate, W = precode(E, start, diagonal, wmmse=True, steps=3)
    np.testing.assert_allclose(W, expected, atol=1e-6)
    assert np.linalg.norm(W) <= 1 + 1e-12
    assert rate >= oracles.rate_of_channel(E, start, 1)


@pytest.mark.parametrize("scheme", ["single-w-first", "random-phases", "digital"])
def test_the_precoder_key_reaches_the_schemes(scheme):
    settings = {"layers": 2, "atoms": 9, "power_dbm": 60, "precoder_steps": 2}
    sca, wmmse = (solve(scheme, precoder=name, **settings)[1].W for name in ("sca", "wmmse"))
    assert not np.allclose(sca, wmmse, rtol=1e-5)
