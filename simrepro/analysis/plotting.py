"""Writing a run's figures."""

from collections.abc import Callable, Sequence
from pathlib import Path

from simrepro.analysis import pgfplots
from simrepro.analysis.figures import charts
from simrepro.files import replacing
from simrepro.store.stored import StoredRun, note_figures


def write_figures(
    run: StoredRun, out: Path, formats: Sequence[str], warn: Callable[[str], None]
) -> list[Path]:
    from simrepro.analysis import draw  # matplotlib takes a while to import

    out.mkdir(parents=True, exist_ok=True)
    written = []
    for chart in charts(run, warn):
        for kind in formats:
            written.append(out / f"{chart.name}.{kind}")
            with replacing(written[-1]) as file:
                if kind == "tex":
                    file.write(pgfplots.source(chart).encode())
                else:
                    draw.save(chart, file, kind, warn)
    if out.samefile(run.folder):
        note_figures(out, (path.name for path in written))
    return written
