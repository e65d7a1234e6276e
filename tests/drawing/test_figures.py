import re
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from figure_helpers import TINY, drawn, legend, only_figure, tick_labels
from helpers import cli, compile_tex, needs_latex, numbers, read_csv
from matplotlib.mathtext import MathTextParser

import simrepro
from simrepro.api import table
from simrepro.jobs.problems import Trial
from simrepro.typesetting import latex, mathematics

AWKWARD = r"_a_b 5% & $x$ #1 {\ ~^ θ Жук é ą ° € <|>,]"
ALL_KINDS = [
    {"kind": "sweep", "title": AWKWARD, "y": ["asr", "seconds"]},
    *(
        {"kind": kind, "at": {"L": 1}}
        for kind in ("convergence", "schemes", "gains", "cost", "cdf")
    ),
]


def test_curves_are_the_summary(run):
    done = run(overrides={"sweep.architecture": ["with_db", "without_db"]})
    (chart,) = drawn()
    assert [panel.title for panel in chart.panels] == ["(a) With DB", "(b) Without DB"]
    rows = [r for r in done.summary[1::2] if r["architecture"] == "without_db"]
    assert chart.panels[1].curves[1].high.tolist() == [row["high_asr_bits"] for row in rows]
    line = only_figure(done).axes[1].lines[1]
    assert line.get_xydata().tolist() == [[row["layers"], row["mean_asr_bits"]] for row in rows]


@pytest.mark.parametrize(
    ("sweep", "label", "titles"),
    [
        ({"power_dbm": "30:5:40"}, "Transmit power (dBm)", [""]),
        ({"users": "1..3", "power_dbm": [50, 60]}, "Users K", ["(a) P = 50 dBm", "(b) P = 60 dBm"]),
        ({"users, antennas": [1, 2]}, "Users K = Nt", [""]),
        ({"layers, atoms": [[1, 9], [2, 4]]}, "Layers L", [""]),
        ({"step_rule": ["reset", "carry"]}, "Step rule", [""]),
        ({}, "", [""]),
    ],
)
def test_any_sweep_gets_a_figure(run, sweep, label, titles):
    run(TINY | {"sweep": sweep, "schemes": ["random-phases", "digital"]})
    assert [(p.x.label, p.title) for p in drawn()[0].panels] == [(label, t) for t in titles]


def test_one_scheme_gets_a_curve_for_each_value_unasked(run):
    done = run(TINY | {"sweep": {"power_dbm": [30, 40, 50], "layers": [1, 2]}})
    figure = only_figure(done)
    assert (len(figure.axes), legend(figure)) == (1, ["L = 1", "L = 2"])
    assert figure.axes[0].lines[1].get_ydata().tolist() == [
        r["mean_asr_bits"] for r in done.summary[1::2]
    ]
    assert len(only_figure(done, curves=[]).axes) == 2


def test_curves_that_leave_no_x_axis_give_rows_and_a_warning(run, capsys):
    assert len(only_figure(run(), curves="layers").axes) == 2
    assert "no swept key for an x axis" in capsys.readouterr().err


def test_axes_of_rectangles_and_files(run):
    done = run(TINY | {"sweep": {"atoms": ["6x4", 36, 144]}})
    assert tick_labels(only_figure(done).axes[0].xaxis) == {24: "6×4", 36: "36", 144: "144"}
    for seed in (1, 2):
        np.save(f"site{seed}.npy", [simrepro.draw_problem(seed=seed, atoms=4).H] * 2)
    done = run(TINY | {"sweep": {"channels": ["site1.npy", "site2.npy"]}}, "files")
    assert [*tick_labels(only_figure(done).axes[0].xaxis).values()] == ["site1.npy", "site2.npy"]


