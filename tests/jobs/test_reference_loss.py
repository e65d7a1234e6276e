"""`reference_loss_db` gives the path loss at d₀ in dB."""

import numpy as np
import pytest

import simrepro
from simrepro.api import dry_run
from simrepro.errors import InputError

TEN_METRES = {"users": 1, "user_positions_m": [[0, 10]], "bs_height_m": 1.6}


def test_the_loss_is_the_given_one_plus_that_of_the_distance():
    problem = simrepro.draw_problem(**TEN_METRES, reference_loss_db="30 dB", path_loss_exponent=2.2)
    assert problem.path_gains == pytest.approx([10 ** (-52 / 10)])


def test_the_loss_of_free_space_gives_the_default_channel():
    free_space_db = 20 * np.log10(4 * np.pi * 28e9 / 299_792_458)
    given = simrepro.draw_problem(reference_loss_db=free_space_db)
    np.testing.assert_allclose(given.H, simrepro.draw_problem().H, rtol=1e-12)


@pytest.mark.parametrize("key", ["reference_loss_exponent", "carrier_ghz", "wavelength_mm"])
def test_a_key_that_it_replaces_is_refused(key):
    with pytest.raises(InputError, match=f"'{key}' has no effect: reference_loss_db gives"):
        dry_run({"system": {"reference_loss_db": 30, key: 3}})


def test_the_carrier_still_acts_on_a_line_of_sight():
    settings = {"reference_loss_db": 30, "rician_factor": 1}
    low, high = (simrepro.draw_problem(**settings, carrier_ghz=ghz) for ghz in (3, 6))
    np.testing.assert_array_equal(low.path_gains, high.path_gains)
    assert not np.allclose(low.H_mean, high.H_mean, atol=0)


def test_a_gain_in_the_place_of_the_loss_is_refused():
    with pytest.raises(InputError, match="reference_loss_db"):
        simrepro.draw_problem(reference_loss_db=-30)
