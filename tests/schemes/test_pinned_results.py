"""A method that gives other results needs a new revision, or runs would mix its rows in silence.

If a test here fails after a change that was meant, raise the revision, and pin the new result.
"""

import numpy as np
import pytest
from helpers import solve

import simrepro
from simrepro.schemes.revisions import MAXIMIZE, STATE_SEARCH, revisions

SYSTEM = {"layers": 2, "atoms": 9, "antennas": 3, "thickness_wavelengths": 2, "power_dbm": 42}
# By method: its revision, and the users' rates. Long runs of the paper's schemes are chaotic.
PINNED = {
    "iterative-theta-first": (1, [0, 4.06181, 0]),
    "iterative-w-first": (1, [0, 4.15316, 0]),
    "single-theta-first": (1, [0, 3.10342, 0]),
    "single-w-first": (1, [0, 3.24895, 0]),
    "joint": (5, [0, 0, 5.27832, 3.80644]),
    "waterfilling-gradient": (1, [0, 0, 4.49183]),
    "random-phases": (1, [0, 0, 1.76823, 0.62207]),
    "digital": (1, [2.88467, 0, 4.4293, 4.19829]),
    "upper-bound": (3, [6.87114, 3.57329, 0.36034, 0]),
    MAXIMIZE: (3, [0, 0, 4.69879, 3.19279, 0, 0, 5.27832, 3.80644]),
    STATE_SEARCH: (1, [0, 0, 3.88015, 3.01437, 0, 0, 4.02422, 3.32505, 0, 0, 4.02422, 3.32505]),
}


def of_scheme(name):
    if name in ("joint", "digital", "upper-bound", "random-phases"):
        return solve(name, **SYSTEM)[2].user_rates
    short = {"architecture": "without_db", "users": 3, "max_outer": 3, "max_pg_steps": 5}
    return solve(name, **SYSTEM | short)[2].user_rates


def of_maximize():
    problem = simrepro.draw_problem(**SYSTEM)
    calls = [
        (lambda rates, watts: rates.sum() / (watts + 20), [0, 0, 0, 1]),
        (lambda rates, watts: rates[rates >= 2].sum(), 0),
    ]
    answers = (simrepro.maximize(problem, objective, min_rate=floor) for objective, floor in calls)
    return np.hstack([problem.user_rates(*answer) for answer in answers]).tolist()


def of_state_search():
    start = {"name": "single-theta-first", "max_outer": 50}
    return [
        rate
        for rule in ("nearest", "refine", "anneal")
        for rate in solve(start, phase_bits=2, phase_rounding=rule, **SYSTEM)[2].user_rates
    ]


def result(method):
    steps = {MAXIMIZE: of_maximize, STATE_SEARCH: of_state_search}
    return steps[method]() if method in steps else of_scheme(method)


@pytest.mark.parametrize("method", revisions())
def test_a_revision_gives_its_result(method):
    revision, rates = PINNED[method]
    assert revisions()[method] == revision
    assert result(method) == pytest.approx(rates, abs=2e-5)
