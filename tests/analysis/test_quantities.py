"""Numbers that schemes report, and formulas over the stored rows."""

import shutil
from math import inf, isnan, log2, nan
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, read_csv
from scipy.stats import binomtest, norm

import simrepro
from simrepro import InputError
from simrepro.analysis.formulas import evaluate
from simrepro.analysis.statistics import share
from simrepro.config.quantities import parse

EDITS = {"schemes": ["quiet", "random-phases"], "sweep.layers": 2, "trials": 4}


def quiet(problem, part=0.5):
    if problem.trial > 0:
        problem.report(Margin_db=problem.trial - 2.0 if problem.trial < 3 else nan)
    problem.report(feasible=np.bool_(problem.trial % 2))
    return problem.theta0, problem.W0 * part


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("-x ** 2 + 1 / 4 * (3 - 1)", -8.5),
        ("log2(x) + log10(100) - log(exp(1)) + sqrt(abs(-4))", log2(3) + 3),
        ("min(x, 2, 5) + max(x, 4)", 6),
        ("1 < x <= 3 and not x == 2", 1),
        ("x != 3 or x > 4 or x >= 5", 0),
        ("none < 1", nan),
        ("not none", nan),
        ("none ** 0", nan),
        ("x > 1 or none > 0", 1),
        ("x > 1 and none > 0", nan),
        ("x < 1 and none > 0", 0),
        ("9 ** 9 ** 9 ** 9", inf),
    ],
)
def test_arithmetic(formula, expected):
    with np.errstate(all="ignore"):
        value = evaluate(parse(formula), {"x": np.array(3.0), "none": np.array(nan)}.get)
    assert value == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    ("formula", "said"),
    [
        ("__import__('os').getcwd()", "not allowed"),
        ("asr_bits.__class__", "not allowed"),
        ("asr_bits.real", "unknown name"),
        ("[1][0]", "not allowed"),
        ("1 if trial else 2", "not allowed"),
        ("trial % 2", "not allowed"),
        ("2j", "not allowed"),
        ("trial ^ 2", r"write \*\*"),
        ("min(trial)", "two or more"),
        ("1 +", "not a formula"),
        ("asr_bit / 2", "Did you mean 'asr_bits'"),
        ("later", "earlier quantity"),
        ("architecture", "numeric key"),
        ("rate_bits_5", "unknown name"),
        ("mean(asr_bits)", "mean over the users"),
        ("mean(user_rate_bits) - user_rate_bits", "inside mean"),
        ("mean(user_rate_bits, 1)", "takes one"),
        ("1" + " + 1" * 200, "over the limit"),
        ("-" * 400 + "1", "over the limit"),
    ],
    ids=lambda value: value[:20],
)
def test_anything_else_is_refused_with_its_place(run, small, formula, said):
    small.write_text(small.read_text() + f'quantities:\n  q: "{formula}"\n  later: 1\n')
    with pytest.raises(InputError, match=rf"small\.yaml:7: quantities\.q: .*{said}"):
        run()
    assert not Path("out").exists()


@pytest.mark.parametrize(("hits", "n"), [(0, 3), (3, 3), (1, 20), (17, 40)])
def test_a_shares_interval_is_wilsons(hits, n):
    expected = binomtest(hits, n).proportion_ci(method="wilson")
    assert share(1.0 * (np.arange(n) < hits)) == pytest.approx((hits / n, *expected), abs=1e-4)


def test_reported_numbers_are_columns_and_quantities(run):
    formulas = {
        "efficiency": "asr_bits / (power_used_w + 0.01 * L * atoms)",
        "outage": "not feasible or Margin_db < 0",
        "part": "quiet.part * rate_bits_4 / rate_bits_4",
    }
    done = run(plugins=quiet, overrides=EDITS | {"quantities": formulas})
    own, other = done.summary
    rows = [row for row in done.trials if row["scheme"] == "quiet"]
    assert [row["power_used_w"] for row in rows] == pytest.approx([2.5] * 4)
    assert own["mean_efficiency"] == pytest.approx(own["mean_asr_bits"] / 2.68)
    assert (own["mean_Margin_db"], own["trials_Margin_db"], own["mean_part"]) == (-0.5, 2, 0.5)
    assert (own["mean_outage"], own["trials_outage"], own["high_outage"]) == (1, 3, 1)
    assert 0 < own["low_feasible"] < 0.5 < own["high_feasible"] < 1
    assert isnan(other["mean_outage"])
    by_job = {row["job"]: row for row in done.trials}
    for row in read_csv("out/trials.csv"):
        typed = by_job[row["job"]]
        assert row == {key: "" if value != value else str(value) for key, value in typed.items()}
    again = run("out/config.yaml", plugins=quiet, overrides={"quantities": {"q": "2 * feasible"}})
    assert (again.solved, again.summary[0]["mean_q"]) == (0, 1)
    assert not Path("out/set-aside").exists()


