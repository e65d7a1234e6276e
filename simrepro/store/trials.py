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
from simrepro.config.points import varied_keys
from simrepro.config.setups import most_users
from simrepro.errors import suggest
from simrepro.files import unguarded
from simrepro.jobs.identity import JOB_ID, Series
from simrepro.jobs.job import Job, Result
from simrepro.schemes.solution import Stop
from simrepro.store.csv_reader import CsvReader, is_blank, with_point
from simrepro.store.journal import scheme_of
from simrepro.values.parameters import Value

NAME = "trials.csv"
COUNTS = ("active_users", "outer_iterations", "gradients", "evaluations")
MEASURES = ("asr_bits", *COUNTS, "stop", "seconds")
OPTIONAL = ("power_used_w", "rounded_asr_bits")  # empty, or missing, where there is no value
STOPS = [stop.value for stop in Stop]

# The rows of one series, by trial. `stop` is an index of STOPS; `user_rate_bits` has K numbers.
Trials = NDArray[np.void]


def point_columns(config: Config) -> list[str]:
    """Return the keys in which rows may differ, behind three that every run shows."""
    of_schemes = [key for scheme in config.schemes for key in scheme.system]
    return list(
        dict.fromkeys(["architecture", "layers", "atoms", *varied_keys(config), *of_schemes])
    )


def rate_cells(rates: Iterable[float]) -> dict[str, float]:
    """Return the users' rates by the names of their columns."""
    return {f"rate_bits_{k}": rate for k, rate in enumerate(rates, start=1)}


def columns(config: Config, reported: Iterable[str]) -> list[str]:
    rates = rate_cells(range(most_users(config)))
    keys = point_columns(config)
    return ["job", "scheme", "trial", *keys, *MEASURES, *rates, *OPTIONAL, *reported]


def row(job: Job, result: Result) -> dict[str, Value]:
    return {
        "job": job.id,
        "scheme": job.series.scheme.name,
        "trial": job.trial,
        **job.series.values,
        **result.cells,
        **rate_cells(result.user_rates),
    }


def typed(series: Series, keys: Iterable[str], rows: Trials) -> Iterator[dict[str, Any]]:
    """Yield stored rows with the columns of trials.csv. NaN stands for an empty number."""
    values = series.values
    point = {key: values.get(key) for key in keys}
    for numbers in rows.tolist():
        cells = dict(zip(rows.dtype.names or (), numbers, strict=True))
        trial = int(cells.pop("trial"))
        rates = rate_cells(map(float, cells.pop("user_rate_bits")))
        measures = {name: cells.pop(name) for name in MEASURES}
        measures |= {name: int(measures[name]) for name in COUNTS}
        measures["stop"] = STOPS[int(measures["stop"])]
        head = {"job": series.job_id(trial), "scheme": series.scheme.name, "trial": trial}
        yield head | point | measures | rates | cells


def was_rounded(rows: Trials) -> NDArray[np.bool]:
    """Say for each row of a point with states whether the runner has changed the answer."""
    is_before_format_3 = np.isnan(rows["power_used_w"])  # those releases changed every answer
    return np.asarray(np.isfinite(rows["rounded_asr_bits"]) | is_before_format_3)


def split_id(reader: CsvReader, cell: str) -> tuple[str, int]:
    """Return the series and the trial of a job id."""
    match = JOB_ID.fullmatch(cell.strip().lower())
    if not match:
        raise reader.error(f"{cell!r} is not a job id")
    return match[1], int(match[2])


