"""Figures, tables, verdicts and one job's arrays, made from a run directory."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simrepro.api.kept_code import advice
from simrepro.api.planning import AnyPath, Plugins, declared_schemes, say_what_overlays_hold
from simrepro.config.load import Source, with_analysis
from simrepro.config.schemes import MissingPlugin
from simrepro.errors import InputError, suggest
from simrepro.files import is_read_only
from simrepro.schemes.declaration import Scoring
from simrepro.terminal.messages import say, warn

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from simrepro.store.stored import StoredRun

FIGURE_FORMATS = ("pdf", "png", "svg", "tex")
USUAL_FORMATS = ("pdf", "png")
_PICTURE_ENDINGS = (".png", ".pdf", ".svg")
_TABLE_FORMATS = ("text", "md", "tex", "csv")
_TABLE_SYNONYMS = {"txt": "text", "markdown": "md", "latex": "tex"}


def _format_name(typed: str) -> str:
    return typed.strip().lower().lstrip(".")


def _open(run_dir: AnyPath) -> StoredRun:
    """Return the stored run, and warn if it is incomplete or may mix two releases."""
    from simrepro.store.stored import open_run
    from simrepro.store.validity import revised_call

    stored = open_run(Path(run_dir).expanduser())
    if not stored.finished:
        raise InputError(
            f"{stored.folder} has no finished job of its config.yaml. Run that config first. "
            "If you have edited it, undo the edit."
        )
    if stored.finished < stored.job_count:
        verb = "is" if stored.finished == 1 else "are"
        warn(
            f"{stored.folder} is partial: {stored.finished} of {stored.job_count} jobs {verb} done."
        )
    for scheme in stored.config.schemes:
        if stored.manifest.downgraded_to and revised_call(stored.manifest, scheme):
            warn(
                f"simrepro {stored.manifest.downgraded_to} has run in {stored.folder} after a "
                f"later release, so the rows of '{scheme.name}' may mix two revisions of a method "
                "that it calls. Run the config again."
            )
    return stored


def _open_to_draw(run_dir: AnyPath, config: Source | None) -> StoredRun:
    """Return the stored run with the figures of `config`, and print their warnings."""
    stored = _open(run_dir)
    from simrepro.analysis import added_by_runner
    from simrepro.drawing.panels.page import caveats_of_figures, require_traces

    if config is not None:
        stored = replace(stored, config=with_analysis(stored.config, config, warn, to_draw=True))
        require_traces(stored)
    say_what_overlays_hold(stored.config, stored.folder)
    for message in caveats_of_figures(stored):
        warn(message)
    for message in added_by_runner.notes(stored):
        say(f"note: {message}")
    return stored


def plot(
    run_dir: AnyPath,
    out: AnyPath | None = None,
    *,
    formats: str | Iterable[str] = USUAL_FORMATS,
    config: Source | None = None,
) -> list[Path]:
    """Draw a run's figures into files, and return the list of their paths.

    Args:
        run_dir: a run directory, or a `Run`.
        out: the folder for the files. The default is the run directory.
        formats: any of "pdf", "png", "svg" and "tex".
        config: a path or a dict. Its `figures` and `quantities` are drawn instead of the run's.

    Raises:
        InputError: the run has no finished job, or a figure or format is not valid.

    Example:
        >>> run = simrepro.run("fig1")
        >>> simrepro.plot(run, formats="tex")[0].name
        'fig1.tex'
    """
    typed = formats.split(",") if isinstance(formats, str) else formats
    kinds = list(dict.fromkeys(map(_format_name, typed)))
    for kind in kinds:
        if kind not in FIGURE_FORMATS:
            raise InputError(f"Unknown figure format '{kind}'. {suggest(kind, FIGURE_FORMATS)}")
    stored = _open_to_draw(run_dir, config)
    from simrepro.analysis.summary import write_summary
    from simrepro.drawing.output import write_figures
    from simrepro.store import overlays

    folder = Path(out or stored.folder).expanduser()
    try:
        if out is None:
            write_summary(stored)  # an interrupted run has none
            overlays.keep(folder, stored.config, origin=folder)
        return write_figures(stored, folder, kinds, warn)
    except OSError as error:
        if not is_read_only(error):
            raise
        raise InputError(
            f"Cannot write to {folder}: {error.strerror}. Choose another --out."
        ) from None


def figures(run: AnyPath, *, config: Source | None = None) -> dict[str, Figure]:
    """Return a dict of a run's matplotlib figures by name, to restyle or show. It writes no file.

    The legend and the limits follow any curve that you add.

    Args:
        run: a run directory, or a `Run`.
        config: as for `plot`.

    Raises:
        InputError: as for `plot`.

    Example:
        >>> figure = simrepro.figures(simrepro.run("fig1"))["fig1"]
        >>> lines = figure.axes[0].plot([1, 100], [5, 8], "k*:", label="Theirs")
        >>> figure.savefig("both.pdf")
    """
    stored = _open_to_draw(run, config)
    from simrepro.drawing.panels.page import charts
    from simrepro.drawing.render.figure import make_figure

    return {chart.name: make_figure(chart, warn) for chart in charts(stored, warn)}


def _table_format(typed: str) -> str:
    word = _format_name(typed)
    return _TABLE_SYNONYMS.get(word, word)


def table_format_for(file: Path | None) -> str:
    """Return the format that a file's ending names, or else "text"."""
    word = _table_format(file.suffix if file else "")
    return word if word in _TABLE_FORMATS else "text"


