"""An option that is swept for one scheme says nothing to another that has it too."""

import pytest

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
