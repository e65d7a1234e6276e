"""trials.csv: a row per job."""

from array import array
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from simrepro.config.keys import Config, Value
from simrepro.config.points import varied_keys
from simrepro.errors import suggest
from simrepro.experiment.identity import JOB_ID
from simrepro.experiment.job import Job, Result
from simrepro.solvers.problem import Stop
from simrepro.store.table import Table, is_blank

NAME = "trials.csv"
COUNTS = ("active_users", "outer_iterations", "gradients", "evaluations")
MEASURES = ("asr_bits", *COUNTS, "stop", "seconds")
STOPS = [stop.value for stop in Stop]

# The rows of one series, by trial. `stop` is a place in STOPS.
Rows = NDArray[np.void]
_ROW = np.dtype([(name, np.float64) for name in ("trial", *MEASURES)])
NO_ROWS: Rows = np.zeros(0, _ROW)


def point_columns(keys: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(["architecture", "layers", "atoms", *keys]))


def columns(config: Config) -> list[str]:
    users = [config.system.users] if "users" not in config.sweep else []
    swept = (config.sweep | config.variations).get("users", [])
    rates = [f"rate_bits_{k + 1}" for k in range(max(map(int, [*users, *swept])))]
    return ["job", "scheme", "trial", *point_columns(varied_keys(config)), *MEASURES, *rates]


def row(job: Job, result: Result) -> dict[str, Value]:
    return {
        "job": job.id,
        "scheme": job.series.scheme.name,
        "trial": job.trial,
        **job.series.values,
        "asr_bits": sum(result.user_rates),
        **{name: getattr(result, name) for name in (*COUNTS, "stop")},
        "seconds": round(result.seconds, 6),
        **{f"rate_bits_{k + 1}": rate for k, rate in enumerate(result.user_rates)},
    }


def split_id(table: Table, cell: str) -> tuple[str, int]:
    """Return the series and the trial of a job id."""
    match = JOB_ID.fullmatch(cell.strip().lower())
    if not match:
        raise table.error(f"{cell!r} is not a job id")
    return match[1], int(match[2])


def read(path: Path) -> dict[str, Rows]:
    """Return the rows by series id. A job counts once, however often its row stands."""
    if is_blank(path):
        return {}
    flat: defaultdict[str, array[float]] = defaultdict(lambda: array("d"))
    with Table(path, ("job", *MEASURES)) as table:
        job, asr, *counts, stop, seconds = map(table.columns.index, ("job", *MEASURES))
        named_counts = list(zip(counts, COUNTS, strict=True))
        for cells in table:
            series, trial = split_id(table, cells[job])
            reason = cells[stop].strip().lower()
            if reason not in STOPS:
                raise table.error(f"stop is {cells[stop]!r}. {suggest(reason, STOPS)[:-1]}")
            flat[series].extend(
                (
                    trial,
                    table.number(cells[asr], "asr_bits"),
                    *[table.count(cells[i], name) for i, name in named_counts],
                    STOPS.index(reason),
                    table.number(cells[seconds], "seconds"),
                )
            )
    by_series = {}
    while flat:
        series, numbers = flat.popitem()
        rows = np.frombuffer(numbers, _ROW)
        by_series[series] = rows[np.unique(rows["trial"], return_index=True)[1]]
    return by_series