def table(
    run_dir: AnyPath,
    kind: str,
    columns: Sequence[str] = (),
    by_scheme: bool = False,
    config: Source | None = None,
) -> str:
    """Return every point of a run as a table in text, md, tex or csv."""
    from simrepro.analysis import formats, plain_table, summary, tables
    from simrepro.analysis.caveats import Shown, caveats

    word = _table_format(kind)
    if word not in _TABLE_FORMATS:
        raise InputError(f"Unknown table format '{kind}'. {suggest(word, _TABLE_FORMATS)}")
    stored = _open(run_dir)
    if config is not None:
        stored = replace(stored, config=with_analysis(stored.config, config, warn, to_draw=False))
    rows = summary.summarise(stored)
    names = tables.shown_columns(rows, columns, by_scheme)
    for message in caveats(stored, [Shown(stored.points, stored.config.schemes, names)]):
        warn(message)
    if word == "csv":
        return plain_table.as_csv(stored.config, rows, columns, by_scheme)
    in_print = word != "text"
    made = tables.full_table(stored.config, rows, in_print, columns, by_scheme)
    width = formats.tex_points(made) if word == "tex" else 0
    if width > formats.COLUMN_POINTS:
        warn(
            f"the table is about {width:.0f} pt wide, and an IEEE column {formats.COLUMN_POINTS}. "
            "Narrow it with --columns or --by-scheme, or put it in a table* environment."
        )
    return formats.FORMATS[word](made)


def check(run_dir: AnyPath) -> list[dict[str, Any]]:
    """Compare the gains that a run's config claims with the measured ones, and write claims.csv.

    Args:
        run_dir: a run directory, or a `Run`.

    Returns:
        a dict for each row of claims.csv.

    Raises:
        InputError: the run has no finished job.

    Example:
        >>> run = simrepro.run("fig2", trials=1, overrides={"sweep.layers": 10})
        >>> simrepro.check(run)[0]["verdict"]
        'inconclusive'
    """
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
    """Solve one job again, and return a dict of its arrays, such as H, G, theta and W, in SI units.

    Args:
        run_dir: a run directory, or a `Run`.
        job: an id from the column `job` of trials.csv.
        out: a .npz or .mat file for the arrays, or a .png, .pdf or .svg file for a picture.
        plugins: the function or file of the job's scheme, if that is yours.

    Raises:
        InputError: the job is unknown, or its code or data has changed.
        RunError: the job fails.

    Example:
        >>> run = simrepro.run("fig1")
        >>> simrepro.replay(run, run.trials[0]["job"])["theta"].shape
        (10, 49)
    """
    from simrepro.execution import replay as replaying
    from simrepro.store.stored import open_run

    path = None if out is None else Path(out).expanduser()
    is_picture = path is not None and path.suffix.lower() in _PICTURE_ENDINGS
    if path and not is_picture and path.suffix.lower() not in replaying.ENDINGS:
        raise InputError(
            f"--out {out}: the name must end in .npz or .mat, or in .png, .pdf or .svg."
        )
    stored = open_run(Path(run_dir).expanduser())
    try:
        found = replaying.find(stored, job, declared_schemes(plugins), warn)
    except MissingPlugin as error:
        schemes = [one.scheme.name for one in stored.series if one.id in job.lower()]
        again: list[str | Path] = ["replay", stored.folder, job, "--out", path or "job.npz"]
        offer = advice(stored.folder, stored.manifest, schemes, again)
        raise MissingPlugin(f"{error}{offer}") from None
    if is_picture and found.series.scheme.base.scoring == Scoring.BOUND:
        raise InputError("An upper bound has no phases to draw. Write a .npz or .mat file instead.")
    done = replaying.replay(stored, found, warn)
    arrays = replaying.arrays(done)
    if path and is_picture:
        from simrepro.drawing.solution import write_picture

        write_picture(stored.config, done, path)
    elif path:
        replaying.save(arrays, path)
    return arrays
