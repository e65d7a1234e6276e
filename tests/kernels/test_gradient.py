import numpy as np
import oracles
import pytest
from helpers import SHAPES, shape_id
from hypothesis import given
from hypothesis import strategies as st

from simrepro import draw_problem
from simrepro.kernels.convolution import is_cheaper


def check_against_theorem_1(p):
    rate, gradient = p.rate_and_gradient(p.theta0, p.W0)
    expected = oracles.theorem_1(p, p.theta0, p.W0) / np.log(2)
    assert rate == pytest.approx(oracles.rate(p, p.theta0, p.W0) / np.log(2), rel=1e-10)
    np.testing.assert_allclose(gradient, expected, atol=1e-10 * abs(expected).max())


@pytest.mark.parametrize("shape", SHAPES, ids=shape_id)
def test_gradient_is_theorem_1(shape):
    check_against_theorem_1(draw_problem(power_dbm=50, **shape))


@pytest.mark.parametrize("atoms", [1024, "31x29", "1000x1"])
def test_large_grids_go_by_fft_and_agree(atoms):
    p = draw_problem(atoms=atoms, layers=3, users=5, antennas=2)
    assert is_cheaper(p.stack)
    check_against_theorem_1(p)


def test_a_large_grid_that_goes_by_blocks():
    p = draw_problem(atoms=576, layers=2, users=2)
    assert not is_cheaper(p.stack)
    check_against_theorem_1(p)


@given(*(st.integers(1, high) for high in (9, 9, 4, 9, 9)))
def test_gradient_is_theorem_1_for_any_sizes(nx, ny, layers, users, antennas):
    sizes = {"layers": layers, "users": users, "antennas": antennas}
    check_against_theorem_1(draw_problem(atoms=f"{nx}x{ny}", thickness_wavelengths=3, **sizes))


@pytest.mark.parametrize("shape", SHAPES, ids=shape_id)
def test_gradient_against_finite_differences(shape):
    p = draw_problem(power_dbm=50, **shape)
    gradient = p.rate_and_gradient(p.theta0, p.W0)[1] * np.log(2)
    direction = p.rng.normal(size=(*p.theta0.shape, 2)) @ [1, 1j]
    up = oracles.rate(p, p.theta0 + 1e-6 * direction, p.W0)
    down = oracles.rate(p, p.theta0 - 1e-6 * direction, p.W0)
    assert (up - down) / 2e-6 == pytest.approx(2 * np.vdot(gradient, direction).real, rel=1e-5)


def test_channel_is_h_times_g():
    p = draw_problem(atoms="5x4", layers=3, users=6, antennas=2)
    expected = p.H @ oracles.cascade(p.F1, p.F, p.theta0)
    np.testing.assert_allclose(p.channel(p.theta0), expected, rtol=1e-10)


def test_a_wrong_shape_never_reaches_the_kernels():
    p = draw_problem()
    with pytest.raises(ValueError, match=r"theta has shape \(49,\).*\(10, 49\)"):
        p.rate(p.theta0[0], p.W0)
