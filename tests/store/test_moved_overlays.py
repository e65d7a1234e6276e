"""A moved run finds its overlays in its own copies."""

import shutil
from pathlib import Path

import pytest

import simrepro
from simrepro.api import dry_run

TINY = {"trials": 2, "system": {"atoms": 4}, "sweep": {"layers": [1, 2]}}
TINY |= {"schemes": ["random-phases"]}
OVERLAYS = [{"file": "project/theirs.csv"}, {"run": "project/other", "label": "Other"}]


def curves(folder):
    (figure,) = simrepro.figures(folder).values()
    return sorted(line.get_xydata().tolist() for line in figure.axes[0].get_lines())


@pytest.fixture
def drawn(run):
    """Move a run away from its project, which is then lost. Return the curves that it showed."""
    run(TINY | {"seed": 2}, "project/other")
    Path("project/theirs.csv").write_text("L,AO\n1,3.5\n2,4.5\n")
    run(TINY | {"figures": [{"kind": "sweep", "overlay": OVERLAYS}]}, "project/mine")
    before = curves("project/mine")
    assert [[1, 3.5], [2, 4.5]] in before
    Path("project/mine").rename("moved")
    shutil.rmtree("project")
    return before


def test_into_another_directory(run, drawn, capsys):
    dry_run("moved/config.yaml", "again")
    assert "will need" not in capsys.readouterr().err
    run("moved/config.yaml", "again")
    shutil.rmtree("moved")
    assert curves("again") == drawn


def test_into_its_own_and_from_the_rows_set_aside(run, drawn):
    run("moved/config.yaml", "moved", fresh=True)
    (earlier,) = Path("moved/set-aside").iterdir()
    assert curves("moved") == curves(earlier) == drawn


def test_a_namesake_at_the_new_place_is_not_taken(run, drawn):
    Path("theirs.csv").write_text("L,AO\n1,9\n2,9\n")
    run("moved/config.yaml", "again")
    assert curves("again") == drawn
