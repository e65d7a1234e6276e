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
    head = (job.id, job.series.scheme.name, job.trial)
    return [
        dict(zip(COLUMNS, (*head, *point, int(i == len(result.trace))), strict=True))
        for i, point in enumerate(result.trace, start=1)
    ]


def read(path: Path) -> dict[str, dict[int, Trace]]:
    """Return the complete traces by series id and trial."""
    complete: defaultdict[str, dict[int, Trace]] = defaultdict(dict)
    if is_blank(path):
        return {}
    partial: defaultdict[tuple[str, int], Trace] = defaultdict(lambda: defaultdict(dict))
    with CsvReader(path, COLUMNS) as reader:
        job, _, _, axis, count, asr, last = map(reader.columns.index, COLUMNS)
        for cells in reader:
            series, trial = split_id(reader, cells[job])
            trace = partial[series, trial]
            step = int(reader.count(cells[count], "count"))
            trace[cells[axis].strip().lower()][step] = reader.number(cells[asr], "asr_bits")
            if cells[last].strip() and reader.count(cells[last], "last"):
                complete[series][trial] = trace
    return dict(complete)
