"""Algorithm 1 never runs in silence under the name of a user's scheme."""

import shutil

import pytest

import simrepro
from simrepro.config.load import load

SYSTEM = {"layers": 1, "atoms": 4, "phase_bits": 2}
MINE = {"name": "mine", "phase_rounding": "nearest"}


def warnings(entry):
    said = []
    load({"system": SYSTEM, "schemes": [entry]}, warn=said.append)
    return said


def test_a_new_name_draws_a_warning_that_says_what_runs():
    (warning,) = warnings(MINE)
    assert "iterative-theta-first runs under that name" in warning
    assert "'base: iterative-theta-first'" in warning
    assert "--plugin" in warning


@pytest.mark.parametrize(
    "keys",
    [{"base": "iterative-theta-first"}, {"order": "w_first"}, {"options": {"pg_steps": 3}}],
)
def test_a_variant_that_shows_its_base_draws_none(keys):
    assert not warnings(MINE | keys)


@pytest.mark.parametrize("entry", [MINE, "mine", {"name": "variant", "base": "mine"}])
def test_a_stored_config_is_refused_without_its_plugin(run, entry):
    def mine(problem):
        return problem.theta0, problem.W0

    run({"trials": 1, "system": SYSTEM, "schemes": [entry]}, plugins=mine)
    shutil.copy("out/config.yaml", "copy.yaml")
    for config in ("out/config.yaml", "copy.yaml"):
        with pytest.raises(simrepro.InputError, match=r"^\S+ the plugin with the scheme 'mine' is"):
            run(config, "other")
    assert run("copy.yaml", plugins=mine).solved == 0


def test_a_solver_key_that_only_algorithm_1_reads_shows_its_base_too():
    assert not warnings({"name": "carry", "step_rule": "carry"})


def test_the_warning_shows_that_the_entry_s_keys_are_used():
    (warning,) = warnings({"name": "mine", "precoder": "wmmse"})
    assert "with precoder=wmmse" in warning
