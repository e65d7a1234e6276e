"""Settings that do not do what a user may take them to do."""

import pytest

from simrepro.api import dry_run

TINY = {"trials": 1, "system": {"layers": 1, "atoms": 4}}


def a(problem, *, level_db: float = -10.0):
    return problem.theta0, problem.W0 * 10 ** (level_db / 20)


def b(problem, *, level_db: float = -10.0):
    return a(problem, level_db=level_db)


@pytest.mark.parametrize("section", ["sweep", "variations"])
def test_the_warning_gives_a_key_that_varies_both(run, capsys, section):
    config = TINY | {"schemes": ["a", "b"]}
    run(config | {section: {"a.level_db": [-20, 0]}}, plugins=[a, b])
    assert "use the key 'a.level_db, b.level_db'" in capsys.readouterr().err

    done = run(config | {section: {"a.level_db, b.level_db": [-20, 0]}}, "both", plugins=[a, b])
    assert "flat line" not in capsys.readouterr().err
    powers = [row["mean_power_used_w"] for row in done.summary]
    assert powers[::2] == powers[1::2]
    assert len(set(powers)) > 1


@pytest.mark.parametrize(
    ("schemes", "key"),
    [
        (["a", {"name": "b", "options": {"level_db": -3}}], "a.level_db"),
        ([{"name": "few", "pg_steps": 2}, "single-w-first"], "few.pg_steps"),
    ],
)
def test_a_scheme_that_is_set_on_purpose_draws_no_warning(run, capsys, schemes, key):
    values = [-20, 0] if key == "a.level_db" else [1, 2]
    run(TINY | {"schemes": schemes, "sweep": {key: values}}, plugins=[a, b])
    assert "flat line" not in capsys.readouterr().err


LEVEL = {"bs_height_m": 2, "user_height_m": 2, "users": 1}


@pytest.mark.parametrize(
    ("system", "said"),
    [
        (LEVEL | {"user_positions_m": [[0, 0.06]]}, "18.3 dB more power than free space"),
        (LEVEL | {"user_distance_m": 10, "user_radius_m": 9.5}, "can stand 0.5 m from"),
        (LEVEL | {"user_distance_m": 5}, "can stand 0 m from"),
        ({"reference_distance_m": 100}, "reference_distance_m = 100"),
        ({"user_distance_m": 0}, ""),  # the mast keeps them away
        (LEVEL | {"user_positions_m": [[0, 1]]}, ""),
    ],
)
def test_a_user_inside_the_reference_distance_draws_a_warning(capsys, system, said):
    dry_run({"system": TINY["system"] | system})
    heard = capsys.readouterr().err
    assert heard.count("reference_distance_m") == bool(said)
    assert said in heard
