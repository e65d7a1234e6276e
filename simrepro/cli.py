"""The command line. Exit codes: 0 done; 1 a job or check failed; 2 bad input; 130 interrupted."""

import errno
import logging
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from simrepro.errors import InputError, RunError, counted
from simrepro.files import write_text
from simrepro.terminal.commands import command
from simrepro.terminal.streams import make_output_optional, optional, use_utf8
from simrepro.version import __version__

app = typer.Typer(
    help="Monte Carlo experiments on stacked intelligent metasurfaces. Start with: simrepro init",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

RunDir = Annotated[Path, Argument(metavar="RUN_DIR", help="A folder that 'run' wrote.")]
PluginFiles = Annotated[
    list[Path] | None,
    Option("--plugin", metavar="FILE.py", help="A Python file with your schemes. May be repeated."),
]
_OUT_OF_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def _exit(code: int, message: str) -> typer.Exit:
    print(message, file=optional(sys.stderr), flush=True)
    return typer.Exit(code)


@contextmanager
def _errors_as_messages(go_on: str = "") -> Iterator[None]:
    """Turn what can go wrong into a message and an exit code."""
    try:
        yield
    except InputError as error:
        raise _exit(2, f"error: {error}") from None
    except RunError as error:
        raise _exit(1, f"error: {error}") from None
    except BrokenPipeError:  # as under `| head`, which Typer ends quietly
        raise
    except OSError as error:
        cause = f"error: {error.filename or 'a file'}: {error.strerror or error}."
        if error.errno in _OUT_OF_SPACE:
            raise _exit(1, f"{cause} Free some space. {go_on}") from None
        raise _exit(2, f"{cause} Check the path and its permissions.") from None
    except KeyboardInterrupt:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # a second Ctrl-C must not cut this short
        raise _exit(130, f"Interrupted. {go_on}") from None


def _how_to_go_on(fresh: bool, redo: bool) -> str:
    """Return the advice on resuming. A repeated --fresh or --redo would archive the new rows."""
    if fresh or redo:
        flag = "--fresh" if fresh else "--redo"
        return f"Finished jobs are saved. Run the same command again, without {flag}, to continue."
    return "Finished jobs are saved. Run the same command again to continue."


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"simrepro {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command()
def run(
    config: Annotated[
        str, Argument(metavar="CONFIG", help="A YAML file, or a bundled config such as fig2.")
    ],
    out: Annotated[
        Path | None, Option(metavar="DIR", help="The run directory. [default: results/<name>]")
    ] = None,
    trials: Annotated[str | None, Option(metavar="N", help="The number of trials to use.")] = None,
    jobs: Annotated[
        int | None, Option(metavar="N", help="How many worker processes. [default: all cores]")
    ] = None,
    overrides: Annotated[
        list[str] | None,
        Option(
            "--set",
            metavar="KEY=VALUE",
            help="Change a key of the config, as in atoms=64 or sweep.L=1..5. May be repeated.",
        ),
    ] = None,
    no_plot: Annotated[bool, Option("--no-plot", help="Draw no figures.")] = False,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Only print the full config and what the run would do.")
    ] = False,
    fresh: Annotated[
        bool, Option("--fresh", help="Archive the earlier run, and solve all jobs.")
    ] = False,
    redo: Annotated[
        list[str] | None,
        Option(
            metavar="SCHEME", help="Archive this scheme's rows and solve it again. May be repeated."
        ),
    ] = None,
    no_recheck: Annotated[
        bool, Option("--no-recheck", help="Do not solve a few jobs again to verify the results.")
    ] = False,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run the jobs on this dask scheduler.")
    ] = None,
    plugins: PluginFiles = None,
) -> None:
    """Solve a config's missing jobs, and write its tables and figures."""
    overrides = overrides or []
    plugins = plugins or []
    with _errors_as_messages(_how_to_go_on(fresh, bool(redo))):
        from simrepro import api

        if scheduler:
            logging.disable(logging.ERROR)  # dask logs tracebacks for what we report in a line
        if dry_run:
            report = api.dry_run(
                config,
                out,
                trials=trials,
                overrides=overrides,
                plugins=plugins,
                fresh=fresh,
                redo=redo or [],
                recheck=not no_recheck,
            )
            typer.echo(report)
            return
        make_output_optional()  # the results are in the files
        done = api.run(
            config,
            out,
            trials=trials,
            overrides=overrides,
            jobs=jobs,
            plugins=plugins,
            scheduler=scheduler,
            fresh=fresh,
            redo=redo or [],
            recheck=not no_recheck,
            plot=not no_plot,
        )
        print(done, flush=True)
    if done.failed:
        message = "The means leave out failed jobs, and the next run tries them again."
        raise _exit(1, f"error: {counted(done.failed, 'job')} failed. {message}")


