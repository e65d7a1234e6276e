"""A run's table as CSV, for programs: one number a cell, in full, under summary.csv's headings."""

from collections.abc import Sequence

from simrepro.analysis.quantities import RUNNERS_COLUMNS
from simrepro.analysis.summary import Row
from simrepro.analysis.tables import GAIN, shown_columns
from simrepro.config.keys import Config
from simrepro.config.points import varied_keys
from simrepro.config.setups import setups_of
from simrepro.files import csv_bytes

_USUAL = ("asr_bits", "min_rate_bits", "fairness", "active_users", GAIN)


def _estimate(row: Row, name: str) -> Row:
    """Return a quantity's value, its interval, and the trials that it rests on."""
    return {
        "mean": row[GAIN if name == GAIN else f"mean_{name}"],
        "low": row[f"low_{name}"],
        "high": row[f"high_{name}"],
        "trials": row.get(f"trials_{name}", row["trials"]),
    }


def _marks(config: Config, summary: list[Row]) -> list[str]:
    """Return the columns that qualify some of these rows, where other tables have a note."""
    shares = [f"mean_{name}" for name in RUNNERS_COLUMNS]
    marks = [share for share in shares if any(row.get(share, 0) > 0 for row in summary)]
    if any(row["added_by_runner"] for row in summary):
        marks.append("added_by_runner")
    hardware = (key for scheme in config.schemes for key in setups_of(config).differences(scheme))
    return marks + [key for key in dict.fromkeys(hardware) if key not in varied_keys(config)]


def _by_row(config: Config, summary: list[Row], names: list[str]) -> list[Row]:
    columns = [*varied_keys(config), "scheme", "trials"]
    for name in names:
        if name == GAIN:
            columns += [GAIN, f"low_{GAIN}", f"high_{GAIN}", "gain_over"]
        else:
            columns += [f"{part}_{name}" for part in ("mean", "low", "high", "trials")]
    columns += _marks(config, summary)
    return [{column: row[column] for column in columns if column in row} for row in summary]


def _by_scheme(config: Config, summary: list[Row], names: list[str]) -> list[Row]:
    keys = varied_keys(config)
    schemes = len(config.schemes)
    marks = _marks(config, summary)
    lines = []
    for start in range(0, len(summary), schemes):
        point = summary[start : start + schemes]
        for name in names:
            line = {key: point[0][key] for key in keys} | {"quantity": name}
            for row in point:
                cells = _estimate(row, name) | {mark: row[mark] for mark in marks}
                line |= {f"{part}_{row['scheme']}": cell for part, cell in cells.items()}
            lines.append(line)
    return lines


def as_csv(config: Config, summary: list[Row], typed: Sequence[str], by_scheme: bool) -> str:
    """Return the points and quantities that `tables.full_table` shows."""
    names = shown_columns(summary, typed, by_scheme)
    if by_scheme:
        lines = _by_scheme(config, summary, names)
    else:
        lines = _by_row(config, summary, names if typed else [*_USUAL, *names])
    return csv_bytes([lines[0], *(line.values() for line in lines)]).decode().removesuffix("\n")
