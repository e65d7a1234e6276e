"""Schemes given as functions: options, identity, records and calls of built-ins."""

import copy
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import numbers, read_csv, solve

import simrepro
from simrepro import InputError
from simrepro.errors import Failure
from simrepro.plugins.fingerprint import fingerprint
from simrepro.plugins.sending import PickledFunction


@simrepro.scheme("Dim-Light")
def dim(problem, *, share=1, rounds: int = 2, loud=False, extra=None):
    assert isinstance(rounds, int)
    for i in range(rounds):
        problem.record(problem.theta0, problem.W0 * share * (i + 1) / rounds)
    return problem.theta0, problem.W0 * (1 if loud or extra == (1, "a") else share)


def rates(done, scheme):
    return [row["mean_asr_bits"] for row in done.summary if row["scheme"] == scheme]


def test_a_swept_option_tops_up_and_other_schemes_are_solved_once(run):
    edits = {"schemes": ["Dim-Light", "random-phases"], "sweep.layers": 1}
    assert run(plugins=[dim], overrides=edits).solved == 4
    edits["sweep.dim_light.share"] = [0.1, 0.5, 1]
    done = run(plugins=[dim], overrides=edits)
    assert done.solved == 4
    assert np.diff(rates(done, "Dim-Light")).min() > 0
    assert len(set(rates(done, "random-phases"))) == 1
    cells = {(row["scheme"], row["Dim-Light.share"]) for row in numbers("out")}
    assert cells == {("random-phases", ""), *(("Dim-Light", v) for v in ("0.1", "0.5", "1"))}
    assert run("out/config.yaml", plugins=dim).solved == 0
    (axes,) = simrepro.figures(done)["small"].axes  # needs no plugin
    assert (axes.get_xlabel(), len(axes.lines[1].get_xdata())) == ("Share", 3)


@pytest.mark.parametrize("option", [{"loud": "yes"}, {"extra": [1, "a"]}])
def test_options_arrive_with_their_types(run, option):
    variant = {
        "name": "v",
        "base": "dim-light",
        "options": {"share": 0.5, "rounds": "3.0"} | option,
    }
    done = run(plugins=[dim], overrides={"schemes": ["dim-light", variant]})
    assert rates(done, "v") == rates(done, "Dim-Light")
    assert run("out/config.yaml", plugins=[dim]).solved == 0
    assert simrepro.plot(done, formats="tex")
    with pytest.raises(InputError, match=r"v\.options\.share: 0\.5 there, 0\.2 now"):
        run("out/config.yaml", plugins=[dim], overrides=["v.share=0.2"])


def test_advice(run):
    with pytest.raises(InputError, match=r"was not passed\. Add plugins=\[dim\]") as caught:
        run(overrides={"schemes": "dim-light"})
    assert "--plugin" not in str(caught.value)
    with pytest.raises(InputError, match="share, rounds, loud, extra"):
        run(plugins=[dim], overrides={"schemes": {"name": "dim-light", "options": {"shar": 1}}})

    def needy(problem, step):
        return problem.theta0, problem.W0

    with pytest.raises(InputError, match="no default for 'step'"):
        run(plugins=[needy], overrides={"schemes": "needy"})
    with pytest.raises(InputError, match="has no name"):
        run(plugins=[lambda problem: None])


CELL = """
import numpy as np
SCALE, TABLE = 0.5, {"a": np.ones(2), "b": {1, "x"}}
class Rule:
    def apply(self, W): return W / 3
def helper(W): return Rule().apply(W) * SCALE * TABLE["a"][0]
def mine(problem, step=1): return problem.theta0, [helper(W) for W in [problem.W0]][0]
UNUSED = 1
"""


@pytest.mark.parametrize(
    ("old", "new", "counts"),
    [
        ("0.5", "0.6", True),
        ("np.ones", "np.zeros", True),
        ("W / 3", "W / 4", True),
        ("* SCALE", "/ SCALE", True),
        ("step=1", "step=2", True),
        ("UNUSED = 1", "UNUSED = 2", False),
        ("def mine", "# a comment\n\ndef mine", False),
    ],
)
def test_what_a_functions_identity_covers(old, new, counts):
    def of(source, file):
        exec(compile(source, file, "exec"), space := {"__name__": "__main__"})
        return fingerprint(space["mine"]).digest

    assert (of(CELL, "first") != of(CELL.replace(old, new), "second")) == counts


def test_an_edited_function_redoes_its_own_jobs(run):
    def make(share):
        return simrepro.scheme("made")(lambda problem: (problem.theta0, problem.W0 * share))

    edits = {"schemes": ["made", "random-phases"]}
    solved = [run(plugins=[make(share)], overrides=edits).solved for share in (1, 1, 0.5)]
    assert solved == [8, 0, 4]
    assert len(numbers("out")) == 8


