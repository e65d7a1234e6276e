import re
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest
from helpers import read_csv

import simrepro
from simrepro.analysis.draw import make_figure
from simrepro.analysis.figures import charts
from simrepro.store.stored import open_run

AWKWARD = r"_a_b 5% & $x$ #1 {\ ~^ θ Жук 中 é,]"
ALL_KINDS = [
    {"kind": "sweep", "title": AWKWARD, "y": ["asr", "seconds"]},
    *({"kind": kind} for kind in ("convergence", "schemes", "gains", "cost")),
]


def drawn():
    return list(charts(open_run(Path("out")), print))


def test_curves_are_the_summary(run):
    summary = run(overrides={"sweep.architecture": ["with_db", "without_db"]}).summary
    (chart,) = drawn()
    assert [panel.title for panel in chart.panels] == ["(a) With DB", "(b) Without DB"]
    rows = [
        r for r in summary if (r["architecture"], r["scheme"]) == ("without_db", "single-w-first")
    ]
    curve = chart.panels[1].curves[1]
    assert curve.high.tolist() == [row["high_asr_bits"] for row in rows]
    line = make_figure(chart).axes[1].lines[1]
    assert line.get_xydata().tolist() == [[row["layers"], row["mean_asr_bits"]] for row in rows]


@pytest.mark.parametrize(
    ("sweep", "label", "panels"),
    [
        ({"power_dbm": "30:5:40"}, "Transmit power (dBm)", 1),
        ({"thickness_wavelengths": [2, 3, 4], "users": [1, 2]}, "Thickness (λ)", 2),
        ({"atoms": [4, "3x2"]}, "Meta-atoms per layer N", 1),
        ({"step_rule": ["reset", "carry"]}, "Step rule", 1),
        ({}, "", 1),
    ],
)
def test_any_sweep_gets_a_figure(run, sweep, label, panels):
    done = run({"trials": 1, "system": {"atoms": 4, "layers": 1}, "sweep": sweep}, plot=True)
    assert [panel.x_label for panel in drawn()[0].panels] == [label] * panels
    assert all(path.stat().st_size > 1000 for path in done.figures)


def test_convergence_ends_at_the_mean(run):
    summary = run(overrides={"figures": "convergence", "sweep.layers": 2}).summary
    for panel in drawn()[0].panels:
        ends = [curve.y[-1] for curve in panel.curves]
        assert ends == pytest.approx([row["mean_asr_bits"] for row in summary])
    assert len(read_csv("out/traces.csv")) < 4 * 2 * 100  # thinned


def test_pdf_is_one_column_wide_with_embedded_fonts(run):
    pdf = run(plot=True).figures[0].read_bytes()
    assert re.search(rb"/MediaBox \[ 0 0 252 ", pdf)
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf


@pytest.fixture
def awkward_run(run):
    schemes = [{"name": "x_1 & 50%", "pg_steps": 2}, {"name": "single-w-first", "label": AWKWARD}]
    run(overrides={"schemes": schemes, "figures": ALL_KINDS})


def test_awkward_labels_stay_text(awkward_run):
    paths = simrepro.plot("out", "drawn", formats="pdf,png,svg")
    assert len(paths) == 15
    ElementTree.parse(paths[2])
    assert paths[2].read_text(encoding="utf-8").count("_a_b 5% &amp; $x$ #1") == 2


def has_latex():
    if not (shutil.which("pdflatex") and shutil.which("kpsewhich")):
        return False
    found = subprocess.run(["kpsewhich", "pgfplots.sty", "standalone.cls"], capture_output=True)
    return found.returncode == 0


@pytest.mark.skipif(not has_latex(), reason="needs pdflatex with pgfplots and standalone")
def test_tex_compiles(awkward_run):
    for path in simrepro.plot("out", "drawn", formats="tex"):
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", path.name]
        done = subprocess.run(
            command, cwd="drawn", capture_output=True, text=True, errors="replace"
        )
        assert done.returncode == 0, done.stdout[-1500:]
        assert r"\_a\_b 5\% \& \$x\$ \#1" in path.read_text(encoding="utf-8")
