"""The Python API. The command line is a thin layer over it.

NumPy, numba and matplotlib are imported inside the functions, after the input has been checked.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simrepro.config import overrides as edits
from simrepro.config.load import Source, dump, load
from simrepro.config.points import count_points, expand, varied_keys
from simrepro.errors import InputError, suggest
from simrepro.experiment import plugins as plugin_files

if TYPE_CHECKING:
    from simrepro.experiment.plan import Plan
    from simrepro.solvers.problem import Problem
    from simrepro.store.stored import StoredRun

AnyPath = str | PathLike[str]
Overrides = Mapping[str, Any] | Sequence[str]
FORMATS = ("pdf", "png", "svg", "tex")


@dataclass(frozen=True, repr=False)
class Run:
    """What `run` did. Printing it gives the tables that the command line shows.

    Attributes:
        path: the run directory.
        summary: the rows of summary.csv, ready for `pandas.DataFrame`.
        claims: the rows of claims.csv.
        figures: the files that were drawn.
        solved: how many jobs this call solved; the rest were there already.
        failed: how many jobs failed. They are in no mean, and the next call tries them again.
    """

    path: Path
    summary: list[dict[str, Any]]
    claims: list[dict[str, Any]]
    figures: list[Path]
    solved: int
    failed: int
    _report: str = field(compare=False)

    def __repr__(self) -> str:
        return self._report


def _plan(
    config: Source, trials: int | str | None, overrides: Overrides, plugins: Iterable[AnyPath]
) -> Plan:
    if isinstance(overrides, Mapping):
        changes = edits.from_mapping(overrides)
    else:
        changes = edits.from_arguments(_listed(overrides))
    if trials is not None:
        changes.append(edits.trials(trials))
    schemes = plugin_files.read(_listed(plugins))
    checked = load(config, changes, schemes)
    from simrepro.experiment.plan import make_plan

    return make_plan(checked, schemes)


def _listed(values: Any) -> list[Any]:
    return [values] if isinstance(values, str | PathLike) else list(values)


def run(
    config: Source,
    out: AnyPath | None = None,
    *,
    trials: int | str | None = None,
    overrides: Overrides = (),
    jobs: int | None = None,
    plugins: Iterable[AnyPath] = (),
    executor: Executor | None = None,
    scheduler: str | None = None,
    fresh: bool = False,
    plot: bool = True,
    progress: bool = True,
) -> Run:
    """Solve the jobs that the run directory lacks, then summarise, judge and draw.

    Args:
        config: a path, the name of a bundled config, or a dict with a config's keys.
        out: the run directory; results/<name> by default.
        trials: replaces the config's.
        overrides: like --set: {"layers": 4}, or ["layers=4"].
        jobs: worker processes, all cores by default. With `executor`: how many workers it has.
        plugins: Python files that register schemes.
        executor: any `concurrent.futures` executor, in the place of local processes.
        scheduler: the address of a dask scheduler, likewise.
        fresh: set an earlier run in `out` aside first.
        plot: draw the figures.
        progress: show the bar.

    Raises:
        InputError: before any job starts, with the cause and the fix.
    """
    if jobs is not None and not 1 <= jobs <= 1024:
        raise InputError(f"--jobs {jobs} is out of range. Use 1 to 1,024, or leave it out.")
    if executor and scheduler:
        raise InputError("Both an executor and a scheduler are given. Choose one.")
    plan = _plan(config, trials, overrides, plugins)
    from simrepro.experiment.progress import say, warn
    from simrepro.experiment.runner import given_pool, run_missing
    from simrepro.store.directory import open_for_writing

    folder = Path("results", plan.config.name) if out is None else Path(out).expanduser()
    with (
        given_pool(scheduler, executor, jobs) as pool,
        open_for_writing(folder, plan, fresh, say) as writer,
    ):
        for message in plan.warnings():
            warn(message)
        solved, failed = run_missing(writer, pool, jobs, progress)
        return _conclude(folder, solved, failed, plot)


def _conclude(folder: Path, solved: int, failed: int, plot: bool) -> Run:
    from simrepro.analysis import claims, summary, tables
    from simrepro.analysis.plotting import write_figures
    from simrepro.experiment.progress import warn
    from simrepro.store.stored import open_run

    stored = open_run(folder)
    rows, judged = summary.write_summary(stored), claims.judge(stored)
    claims.write_claims(stored, judged)
    figures = write_figures(stored, folder, FORMATS[:2], warn) if plot and stored.finished else []
    for message in summary.warnings(stored):
        warn(message)
    names = [
        "trials.csv",
        "summary.csv",
        *["claims.csv"] * bool(judged),
        *(f.name for f in figures),
    ]
    parts = [
        tables.summary_table(rows, varied_keys(stored.config), len(stored.config.schemes)),
        f"{solved} jobs solved now; {stored.finished} of {stored.job_count} are done.\n"
        f"In {folder}: {', '.join(names)}",
        *([tables.claims_table(judged)] if judged else []),
    ]
    return Run(folder, rows, judged, figures, solved, failed, "\n\n".join(parts))


def dry_run(
    config: Source,
    *,
    trials: int | str | None = None,
    overrides: Overrides = (),
    plugins: Iterable[AnyPath] = (),
) -> str:
    """Return the resolved config as YAML, with the job count in a comment. Nothing is written."""
    plan = _plan(config, trials, overrides, plugins)
    from simrepro.experiment.progress import warn

    for message in plan.warnings():
        warn(message)
    points, schemes = count_points(plan.config), len(plan.config.schemes)
    factors = f"{points} points x {schemes} schemes x {plan.config.trials} trials"
    return f"{dump(plan.config)}# {plan.job_count} jobs: {factors}"


def _open(run_dir: AnyPath) -> StoredRun:
    from simrepro.experiment.progress import warn
    from simrepro.store.stored import open_run

    stored = open_run(Path(run_dir).expanduser())
    if not stored.finished:
        raise InputError(
            f"{stored.folder} has no finished job of its config.yaml. Run that config first; "
            "if it was edited, undo the edit."
        )
    if stored.finished < stored.job_count:
        warn(f"{stored.folder} is partial: {stored.finished} of {stored.job_count} jobs are done.")
    return stored


def plot(
    run_dir: AnyPath, out: AnyPath | None = None, *, formats: str | Iterable[str] = FORMATS[:2]
) -> list[Path]:
    """Draw a run's figures into `out`, or into the run directory, and return the files."""
    typed = formats.split(",") if isinstance(formats, str) else formats
    kinds = list(dict.fromkeys(kind.strip().lower().lstrip(".") for kind in typed))
    for kind in kinds:
        if kind not in FORMATS:
            raise InputError(f"Unknown figure format '{kind}'. {suggest(kind, FORMATS)}")
    stored = _open(run_dir)
    from simrepro.analysis.plotting import write_figures
    from simrepro.analysis.summary import write_summary
    from simrepro.experiment.progress import warn

    if out is None:
        write_summary(stored)  # an interrupted run has none
    return write_figures(stored, Path(out or stored.folder).expanduser(), kinds, warn)