@app.command()
def plot(
    run_dir: RunDir,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="The folder for the figures. [default: RUN_DIR]")
    ] = None,
    formats: Annotated[
        str, Option("--format", metavar="LIST", help="Any of pdf,png,svg,tex.")
    ] = "pdf,png",
    config: Annotated[
        str | None, Option(metavar="FILE", help="Draw this config's figures instead.")
    ] = None,
) -> None:
    """Draw the figures of a finished or partial run."""
    with _errors_as_messages():
        from simrepro import api

        for path in api.plot(run_dir, out, formats=formats, config=config):
            typer.echo(path)


@app.command()
def table(
    run_dir: RunDir,
    kind: Annotated[
        str | None,
        Option(
            "--format",
            metavar="text|md|tex|csv",
            help="The table's format. [default: the ending of --out, or text]",
        ),
    ] = None,
    columns: Annotated[
        str, Option(metavar="LIST", help="Only these quantities, as in asr_bits,gain_percent.")
    ] = "",
    by_scheme: Annotated[
        bool, Option("--by-scheme", help="A row for each point, and a column for each scheme.")
    ] = False,
    config: Annotated[
        str | None, Option(metavar="FILE", help="Add this config's quantities.")
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write the table to this file, as UTF-8.")
    ] = None,
) -> None:
    """Print every point of a run as a table."""
    with _errors_as_messages():
        from simrepro import api

        chosen = [name for name in columns.split(",") if name.strip()]
        text = api.table(run_dir, kind or api.table_format_for(out), chosen, by_scheme, config)
        if out is None:
            typer.echo(text)
        else:  # the > of Windows PowerShell writes UTF-16, which LaTeX cannot read
            out.parent.mkdir(parents=True, exist_ok=True)
            write_text(out, f"{text}\n")


@app.command()
def check(
    run_dirs: Annotated[
        list[Path], Argument(metavar="RUN_DIR...", help="Folders that 'run' wrote.")
    ],
    strict: Annotated[
        bool, Option("--strict", help="Exit with code 1 unless every claim is reproduced or close.")
    ] = False,
) -> None:
    """Compare the claimed gains with the results, and write claims.csv."""
    with _errors_as_messages():
        from simrepro import api
        from simrepro.analysis.claims import HOLDS
        from simrepro.analysis.tables import claims_table

        judged = [claim for run_dir in run_dirs for claim in api.check(run_dir)]
        nothing = "There are no claims to check. Add 'claims' to the config, and run it again."
        if strict and not judged:
            raise InputError(nothing)
        typer.echo(claims_table(judged) if judged else nothing)
    missed = sum(claim["verdict"] not in HOLDS for claim in judged)
    if strict and missed:
        claims = f"{missed} of {counted(len(judged), 'claim')}"
        raise _exit(1, f"{claims} {'is' if missed == 1 else 'are'} neither reproduced nor close.")


@app.command()
def replay(
    run_dir: RunDir,
    job: Annotated[str, Argument(metavar="JOB", help="An id from the column 'job' of trials.csv.")],
    out: Annotated[
        Path, Option(metavar="FILE", help="A .npz or .mat, or a picture: .png, .pdf or .svg.")
    ],
    plugins: PluginFiles = None,
) -> None:
    """Solve one job again, and save its arrays or a picture."""
    with _errors_as_messages():
        from simrepro import api

        arrays = api.replay(run_dir, job, out, plugins=plugins or [])
        typer.echo(f"{arrays['asr_bits']:.4f} bit/s/Hz. Wrote {out}")


@app.command()
def schemes(plugins: PluginFiles = None) -> None:
    """List the schemes and their options."""
    with _errors_as_messages():
        from simrepro import api

        typer.echo(api.schemes(plugins or []))


@app.command()
def init(
    name: Annotated[
        str,
        Argument(metavar="[NAME]", help="A new name, or a bundled config such as fig2 to copy."),
    ] = "experiment",
    scheme: Annotated[
        bool,
        Option("--scheme", help="Also write NAME.py, which holds Algorithm 1 for you to change."),
    ] = False,
) -> None:
    """Write NAME.yaml, a commented config to start from."""
    with _errors_as_messages():
        from simrepro.api.starter import write_config, write_scheme

        if scheme:
            plugin, config = write_scheme(name)
            typer.echo(f"Wrote {plugin}, which holds Algorithm 1, and its config {config}.")
            typer.echo(f"To run them: {command('run', config, '--plugin', plugin)}")
        else:
            config = write_config(name)
            typer.echo(f"Wrote {config}. Edit it, then: {command('run', config)}")


def _is_meant_literally(word: str) -> bool:
    """Say whether a word is an existing file's name that Typer would expand on Windows."""
    return any(sign in word for sign in "%$[") and os.path.exists(word)


def main() -> None:
    use_utf8()
    app(prog_name="simrepro", windows_expand_args=not any(map(_is_meant_literally, sys.argv[1:])))
