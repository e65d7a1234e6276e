"""The design that is scored is the user's: by default, the runner only rounds it."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, read_csv

import simrepro

SYSTEM = {"layers": 2, "atoms": 9, "layer_gap_wavelengths": 1, "power_dbm": 45, "phase_bits": 2}
TABLE = {"phase_bits": "continuous", "atom_states": [[0, 0], [-2, 100], [-1, 230]]}


def config(*schemes, **system):
    return {"trials": 2, "system": SYSTEM | system, "schemes": list(schemes)}


def rates(done, scheme):
    return [row["asr_bits"] for row in done.trials if row["scheme"] == scheme]


def idle(problem):
    problem.report(moved=lambda H, G, W: np.linalg.norm(W - problem.W0))
    return problem.theta0, problem.W0


@pytest.mark.parametrize("system", [{}, TABLE, {"architecture": "without_db"}])
def test_an_answer_is_rounded_and_keeps_its_precoder(run, system):
    done = run(config("idle", **system), plugins=idle)
    for row in done.trials:
        p = simrepro.draw_problem(row["trial"], **SYSTEM | system)
        assert row["asr_bits"] == pytest.approx(p.rate(p.nearest(p.theta0), p.W0))
        assert (row["moved"], row["rounded_asr_bits"]) == (0, row["asr_bits"])
    assert done.summary[0]["added_by_runner"] == "rounding"


def test_many_bits_come_to_the_continuous_answer(run):
    done = run(config("idle") | {"sweep": {"phase_bits": [10, "continuous"]}}, plugins=idle)
    many, continuous = (row["mean_asr_bits"] for row in done.summary)
    assert many == pytest.approx(continuous, rel=0.01)


@pytest.mark.parametrize("system", [{}, TABLE, {"csi_error_db": -10, "phase_error_rad": 0.1}])
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("joint", {"objective": "max_min"}),
        ("joint", {"weights": [3, 1, 0, 2]}),
        ("single-w-first", {"precoder": "wmmse"}),
        ("random-phases", {}),
    ],
)
def test_an_unchanged_answer_of_solve_scores_as_its_scheme(run, system, name, options):
    def wrapped(problem):
        simrepro.solve(problem, "joint", objective="proportional_fair", max_outer=2)
        theta, W = simrepro.solve(replace(problem, rng=np.random.default_rng(0)), name, **options)
        return theta.copy(), W.tolist()

    def seeded(problem):
        problem = replace(problem, rng=np.random.default_rng(0))
        return simrepro.solve(problem, name, discrete=True, **options)

    done = run(config("wrapped", "seeded", **system), plugins=[wrapped, seeded], recheck=False)
    assert rates(done, "wrapped") == rates(done, "seeded")


@pytest.mark.parametrize("change", ["noise", "channel in place", "answer"])
def test_any_other_answer_of_solve_is_the_schemes_own(run, change):
    def own(problem):
        if change == "noise":
            problem = replace(problem, noise_w=2 * problem.noise_w)
        if change == "channel in place":
            problem.H[0] *= 2
        theta, W = simrepro.solve(problem, "joint")
        W *= 0.9 if change == "answer" else 1
        return theta, W

    done = run(config("own"), plugins=own, recheck=False)
    assert all(row["asr_bits"] == row["rounded_asr_bits"] for row in done.trials)


def test_a_kept_answer_is_not_called_searched_for_the_last_digit_of_a_sum(run):
    (row,) = run(config("idle", users=12) | {"trials": 10}, plugins=idle).summary
    assert row["added_by_runner"] == "rounding"


def test_built_in_schemes_have_the_ids_and_rates_of_refine(run):
    auto = run(config("joint"), "auto")
    refine = run(config("joint"), "refine", overrides={"phase_rounding": "refine"})
    assert [(row["job"], row["asr_bits"]) for row in auto.trials] == [
        (row["job"], row["asr_bits"]) for row in refine.trials
    ]


def test_one_sentence_tells_of_unlike_treatment_and_keep_ends_it(run, capsys):
    both = config("joint", "idle")
    auto = run(both, "auto", plugins=idle)
    said = capsys.readouterr().err
    assert "for 'joint', but only rounded 'idle'; 'phase_rounding: keep' treats all alike" in said

    kept = run(both, "keep", plugins=idle, overrides={"phase_rounding": "keep"})
    assert rates(kept, "idle") == rates(auto, "idle")
    assert rates(kept, "joint") == [row["rounded_asr_bits"] for row in auto.trials[:2]]
    run(both | {"figures": [{"schemes": "joint"}, {"schemes": "idle"}]}, "auto", plugins=idle)
    assert "note" not in capsys.readouterr().err
    simrepro.figures("auto", config={"figures": [{}]})  # which puts them side by side again
    assert "treats all alike" in capsys.readouterr().err


def test_a_selection_of_refine_still_finds_its_point(run):
    figures = [{"kind": "schemes", "at": {"phase_rounding": "refine"}}]
    variations = {"phase_rounding": ["nearest"]}
    done = run(config("joint") | {"variations": variations, "figures": figures})
    assert [row["phase_rounding"] for row in done.summary] == ["refine", "nearest"]


@pytest.mark.parametrize("written", [{"solver": {"phase_rounding": "auto"}}, {}])
def test_a_figure_never_changes_a_value_that_is_set(run, written):
    keys = config("joint") | {"figures": [{"kind": "schemes", "at": {"phase_rounding": "refine"}}]}
    overrides = [] if written else ["phase_rounding=auto"]
    with pytest.raises(simrepro.InputError, match="no point with phase_rounding=refine"):
        run(keys | written, overrides=overrides)


def test_a_selection_that_changes_a_plugins_rounding_says_so(run, capsys):
    figures = [{"kind": "schemes", "at": {"phase_rounding": "refine"}}]
    run(config("idle") | {"figures": figures}, plugins=idle)
    assert "the run uses 'phase_rounding: refine'" in capsys.readouterr().err


@pytest.mark.usefixtures("on_another_cpu")
class TestARunOfRelease5:
    SEARCHED = frozenset({("idle", "2"), ("wrapped", "2")})

    @pytest.fixture
    def top_up(self, run):
        shutil.copytree(ROOT / "tests/data/format-3-rounding", "out")
        return lambda config, **options: run(f"out/{config}", plugins="out/plugin.txt", **options)

    def rows(self, folder="out"):
        """By scheme, point and trial, the cells that tell a row from one solved again."""
        return {
            (row["scheme"], row["phase_bits"], row["trial"]): (row["asr_bits"], row["seconds"])
            for row in read_csv(Path(folder, "trials.csv"))
            if row["scheme"] != "green"  # `maximize` has been revised
        }

    def test_its_stored_config_gives_what_it_gave(self, top_up, capsys):
        old = self.rows()
        top_up("config.yaml")
        assert self.rows() == old
        assert "has no effect" not in capsys.readouterr().err

    def test_its_users_config_redoes_only_the_plugins_that_follow_the_rule(self, top_up, capsys):
        old = self.rows()
        done = top_up("users-config.yaml")
        now = self.rows()
        redone = {key[0] for key in old if old[key] != now[key]}
        assert redone == {"idle", "on-states", "wrapped", "bare"}
        other_rate = {key[:2] for key in old if abs(float(old[key][0]) - float(now[key][0])) > 1e-4}
        assert other_rate == self.SEARCHED
        assert len(read_csv("out/trials.csv")) == len(done.trials) == 32
        said = capsys.readouterr().err
        assert "'idle' ran with 'phase_rounding: refine', and now has 'auto'" in said
        assert simrepro.figures(done)["steps"]
        assert top_up("users-config.yaml").solved == 0

        (kept,) = Path("out/set-aside").iterdir()
        assert self.rows(kept) == old
        assert simrepro.plot(kept, formats="tex")
        assert "partial" not in capsys.readouterr().err

    def test_refine_brings_the_earlier_results_back(self, top_up):
        old = self.rows()
        top_up("users-config.yaml")
        assert top_up("users-config.yaml", overrides={"phase_rounding": "refine"}).solved == 20
        for key, (rate, _) in self.rows().items():
            assert float(rate) == pytest.approx(float(old[key][0]), rel=1e-4)
