"""Any function of the field behind the SIM has a gradient."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from helpers import SHAPES, shape_id

import simrepro
from simrepro.model.rate import user_rates


def normal(seed, *shape):
    rng = np.random.default_rng(seed)
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def dense_channel(problem, theta, H):
    gaps = np.broadcast_to(problem.F, (len(theta) - 1, *problem.F.shape[-2:]))
    field = theta[0, :, None] * problem.F1
    for layer, F in zip(theta[1:], gaps, strict=True):
        field = layer[:, None] * (F @ field)
    return H @ field


def check_against_finite_differences(problem, rows):
    layers, atoms = problem.theta0.shape
    theta = normal(1, layers, atoms)  # of any modulus
    H = normal(2, rows, atoms)
    E = problem.channel(theta, H)
    size = np.linalg.norm(E)
    assert np.linalg.norm(E - dense_channel(problem, theta, H)) < 1e-11 * size

    target = normal(3, *E.shape) * size

    def distance(theta):
        return np.linalg.norm(dense_channel(problem, theta, H) - target) ** 2

    gradient = problem.backpropagate(theta, E - target, H)
    step = 1e-6 * normal(4, layers, atoms)
    change = (distance(theta + step) - distance(theta - step)) / 2
    assert 2 * np.vdot(gradient, step).real == pytest.approx(change, 1e-5, 0)


@pytest.mark.parametrize("shape", [*SHAPES, {"atoms": 1024, "layers": 2}], ids=shape_id)
def test_the_gradient_is_the_finite_difference(shape):
    problem = simrepro.draw_problem(**shape)
    for rows in (1, 4, 11):
        check_against_finite_differences(problem, rows)


def test_a_stack_from_a_file_has_a_gradient_too():
    np.savez("stack.npz", F1=normal(5, 6, 4) / 5, F=normal(6, 2, 6, 6) / 5)
    problem = simrepro.draw_problem(layers=3, atoms="3x2", stack="stack.npz")
    for rows in range(1, 8):  # more sizes than are kept
        check_against_finite_differences(problem, rows)


def test_the_identity_gives_the_response_and_no_matrix_gives_the_users():
    problem = simrepro.draw_problem(layers=3, atoms=9, users=3)
    G = problem.channel(problem.theta0, np.eye(9))
    np.testing.assert_allclose(problem.channel(problem.theta0), problem.H @ G)
    np.testing.assert_allclose(
        problem.user_rates(problem.theta0, problem.W0),
        user_rates(problem.H @ G, problem.W0, problem.noise_w),
    )
    slope = normal(0, 3, 4)
    np.testing.assert_allclose(
        problem.backpropagate(problem.theta0, slope),
        problem.backpropagate(problem.theta0, problem.H.conj().T @ slope, np.eye(9).tolist()),
    )


def test_a_gradient_reuses_a_forward_pass_only_at_the_same_point():
    def fresh_gradient():
        return simrepro.draw_problem(layers=2, atoms=9).backpropagate(theta, slope, H)

    problem = simrepro.draw_problem(layers=2, atoms=9)
    theta = normal(0, 2, 9)
    H = normal(1, 4, 9)
    slope = problem.channel(theta, H)
    assert np.array_equal(problem.backpropagate(theta, slope, H), fresh_gradient())
    assert problem.recorder.totals() == (1, 1)
    for edited in (theta, H):
        edited[1, 8] *= 2
        assert np.array_equal(problem.backpropagate(theta, slope, H), fresh_gradient())
    assert problem.recorder.totals() == (3, 3)


def test_the_passes_count_in_a_schemes_cost(run):
    def own(problem):
        for rows in (2, 5):
            H = np.ones((rows, 9))
            problem.backpropagate(problem.theta0, problem.channel(problem.theta0, H), H)
        problem.user_rates(problem.theta0, problem.W0)
        return problem.theta0, problem.W0

    done = run(plugins=[own], overrides={"schemes": "own"})
    assert {(row["gradients"], row["evaluations"]) for row in done.trials} == {(2, 3)}


def test_two_threads_do_not_disturb_each_other():
    problem = simrepro.draw_problem()

    def gradient(seed):
        theta = normal(seed, 10, 49)
        return problem.backpropagate(theta, problem.channel(theta))

    alone = [gradient(seed) for seed in range(200)]
    with ThreadPoolExecutor(2) as threads:
        assert np.array_equal(list(threads.map(gradient, range(200))), alone)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"H": np.ones(9)}, r"H has shape \(9,\).*reshape\(-1, 9\)"),
        ({"H": np.ones((9, 4))}, r"H has shape \(9, 4\)"),
        ({"H": np.ones((2, 9))}, r"slope has shape \(4, 4\).*\(2, 4\)"),
        ({"theta": np.ones(9)}, r"theta has shape \(9,\).*\(2, 9\)"),
    ],
)
def test_a_wrong_shape_is_named(arguments, message):
    problem = simrepro.draw_problem(layers=2, atoms=9)
    with pytest.raises(ValueError, match=message):
        problem.backpropagate(**{"theta": problem.theta0, "slope": np.ones((4, 4))} | arguments)


@pytest.mark.parametrize("name", ["F", "F1", "states", "layer_gap"])
def test_replacing_what_follows_from_the_config_says_what_to_do(name):
    problem = simrepro.draw_problem(layers=2)
    with pytest.raises(TypeError, match=rf"{name} cannot be replaced.* H, .*system\.stack"):
        replace(problem, **{name: np.eye(49)})
