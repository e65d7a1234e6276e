"""Angles in the place of θ draw a warning."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import TINY

import simrepro

CALLS = {
    "rate": lambda problem, theta: problem.rate(theta, problem.W0),
    "user_rates": lambda problem, theta: problem.user_rates(theta, problem.W0),
    "rate_and_gradient": lambda problem, theta: problem.rate_and_gradient(theta, problem.W0),
    "best_precoder": lambda problem, theta: problem.best_precoder(theta, problem.W0),
    "channel": lambda problem, theta: problem.channel(theta.tolist()),
    "backpropagate": lambda problem, theta: problem.backpropagate(theta, np.ones((4, 4))),
    "nearest": lambda problem, theta: problem.nearest(theta),
    "start": lambda problem, theta: replace(problem, theta0=theta),
}


@pytest.mark.parametrize("name", CALLS)
def test_each_method_warns_once(name, capsys):
    problem = simrepro.draw_problem(layers=2, atoms=4)
    CALLS[name](problem, problem.theta0)
    CALLS[name](problem, np.sign(problem.theta0.real))
    assert "warning" not in capsys.readouterr().err
    for _ in range(2):
        CALLS[name](problem, np.angle(problem.theta0))
    assert capsys.readouterr().err.count("looks like angles") == 1


def test_real_states_are_no_angles(capsys):
    problem = simrepro.draw_problem(layers=2, atoms=4, atom_states=[[-1, 0], [-2, 180]])
    problem.rate(problem.nearest(problem.theta0).real, problem.W0)
    assert "warning" not in capsys.readouterr().err


def test_a_run_names_the_scheme_once(run, capsys):
    def mine(problem):
        problem.rate(np.angle(problem.theta0), problem.W0)
        return problem.theta0, problem.W0

    run(TINY, plugins=mine)
    assert capsys.readouterr().err.count("warning: in 'mine', theta is real") == 1
