"""A function that a scheme reports is taken on the design that the runner scored."""

from pathlib import Path

import numpy as np
import pytest
from helpers import cli, read_csv

import simrepro

SYSTEM = {"atoms": "4x3", "layers": 2, "layer_gap_wavelengths": 1, "power_dbm": 40, "antennas": 5}
FLAWS = {
    "ideal": {},
    "rounding": {"phase_bits": 1},
    "channel error": {"csi_error_db": -8},
    "phase error": {"phase_error_rad": 0.4},
    "echoes": {"layer_reflection_db": -10},
    "amplitude curve": {"atom_min_amplitude": 0.3},
}
FLAWS["all"] = {key: value for flaw in FLAWS.values() for key, value in flaw.items()}


def sum_rate(H, G, W, noise_w):
    received = abs(H @ G @ W) ** 2
    total = received.sum(axis=1) + noise_w
    return np.log2(total / (total - received.diagonal())).sum()


def with_sim(problem):
    problem.report(own_bits=lambda H, G, W: sum_rate(H, G, W, problem.noise_w))
    return problem.theta0, problem.best_precoder(problem.theta0, problem.W0)


def bare(problem):
    problem.report(own_bits=lambda H, G, W: sum_rate(H, G, W, problem.noise_w))
    return None, problem.W0


def config(*schemes, **system):
    return {"trials": 2, "system": SYSTEM | system, "schemes": list(schemes)}


@pytest.mark.parametrize("flaw", FLAWS)
def test_a_function_that_computes_the_rate_equals_the_score(run, flaw):
    done = run(config("with_sim", "bare", **FLAWS[flaw]), plugins=[with_sim, bare])
    assert len(done.trials) == 4
    for row in done.trials:
        assert row["own_bits"] == pytest.approx(row["asr_bits"], rel=1e-9)


def test_a_function_changes_neither_the_score_nor_what_the_next_one_gets(run):
    def spoil(H, G, W):
        H[:] = G[:] = W[:] = 0
        return 1

    def spoils(problem):
        problem.report(spoilt=spoil)
        return with_sim(problem)

    done = run(config("with_sim", "spoils"), plugins=[with_sim, spoils])
    for trial in range(2):
        plain, spoilt = (row for row in done.trials if row["trial"] == trial)
        for column in ("asr_bits", "own_bits", "power_used_w"):
            assert spoilt[column] == plain[column]


def test_the_last_report_of_a_name_counts_and_a_functions_work_is_not_the_schemes(run):
    def twice(problem):
        problem.report(a=1, b=lambda H, G, W: 1)
        problem.report(a=lambda H, G, W: problem.rate(problem.theta0, W), b=2, c=lambda *_: None)
        return problem.theta0, problem.W0

    for row in run(config("twice"), plugins=[twice]).trials:
        assert row["a"] == pytest.approx(row["asr_bits"])
        assert row["b"] == 2
        assert row["evaluations"] == 0
    assert read_csv("out/trials.csv")[0]["c"] == ""


def test_the_rechecks_compare_what_a_function_returns(run, capsys):
    def reads(problem):
        problem.report(level=lambda H, G, W: float(Path("level.txt").read_text()))
        return problem.theta0, problem.W0

    Path("level.txt").write_text("1")
    assert run(config("reads"), plugins=[reads]).solved == 2
    assert run(config("reads"), plugins=[reads]).solved == 0
    assert "warning" not in capsys.readouterr().err
    Path("level.txt").write_text("2")
    assert [row["level"] for row in run(config("reads"), plugins=[reads]).trials] == [2, 2]


def test_what_a_function_draws_or_changes_reaches_no_other_trial(run):
    calls = []

    def counts(problem):
        problem.report(calls=lambda *_: calls.append(0) or len(calls))
        problem.report(drawn=lambda *_: np.random.rand())
        return problem.theta0, problem.W0

    first = run(config("counts"), "first", plugins=[counts]).trials
    second = run(config("counts"), "second", plugins=[counts]).trials
    assert [row["calls"] for row in first] == [1, 1]
    assert [row["drawn"] for row in first] == [row["drawn"] for row in second]
    assert first[0]["drawn"] != first[1]["drawn"]


PLUGIN = """\
import simrepro


@simrepro.scheme("mine")
def mine(problem):
    def power(H, G, W):
        import units

        return units.MILLI * (abs(W) ** 2).sum() / (problem.trial != 1 or 1 // 0)

    problem.report(power_mw=power)
    return problem.theta0, problem.W0
"""


def test_on_workers_it_sees_the_users_modules_and_fails_with_the_users_line():
    Path("code").mkdir()
    Path("code/mine.py").write_text(PLUGIN)
    Path("code/units.py").write_text("MILLI = 1000\n")
    Path("c.yaml").write_text("{trials: 2, system: {layers: 1, power_dbm: 30}, schemes: [mine]}")
    done = cli("run", "c.yaml", "--plugin", "code/mine.py", "--no-plot", code=1)
    assert "mine.py:9: ZeroDivisionError" in done.stderr
    (row,) = read_csv("results/c/trials.csv")
    assert float(row["power_mw"]) == pytest.approx(1000)
    arrays = simrepro.replay("results/c", row["job"], plugins=["code/mine.py"])
    assert arrays["asr_bits"] == pytest.approx(float(row["asr_bits"]))


@pytest.mark.parametrize(
    ("metric", "message"),
    [
        (lambda theta, W: 1, "is a function of (theta, W), but must take (H, G, W)"),
        (lambda H, G, W: abs(W), "the function for mine returned array("),
        (lambda H, G, W: W[0, 0], "but must be one real number"),
    ],
)
def test_a_wrong_function_fails_its_job_with_the_cause(run, capsys, metric, message):
    def wrong(problem):
        problem.report(mine=metric)
        return problem.theta0, problem.W0

    assert run(config("wrong"), plugins=[wrong]).failed == 2
    assert message in capsys.readouterr().err