def test_log_axes_have_ticks_and_no_zero(run):
    done = run(overrides={"schemes": ["single-w-first", "random-phases"], "sweep.layers": 1})
    axes = only_figure(done, kind="schemes", y=["outer_iterations", "gradients"]).axes
    assert [one.get_xscale() for one in axes] == ["log", "linear"]
    (cost,) = only_figure(done, kind="cost", schemes="random-phases").axes
    assert len(tick_labels(cost.xaxis)) > 1


def test_a_cdf_goes_through_the_stored_rates(run):
    done = run(overrides={"schemes": "joint", "sweep.layers": 2})
    rates = np.array([[float(row[f"rate_bits_{k}"]) for k in "1234"] for row in numbers("out")])
    users, least = only_figure(done, kind="cdf", y=["user_rate_bits", "min_rate_bits"]).axes
    steps = [[rate, (i + 1) / 8] for i, rate in enumerate(np.sort(rates, axis=None))]
    assert users.lines[0].get_xydata()[1::2].tolist() == steps
    assert least.lines[0].get_xdata()[::2].mean() == done.summary[0]["mean_min_rate_bits"]


def test_the_gains_figure_and_the_summary_have_one_interval(run):
    figure = {"kind": "gains", "schemes": ["single-w-first", "iterative-theta-first"]}
    row = run(overrides={"figures": figure}, trials=3).summary[1]
    curve = drawn()[0].panels[0].curves[0]
    assert (curve.low[0], curve.high[0]) == (row["low_gain_percent"], row["high_gain_percent"])
    assert row["gain_over"] == "iterative-theta-first"


def test_where_the_stack_is_not_passive_is_marked(run):
    done = run(TINY | {"system": {"thickness_wavelengths": 3}, "sweep": {"layers": [1, 2, 9]}})
    assert drawn()[0].panels[0].shaded == ((5.5, 9),)
    assert legend(only_figure(done))[-1] == "Not passive"


def test_convergence_ends_at_the_mean(run):
    summary = run(overrides={"figures": "convergence", "sweep.layers": 2}).summary
    for panel in drawn()[0].panels:
        ends = [curve.y[-1] for curve in panel.curves]
        assert ends == pytest.approx([row["mean_asr_bits"] for row in summary])
    assert len(read_csv("out/traces.csv")) < 4 * 2 * 100  # thinned


def test_another_files_figures_need_no_solve_but_traces_do(run):
    done = run()
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    Path("f.yaml").write_text(
        "figures: {name: wide, width: page, x_label: $L$, y_range: [0, 12], panel_titles: One}"
    )
    cli("plot", "out", "--config", "f.yaml", "--out", "drawn")
    assert re.search(rb"/MediaBox \[ 0 0 515\.5", Path("drawn/wide.pdf").read_bytes())
    (axes,) = simrepro.figures(done, config="f.yaml")["wide"].axes
    assert (axes.get_xlabel(), axes.get_ylim(), axes.get_title()) == (r"\$L\$", (0, 12), "One")
    assert before == {path: path.read_bytes() for path in Path("out").iterdir()}
    with pytest.raises(simrepro.InputError, match="kept no traces"):
        only_figure(done, kind="convergence")


def test_pdf_is_one_column_wide_with_embedded_fonts_and_a_users_settings_stay(run):
    import matplotlib

    with matplotlib.rc_context({"font.size": 33, "backend": "svg"}):
        only_figure(run()).savefig("restyled.pdf")
        assert (matplotlib.rcParams["font.size"], matplotlib.get_backend()) == (33, "svg")
    pdf = Path("restyled.pdf").read_bytes()
    assert re.search(rb"/MediaBox \[ 0 0 252 ", pdf)
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf


@pytest.fixture
def awkward_run(run):
    schemes = [{"name": "x_1 & 50%", "pg_steps": 2}, {"name": "single-w-first", "label": AWKWARD}]
    run(overrides={"schemes": schemes, "figures": ALL_KINDS})


def test_awkward_labels_stay_text(awkward_run):
    paths = simrepro.plot("out", "drawn", formats="svg")
    assert len(paths) == 6
    ElementTree.parse(paths[0])
    assert paths[0].read_text(encoding="utf-8").count("_a_b 5% &amp; $x$ #1") == 2


