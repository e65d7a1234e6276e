"""The example notebook, in real Jupyter kernels."""

import nbformat
import pytest
from helpers import ROOT
from nbclient import NotebookClient


def execute(edit=("", ""), cells=None):
    notebook = nbformat.read(ROOT / "examples/own_scheme.ipynb", 4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    notebook.cells = notebook.cells[:cells]
    notebook.cells[1].source = notebook.cells[1].source.replace(*edit)
    NotebookClient(notebook, timeout=300).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    return [output.get("data", {}) for output in outputs], str(outputs)


@pytest.mark.filterwarnings("ignore:Proactor event loop")  # pyzmq's remark on Windows
def test_it_shows_its_figures_and_a_new_kernel_solves_nothing():
    shown, said = execute()
    assert sum("image/png" in data for data in shown) == 2
    assert "35 jobs solved now" in said
    assert "0 jobs solved now; 35 of 35" in execute(("import numpy", "# new\n\nimport numpy"), 4)[1]
