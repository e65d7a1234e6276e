"""What the tables of a run hold."""

from collections.abc import Sequence
from math import isclose
from operator import contains
from typing import Any

from simrepro.analysis.added_by_runner import NOTE, beside
from simrepro.analysis.claims import FEWEST_TRIALS, WIDEST_INTERVAL
from simrepro.analysis.formats import Table, as_text
from simrepro.analysis.labels import Labels
from simrepro.analysis.summary import Row
from simrepro.config.keys import Config
from simrepro.config.points import expand, varied_keys
from simrepro.config.quantities import spelt
from simrepro.errors import InputError, counted, suggest
from simrepro.values.readers import show

MOST_ROWS, MOST_OWN = 24, 3  # in the terminal, after a run
GAIN = "gain_percent"
_IN_PRINT = {"bit/s/Hz": "ASR (bit/s/Hz)", "gain %": "Gain (%)", "least rate": "Least rate"}


def _rate(value: float, scale: float) -> str:
    """Two decimals, or a few digits where `scale` would vanish in them or need none."""
    pattern = "z#.2g" if 0 < abs(scale) < 0.1 else "z.2f" if abs(scale) < 1000 else "z.4g"
    return "-" if value != value else format(value, pattern)


def _gain(percent: float) -> str:
    if percent != percent:
        return "-"
    return f"{percent:+z.1f}" if percent < 1000 else f"×{1 + percent / 100:.3g}"


def _interval(low: str, high: str) -> str:
    return "-" if low == "-" else f"[{low}, {high}]"


def _gains(row: Row) -> tuple[str, str]:
    gain, *ends = (_gain(row[f"{end}{GAIN}"]) for end in ("", "low_", "high_"))
    return ("", "") if row["scheme"] == row["gain_over"] else (gain, _interval(*ends))


def _cell(row: Row, name: str, trials: int) -> str:
    """Return a mean with its interval, and how many trials it rests on if some are missing."""
    count = row[f"trials_{name}" if f"trials_{name}" in row else "trials"]
    if name == GAIN:
        text = " ".join(_gains(row)).removesuffix(" -").strip()
    else:
        mean, low, high = (row[f"{end}_{name}"] for end in ("mean", "low", "high"))
        text, *ends = (_rate(value, mean) for value in (mean, low, high))
        if isclose(mean - low, high - mean):
            text += f" ± {_rate(high - mean, mean)}"
        elif low == low:
            text += f" {_interval(*ends)}"
    return f"{text} ({count}/{trials})" if 0 < count < trials and text else text


def _usual_cells(row: Row, trials: int) -> dict[str, str]:
    asr, (gain, gain_interval) = row["mean_asr_bits"], _gains(row)
    return {
        "trials": str(row["trials"]),
        "bit/s/Hz": _rate(asr, asr) + ("*" if 0 < row["trials"] < trials else ""),
        "95% interval": _interval(*(_rate(row[f"{end}_asr_bits"], asr) for end in ("low", "high"))),
        "least rate": _rate(row["mean_min_rate_bits"], asr),
        "fairness": _rate(row["mean_fairness"], 1),
        "active users": "-" if not row["trials"] else f"{row['mean_active_users']:.1f}",
        "gain %": gain,
        "its 95% interval": gain_interval,
    }


