"""A convergence figure shows a scheme only against what was counted for it."""

import pytest
from figure_helpers import TINY, drawn, legend, only_figure, tex_file, titles

import simrepro


def own_gradients(problem):
    for share in (0.25, 0.5, 1):
        problem.record(problem.theta0, share * problem.W0)
    return problem.theta0, problem.W0


def unrecorded(problem):
    for _ in range(4):
        problem.rate_and_gradient(problem.theta0, problem.W0)
    return problem.theta0, problem.W0


@pytest.fixture
def done(run):
    schemes = ["single-w-first", "own_gradients", "unrecorded"]
    config = TINY | {"schemes": schemes, "figures": "convergence"}
    return run(config, plugins=[own_gradients, unrecorded])


def test_a_climb_without_gradients_is_left_out_with_a_note(done, capsys):
    figure = only_figure(done, kind="convergence", width="page")
    shown = [[line.get_label() for line in axes.lines[1:]] for axes in figure.axes]
    assert shown == [["own_gradients", "unrecorded (final rate)"], ["unrecorded (final rate)"]]
    assert titles(figure) == ["(a)", "(b)\nNot counted: own_gradients"]
    assert "does not show 'own_gradients' against gradients" in capsys.readouterr().err
    assert r"Not counted: own\_gradients" in tex_file(
        done, kind="convergence", width="page"
    ).read_text(encoding="utf-8")


def test_a_final_rate_starts_at_what_it_cost(done):
    level = drawn()[0].panels[1].curves[1]
    assert level.x[0] == 4 < level.x[1]
    assert level.y.tolist() == [done.summary[2]["mean_asr_bits"]] * 2


def test_a_scheme_without_iterations_is_a_level_line(run, capsys):
    def idle(problem):
        return problem.theta0, problem.W0

    config = TINY | {"schemes": ["single-w-first", "idle"], "figures": "convergence"}
    done = run(config, plugins=idle)
    for axes in only_figure(done, kind="convergence").axes:
        climb, level = axes.lines
        assert level.get_ydata().tolist() == [done.summary[1]["mean_asr_bits"]] * 2
        assert level.get_xdata()[0] == 1
        assert level.get_xdata()[1] >= climb.get_xdata()[-1]
    assert "does not show" not in capsys.readouterr().err


@pytest.mark.parametrize(
    ("x", "label", "others"),
    [
        ("Outer-Iterations", "Outer iterations", ["own_gradients"]),
        ("gradients", "Gradient evaluations", []),
    ],
)
def test_x_chooses_one_panel(done, x, label, others, capsys):
    figure = only_figure(done, kind="convergence", x=x)
    assert [axes.get_xlabel() for axes in figure.axes] == [label]
    assert legend(figure) == ["Single PG, W first", *others, "unrecorded (final rate)"]
    assert "no effect" not in capsys.readouterr().err


def test_a_panel_on_which_nobody_is_left_is_dropped(done):
    figure = only_figure(done, kind="convergence", schemes="own_gradients")
    assert [axes.get_xlabel() for axes in figure.axes] == ["Outer iterations"]


@pytest.mark.parametrize(
    ("figure", "said"),
    [
        ({"x": "gradients"}, "Set 'kind: convergence'"),
        ({"kind": "convergence", "x": "seconds"}, "takes outer_iterations or gradients"),
    ],
)
def test_a_wrong_x_is_refused(run, figure, said):
    with pytest.raises(simrepro.InputError, match=said):
        run(TINY | {"figures": figure})
