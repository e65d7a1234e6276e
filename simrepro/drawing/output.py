"""Writing a run's figures."""

from collections.abc import Sequence
from pathlib import Path

from simrepro.drawing.panels.page import charts
from simrepro.drawing.render import canvas, pgfplots
from simrepro.drawing.render.figure import make_figure
from simrepro.errors import Tell
from simrepro.files import replacing
from simrepro.store.stored import StoredRun, note_figures


def write_figures(run: StoredRun, out: Path, formats: Sequence[str], warn: Tell) -> list[Path]:
    """Write each figure of a run into the folder `out`, in each format. Return the paths."""
    out.mkdir(parents=True, exist_ok=True)
    written = []
    for chart in charts(run, warn):
        figure = make_figure(chart, warn)
        figure.set_layout_engine("none")  # so that every format has the same layout
        for kind in formats:
            path = out / f"{chart.name}.{kind}"
            with replacing(path) as file, canvas.styled(figure.families):
                if kind == "tex":
                    file.write(pgfplots.source(chart, figure).encode())
                else:
                    figure.savefig(file, format=kind, metadata=canvas.METADATA[kind])
            written.append(path)
    if out.samefile(run.folder):
        note_figures(out, (path.name for path in written))
    return written
