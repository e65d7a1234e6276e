import numpy as np
import pytest
from helpers import asr, solve


@pytest.mark.parametrize("scheme", ["joint", "single-w-first", "random-phases"])
@pytest.mark.parametrize("rounding", ["refine", "nearest"])
@pytest.mark.parametrize("bits", [1, 3])
def test_phases_are_truly_discrete(scheme, rounding, bits):
    _, solution, result = solve(scheme, layers=2, phase_bits=bits, phase_rounding=rounding)
    np.testing.assert_allclose(solution.theta ** (2**bits), 1, atol=1e-12)
    assert len(solution.trace) == solution.outer_iterations + 1
    assert solution.trace[-1] == pytest.approx(sum(result.user_rates))


def test_no_single_atom_can_improve_the_answer():
    settings = {"layers": 3, "atoms": "4x3", "users": 5, "antennas": 5, "power_dbm": 55}
    p, solution, result = solve("joint", phase_bits=2, **settings)
    for atom in np.ndindex(solution.theta.shape):
        for turn in (1j, -1, -1j):
            theta = solution.theta.copy()
            theta[atom] *= turn
            assert p.rate(theta, solution.W) <= sum(result.user_rates) * (1 + 1e-9)


@pytest.mark.parametrize("bits", [1, 2, 3])
def test_the_search_beats_plain_rounding(bits):
    for trial in range(3):
        rounded = asr("joint", trial, phase_bits=bits, phase_rounding="nearest")
        assert rounded < asr("joint", trial, phase_bits=bits) < asr("joint", trial)