@needs_latex
def test_tex_compiles(awkward_run):
    for path in simrepro.plot("out", "drawn", formats="tex"):
        compile_tex(path)
        assert r"\_a\_b 5\% \& {\char36}x{\char36} \#1" in path.read_text(encoding="utf-8")


@needs_latex
@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs poppler")
@pytest.mark.parametrize(
    ("sweep", "figure"),
    [
        ({"step_size": [0.01, 0.02, 0.03]}, {}),
        ({"max_outer": [100_000, 200_000, 300_000]}, {"y_range": [0, 1e-4]}),
        ({"carrier_ghz": [27.9999, 28, 28.0001]}, {"y": "outer_iterations"}),
        ({"users": [1, 2]}, {"y": "outer_iterations", "y_range": [0.99, 1.01], "width": "page"}),
        ({"power_dbm": [99.4, 100.6]}, {"width": "page"}),
    ],
)
def test_tex_shows_the_numbers_that_the_pdf_shows(run, sweep, figure):
    def words(pdf):
        """Each number whole, in sorted order, since the two files draw their texts in another."""
        text = subprocess.check_output(["pdftotext", "-layout", pdf, "-"], text=True)
        return sorted(re.findall(r"\d+(?:\.\d+)?", text))

    done = run(TINY | {"sweep": sweep, "figures": figure})
    pdf, tex = simrepro.plot(done, formats="pdf,tex")
    assert words(pdf) == words(compile_tex(tex))


@needs_latex
def test_every_allowed_formula_is_set_by_both(run):
    commands = [rf"\{name}{'{x}' * count} x" for name, count in mathematics._ARGUMENTS.items()]
    commands += [r"a_1^{-2}", r"f'_\mathrm{T}", r"|x| < [1, 2]!", r"y_\text{a b}^\tau"]
    commands += [r"30^\circ", r"H^\dagger", r"P_\max", r"\hat\theta", "f''", "f'^2", "^2", "a~b"]
    commands += [r"P_{\rm T}", r"\left(\frac12\right)^2", r"\operatorname{tr}A", "5\u2009x"]
    commands += [f"{name} x" for name in (*mathematics._FONTS, *mathematics._SYNONYMS)]
    commands = [text.replace("frac x", "frac xy") for text in commands]
    commands += [rf"\left{one} x\right{one}" for one in mathematics._BRACKETS]
    texts = [mathematics.checked(f"${command}$") for command in commands]
    for text in texts:
        MathTextParser("path").parse(text)
    body = r"\begin{document}" + " ".join(map(latex.of_chart, texts)) + r"\end{document}"
    Path("all.tex").write_text(r"\documentclass{article}\usepackage{amsmath,amssymb}" + body)
    compile_tex(Path("all.tex"))
    done = run(TINY | {"figures": {"title": r"$P_\max \le 30^\circ$ at 5\$", "math": True}})
    compile_tex(simrepro.plot(done, formats="png,tex")[1])


@pytest.mark.parametrize(
    "formula",
    [
        r"\input{x}",
        "^^5cinput",
        "a%",
        "a#",
        "{a",
        "a}",
        "a^1^2",
        "a_",
        r"\frac{a}",
        "θ",
        r"\left( x",
        r"x \right)",
        r"\operatorname{\input}",
        r"{\rm \def}",
        r"\\ ",
        "",
    ],
)
def test_what_is_not_mathematics_is_refused(formula):
    with pytest.raises(ValueError, match=r"in \$"):
        mathematics.checked(f"${formula}$")


@pytest.mark.parametrize("scheme", ["joint", "digital"])
def test_the_picture_of_a_solution(run, scheme):
    run(overrides={"schemes": scheme, "atoms": "4x2", "users": 3}, trials=1)
    simrepro.replay("out", numbers("out")[0]["job"], "sub/job.png")
    assert Path("sub/job.png").read_bytes().startswith(b"\x89PNG")


