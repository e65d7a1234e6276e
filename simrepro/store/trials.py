"""trials.csv: a row per job."""

from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from math import nan
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simrepro.config.keys import Config
from simrepro.config.points import most_users, varied_keys
from simrepro.errors import suggest
from simrepro.jobs.identity import JOB_ID, Series
from simrepro.jobs.job import Job, Result
from simrepro.schemes.solution import Stop
from simrepro.store.csv_reader import CsvReader, is_blank, with_point
from simrepro.values.parameters import Value

NAME = "trials.csv"
COUNTS = ("active_users", "outer_iterations", "gradients", "evaluations")
MEASURES = ("asr_bits", *COUNTS, "stop", "seconds")
OPTIONAL = ("power_used_w", "rounded_asr_bits")  # empty, or missing, where there is no value
STOPS = [stop.value for stop in Stop]

# The rows of one series, by trial. `stop` is a place in STOPS, and `user_rate_bits` has K numbers.
Trials = NDArray[np.void]


def point_columns(keys: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(["architecture", "layers", "atoms", *keys]))


def _by_user(rates: Iterable[float]) -> dict[str, float]:
    return {f"rate_bits_{k}": rate for k, rate in enumerate(rates, start=1)}


def columns(config: Config, reported: Iterable[str]) -> list[str]:
    rates = _by_user(range(most_users(config)))
    keys = point_columns(varied_keys(config))
    return ["job", "scheme", "trial", *keys, *MEASURES, *rates, *OPTIONAL, *reported]


def row(job: Job, result: Result) -> dict[str, Value]:
    return {
        "job": job.id,
        "scheme": job.series.scheme.name,
        "trial": job.trial,
        **job.series.values,
        **result.cells,
        **_by_user(result.user_rates),
    }


def typed(series: Series, keys: Iterable[str], rows: Trials) -> Iterator[dict[str, Any]]:
    """Yield stored rows with the columns of trials.csv. NaN stands for an empty number."""
    point = {key: series.values.get(key) for key in keys}
    for trial, *numbers, rates in rows.tolist():
        cells = dict(zip((rows.dtype.names or ())[1:], numbers, strict=False))
        cells |= {name: int(cells[name]) for name in COUNTS} | {"stop": STOPS[int(cells["stop"])]}
        head = {"job": series.job_id(int(trial)), "scheme": series.scheme.name, "trial": int(trial)}
        measures = {name: cells.pop(name) for name in MEASURES}
        yield head | point | measures | _by_user(map(float, rates)) | cells


def split_id(reader: CsvReader, cell: str) -> tuple[str, int]:
    """Return the series and the trial of a job id."""
    match = JOB_ID.fullmatch(cell.strip().lower())
    if not match:
        raise reader.error(f"{cell!r} is not a job id")
    return match[1], int(match[2])


class Collected:
    """The rows of a run in memory. A job counts once, however often its row stands."""

    def __init__(self, reported: Iterable[str]) -> None:
        self.scalars = [(name, np.float64) for name in ("trial", *MEASURES, *OPTIONAL, *reported)]
        self._numbers: dict[str, tuple[array[float], int]] = {}  # by series id, with K

    def _add(self, series: str, measures: Iterable[float], rates: list[float]) -> None:
        if series not in self._numbers:
            self._numbers[series] = array("d"), max(1, len(rates))
        numbers, users = self._numbers[series]
        numbers.extend(measures)
        numbers.extend(rates if len(rates) == users else [nan] * users)

    def add(self, series: str, cells: Mapping[str, Any], rates: list[float]) -> None:
        """Add what `row` made."""
        numbers = {**cells, "stop": STOPS.index(cells["stop"])}
        self._add(series, (numbers.get(name, nan) for name, _ in self.scalars), rates)

    def of(self, series: str) -> Trials:
        numbers, users = self._numbers.get(series, (array("d"), 1))
        rows = np.frombuffer(numbers, [*self.scalars, ("user_rate_bits", np.float64, (users,))])
        return rows[np.unique(rows["trial"], return_index=True)[1]]


def _check_sum(reader: CsvReader, total: str, parts: list[str]) -> None:
    """Allow each cell a unit of the last digit that a spreadsheet kept."""
    asr, *rates = numbers = [Decimal(with_point(cell)) for cell in (total, *parts)]
    unit = max(Decimal(10) ** int(n.as_tuple().exponent) for n in numbers if n)
    if abs(sum(rates) - asr) > len(numbers) * unit:
        cause = f"asr_bits is {total}, but the row's rates add up to {sum(rates):.6g}"
        raise reader.error(f"{cause}, as when one column is sorted alone")


def read(path: Path, reported: Sequence[str]) -> Collected:
    collected = Collected(reported)
    if is_blank(path):
        return collected
    with CsvReader(path, ("job", *MEASURES), reported) as reader:
        job, asr, *counts, stop, seconds = map(reader.columns.index, ("job", *MEASURES))
        named_counts = list(zip(counts, COUNTS, strict=True))
        places = {name: i for i, name in enumerate(reader.columns)}
        optional = [(places.get(name), name) for name in (*OPTIONAL, *reported)]
        rate_columns = _by_user(range(len(reader.columns)))
        rates = [(places[name], name) for name in rate_columns if name in places]
        for cells in reader:
            series, trial = split_id(reader, cells[job])
            reason = cells[stop].strip().lower()
            if reason not in STOPS:
                raise reader.error(f"stop is {cells[stop]!r}. {suggest(reason, STOPS)[:-1]}")
            measures = (
                trial,
                reader.number(cells[asr], "asr_bits"),
                *[reader.count(cells[i], name) for i, name in named_counts],
                STOPS.index(reason),
                reader.number(cells[seconds], "seconds"),
                *[nan if i is None else reader.optional(cells[i], name) for i, name in optional],
            )
            own = [reader.number(cells[i], name) for i, name in rates if cells[i].strip()]
            if own and abs(sum(own) - measures[1]) > 1e-9 * measures[1]:
                _check_sum(reader, cells[asr], [cells[i] for i, _ in rates if cells[i].strip()])
            collected._add(series, measures, own)
    return collected
