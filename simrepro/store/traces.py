"""traces.csv: the rate along a solve, on a log grid of outer iterations and of gradients."""

from collections import defaultdict
from pathlib import Path

from simrepro.jobs.job import Job, Result
from simrepro.store.csv_reader import CsvReader, is_blank
from simrepro.store.trials import split_id
from simrepro.values.parameters import Value

NAME = "traces.csv"
# `last` is 1 in a job's last row. A trace without one was cut short by a crash, and does not count.
COLUMNS = ["job", "scheme", "trial", "axis", "count", "asr_bits", "last"]

Trace = dict[str, dict[int, float]]  # by axis, the rate at each count


def rows(job: Job, result: Result) -> list[dict[str, Value]]:
    """Return a row for each point of a job's trace."""
    found: list[dict[str, Value]] = []
    for number, (axis, count, rate) in enumerate(result.trace, start=1):
        is_last = number == len(result.trace)
        cells = (job.id, job.series.scheme.name, job.trial, axis, count, rate, int(is_last))
        found.append(dict(zip(COLUMNS, cells, strict=True)))
    return found


def read(path: Path) -> dict[str, dict[int, Trace]]:
    """Return the complete traces by series id and trial."""
    if is_blank(path):
        return {}
    complete: defaultdict[str, dict[int, Trace]] = defaultdict(dict)
    started: defaultdict[tuple[str, int], Trace] = defaultdict(lambda: defaultdict(dict))
    with CsvReader(path, COLUMNS) as reader:
        index_of = {column: reader.columns.index(column) for column in COLUMNS}
        for cells in reader:
            series, trial = split_id(reader, cells[index_of["job"]])
            axis = cells[index_of["axis"]].strip().lower()
            count = int(reader.count(cells[index_of["count"]], "count"))
            trace = started[series, trial]
            trace[axis][count] = reader.number(cells[index_of["asr_bits"]], "asr_bits")
            last = cells[index_of["last"]]
            if last.strip() and reader.count(last, "last"):
                complete[series][trial] = trace
    return dict(complete)
