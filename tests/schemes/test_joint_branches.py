"""Each branch of `joint`'s search, on a seeded case in which it acts.

The case is solved with the branch and without it, so a branch that is lost fails its test.
"""

from unittest.mock import patch

import pytest

from benchmarks.branches import BRANCHES, outcome

# By a branch's index in BRANCHES: its trials, and the least factor on their summed value.
GAINS = {
    1: ([15], 1.02),
    2: ([14], 1.01),
    3: ([19], 1.01),
    4: ([5], 1.003),
    5: ([0, 1], 1.001),
    10: ([10], 1.1),
    11: ([3], 1.005),
    12: ([28], 1.005),
    13: ([18, 29], 1.005),
}
# Likewise, with the largest factor on their gradients.
SAVINGS = {0: ([0], 0.95), 6: ([0], 0.7), 9: ([2, 3], 0.95)}
HELD_ELSEWHERE = {7, 8}  # the first is the branch before it; test_joint.py has the other


def factors(index, trials):
    branch = BRANCHES[index]
    with_it = sum(outcome(branch, trial) for trial in trials)
    with patch(f"simrepro.schemes.joint.{branch.target}", branch.switched_off):
        return with_it / sum(outcome(branch, trial) for trial in trials)


def name_of(index):
    return f"{index}: {BRANCHES[index].name}"


def test_every_branch_has_a_case():
    assert sorted([*GAINS, *SAVINGS, *HELD_ELSEWHERE]) == list(range(len(BRANCHES)))


@pytest.mark.parametrize("index", GAINS, ids=name_of)
def test_a_branch_gains(index):
    trials, least = GAINS[index]
    value, _ = factors(index, trials)
    assert value > least


@pytest.mark.parametrize("index", SAVINGS, ids=name_of)
def test_a_branch_saves_gradients_and_loses_little(index):
    trials, limit = SAVINGS[index]
    value, gradients = factors(index, trials)
    assert gradients < limit
    assert value > 0.99
