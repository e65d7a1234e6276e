"""Without DB, any numbers of antennas and users, and any pairing."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import read_csv, solve

import simrepro
from simrepro.api import dry_run
from simrepro.errors import Failure, InputError
from simrepro.schemes.catalogue import BUILT_IN
from simrepro.schemes.declaration import Scoring
from simrepro.schemes.feasibility import check_with_sim

SMALL = {"layers": 2, "atoms": "4x3", "layer_gap_wavelengths": 1, "power_dbm": 40}
ANALOG = SMALL | {"architecture": "without_db"}
WITH_SIM = [name for name, base in BUILT_IN.items() if base.scoring == Scoring.THROUGH_SIM]
FLAWS = [
    {},
    {"phase_bits": 2},
    {"phase_bits": 1, "layer_reflection_db": -10, "echoes": "known"},
    {"csi_error_db": -10, "phase_error_rad": 0.1, "rician_factor": 1},
]


def pairs_of(W):
    return [tuple(pair) for pair in np.argwhere(W).tolist()]


def strongest(problem, count):
    return sorted(np.argsort(-np.linalg.norm(problem.H, axis=1))[:count].tolist())


def put_back(problem, antennas, users, small):
    W = np.zeros_like(problem.W0)
    W[np.ix_(antennas, users)] = small
    return W


@pytest.mark.parametrize("architecture", ["with_db", "without_db"])
@pytest.mark.parametrize("flaws", [*FLAWS, {"stack": "feed.npz"}, {"antennas": "3x2"}])
def test_a_selection_has_the_rates_of_the_whole_problem(architecture, flaws):
    np.savez("feed.npz", F1=simrepro.draw_problem(**SMALL, antennas=6).F1[::-1])
    settings = SMALL | {"architecture": architecture, "antennas": 6, "users": 5} | flaws
    problem = simrepro.draw_problem(**settings)
    antennas, users = [4, 0, 3], [2, 4, 1]
    part = problem.select(antennas, users)
    check_with_sim(part, part.theta0, part.W0)
    assert np.linalg.norm(part.W0) ** 2 == pytest.approx(problem.power_w)
    whole = problem.user_rates(problem.theta0, put_back(problem, antennas, users, part.W0))
    np.testing.assert_allclose(part.user_rates(part.theta0, part.W0), whole[users], rtol=1e-7)
    np.testing.assert_array_equal(part.H_direct, problem.H_direct[np.ix_(users, antennas)])
    for name in ("user_positions_m", "path_gains", "H_mean"):
        np.testing.assert_array_equal(getattr(part, name), getattr(problem, name)[users])
    np.testing.assert_array_equal(part.states, problem.states)
    assert part.draw_channels(2).shape == (2, 3, 12)
    assert (part.system["antennas"], part.system["users"]) == (3, 3)


def test_a_selection_of_a_selection_is_one_selection():
    problem = simrepro.draw_problem(**ANALOG, antennas=7, users=5)
    twice = problem.select([6, 3, 2, 0], [4, 1, 0]).select([3, 1], [2, 0])
    once = problem.select([0, 3], [0, 4])
    for name in ("F1", "H", "H_direct", "W0"):
        np.testing.assert_allclose(getattr(twice, name), getattr(once, name))


def test_each_user_of_a_selection_starts_with_power():
    problem = simrepro.draw_problem(**SMALL, start_precoder="equal")
    assert problem.select([0, 1], [2, 3]).W0.any(axis=0).all()


@pytest.mark.parametrize("antennas", [[4], [1, 1], [-1], [], [0.5], [[0, 1]], "ab", [True]])
def test_wrong_numbers_are_refused(antennas):
    with pytest.raises(InputError, match=r"antennas is .* different whole numbers from 0 to 3"):
        simrepro.draw_problem(**SMALL).select(antennas)


def test_a_mask_and_a_range_select_too():
    problem = simrepro.draw_problem(**SMALL)
    part = problem.select(range(2), np.array([True, False, True, False]))
    np.testing.assert_array_equal(part.H, problem.H[[0, 2]])
    np.testing.assert_array_equal(part.F1, problem.F1[:, :2])


@pytest.mark.parametrize("scheme", WITH_SIM)
@pytest.mark.parametrize(
    ("antennas", "users", "central"),
    [(7, 3, [2, 3, 4]), (2, 5, [0, 1]), ("3x3", 1, [4]), (1, 3, [0])],
)
def test_a_built_in_scheme_solves_the_plain_pairing(scheme, antennas, users, central):
    settings = ANALOG | {"antennas": antennas, "users": users}
    _, solution, _ = solve(scheme, **settings)
    problem = simrepro.draw_problem(**settings)
    served = strongest(problem, len(central))
    _, small = simrepro.solve(problem.select(central, served), scheme)
    np.testing.assert_allclose(solution.W, put_back(problem, central, served, small), atol=1e-9)


@pytest.mark.parametrize("flaws", FLAWS[1:])
@pytest.mark.parametrize("options", [{}, {"objective": "max_min", "weights": [1, 0, 0, 2, 0]}])
def test_states_echoes_and_errors_keep_the_plain_pairing(flaws, options):
    settings = ANALOG | {"antennas": 3, "users": 5} | flaws
    _, solution, _ = solve({"name": "mine", "base": "joint", **options}, **settings)
    seen = simrepro.draw_problem(**settings)
    expected = [(0, 0), (1, 3)] if options else list(enumerate(strongest(seen, 3)))
    assert set(pairs_of(solution.W)) <= set(expected)
    assert len(pairs_of(solution.W)) >= (2 if options else 1)


def test_a_larger_weight_comes_before_a_stronger_channel():
    problem = simrepro.draw_problem(**ANALOG, antennas=1, users=3)
    weakest = np.linalg.norm(problem.H, axis=1).argmin()
    weights = np.where(np.arange(3) == weakest, 1.1, 1).tolist()
    assert pairs_of(simrepro.solve(problem, "joint", weights=weights)[1]) == [(0, weakest)]


@pytest.mark.parametrize("objective", ["max_min", "proportional_fair"])
def test_a_fair_objective_with_too_few_antennas_is_refused_before_any_job(objective):
    def config(base):
        entry = {"name": "fair", "base": base, "objective": objective}
        return {
            "system": {"architecture": "without_db"},
            "sweep": {"users": [4, 5]},
            "schemes": [entry],
        }

    with pytest.raises(InputError, match=r"must serve 5 users .* a point has only 4"):
        dry_run(config("joint"))
    dry_run(config("digital"))  # which has a full precoder under either architecture


@pytest.mark.parametrize(("antennas", "users"), [(4, 4), (5, 4), (4, 6)])
def test_best_precoder_keeps_a_pairing(antennas, users):
    problem = simrepro.draw_problem(**ANALOG, antennas=antennas, users=users)
    chosen = [3, 0, 1], [0, 3, 1]
    part = problem.select(*chosen)
    theta, _ = simrepro.solve(part, "joint", objective="max_min")
    expected = put_back(problem, *chosen, part.best_precoder(theta, part.W0))
    found = problem.best_precoder(theta, put_back(problem, *chosen, part.W0))
    np.testing.assert_allclose(found, expected, atol=1e-6)
    assert len(pairs_of(found)) == 3


def test_a_start_with_another_pairing_starves_nobody():
    problem = simrepro.draw_problem(**ANALOG)
    turned = replace(problem, W0=problem.W0[::-1])
    np.testing.assert_allclose(
        simrepro.solve(turned, "random-phases")[1], simrepro.solve(problem, "random-phases")[1]
    )


@pytest.mark.parametrize(
    ("entries", "cause"),
    [
        ({(1, 0): 1, (1, 2): 1}, "antenna 1 sends the streams of the users 0 and 2"),
        ({(0, 2): 1, (3, 2): 1}, "the stream of user 2 is on the antennas 0 and 3"),
        ({(0, 2): 1j}, "an entry is negative or complex"),
    ],
)
def test_a_precoder_that_is_no_pairing_fails_and_says_why(entries, cause):
    problem = simrepro.draw_problem(**ANALOG, users=3)
    W = np.zeros_like(problem.W0)
    for index, value in entries.items():
        W[index] = value
    with pytest.raises(Failure, match=cause):
        check_with_sim(problem, problem.theta0, W)


@pytest.mark.usefixtures("forget_decorated_functions")
@pytest.mark.parametrize("rounding", ["keep", "nearest", "refine", "anneal"])
def test_a_run_keeps_the_pairing_and_counts_the_work_of_a_selection(run, rounding):
    @simrepro.scheme("mine")
    def mine(problem):
        part = problem.select([3, 0], [0, 2])
        theta, small = simrepro.solve(part, "joint", objective="max_min")
        part.record(theta, small)
        W = np.zeros_like(problem.W0)
        W[np.ix_([3, 0], [0, 2])] = small
        problem.report(
            elsewhere=lambda H, G, W: np.count_nonzero(W) - (W[[3, 0], [0, 2]] > 0).sum()
        )
        return theta, W

    system = ANALOG | {"users": 3, "phase_bits": 2}
    config = {"trials": 2, "system": system, "solver": {"phase_rounding": rounding}}
    run(config | {"schemes": ["mine"], "figures": [{"kind": "convergence"}]}, plugins=[mine])
    rows = read_csv("out/trials.csv")
    assert [float(row["elsewhere"]) for row in rows] == [0, 0]
    assert all(int(row["gradients"]) > 0 and float(row["asr_bits"]) > 1 for row in rows)


def test_digital_answers_without_a_sim():
    problem = simrepro.draw_problem(**ANALOG, users=3, phase_bits=1)
    theta, W = simrepro.solve(problem, "digital", discrete=True)
    assert theta is None
    np.testing.assert_array_equal(W, solve("digital", power_dbm=40, users=3)[1].W)


def test_digital_needs_the_channel_without_a_sim():
    np.save("H.npy", simrepro.training_channels(1, atoms=9))
    with pytest.raises(InputError, match="'digital' needs the users' path loss"):
        simrepro.solve(simrepro.draw_problem(atoms=9, channels="H.npy"), "digital")