def test_the_picture_shows_the_solution():
    from simrepro.drawing.solution import make_picture

    p = simrepro.draw_problem(layers=2, atoms="4x2", users=3)
    picture = make_picture(Trial(p, p, None), p.theta0, p.W0, "")
    images = [image.get_array() for axes in picture.axes for image in axes.images]
    np.testing.assert_allclose(images[1], np.angle(p.theta0[1]).reshape(2, 4))
    received = abs(p.channel(p.theta0) @ p.W0) ** 2 / p.noise_w
    np.testing.assert_allclose(images[-1], 10 * np.log10(received))


@pytest.mark.parametrize("convention", ["paper", "engineering"])
@pytest.mark.parametrize("scheme", ["joint", "digital"])
def test_a_beam_points_at_the_mark_of_a_user_in_line_of_sight(scheme, convention):
    from simrepro.drawing.solution import make_picture

    user = {"users": 1, "user_positions_m": [[100, 173.2]], "rician_factor": 1e4}
    p = simrepro.draw_problem(
        layers=2, layer_gap_wavelengths=1, phase_convention=convention, **user
    )
    theta, W = simrepro.solve(p, scheme)
    picture = make_picture(Trial(p, p, None), np.empty(0) if theta is None else theta, W, "")
    (beams,) = [axes for axes in picture.axes if axes.get_xlabel().startswith("Azimuth")]
    _, stream, mark, _ = beams.lines
    azimuths, dbm = stream.get_data()
    assert mark.get_xdata()[0] == pytest.approx(30, abs=0.01)
    assert azimuths[dbm.argmax()] == pytest.approx(30, abs=2)


@pytest.mark.parametrize("kind", ["sweep", "cdf", "convergence", "schemes", "gains", "cost"])
def test_missing_trials_are_marked_and_a_scheme_without_rows_leaves_the_legend(run, kind):
    def lucky(problem):
        assert abs(problem.theta0[0, 0] - simrepro.draw_problem().theta0[0, 0]) < 1e-9
        problem.record(problem.theta0, problem.W0)
        return problem.theta0, problem.W0

    def never(problem):
        raise ValueError

    edits = {"schemes": ["random-phases", "lucky", "never"], "figures": kind}
    done = run(plugins=[lucky, never], overrides=edits, trials=3)
    figure = only_figure(done)
    assert "Incomplete trials" in legend(figure)
    assert not any("never" in text for text in legend(figure))
    rings = [line for line in figure.axes[0].lines if line.get_label() == "Incomplete trials"]
    assert len(rings[0].get_xdata()) == (2 if kind in ("sweep", "gains") else 1)
    assert re.search(r"lucky +1 +[\d.e-]+\*", str(done))
    assert "*: from fewer than the 3 trials" in str(done)


def test_a_formula_is_written_anew():
    typed = r"$P_\max\le{\rm e}''$ at 5\$"
    assert mathematics.checked(typed) == r"$P_{\max }\leq {\mathrm{e}}^{\prime \prime }$ at 5\$"


@needs_latex
@pytest.mark.parametrize("preamble", ["", r"\usepackage[T1]{fontenc}"])
def test_any_label_compiles_inside_a_paper(run, preamble):
    label = "Dąbrowski «x» Þór đ ŋ „a‚ ‰ Жук 5\u2009dB"
    done = run(TINY | {"sweep": {"L": [1, 2]}, "schemes": {"name": "joint", "label": label}})
    simrepro.plot(done, ".", formats="tex")
    Path("t.tex").write_text(table(done, "tex"), encoding="utf-8")
    packages = rf"{preamble}\usepackage{{standalone,booktabs,pgfplots}}"
    body = r"\begin{document}\input{run}\input{t}\end{document}"
    Path("paper.tex").write_text(rf"\documentclass{{article}}{packages}{body}")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    assert subprocess.run(command, capture_output=True).returncode == 0