def test_a_name_that_nobody_reports_is_refused_and_no_job_is_lost(run):
    with pytest.raises(InputError, match="Did you mean 'feasible'"):
        run(plugins=quiet, overrides=EDITS | {"quantities": {"q": "feasble"}})
    assert run(plugins=quiet, overrides=EDITS).solved == 0


@pytest.mark.parametrize(
    ("numbers", "said"),
    [
        ({"asr_bits": 9}, "names a column"),
        ({"a": [1, 2]}, "one real"),
        ({"=a": 1}, "not a valid name"),
    ],
)
def test_a_bad_report_fails_its_job(run, capsys, numbers, said):
    def quiet(problem):
        problem.report(**numbers)
        return problem.theta0, problem.W0

    assert run(plugins=quiet, overrides=EDITS).failed == 4
    assert said in capsys.readouterr().err


def test_an_old_run_has_what_its_columns_give():
    shutil.copytree(ROOT / "tests/data/format-1-fig2", "out")
    config = {"quantities": {"half": "asr_bits / 2"}, "figures": {"y": ["asr_bits", "half"]}}
    whole, half, *_ = simrepro.figures("out", config=config)["fig2"].axes
    np.testing.assert_allclose(half.lines[0].get_ydata(), whole.lines[0].get_ydata() / 2)


def test_erfc_gives_an_error_rate(run):
    formulas = {"erfc": "sqrt(2 ** rate_bits_1 - 1)", "ber": "erfc(erfc / sqrt(2)) / 2"}
    done = run(overrides={"quantities": formulas, "sweep.layers": 1, "schemes": "random-phases"})
    errors = [norm.sf((2 ** row["rate_bits_1"] - 1) ** 0.5) for row in done.trials]
    assert done.summary[0]["mean_ber"] == pytest.approx(sum(errors) / 2)


def test_a_mean_over_the_users_follows_a_swept_k(run):
    formulas = {
        "ber": "mean(erfc(sqrt(2 ** user_rate_bits - 1)) / 2)",
        "spread": "mean((user_rate_bits - mean(user_rate_bits)) ** 2)",
        "above": "mean(user_rate_bits * K >= asr_bits)",
    }
    system = {"layers": 1, "atoms": 9, "power_dbm": 60}
    keys = {"sweep": {"users": [1, 3, 4]}, "schemes": "random-phases", "quantities": formulas}
    done = run({"trials": 3, "system": system} | keys)  # with K = 3, a wrong axis would fit too
    for row in done.summary:
        users = row["users"]
        trials = [trial for trial in done.trials if trial["users"] == users]
        rates = np.array([[trial[f"rate_bits_{k + 1}"] for k in range(users)] for trial in trials])
        assert row["mean_ber"] == pytest.approx(norm.sf(np.sqrt(2 * (2**rates - 1))).mean())
        assert row["mean_spread"] == pytest.approx(rates.var(axis=1).mean())
        assert row["mean_above"] == pytest.approx((rates.mean(axis=1) <= rates.T).mean())


@pytest.mark.parametrize("name", ["mean", "erfc", "phase_convention", "reference_loss_db"])
def test_a_quantity_may_have_the_name_of_a_later_function_or_key(run, name):
    formulas = {name: "asr_bits / K", "zero": f"{name} - mean(user_rate_bits)"}
    for row in run(overrides={"quantities": formulas}).summary:
        assert row[f"mean_{name}"] == pytest.approx(row["mean_asr_bits"] / 4)
        assert row["mean_zero"] == pytest.approx(0, abs=1e-12)
