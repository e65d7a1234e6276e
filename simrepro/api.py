"""The Python API. The command line is a thin layer over it.

NumPy, numba and matplotlib are imported inside the functions, after the input has been checked.
"""

from __future__ import annotations

import shlex
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib import import_module
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from simrepro.config import overrides as edits
from simrepro.config.load import Source, dump, load, with_analysis
from simrepro.config.points import count_points, expand
from simrepro.config.schemes import listing, to_redo
from simrepro.errors import InputError, suggest
from simrepro.files import digest, is_read_only
from simrepro.schemes.declaration import Declaration, Scoring
from simrepro.values import limits
from simrepro.values.readers import atom_count

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from simrepro.config.keys import Config
    from simrepro.inputs.reading import Reading
    from simrepro.jobs.plan import Plan
    from simrepro.model.arrays import Complex
    from simrepro.schemes.problem import Problem
    from simrepro.store.stored import StoredRun

AnyPath = str | PathLike[str]
Overrides = Mapping[str, Any] | Sequence[str]
Plugin = AnyPath | Callable[..., Any]
Plugins = Plugin | Iterable[Plugin]
FORMATS = ("pdf", "png", "svg", "tex")
PICTURES = (".png", ".pdf", ".svg")


@dataclass(frozen=True, repr=False)
class Run:
    """What `run` did. Printing it gives the tables that the command line shows.

    It serves as its own directory, wherever one is asked for.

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
    _stored: StoredRun | None = field(default=None, compare=False)

    @cached_property
    def trials(self) -> list[dict[str, Any]]:
        """The rows of trials.csv that `summary` is made of, typed like it."""
        return list(self._stored.typed_rows()) if self._stored else []

    def __repr__(self) -> str:
        return self._report

    def __fspath__(self) -> str:
        return str(self.path)


def _warn(message: str) -> None:
    from simrepro.execution.progress import warn

    warn(message)


def _declared(plugins: Plugins) -> dict[str, Declaration]:
    is_one = callable(plugins) or isinstance(plugins, str) or not isinstance(plugins, Iterable)
    listed: list[Any] = [plugins] if is_one else list(cast(Iterable[Plugin], plugins))
    given = [Path(p).expanduser().resolve() if isinstance(p, str | PathLike) else p for p in listed]
    if not given:
        return {}
    from simrepro.plugins.loading import read

    return read(one for i, one in enumerate(given) if one not in given[:i])


def schemes(plugins: Plugins = ()) -> str:
    """Return a list of the schemes and their options."""
    return listing(_declared(plugins))


def _plan(
    config: Source, trials: int | str | None, overrides: Overrides, plugins: Plugins
) -> tuple[Plan, list[str]]:
    """Return the plan, and the warnings about its config."""
    if isinstance(overrides, Mapping):
        changes = edits.from_mapping(overrides)
    else:
        changes = edits.from_arguments([overrides] if isinstance(overrides, str) else overrides)
    if trials is not None:
        changes.append(edits.trials(trials))
    doubts: list[str] = []
    checked = load(config, changes, _declared(plugins), doubts.append)
    from simrepro.jobs.plan import make_plan

    return make_plan(checked), doubts


def _advise(plan: Plan, doubts: list[str]) -> None:
    from simrepro.jobs.advice import warnings

    for message in (*doubts, *warnings(plan)):
        _warn(message)


def _say_what_was_read(readings: Iterable[Reading]) -> None:
    from simrepro.execution.progress import say

    for reading in {reading.line: reading for reading in readings}.values():
        say(reading.line)
        for warning in reading.warnings:
            _warn(warning)


def _overlay_readings(config: Config, folder: Path) -> list[Reading]:
    overlays = [overlay for figure in config.figures for overlay in figure.overlay]
    if not overlays:
        return []
    from simrepro.drawing.overlay import reading

    return [reading(folder, overlay) for overlay in overlays]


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
    """Solve the jobs that the run directory lacks, then summarise, judge and draw.

    Args:
        config: a path, the name of a bundled config, or a dict with a config's keys.
        out: the run directory; results/<name> by default.
        trials: replaces the config's.
        overrides: like --set: {"layers": 4}, or ["layers=4"].
        jobs: worker processes, all cores by default. With `executor`: how many workers it has.
        plugins: your schemes: functions, or Python files that register some.
        executor: any `concurrent.futures` executor, in the place of local processes.
        scheduler: the address of a dask scheduler, likewise.
        fresh: set an earlier run in `out` aside first.
        redo: schemes whose rows are set aside and solved again; the others keep theirs.
        recheck: solve a few of a plugin's stored rows again, to see that they still hold.
        plot: draw the figures.
        progress: show the bar.

    Raises:
        InputError: before any job starts, with the cause and the fix.
    """
    if jobs is not None and not 1 <= jobs <= 1024:
        raise InputError(f"--jobs {jobs} is out of range. Use 1 to 1,024, or leave it out.")
    if executor and scheduler:
        raise InputError("Both an executor and a scheduler are given. Choose one.")
    plan, doubts = _plan(config, trials, overrides, plugins)
    from simrepro.execution.progress import say
    from simrepro.execution.runner import given_pool, run_missing
    from simrepro.store import overlays
    from simrepro.store.directory import open_for_writing

    folder = Path("results", plan.config.name) if out is None else Path(out).expanduser()
    _say_what_was_read(plan.files.readings(plan.config.trials))
    _say_what_was_read(_overlay_readings(plan.config, folder))
    again = to_redo([redo] if isinstance(redo, str) else redo, plan.config.schemes)
    with (
        given_pool(scheduler, executor, jobs) as pool,
        open_for_writing(folder, plan, fresh, say, again) as writer,
    ):
        overlays.keep(folder, plan.config)
        _advise(plan, doubts)
        needed_last = "simrepro.drawing.output" if plot else "simrepro.analysis.summary"
        solved, failed = run_missing(
            writer, pool, jobs, progress, recheck, lambda: import_module(needed_last)
        )
        for path, content in plan.option_files.items():
            if digest(Path(path)) != content:
                _warn(f"{path} changed during the run, so rows may mix its versions. Run again.")
        return _conclude(writer.stored(), solved, failed, plot)


def _conclude(stored: StoredRun, solved: int, failed: int, plot: bool) -> Run:
    from simrepro.analysis import added_by_runner, claims, summary, tables
    from simrepro.execution.progress import say

    folder, figures = stored.folder, []
    rows, judged = summary.write_summary(stored), claims.judge(stored)
    claims.write_claims(stored, judged)
    if plot and stored.finished:
        from simrepro.drawing.output import write_figures

        figures = write_figures(stored, folder, FORMATS[:2], _warn)
    for message in summary.warnings(stored, rows):
        _warn(message)
    for message in added_by_runner.notes(stored):
        say(f"note: {message}")
    names = ["trials.csv", "summary.csv", *(["claims.csv"] if judged else [])]
    names += [figure.name for figure in figures]
    parts = [
        tables.short(stored.config, rows, f"simrepro table {shlex.quote(str(folder))}"),
        f"{solved} jobs solved now; {stored.finished} of {stored.job_count} are done.\n"
        f"In {folder}: {', '.join(names)}",
        *([tables.claims_table(judged)] if judged else []),
    ]
    return Run(folder, rows, judged, figures, solved, failed, "\n\n".join(parts), stored)


def dry_run(
    config: Source,
    *,
    trials: int | str | None = None,
    overrides: Overrides = (),
    plugins: Plugins = (),
) -> str:
    """Return the resolved config as YAML, with the job count in a comment. Nothing is written."""
    plan, doubts = _plan(config, trials, overrides, plugins)
    _say_what_was_read(plan.files.readings(plan.config.trials))
    try:
        _say_what_was_read(_overlay_readings(plan.config, Path("results", plan.config.name)))
    except InputError as error:  # it may be a run that is still to be made
        _warn(f"the run will need its overlays: {error}")
    _advise(plan, doubts)
    points, schemes = count_points(plan.config), len(plan.config.schemes)
    factors = f"{points} points x {schemes} schemes x {plan.config.trials} trials"
    if repeated := (points * schemes - len(plan.series)) * plan.config.trials:
        factors += f", less {repeated} that another scheme's option would repeat"
    return f"{dump(plan.config)}# {plan.job_count} jobs: {factors}"


def _open(run_dir: AnyPath) -> StoredRun:
    from simrepro.store.stored import open_run

    stored = open_run(Path(run_dir).expanduser())
    if not stored.finished:
        raise InputError(
            f"{stored.folder} has no finished job of its config.yaml. Run that config first; "
            "if it was edited, undo the edit."
        )
    if stored.finished < stored.job_count:
        _warn(f"{stored.folder} is partial: {stored.finished} of {stored.job_count} jobs are done.")
    return stored


def _open_to_draw(run_dir: AnyPath, config: Source | None) -> StoredRun:
    stored = _open(run_dir)
    if config is not None:
        from simrepro.drawing.page import require_traces

        stored = replace(stored, config=with_analysis(stored.config, config, _warn, to_draw=True))
        require_traces(stored)
    _say_what_was_read(_overlay_readings(stored.config, stored.folder))
    return stored


def plot(
    run_dir: AnyPath,
    out: AnyPath | None = None,
    *,
    formats: str | Iterable[str] = FORMATS[:2],
    config: Source | None = None,
) -> list[Path]:
    """Draw a run's figures into `out`, or into the run directory, and return the files.

    With `config`, a path or a dict, its `figures` are drawn instead, with its `quantities`.
    """
    typed = formats.split(",") if isinstance(formats, str) else formats
    kinds = list(dict.fromkeys(kind.strip().lower().lstrip(".") for kind in typed))
    for kind in kinds:
        if kind not in FORMATS:
            raise InputError(f"Unknown figure format '{kind}'. {suggest(kind, FORMATS)}")
    stored = _open_to_draw(run_dir, config)
    from simrepro.analysis.summary import write_summary
    from simrepro.drawing.output import write_figures
    from simrepro.store import overlays

    folder = Path(out or stored.folder).expanduser()
    try:
        if out is None:
            write_summary(stored)  # an interrupted run has none
            overlays.keep(folder, stored.config)
        return write_figures(stored, folder, kinds, _warn)
    except OSError as error:
        if not is_read_only(error):
            raise
        raise InputError(
            f"Cannot write to {folder}: {error.strerror}. Choose another --out."
        ) from None


def figures(run: AnyPath, *, config: Source | None = None) -> dict[str, Figure]:
    """Return a run's matplotlib figures by name, to restyle or to show. Nothing is written.

    With `config`, a path or a dict, its `figures` are drawn instead, with its `quantities`.
    """
    stored = _open_to_draw(run, config)
    from simrepro.drawing.page import charts
    from simrepro.drawing.render import make_figure

    return {chart.name: make_figure(chart, _warn) for chart in charts(stored, _warn)}


def table(
    run_dir: AnyPath,
    kind: str,
    columns: Sequence[str] = (),
    by_scheme: bool = False,
    config: Source | None = None,
) -> str:
    """Return every point of a run as a table in text, md or tex."""
    from simrepro.analysis import formats, summary, tables

    word = kind.strip().lower().lstrip(".")
    word = {"txt": "text", "markdown": "md", "latex": "tex"}.get(word, word)
    if word not in formats.FORMATS:
        raise InputError(f"Unknown table format '{kind}'. {suggest(word, formats.FORMATS)}")
    stored = _open(run_dir)
    if config is not None:
        stored = replace(stored, config=with_analysis(stored.config, config, _warn, to_draw=False))
    made = tables.whole(
        stored.config, summary.summarise(stored), word != "text", columns, by_scheme
    )
    if word == "tex" and (points := formats.tex_points(made)) > formats.COLUMN_POINTS:
        _warn(
            f"the table is about {points:.0f} pt wide, and an IEEE column {formats.COLUMN_POINTS}. "
            "Narrow it with --columns or --by-scheme, or put it in a table* environment."
        )
    return formats.FORMATS[word](made)


def check(run_dir: AnyPath) -> list[dict[str, Any]]:
    """Judge a run's claims, write claims.csv, and return its rows."""
    stored = _open(run_dir)
    from simrepro.analysis.claims import judge, write_claims

    judged = judge(stored)
    try:
        write_claims(stored, judged)
    except OSError as error:
        if not is_read_only(error):  # a colleague's run can be judged all the same
            raise
    return judged


