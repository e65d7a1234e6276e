"""The passes through a stack whose echoes are known."""

import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import oracles
import pytest
from helpers import SHAPES, shape_id
from scipy.stats import unitary_group

from simrepro import draw_problem
from simrepro.errors import Failure
from simrepro.kernels import echoes as kernels
from simrepro.kernels.convolution import is_cheaper
from simrepro.model import echoes


def known(**settings):
    return draw_problem(echoes="known", **{"layer_gap_wavelengths": 1} | settings)


def exact_channel(problem, theta):
    return problem.H @ echoes.response(problem.stack, theta, problem.reflection)


def check_passes(problem):
    theta, W = problem.theta0, problem.W0
    E = exact_channel(problem, theta)
    errors = np.linalg.norm(problem.channel(theta) - E, axis=1) / np.linalg.norm(E, axis=1)
    assert errors.max() < 1e-8

    def rate(theta):
        E = exact_channel(problem, theta)
        return oracles.rate_of_channel(E, W, problem.noise_w) / np.log(2)

    value, gradient = problem.rate_and_gradient(theta, W)
    step = 1e-6 * np.random.default_rng(0).normal(size=(*theta.shape, 2)) @ [1, 1j]
    change = (rate(theta + step) - rate(theta - step)) / 2
    assert value == pytest.approx(rate(theta), rel=1e-8)
    assert 2 * np.vdot(gradient, step).real == pytest.approx(change, rel=1e-6)


@pytest.mark.parametrize("reflection_db", [-30, -10, -3])
@pytest.mark.parametrize("shape", SHAPES, ids=shape_id)
def test_the_passes_agree_with_the_exact_solve(shape, reflection_db):
    check_passes(known(layer_reflection_db=reflection_db, layer_loss_db=0.2, **shape))


def test_a_stack_that_lets_little_through_is_as_accurate():
    problem = known(layer_reflection_db=-3, layers=16, atoms=16)
    assert np.linalg.norm(echoes.response(problem.stack, problem.theta0, problem.reflection)) < 1e-3
    check_passes(problem)


def test_a_weak_user_is_as_accurate_and_a_blocked_one_does_no_harm():
    problem = known(layer_reflection_db=-5, layers=4)
    check_passes(replace(problem, H=problem.H * np.array([[1], [1e-9], [1e3], [1]])))
    blocked = replace(problem, H=problem.H * np.array([[1], [0], [1], [1]]))
    E = exact_channel(blocked, problem.theta0)
    np.testing.assert_allclose(blocked.channel(problem.theta0), E, rtol=1e-7)


def test_gaps_that_are_crossed_by_fft():
    problem = known(layer_reflection_db=-10, atoms=1024, layers=2, layer_loss_db=1)
    assert is_cheaper(problem.stack)
    E = exact_channel(problem, problem.theta0)
    np.testing.assert_allclose(problem.channel(problem.theta0), E, rtol=1e-8)


@pytest.mark.parametrize("reflection_db", ["none", -6])
@pytest.mark.parametrize("gaps", [1, 3])
@pytest.mark.parametrize(("name", "ports"), [("F", 6), ("S", 12)])
def test_matrices_without_any_symmetry(name, ports, gaps, reflection_db):
    np.savez("s.npz", **{name: unitary_group.rvs(ports, size=gaps, random_state=1)})
    settings = {"atoms": "3x2", "layers": 4, "users": 5, "layer_loss_db": 0.1}
    check_passes(known(stack="s.npz", layer_reflection_db=reflection_db, **settings))


def test_backpropagation_to_other_receivers():
    problem = known(layer_reflection_db=-6, layers=3, atoms=9)
    rng = np.random.default_rng(0)
    H, slope, step = (rng.normal(size=(*shape, 2)) @ [1, 1j] for shape in ((7, 9), (7, 4), (3, 9)))
    theta = problem.theta0 * rng.uniform(0.5, 1, (3, 9))

    def f(theta):
        return 2 * np.vdot(slope, H @ echoes.response(problem.stack, theta, 10**-0.3)).real

    change = (f(theta + 1e-6 * step) - f(theta - 1e-6 * step)) / 2e-6
    gradient = problem.backpropagate(theta, slope, H)
    assert 2 * np.vdot(gradient, step).real == pytest.approx(change, rel=1e-6)


def test_a_pass_does_not_depend_on_those_before():
    problem = known(layer_reflection_db=-10, layers=3)
    first = problem.channel(problem.theta0)
    problem.channel(problem.theta0.conj())
    assert np.array_equal(problem.channel(problem.theta0), first)


def test_weak_echoes_come_to_none():
    problem, ideal = known(layer_reflection_db=-200), draw_problem()
    rate, gradient = problem.rate_and_gradient(ideal.theta0, ideal.W0)
    ideal_rate, ideal_gradient = ideal.rate_and_gradient(ideal.theta0, ideal.W0)
    assert rate == pytest.approx(ideal_rate, rel=1e-8)
    np.testing.assert_allclose(gradient, ideal_gradient, rtol=1e-7)


def test_gmres_goes_on_after_a_restart_and_fails_if_that_is_not_enough(monkeypatch):
    monkeypatch.setattr(kernels, "BASIS", 5)
    check_passes(known(layer_reflection_db=-10))
    monkeypatch.setattr(kernels, "BASIS", 1)
    problem = known(layer_reflection_db=-3)
    with pytest.raises(Failure, match=r"did not reach its accuracy.*layer_loss_db"):
        problem.rate(problem.theta0, problem.W0)


def test_a_scheme_that_does_not_know_the_echoes_compiles_nothing_for_them():
    script = (
        "import simrepro; p = simrepro.draw_problem(layer_reflection_db=-10); p.channel(p.theta0)"
    )
    cold = os.environ | {"NUMBA_CACHE_DIR": str(Path.cwd())}
    subprocess.run([sys.executable, "-c", script], env=cold, check=True, capture_output=True)
    modules = {path.name.partition(".")[0] for path in Path().glob("kernels-*/*")}
    assert "passes" in modules
    assert not modules & {"echoes", "gmres"}