class Collected:
    """The rows of a run in memory. A job counts once, however often its row stands."""

    def __init__(self, reported: Iterable[str]) -> None:
        self.scalars = ["trial", *MEASURES, *OPTIONAL, *reported]
        self._numbers: dict[str, array[float]] = {}  # by series id, its rows end to end
        self._users: dict[str, int] = {}  # by series id

    def add_numbers(self, series: str, scalars: Iterable[float], rates: list[float]) -> None:
        if series not in self._numbers:
            self._numbers[series] = array("d")
            self._users[series] = max(1, len(rates))
        numbers = self._numbers[series]
        users = self._users[series]
        numbers.extend(scalars)
        numbers.extend(rates if len(rates) == users else [nan] * users)

    def add(self, series: str, cells: Mapping[str, Any], rates: list[float]) -> None:
        """Add what `row` made."""
        numbers = {**cells, "stop": STOPS.index(cells["stop"])}
        self.add_numbers(series, [numbers.get(name, nan) for name in self.scalars], rates)

    def of(self, series: str) -> Trials:
        fields: list[Any] = [(name, np.float64) for name in self.scalars]
        fields.append(("user_rate_bits", np.float64, (self._users.get(series, 1),)))
        rows = np.frombuffer(self._numbers.get(series, array("d")), fields)
        _, first_of_each = np.unique(rows["trial"], return_index=True)
        return rows[first_of_each]


def _check_sum(reader: CsvReader, total: str, parts: list[str]) -> None:
    """Refuse a row whose rates do not add up, allowing for digits that a spreadsheet dropped."""
    numbers = [Decimal(with_point(cell)) for cell in (total, *parts)]
    asr, *rates = numbers
    unit = max(Decimal(10) ** int(number.as_tuple().exponent) for number in numbers if number)
    if abs(sum(rates) - asr) > len(numbers) * unit:
        cause = f"asr_bits is {total}, but the row's rates add up to {sum(rates):.6g}"
        raise reader.error(f"{cause}, as when one column is sorted alone")


def _stop(reader: CsvReader, cell: str) -> int:
    reason = cell.strip().lower()
    if reason not in STOPS:
        raise reader.error(f"stop is {cell!r}. {suggest(reason, STOPS).removesuffix('.')}")
    return STOPS.index(reason)


def read(path: Path, reported: Sequence[str]) -> Collected:
    collected = Collected(reported)
    if is_blank(path):
        return collected
    with CsvReader(path, ("job", *MEASURES), reported) as reader:
        index_of = {name: i for i, name in enumerate(reader.columns)}
        optional = [*OPTIONAL, *reported]
        rate_columns = [name for name in rate_cells(range(len(index_of))) if name in index_of]
        for cells in reader:
            series, trial = split_id(reader, cells[index_of["job"]])
            stop = _stop(reader, cells[index_of["stop"]])
            asr = reader.number(cells[index_of["asr_bits"]], "asr_bits")
            counts = [reader.count(cells[index_of[name]], name) for name in COUNTS]
            seconds = reader.number(cells[index_of["seconds"]], "seconds")
            others = [
                reader.optional(cells[index_of[name]], name) if name in index_of else nan
                for name in optional
            ]
            filled = [name for name in rate_columns if cells[index_of[name]].strip()]
            rates = [reader.number(cells[index_of[name]], name) for name in filled]
            if rates and abs(sum(rates) - asr) > 1e-9 * asr:
                _check_sum(
                    reader, cells[index_of["asr_bits"]], [cells[index_of[n]] for n in filled]
                )
            collected.add_numbers(series, (trial, asr, *counts, stop, seconds, *others), rates)
    return collected


def schemes_with(path: Path, column: str) -> set[str]:
    """Return, by their normalised names, the schemes that have a value in this column."""
    if is_blank(path):
        return set()
    with CsvReader(path, ["job", "scheme"], [column]) as reader:
        rows = (dict(zip(reader.columns, cells, strict=False)) for cells in reader)
        return {scheme_of(row) for row in rows if row.get(column, "").strip()}


def series_by_scheme(path: Path) -> dict[str, set[str]]:
    """Return, by a scheme's name as its rows have it, the ids of its series that have rows."""
    found: dict[str, set[str]] = {}
    if is_blank(path):
        return found
    with CsvReader(path, ["job", "scheme"]) as reader:
        job, scheme = reader.columns.index("job"), reader.columns.index("scheme")
        for cells in reader:
            series, _ = split_id(reader, cells[job])
            found.setdefault(unguarded(cells[scheme]), set()).add(series)
    return found