class Tables:
    """`summary` has each point's schemes in turn. In print, labels stand for names."""

    def __init__(self, config: Config, summary: list[Row], in_print: bool = False) -> None:
        self.config, self.summary, self.in_print = config, summary, in_print
        self.keys, self.labels = varied_keys(config), Labels(config)
        self.names = {s.name: s.label if in_print else s.name for s in config.schemes}

    def _point(self, row: Row) -> list[str]:
        named = self.keys if self.in_print else self.labels.file_keys
        return [self.labels.value(k, row[k]) if k in named else show(row[k]) for k in self.keys]

    def _heading(self, name: str) -> str:
        if not self.in_print:
            return name
        return "Gain (%)" if name == GAIN else self.labels.axis(name)

    def _name(self, rows: list[Row]) -> str:
        return beside(self.names[rows[0]["scheme"]], (row["added_by_runner"] for row in rows))

    def _table(
        self,
        header: list[str],
        rows: list[list[str]],
        text_columns: int,
        has_gains: bool,
        title: str = "",
    ) -> Table:
        first, cells = next(iter(self.names.values())), [c for r in rows for c in r[text_columns:]]
        notes = {
            f"Gains are in mean ASR over {first}, on the same trials.": has_gains,
            "±: the 95% interval.": any("±" in cell for cell in cells),
            f"*: from fewer than the {self.config.trials} trials.": any("*" in c for c in cells),
            "(a/b): from a of the b trials.": any("/" in cell for cell in cells),
            NOTE: any(row["added_by_runner"] for row in self.summary),
        }
        keys = [self.labels.short(key) if self.in_print else key for key in self.keys]
        return Table(keys + header, rows, text_columns, tuple(filter(notes.get, notes)), title)

    def columns(self, typed: Sequence[str]) -> list[str]:
        known = [name[5:] for name in self.summary[0] if name.startswith("mean_")] + [GAIN]
        names = [name if name in known else spelt(name) for name in map(str.strip, typed)]
        for name in (name for name in names if name not in known):
            raise InputError(f"--columns: unknown quantity '{name}'. {suggest(name, known)}")
        return list(dict.fromkeys(names))

    def by_row(self, columns: Sequence[str], usual: Sequence[str] = ()) -> Table:
        """`usual` names those of `_usual_cells` that come before the quantities."""
        if len(self.names) == 1:
            usual = [name for name in usual if name not in ("gain %", "its 95% interval")]
        trials = self.config.trials
        rows = [
            [
                *self._point(row),
                self._name([row]),
                *map(_usual_cells(row, trials).__getitem__, usual),
                *(_cell(row, name, trials) for name in columns),
            ]
            for row in self.summary
        ]
        header = ["scheme", *usual]
        if self.in_print:
            header = [_IN_PRINT.get(name, name[0].upper() + name[1:]) for name in header]
        has_gains = "gain %" in usual or GAIN in columns
        return self._table(
            [*header, *map(self._heading, columns)], rows, len(self.keys) + 1, has_gains
        )

    def by_scheme(self, columns: Sequence[str]) -> Table:
        """With several quantities, each gets a row at each point."""
        count, several = len(self.names), len(columns) > 1
        points = [self.summary[i : i + count] for i in range(0, len(self.summary), count)]
        rows = [
            [
                *self._point(point[0]),
                *([self._heading(name)] if several else []),
                *(_cell(row, name, self.config.trials) for row in point),
            ]
            for point in points
            for name in columns
        ]
        header = [
            *([""] if several else []),
            *(self._name(self.summary[i::count]) for i in range(count)),
        ]
        title = "" if several else self._heading(columns[0])
        return self._table(header, rows, len(rows[0]) - count, GAIN in columns, title)


def _own(summary: list[Row]) -> list[str]:
    """Return the user's quantities and reported numbers."""
    counted = (name[7:] for name in summary[0] if name.startswith("trials_"))
    return [name for name in counted if name != "power_used_w"]


def whole(
    config: Config, summary: list[Row], in_print: bool, columns: Sequence[str], by_scheme: bool
) -> Table:
    tables = Tables(config, summary, in_print)
    if by_scheme:
        return tables.by_scheme(tables.columns(columns or ["asr_bits"]))
    if columns:
        return tables.by_row(tables.columns(columns))
    return tables.by_row(_own(summary), list(_usual_cells(summary[0], 0)))


def _points_shown(points: list[list[Any]], room: int) -> list[int]:
    """Return all points if they fit, and else those at the first or last value of every key."""
    if len(points) <= room:
        return list(range(len(points)))
    values = [list(dict.fromkeys(column)) for column in zip(*points, strict=True)]
    ends = [(column[0], column[-1]) for column in values]
    return [i for i, point in enumerate(points) if all(map(contains, ends, point))][:room] or [0]


def short(config: Config, summary: list[Row], command: str) -> str:
    """Return the terminal's table. `command` is the one that gives the whole."""
    keys, count = varied_keys(config), len(config.schemes)
    points = [[row[key] for key in keys] for row in summary[::count]]
    shown = _points_shown(points, max(2, MOST_ROWS // count))
    rows = [row for point in shown for row in summary[point * count : (point + 1) * count]]
    # Beside a fair design, the sum rate alone would read as a loss.
    fair = any(
        s.base.fair(s.at(point.values).all_options)
        for s in config.schemes
        if s.base.fair
        for point in expand(config)
    )
    usual = ["trials", "bit/s/Hz", "95% interval", "least rate", "active users", "gain %"]
    if not fair:
        usual.remove("least rate")
    part = (
        f"{len(shown)} of {len(points)} points. All" if len(shown) < len(points) else "More columns"
    )
    table = Tables(config, rows).by_row(_own(summary)[:MOST_OWN], usual)
    return f"{as_text(table)}\n{part}: {command}"


def claims_table(judged: list[Row]) -> str:
    def percent(value: float, pattern: str) -> str:
        return "-" if value != value else format(value, f"z{pattern}")

    rows = [
        [
            row["at"],
            f"{row['scheme']} / {row['over']}",
            percent(row["claimed_percent"], ".2f"),
            percent(row["measured_percent"], ".2f"),
            _interval(percent(row["low_percent"], ".1f"), percent(row["high_percent"], ".1f")),
            str(row["trials"]),
            row["verdict"],
        ]
        for row in judged
    ]
    header = ["at", "gain of / over", "claimed %", "ours %", "95% interval", "trials", "verdict"]
    undecided = [row["trials"] for row in judged if row["verdict"] == "inconclusive"]
    fewest = min(undecided, default=0)
    note = (
        f"inconclusive: {counted(fewest, 'trial')} cannot decide. A verdict needs "
        f"{FEWEST_TRIALS} or more, and an interval within ±{WIDEST_INTERVAL:.0%} of the ratio. "
        "Run more, as with --trials 100."
    )
    return as_text(Table(header, rows, 2, (note,) if undecided else ()))
