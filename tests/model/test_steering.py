"""`problem.steering` is the line of sight to a far user."""

import numpy as np
import pytest

import simrepro
from simrepro.errors import InputError


@pytest.mark.parametrize("convention", ["paper", "engineering"])
@pytest.mark.parametrize(("across", "below"), [(3000, 0), (-5000, 2000), (0, -4000)])
def test_it_is_the_limit_of_the_line_of_sight(convention, across, below):
    away = 6000
    problem = simrepro.draw_problem(
        atoms="5x3",
        users=1,
        user_positions_m=[[across, away]],
        bs_height_m=max(below, 0),
        user_height_m=max(-below, 0),
        rician_factor="inf",
        phase_convention=convention,
    )
    azimuth = np.degrees(np.arctan2(across, away))
    elevation = -np.degrees(np.arctan2(below, np.hypot(across, away)))
    ratios = problem.H / problem.steering(azimuth, elevation)
    np.testing.assert_allclose(ratios, ratios[0, 0], rtol=1e-4)


def test_it_has_a_row_of_modulus_one_for_each_direction():
    problem = simrepro.draw_problem(atoms=9)
    np.testing.assert_allclose(abs(problem.steering([10, 20], 5)), np.ones((2, 9)))
    assert problem.steering(10).shape == (1, 9)


@pytest.mark.parametrize("angles", [([1, 2], [1, 2, 3]), ("left",), (1j,), (None,), (np.inf,)])
def test_wrong_angles_are_refused(angles):
    with pytest.raises(InputError, match="takes finite azimuths in degrees"):
        simrepro.draw_problem(atoms=9).steering(*angles)