def replay(
    run_dir: AnyPath, job: str, out: AnyPath | None = None, *, plugins: Plugins = ()
) -> dict[str, Any]:
    """Solve one job again and return its arrays.

    `out` gets them too if it ends in .npz or .mat, and a picture if in .png, .pdf or .svg.
    """
    from simrepro.execution import replay as again
    from simrepro.store.stored import open_run

    path = None if out is None else Path(out).expanduser()
    is_picture = path is not None and path.suffix.lower() in PICTURES
    if path and not is_picture and path.suffix.lower() not in again.ENDINGS:
        raise InputError(
            f"--out {out}: the name must end in .npz or .mat, or for a picture in .png or .pdf."
        )
    stored = open_run(Path(run_dir).expanduser())
    found = again.find(stored, job, _declared(plugins), _warn)
    if is_picture and found.series.scheme.base.scoring == Scoring.BOUND:
        raise InputError("A bound is no design, so it has no picture. Write a .npz or .mat file.")
    done = again.replay(stored, found, _warn)
    arrays = again.arrays(done)
    if path and is_picture:
        from simrepro.drawing.solution import write_picture

        write_picture(stored.config, done, path)
    elif path:
        again.save(arrays, path)
    return arrays


def draw_problem(trial: int = 0, *, seed: int = 1, **settings: Any) -> Problem:
    """Return the `Problem` that a run with this seed solves in `trial`, to try a scheme by hand.

    `settings` are system or solver keys, as in `draw_problem(layers=4, atoms=25)`.
    """
    if trial < 0:
        raise InputError(f"trial {trial} is negative. Trials count from 0.")
    plan, _ = _plan({"seed": seed}, trial + 1, settings, ())
    from simrepro.jobs.job import one_thread
    from simrepro.jobs.problems import make_trial

    point = next(expand(plan.config))
    with one_thread().held():
        return make_trial(point.values, plan.config.seed, trial, plan.given(point, trial)).seen


def training_channels(n: int, *, seed: int = 1, **settings: Any) -> Complex:
    """Return (n, K, N) true channels, from draws that no run uses. Each has its own users.

    `settings` are system keys, as for `draw_problem`. The same seed gives the same channels.
    """
    config = _plan({"seed": seed}, 1, settings, ())[0].config
    if config.system.channels:
        raise InputError("training_channels draws from the model. Remove 'channels'.")
    most = limits.TRAINING // (config.system.users * atom_count(config.system.atoms))
    if not (isinstance(n, Integral) and 1 <= n <= most):
        raise InputError(f"training_channels({n}): ask for 1 to {most:,}; for more, vary the seed.")
    from simrepro.jobs import scene
    from simrepro.jobs.job import one_thread

    with one_thread().held():
        return scene.training_channels(config.system, config.seed, int(n))