def test_another_pythons_bytecode_is_never_loaded():
    with pytest.raises(Failure, match="put the scheme in a file"):
        PickledFunction("", b"not even a pickle", python="3.0").load({})


def test_a_script_that_is_its_own_plugin_gets_one_line(small):
    Path("s.py").write_text(
        "import simrepro\n@simrepro.scheme('m')\ndef m(p): pass\n"
        "try: simrepro.run('small.yaml', plugins=[__file__])\n"
        "except simrepro.InputError as error: print(error)"
    )
    (line,) = subprocess.check_output([sys.executable, "s.py"], text=True).splitlines()
    assert 'if __name__ == "__main__"' in line


def test_a_traceback_shows_the_users_frames_once(run, capsys):
    def inner(problem):
        return problem.rate(problem.theta0[0], problem.W0)

    def failing(problem):
        return inner(problem)

    assert run(plugins=[failing], overrides={"schemes": "failing"}).failed == 4
    said = capsys.readouterr().err
    assert said.count("return inner(problem)") == said.count("in inner") == 1
    assert "3 more jobs of 'failing' failed" in said
    assert "evaluator.py" not in said


def test_a_recorded_rate_cannot_be_made_up(run):
    def boasting(problem):
        problem.H[:] *= 100
        replace(problem, noise_w=1e-30).record(problem.theta0, problem.W0)
        problem.rate_and_gradient(problem.theta0, problem.W0)
        problem.record(problem.theta0, 0 * problem.W0)
        return problem.theta0, problem.W0

    edits = {"schemes": "boasting", "figures": "convergence", "sweep.layers": 1}
    (row,) = run(plugins=[boasting], overrides=edits, trials=1).summary
    trace = simrepro.replay("out", numbers("out")[0]["job"], plugins=[boasting])["trace"]
    assert trace == pytest.approx([row["mean_asr_bits"], row["mean_asr_bits"], 0])
    assert max(float(point["asr_bits"]) for point in read_csv("out/traces.csv")) == trace[0]


def test_a_scheme_without_a_trace_is_a_level_line(run):
    def silent(problem):
        return problem.theta0, problem.W0

    edits = {"schemes": ["silent", "dim-light"], "figures": "convergence", "sweep.layers": 1}
    done = run(plugins=[silent, dim], overrides=edits | {"dim-light.rounds": 30})
    axes = simrepro.figures(done)["small"].axes[0]
    level, curve = axes.lines
    assert np.ptp(level.get_ydata()) == 0
    assert np.diff(curve.get_ydata()).min() > 0


def test_a_called_scheme_costs_what_it_costs_alone(run):
    def caller(problem):
        theta, W = simrepro.solve(problem, "joint", starts=2)
        replace(problem, H=2 * problem.H).rate_and_gradient(theta, W)
        return theta, W

    edits = {"schemes": ["caller", {"name": "joint", "starts": 2}], "sweep.layers": 2}
    own, joint = run(plugins=[caller], overrides=edits).summary
    assert own["mean_asr_bits"] == joint["mean_asr_bits"]
    assert own["mean_gradients"] == joint["mean_gradients"] + 1


def test_solve_by_hand():
    p, solution, _ = solve("single-w-first", layers=2, max_outer=3)
    theta, _ = simrepro.solve(simrepro.draw_problem(layers=2), "single-w-first", max_outer=3)
    assert np.array_equal(theta, solution.theta)
    for name, options, said in (
        ("joint", {"stars": 2}, "starts, objective, weights"),
        ("joint", {"step_size": 2}, "no effect"),
        ("waterfilling-gradient", {}, "without_db"),
    ):
        with pytest.raises(InputError, match=said):
            simrepro.solve(p, name, **options)


def test_an_edit_of_h_counts_before_and_after_the_first_rate():
    p = simrepro.draw_problem(layers=2, atoms="4x3")
    before, doubled = (q.rate(p.theta0, p.W0) for q in (p, replace(p, H=2 * p.H)))
    other = copy.deepcopy(p)
    p.H[:] *= 2
    assert (p.rate(p.theta0, p.W0), other.rate(p.theta0, p.W0)) == (doubled, before)
    assert p.atom_positions[[0, -1]].tolist() == [[-0.75, -0.5], [0.75, 0.5]]
    with pytest.raises(ValueError, match="H has shape"):
        replace(p, H=p.H[:, :5]).rate(p.theta0, p.W0)


def test_a_float_option_takes_infinity(run):
    def capped(problem, cap: float = np.inf, floor=0.5):
        assert (cap, floor) in ((np.inf, -np.inf), (2, -np.inf))
        return problem.theta0, problem.W0

    edits = {"schemes": {"name": "capped", "options": {"floor": "-inf"}}, "sweep.layers": 1}
    done = run(plugins=[capped], overrides=edits | {"sweep.capped.cap": [2, "inf"]})
    assert (done.solved, run("out/config.yaml", plugins=[capped]).solved) == (4, 0)
    assert simrepro.plot(done, formats="tex")
