"""`problem.system`: the system keys of a job."""

import copy
import pickle
from dataclasses import replace

import pytest

from simrepro import draw_problem
from simrepro.config.keys import System


def test_it_has_the_configs_names_and_values():
    system = draw_problem(atoms="3x2", phase_error_rad=0.2, csi_error_db=-10, tolerance=1).system
    assert list(system) == list(System.KEYS)
    assert (system["atoms"], system["phase_error_rad"], system["csi_error_db"]) == ("3x2", 0.2, -10)
    assert (system["layers"], system["layer_reflection_db"]) == (10, "none")


def test_it_is_read_only():
    problem = draw_problem()
    with pytest.raises(TypeError):
        problem.system["layers"] = 2
    with pytest.raises(TypeError, match="system cannot be replaced"):
        replace(problem, system={"layers": 2})


def test_copies_keep_it():
    problem = draw_problem(layers=3)
    copies = replace(problem, noise_w=1.0), copy.deepcopy(problem)
    for other in (*copies, pickle.loads(pickle.dumps(problem))):
        assert other.system == problem.system
    assert pickle.loads(pickle.dumps(problem.system))["layers"] == 3


def test_a_scheme_sees_the_values_of_its_point(run):
    def mine(problem):
        problem.report(told=problem.system["phase_error_rad"])
        return problem.theta0, problem.W0

    done = run(plugins=mine, overrides={"schemes": "mine", "sweep.phase_error_rad": [0.1, 0.3]})
    told = {(row["phase_error_rad"], row["told"]) for row in done.trials}
    assert told == {(0.1, 0.1), (0.3, 0.3)}
