"""`phase_convention` conjugates our model, and leaves the user's files alone."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import asr

import simrepro
from simrepro.api import dry_run
from simrepro.model import echoes
from simrepro.model.rate import user_rates

SYSTEM = {"layers": 3, "atoms": "4x3", "layer_gap_wavelengths": 1}
STATES = [[-0.5, 10], [-2, 75], [-6, 200], [-1, 290]]
WARNING = "'phase_convention: engineering'"


def gap(atoms=12):
    """Return a passive and reciprocal scattering matrix."""
    rng = np.random.default_rng(0)
    S = rng.normal(size=(2 * atoms, 2 * atoms)) + 1j * rng.normal(size=(2 * atoms, 2 * atoms))
    return 0.9 * (S + S.T) / np.linalg.norm(S + S.T, 2)


def mirrored(**settings):
    """Return a problem in the paper's convention, and its mirror image in the other one."""
    np.savez("paper.npz", S=gap())
    np.savez("engineering.npz", S=gap().conj())
    problems = []
    for sign, convention in ((1, "paper"), (-1, "engineering")):
        own = SYSTEM | settings | {"phase_convention": convention}
        if "stack" in own:
            own["stack"] = f"{convention}.npz"
        if "atom_states" in own:
            own["atom_states"] = [[db, sign * degrees] for db, degrees in own["atom_states"]]
        problems.append(simrepro.draw_problem(**own))
    paper, other = problems
    return paper, replace(other, H=paper.H.conj(), theta0=paper.theta0.conj(), W0=paper.W0.conj())


def scored(problem, theta, W):
    G = echoes.response(problem.stack, theta, problem.reflection)
    return user_rates(problem.H @ G, W, problem.noise_w).sum()


def test_it_conjugates_the_matrices_and_the_line_of_sight_but_no_draw():
    settings = SYSTEM | {"rician_factor": 2}
    paper = simrepro.draw_problem(**settings)
    other = simrepro.draw_problem(**settings, phase_convention="engineering")
    for name in ("F1", "F", "H_mean"):
        np.testing.assert_array_equal(getattr(other, name), getattr(paper, name).conj())
    np.testing.assert_allclose(other.H - other.H_mean, paper.H - paper.H_mean, rtol=1e-9)


def test_a_file_is_left_alone():
    np.savez("gap.npz", S=gap())
    problem = simrepro.draw_problem(**SYSTEM, stack="gap.npz", phase_convention="engineering")
    np.testing.assert_array_equal(problem.F, gap()[12:, :12])


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"atoms": 625, "layers": 2},  # which crosses a gap by FFT
        {"layer_reflection_db": -8, "echoes": "known"},
        {"stack": True, "layer_reflection_db": -12, "echoes": "known"},
    ],
)
def test_the_mirror_image_has_the_same_rate_and_the_conjugate_gradient(settings):
    paper, other = mirrored(**settings)
    rate, gradient = paper.rate_and_gradient(paper.theta0, paper.W0)
    other_rate, other_gradient = other.rate_and_gradient(other.theta0, other.W0)
    assert other_rate == pytest.approx(rate, rel=1e-7)
    assert scored(other, other.theta0, other.W0) == pytest.approx(rate, rel=1e-7)
    np.testing.assert_allclose(other_gradient, gradient.conj(), atol=1e-7 * abs(gradient).max())


@pytest.mark.parametrize("settings", [{}, {"layer_reflection_db": -10}])
def test_a_table_gives_the_rate_of_its_conjugate_in_the_other_convention(settings):
    rates = [
        scored(problem, *simrepro.solve(problem, "joint", discrete=True))
        for problem in mirrored(atom_states=STATES, users=1, **settings)
    ]
    assert rates[1] == pytest.approx(rates[0], rel=1e-6)


def test_a_pure_line_of_sight_gives_the_same_rate_in_both():
    settings = SYSTEM | {"rician_factor": "inf", "users": 1}
    other = asr("joint", **settings, phase_convention="engineering")
    assert other == pytest.approx(asr("joint", **settings), rel=1e-4)


@pytest.mark.parametrize(
    ("system", "parts"),
    [
        ({"atom_states": "s21.csv"}, "F1 and F"),
        ({"atom_states": "s21.csv", "layers": 1}, "F1"),
        ({"stack": "gap.npz"}, "F1"),
        ({"stack": "whole.npz", "rician_factor": 1}, "the line of sight"),
        ({"stack": "whole.npz", "layer_reflection_db": -20}, "the atoms' reflection"),
        ({"stack": "whole.npz"}, ""),
        ({"atom_states": "plain.csv"}, ""),
        ({"stack": "gap.npz", "phase_convention": "paper"}, ""),
        ({"stack": "gap.npz", "phase_convention": "engineering"}, ""),
    ],
)
def test_s_parameters_beside_our_model_draw_a_warning_unless_the_key_is_written(
    capsys, system, parts
):
    rows = "-1,0\n-2,170\n"
    Path("s21.csv").write_text(f'"dB(S(2,1))","ang_deg(S(2,1))"\n{rows}', encoding="utf-8")
    Path("plain.csv").write_text(f"amplitude_db,phase_deg\n{rows}", encoding="utf-8")
    np.savez("gap.npz", S=gap())
    np.savez("whole.npz", S=gap(), F1=gap()[:12, :4])
    dry_run({"system": {"layers": 3, "atoms": "4x3"} | system, "schemes": ["joint"]})
    printed = capsys.readouterr().err
    assert printed.count(WARNING) == bool(parts)
    assert (f"combined with {parts} from our model" in printed) == bool(parts)


@pytest.mark.parametrize("others", [[], ["joint"]])
def test_a_scheme_that_writes_the_key_answers_only_for_itself(capsys, others):
    np.savez("gap.npz", S=gap())
    entry = {"name": "mine", "base": "joint", "system": {"phase_convention": "paper"}}
    dry_run({"system": SYSTEM | {"stack": "gap.npz"}, "schemes": [entry, *others]})
    assert capsys.readouterr().err.count(WARNING) == len(others)
