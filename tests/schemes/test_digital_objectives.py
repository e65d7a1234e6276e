"""`digital` aims at what `joint` can aim at."""

import numpy as np
import pytest
import yaml
from helpers import solve

from simrepro import InputError
from simrepro.config.load import dump, load


def best_least_rate(E):
    """Balance the SINRs of the dual uplink, which is optimal (Schubert and Boche, 2004)."""
    users, antennas = E.shape
    powers = np.full(users, 1 / users)
    for _ in range(500):
        covariance = np.eye(antennas) + E.conj().T @ (powers[:, None] * E)
        shares = powers * np.einsum("ka,ak->k", E, np.linalg.solve(covariance, E.conj().T)).real
        sinr = shares / (1 - shares)
        powers /= np.sqrt(sinr)
        powers /= powers.sum()
    return np.log2(1 + sinr.min())


@pytest.mark.parametrize(
    "system",
    [
        {},
        {"antennas": "7x7"},
        {"antennas": 2, "users": 6},
        {"power_dbm": 70},
        {"power_dbm": -10},
        {"architecture": "without_db", "power_dbm": 50},
    ],
)
def test_max_min_reaches_the_optimum(system):
    p, _, result = solve({"name": "digital", "objective": "max_min"}, **system)
    best = best_least_rate(p.H_direct * np.sqrt(p.power_w / p.noise_w))
    assert 0.998 * best < min(result.user_rates) < best * (1 + 1e-6)


def test_each_objective_wins_by_its_own_measure():
    weights = [8, 1, 1, 1]
    entries = [
        {},
        {"objective": "proportional_fair"},
        {"objective": "max_min"},
        {"weights": weights},
    ]
    rates = np.array(
        [solve({"name": "digital"} | one, power_dbm=40)[2].user_rates for one in entries]
    )
    measures = [rates.sum(axis=1), rates.prod(axis=1), rates.min(axis=1), rates @ weights]
    assert np.argmax(measures, axis=1).tolist() == [0, 1, 2, 3]


def test_weights_are_checked():
    with pytest.raises(InputError, match="has 2 weights for 4 users"):
        load({"schemes": [{"name": "digital", "weights": [1, 2]}]})


@pytest.mark.parametrize(
    ("entry", "sweep", "label"),
    [
        ({"name": "digital"}, {}, "Digital, no SIM"),
        ({"name": "digital", "objective": "max_min"}, {}, "Digital, no SIM (max-min)"),
        ({"name": "joint", "weights": [2, 1, 1, 1]}, {}, "Joint L-BFGS (weighted sum rate)"),
        ({"name": "joint", "weights": [2, 2, 2, 2]}, {}, "Joint L-BFGS"),
        ({"name": "a", "base": "joint", "objective": "max_min"}, {}, "a (max-min)"),
        ({"name": "joint", "objective": "max_min", "label": "Joint L-BFGS"}, {}, "Joint L-BFGS"),
        (
            {"name": "joint", "objective": "max_min"},
            {"joint.objective": "sum_rate"},
            "Joint L-BFGS",
        ),
    ],
)
def test_a_legend_names_another_objective(entry, sweep, label):
    config = load({"schemes": [entry], "sweep": sweep})
    stored = load(yaml.safe_load(dump(config)))
    assert config.schemes[0].label == stored.schemes[0].label == label
