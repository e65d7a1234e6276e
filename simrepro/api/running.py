"""A run from its config to its summary and figures."""

from __future__ import annotations

from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simrepro.api.planning import AnyPath, Overrides, Plugins, advise
from simrepro.api.preparing import prepare
from simrepro.api.results import USUAL_FORMATS
from simrepro.config.load import Source
from simrepro.errors import InputError, counted
from simrepro.terminal.commands import command
from simrepro.terminal.messages import say, warn
from simrepro.terminal.streams import open_missing_streams

if TYPE_CHECKING:
    from simrepro.store.stored import StoredRun


@dataclass(frozen=True, repr=False)
class Run:
    """The results of `run`. Printing it gives the tables that the command line shows.

    You can pass it wherever a function takes a run directory.

    Attributes:
        path: the run directory.
        summary: the rows of summary.csv, ready for `pandas.DataFrame`.
        trials: the rows of trials.csv behind `summary`.
        claims: the rows of claims.csv.
        figures: the files that were drawn.
        solved: how many jobs this call solved. The others were stored already.
        failed: how many jobs failed. The means leave them out, and the next call tries them again.

    Example:
        >>> run = simrepro.run({"trials": 2, "schemes": ["joint"]}, out="results/two")
        >>> [row["trial"] for row in run.trials]
        [0, 1]
    """

    path: Path
    summary: list[dict[str, Any]]
    claims: list[dict[str, Any]]
    figures: list[Path]
    solved: int
    failed: int
    _report: str = field(compare=False)
    _stored: StoredRun | None = field(default=None, compare=False)

    @cached_property
    def trials(self) -> list[dict[str, Any]]:
        """The rows of trials.csv behind `summary`."""
        return list(self._stored.typed_rows()) if self._stored else []

    def __repr__(self) -> str:
        return self._report

    def __fspath__(self) -> str:
        return str(self.path)


def run(
    config: Source,
    out: AnyPath | None = None,
    *,
    trials: int | str | None = None,
    overrides: Overrides = (),
    jobs: int | None = None,
    plugins: Plugins = (),
    executor: Executor | None = None,
    scheduler: str | None = None,
    fresh: bool = False,
    redo: str | Iterable[str] = (),
    recheck: bool = True,
    plot: bool = True,
    progress: bool = True,
) -> Run:
    """Solve the jobs that the run directory lacks, and write its summary and figures.

    Args:
        config: a path, the name of a bundled config, or a dict with a config's keys.
        out: the run directory; results/<name> by default.
        trials: the number of trials, in place of the config's.
        overrides: changes to the config, as with --set: {"layers": 4}, or ["layers=4"].
        jobs: worker processes, all cores by default. With `executor`: how many workers it has.
        plugins: your schemes: functions, or Python files that register some.
        executor: any `concurrent.futures` executor, in place of local processes.
        scheduler: the address of a dask scheduler, in place of local processes.
        fresh: archive an earlier run in `out` first.
        redo: the schemes whose rows are archived and solved again.
        recheck: verify stored rows by solving a few jobs again.
        plot: draw the figures.
        progress: show the progress bar.

    Returns:
        A `Run` with the results.

    Raises:
        InputError: if the config, a file or the run directory cannot be used.
        RunError: if the run cannot continue.

    Example:
        >>> simrepro.run({"trials": 2, "schemes": ["joint"]}).solved
        2
    """
    if jobs is not None and not 1 <= jobs <= 1024:
        raise InputError(f"--jobs {jobs} is out of range. Use 1 to 1,024, or leave it out.")
    if executor and scheduler:
        raise InputError("Both an executor and a scheduler are given. Choose one.")
    open_missing_streams()
    plan, request, folder, origin, config_warnings = prepare(
        config, out, trials, overrides, plugins, redo, recheck
    )
    from simrepro.execution.runner import given_pool, run_missing
    from simrepro.store import overlays
    from simrepro.store.directory import open_for_writing

    def import_meanwhile() -> None:
        """Load what the end of the run needs, while the workers solve."""
        import_module("simrepro.drawing.output" if plot else "simrepro.analysis.summary")

    with (
        given_pool(scheduler, executor, jobs) as pool,
        open_for_writing(folder, plan, fresh, request, say) as writer,
    ):
        overlays.keep(folder, plan.config, origin)
        advise(plan, config_warnings)
        solved, failed = run_missing(writer, pool, jobs, progress, recheck, import_meanwhile)
        return _conclude(writer.stored(), solved, failed, plot)


def _conclude(stored: StoredRun, solved: int, failed: int, plot: bool) -> Run:
    from simrepro.analysis import added_by_runner, claims, summary, tables

    folder = stored.folder
    rows = summary.write_summary(stored)
    judged = claims.judge(stored)
    claims.write_claims(stored, judged)
    figures = []
    if plot and stored.finished:
        from simrepro.drawing.output import write_figures

        figures = write_figures(stored, folder, USUAL_FORMATS, warn)
    for message in summary.warnings(stored, rows):
        warn(message)
    for message in added_by_runner.notes(stored):
        say(f"note: {message}")

    written = ["trials.csv", "summary.csv"]
    if judged:
        written.append("claims.csv")
    written += [figure.name for figure in figures]
    verb = "is" if stored.finished == 1 else "are"
    paragraphs = [
        tables.terminal_table(stored.config, rows, command("table", folder)),
        f"{counted(solved, 'job')} solved now; {stored.finished} of {stored.job_count} {verb} done."
        f"\nIn {folder}: {', '.join(written)}",
    ]
    if judged:
        paragraphs.append(tables.claims_table(judged))
    return Run(folder, rows, judged, figures, solved, failed, "\n\n".join(paragraphs), stored)