def check(run_dir: AnyPath) -> list[dict[str, Any]]:
    """Judge a run's claims, write claims.csv, and return its rows."""
    stored = _open(run_dir)
    from simrepro.analysis.claims import judge, write_claims

    judged = judge(stored)
    with suppress(PermissionError):  # a colleague's read-only run can be judged all the same
        write_claims(stored, judged)
    return judged


def replay(
    run_dir: AnyPath, job: str, out: AnyPath | None = None, *, plugins: Iterable[AnyPath] = ()
) -> dict[str, Any]:
    """Solve one job again and return its arrays. `out`, a .npz or .mat file, gets them too."""
    from simrepro.experiment import replay as again
    from simrepro.experiment.progress import warn
    from simrepro.store.stored import open_run

    if out is not None and Path(out).suffix.lower() not in again.ENDINGS:
        raise InputError(f"--out {out}: the name must end in .npz or .mat.")
    stored = open_run(Path(run_dir).expanduser())
    arrays = again.replay(stored, job, plugin_files.read(_listed(plugins)), warn)
    if out is not None:
        again.save(arrays, Path(out).expanduser())
    return arrays


def draw_problem(trial: int = 0, *, seed: int = 1, **settings: Any) -> Problem:
    """Return the `Problem` that a run with this seed solves in `trial`, to try a scheme by hand.

    `settings` are system or solver keys, as in `draw_problem(layers=4, atoms=25)`.
    """
    if trial < 0:
        raise InputError(f"trial {trial} is negative. Trials count from 0.")
    plan = _plan({"seed": seed}, trial + 1, settings, ())
    from simrepro.experiment.job import one_thread
    from simrepro.experiment.problems import make_problem

    point = next(expand(plan.config))
    with one_thread().held():
        return make_problem(point.values, plan.config.seed, trial, plan.channel(point, trial))
