import numpy as np
import pytest
from helpers import asr, solve

import simrepro
from simrepro.api import table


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


BITS = {"phase_bits": 2, "sweep.layers": 2}


def untouched(problem):
    return np.ones_like(problem.theta0), 0.1 * problem.W0


def off_the_states(problem):
    return problem.theta0, problem.W0


def test_an_answer_on_the_states_is_scored_as_it_is(run, capsys):
    done = run(plugins=[untouched], overrides=BITS | {"schemes": "untouched"}, trials=1)
    p = simrepro.draw_problem(layers=2, atoms=9, thickness_wavelengths=3, power_dbm=40)
    assert done.summary[0]["mean_asr_bits"] == pytest.approx(p.rate(*untouched(p)))
    assert "(+" not in str(done)
    assert "rounded" not in capsys.readouterr().err


def test_a_searched_answer_says_so_everywhere(run, capsys):
    edits = BITS | {"schemes": ["off_the_states", "untouched"], "sweep.layers": [1, 2]}
    done = run(plugins=[untouched, off_the_states], overrides=edits | {"phase_rounding": "refine"})
    said = capsys.readouterr().err
    assert said.count("of 'off_the_states', the runner optimises the sum rate") == 1
    assert "off_the_states (+ search)" in str(done)
    assert "(+ search)" in table(done, "tex")
    legend = simrepro.figures(done)["small"].legends[0].get_texts()
    assert [text.get_text() for text in legend][:2] == ["off_the_states (+ search)", "untouched"]


@pytest.mark.parametrize("name", ["joint", "random-phases"])
@pytest.mark.parametrize("rule", ["refine", "nearest"])
def test_solve_gives_what_a_run_would_score(run, name, rule):
    def caller(problem):
        return simrepro.solve(problem, name, discrete=True)

    edits = BITS | {"schemes": ["caller", name], "phase_rounding": rule}
    own, built_in = run(plugins=[caller], overrides=edits).summary
    assert (own["mean_asr_bits"], own["added_by_runner"]) == (built_in["mean_asr_bits"], "")


def test_states_and_nearest():
    p, ideal = simrepro.draw_problem(phase_bits=2), simrepro.draw_problem()
    assert (ideal.states, ideal.nearest([3j])) == (None, pytest.approx([1j]))
    assert p.states == pytest.approx([1, 1j, -1, -1j])
    assert p.nearest([[0.2 + 0.1j, -3 + 4j]]) == pytest.approx(np.array([[1, 1j]]))
    assert not np.allclose(simrepro.solve(p, "joint")[0] ** 4, 1)


@pytest.mark.parametrize(
    ("point", "gain"),
    [
        ({"layers": 10, "phase_bits": 1}, 1.15),
        ({"layers": 3, "phase_bits": 1, "power_dbm": 70}, 1.15),
        ({"layers": 3, "phase_bits": 1, "architecture": "without_db", "atoms": "6x4"}, 1.05),
        ({"layers": 1, "phase_bits": 6, "users": 6, "power_dbm": -20}, 1),
        ({"layers": 2, "atom_states": [[-1, 30]]}, 1),
    ],
)
def test_annealing_never_ends_below_the_search(point, gain):
    point |= {"seed": 777, "layer_gap_wavelengths": 1}
    searched, annealed = (
        np.array([asr("joint", trial, phase_rounding=rule, **point) for trial in range(2)])
        for rule in ("refine", "anneal")
    )
    searched *= 1 - 1e-14  # the runner rounds otherwise than a search, which can turn a tie
    assert (annealed >= searched).all()
    assert annealed.sum() >= gain * searched.sum()


def test_annealing_repeats():
    p = simrepro.draw_problem(layers=1, atoms=16, phase_bits=2, phase_rounding="anneal")
    first, second = (simrepro.solve(p, "single-w-first", discrete=True)[0] for _ in range(2))
    assert np.array_equal(first, second)


@pytest.mark.parametrize("architecture", ["with_db", "without_db"])
def test_the_search_serves_the_schemes_objective(architecture):
    point = {"layers": 2, "phase_bits": 1, "layer_gap_wavelengths": 1, "architecture": architecture}
    least = [
        min(
            solve({"name": "joint", "objective": "max_min"}, phase_rounding=rule, **point)[
                2
            ].user_rates
        )
        for rule in ("nearest", "refine", "anneal")
    ]
    assert 0 < least[0] < least[1] < least[2]
    rates = solve({"name": "joint", "weights": [0, 0, 1, 0]}, **point)[2].user_rates
    assert rates[2] == pytest.approx(sum(rates))


@pytest.mark.parametrize("rule", ["nearest", "refine", "anneal"])
@pytest.mark.parametrize("precoder", ["sca", "wmmse"])
@pytest.mark.parametrize("architecture", ["with_db", "without_db"])
def test_what_the_runner_adds_keeps_the_answers_power(run, rule, precoder, architecture):
    def thrifty(problem):
        return problem.theta0, problem.W0 * (0.1 if problem.trial else 0)

    config = {
        "trials": 2,
        "system": {"architecture": architecture, "layers": 1, "atoms": 9, "power_dbm": 50},
        "solver": {"phase_rounding": rule, "precoder": precoder},
        "schemes": "thrifty",
    }
    done = run(config, plugins=thrifty, overrides={"phase_bits": 2}, recheck=False)
    assert [row["power_used_w"] for row in done.trials] == pytest.approx([0, 1])
    assert done.trials[1]["asr_bits"] > done.trials[1]["rounded_asr_bits"]
