import numpy as np
import pytest

from simrepro import draw_problem
from simrepro.config.keys import System
from simrepro.jobs.scene import Scene
from simrepro.model import channel


def channel_gains(system, seed, trial):
    return Scene(system, seed, trial).gains


def test_correlation_matches_an_independent_value():
    assert channel.correlation(7, 7, 0.5)[0, 8] == pytest.approx(-0.216954294377477, abs=1e-14)


def test_path_loss_at_the_centre_of_the_disc():
    gains = channel_gains(System(user_radius_m=0, wavelength_mm=10.7), seed=1, trial=0)
    assert -10 * np.log10(gains) == pytest.approx(131.53, abs=0.005)


def test_fading_has_the_stated_covariance():
    draws = 40_000
    H = 3**0.5 * channel.rayleigh_fading(np.random.default_rng(0), draws, 3, 2, 0.3)
    np.testing.assert_allclose(
        H.conj().T @ H / draws, 3 * channel.correlation(3, 2, 0.3), atol=0.07
    )
    np.testing.assert_allclose(H.T @ H / draws, 0, atol=0.07)  # circular symmetry


@pytest.mark.parametrize(("in_area", "inner_share"), [(True, 0.25), (False, 0.5)])
def test_users_fill_the_disc(in_area, inner_share):
    places = channel.users_on_disc(
        np.random.default_rng(0),
        20_000,
        centre_m=0,
        radius_m=10,
        uniform_in_area=in_area,
    )
    ground = abs(places)
    assert ground.max() <= 10
    assert (ground < 5).mean() == pytest.approx(inner_share, abs=0.015)


def test_draws_depend_only_on_seed_trial_and_sizes():
    base = draw_problem(3)
    assert np.array_equal(base.H, draw_problem(3, layers=2, architecture="without_db").H)
    assert np.array_equal(base.theta0, draw_problem(3, power_dbm=0, users=2).theta0)
    assert not np.allclose(base.H, draw_problem(4).H, atol=0)
    assert not np.allclose(base.H, draw_problem(3, seed=2).H, atol=0)
    assert np.array_equal(*(channel_gains(System(atoms=n), 1, 3) for n in (25, 100)))


def test_starting_precoders():
    assert np.linalg.norm(draw_problem(power_dbm=40).W0) ** 2 == pytest.approx(10)
    np.testing.assert_allclose(draw_problem(architecture="without_db").W0, np.eye(4) / 2)
    random = draw_problem(architecture="without_db", start_precoder="random").W0
    assert np.count_nonzero(random) == len(set(random.diagonal())) == 4


@pytest.mark.parametrize("shape", [(5, 4), (7, 7), (1, 6), (3, 1)])
def test_the_blocks_of_a_large_grid_give_the_same_fading(shape, monkeypatch):
    plain = channel.rayleigh_fading(np.random.default_rng(0), 3, *shape, 0.4)
    monkeypatch.setattr("simrepro.model.offsets.DENSE_ATOMS", 0)
    blocks = channel.rayleigh_fading(np.random.default_rng(0), 3, *shape, 0.4)
    np.testing.assert_allclose(blocks, plain, atol=1e-7)
