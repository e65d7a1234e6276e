"""What the tables of a run hold."""

from collections.abc import Sequence
from math import floor, isclose, isfinite, isnan, log10

from simrepro.analysis.added_by_runner import NOTE, beside
from simrepro.analysis.claims import FEWEST_TRIALS, WIDEST_INTERVAL
from simrepro.analysis.formats import Table, as_text
from simrepro.analysis.labels import Labels
from simrepro.analysis.quantities import RUNNERS_COLUMNS
from simrepro.analysis.summary import Row
from simrepro.config.keys import Config
from simrepro.config.points import varied_keys
from simrepro.config.quantities import spelt
from simrepro.config.setups import setups_of
from simrepro.errors import InputError, counted, suggest
from simrepro.schemes.declaration import FLOOR_COLUMNS
from simrepro.values.readers import show

MOST_ROWS = 24  # in the terminal, after a run
MOST_USER_DEFINED = 3  # columns of the user's own quantities there
GAIN = "gain_percent"
MISSED = "†"
_IN_PRINT = {"bit/s/Hz": "ASR (bit/s/Hz)", "gain %": "Gain (%)", GAIN: "Gain (%)"}


def _rate(value: float, scale: float) -> str:
    """Format a number with two decimals, or with a few digits if `scale` is small or large."""
    if not isfinite(value):
        return "-"
    if scale == 0 or 0.1 <= abs(scale) < 1000:
        return f"{value:z.2f}"
    value = round(value, 3 - floor(log10(abs(scale))))  # to the fourth digit of `scale`
    return f"{value:z#.2g}" if abs(scale) < 0.1 else f"{value:z.4g}"


def _gain(percent: float) -> str:
    """Format a gain in percent, or as a factor if it is very large."""
    if isnan(percent):
        return "-"
    return f"{percent:+z.1f}" if percent < 1000 else f"×{1 + percent / 100:.3g}"


def _interval(low: str, high: str) -> str:
    return "-" if low == "-" else f"[{low}, {high}]"


def _gains(row: Row) -> tuple[str, str]:
    """Return a gain and its interval. The scheme that the others are compared with has none."""
    if row["scheme"] == row["gain_over"]:
        return "", ""
    interval = _interval(_gain(row[f"low_{GAIN}"]), _gain(row[f"high_{GAIN}"]))
    return _gain(row[GAIN]), interval


def _mean_with_interval(row: Row, name: str) -> str:
    mean = row[f"mean_{name}"]
    low = row[f"low_{name}"]
    high = row[f"high_{name}"]
    text = _rate(mean, mean)
    if isclose(mean - low, high - mean, abs_tol=1e-12 * abs(mean)):
        return f"{text} ± {_rate(high - mean, mean)}"
    if isnan(low):
        return text
    return f"{text} {_interval(_rate(low, mean), _rate(high, mean))}"


def _cell(row: Row, name: str, trials: int) -> str:
    """Return a mean with its interval, and how many trials it rests on if some are missing."""
    if name == GAIN:
        gain, interval = _gains(row)
        text = gain if interval in ("", "-") else f"{gain} {interval}"
    else:
        text = _mean_with_interval(row, name)
    count = row[f"trials_{name}"] if f"trials_{name}" in row else row["trials"]
    if text and 0 < count < trials:
        return f"{text} ({count}/{trials})"
    return text


def _marked(text: str, row: Row) -> str:
    """Mark a cell of a row in which a design broke a constraint."""
    return f"{text} {MISSED}".lstrip() if _has_misses(row) else text


def _has_misses(row: Row) -> bool:
    return any(row.get(f"mean_{column}", 0) > 0 for column in FLOOR_COLUMNS)


def _usual_cells(row: Row, trials: int) -> dict[str, str]:
    """Return, by their headings, the cells of a table for which no columns were asked."""
    asr = row["mean_asr_bits"]
    gain, gain_interval = _gains(row)
    return {
        "trials": str(row["trials"]),
        "bit/s/Hz": _rate(asr, asr) + ("*" if 0 < row["trials"] < trials else ""),
        "95% interval": _interval(
            _rate(row["low_asr_bits"], asr), _rate(row["high_asr_bits"], asr)
        ),
        "least rate": _rate(row["mean_min_rate_bits"], asr),
        "fairness": _rate(row["mean_fairness"], 1),
        "active users": f"{row['mean_active_users']:.1f}" if row["trials"] else "-",
        "gain %": gain,
        "its 95% interval": gain_interval,
    }


class Tables:
    """The tables of a summary. With `in_print`, they show labels instead of names."""

    def __init__(self, config: Config, summary: list[Row], in_print: bool = False) -> None:
        self.config = config
        self.summary = summary
        self.in_print = in_print
        self.keys = varied_keys(config)
        self.labels = Labels(config)
        self.names = {
            scheme.name: scheme.label if in_print else scheme.name for scheme in config.schemes
        }

    def _point(self, row: Row) -> list[str]:
        """Return the cells that say which point a row is of."""
        labelled = self.keys if self.in_print else self.labels.file_keys
        return [
            self.labels.value(key, row[key]) if key in labelled else show(row[key])
            for key in self.keys
        ]

    def _heading(self, name: str, columns: Sequence[str]) -> str:
        """Return a column's heading. Among other quantities, a gain names the sum rate."""
        if name in (GAIN, "gain %") and not {"asr_bits", GAIN}.issuperset(columns):
            return "Sum-rate gain (%)" if self.in_print else "sum-rate gain %"
        if not self.in_print:
            return name
        if name in columns and name != GAIN:
            return self.labels.axis(name)
        return _IN_PRINT.get(name, name[0].upper() + name[1:])

    def _name(self, rows: list[Row]) -> str:
        """Return the name of the scheme of these rows, with what the runner added to it."""
        return beside(self.names[rows[0]["scheme"]], (row["added_by_runner"] for row in rows))

    def _table(
        self,
        header: list[str],
        rows: list[list[str]],
        text_columns: int,
        has_gains: bool,
        title: str = "",
    ) -> Table:
        """Add the headings of the point's keys, and a note for each sign that the numbers use."""
        numbers = "".join(cell for row in rows for cell in row[text_columns:])
        notes = [
            f"System of {self.names[name]}: {difference}."
            for name, difference in self.labels.hardware.items()
            if difference
        ]
        if has_gains:
            first_scheme = next(iter(self.names.values()))
            notes.append(f"Gains are in mean ASR over {first_scheme}, on the same trials.")
        if "±" in numbers:
            notes.append("±: the 95% interval.")
        if "*" in numbers:
            notes.append(f"*: from fewer than the {self.config.trials} trials.")
        if "/" in numbers:
            notes.append("(a/b): from a of the b trials.")
        if any(map(_has_misses, self.summary)):
            notes.append(f"{MISSED}: in some or all trials, the design breaks a constraint.")
        if any(row["added_by_runner"] for row in self.summary):
            notes.append(NOTE)
        keys = [self.labels.short(key) if self.in_print else key for key in self.keys]
        return Table(keys + header, rows, text_columns, tuple(notes), title)

    def by_row(self, columns: Sequence[str], usual: Sequence[str] = ()) -> Table:
        """Return a row for each point and scheme, with a column for each quantity.

        `usual` names those of `_usual_cells` that come before the quantities.
        """
        if len(self.names) == 1:
            usual = [name for name in usual if name not in ("gain %", "its 95% interval")]
        trials = self.config.trials
        rows = []
        for row in self.summary:
            usual_cells = _usual_cells(row, trials)
            cells = [*self._point(row), _marked(self._name([row]), row)]
            cells += [usual_cells[name] for name in usual]
            cells += [_cell(row, name, trials) for name in columns]
            rows.append(cells)
        header = [self._heading(name, columns) for name in ("scheme", *usual, *columns)]
        has_gains = "gain %" in usual or GAIN in columns
        return self._table(header, rows, len(self.keys) + 1, has_gains)

    def by_scheme(self, columns: Sequence[str]) -> Table:
        """Return a column for each scheme, and a row for each point and quantity."""
        schemes = len(self.names)
        has_several = len(columns) > 1
        rows = []
        for point in _by_point(self.summary, schemes):
            for name in columns:
                cells = self._point(point[0])
                if has_several:
                    cells.append(self._heading(name, columns))
                cells += [_marked(_cell(row, name, self.config.trials), row) for row in point]
                rows.append(cells)
        header = [self._name(self.summary[i::schemes]) for i in range(schemes)]
        if has_several:
            header.insert(0, "")
        title = "" if has_several else self._heading(columns[0], columns)
        text_columns = len(rows[0]) - schemes
        return self._table(header, rows, text_columns, GAIN in columns, title)


def _by_point(summary: list[Row], schemes: int) -> list[list[Row]]:
    """Return each point's rows."""
    return [summary[i : i + schemes] for i in range(0, len(summary), schemes)]


def _after(prefix: str, row: Row) -> list[str]:
    """Return the quantities that have a column with this prefix."""
    return [column.removeprefix(prefix) for column in row if column.startswith(prefix)]


def _user_defined(summary: list[Row]) -> list[str]:
    """Return the user's quantities and reported numbers, without those that the runner adds."""
    runners = ("power_used_w", *RUNNERS_COLUMNS)
    return [name for name in _after("trials_", summary[0]) if name not in runners]


def shown_columns(summary: list[Row], typed: Sequence[str], by_scheme: bool) -> list[str]:
    """Return the quantities that `--columns` names, each once, or those that stand for none."""
    if not typed:
        return ["asr_bits"] if by_scheme else _user_defined(summary)
    known = [*_after("mean_", summary[0]), GAIN]
    names = [name if name in known else spelt(name) for name in map(str.strip, typed)]
    for name in names:
        if name not in known:
            raise InputError(f"--columns: unknown quantity '{name}'. {suggest(name, known)}")
    return list(dict.fromkeys(names))


def full_table(
    config: Config, summary: list[Row], in_print: bool, typed: Sequence[str], by_scheme: bool
) -> Table:
    """Return the table that `simrepro table` prints."""
    tables = Tables(config, summary, in_print)
    columns = shown_columns(summary, typed, by_scheme)
    if by_scheme:
        return tables.by_scheme(columns)
    usual = [] if typed else list(_usual_cells(summary[0], config.trials))
    return tables.by_row(columns, usual)


def _points_shown(points: list[list[Row]], keys: list[str], room: int) -> list[list[Row]]:
    """Return all points if they fit, and else those at the first or last value of every key."""
    if len(points) <= room:
        return points
    ends = {}
    for key in keys:
        values = list(dict.fromkeys(point[0][key] for point in points))
        ends[key] = (values[0], values[-1])
    corners = [point for point in points if all(point[0][key] in ends[key] for key in keys)]
    return corners[:room] or points[:1]


def terminal_table(config: Config, summary: list[Row], command: str) -> str:
    """Return the terminal's table. `command` is the one that gives the whole."""
    schemes = len(config.schemes)
    points = _by_point(summary, schemes)
    shown = _points_shown(points, varied_keys(config), room=max(2, MOST_ROWS // schemes))
    rows = [row for point in shown for row in point]
    usual = ["trials", "bit/s/Hz", "95% interval", "least rate", "active users", "gain %"]
    # Beside a fair design, the sum rate alone would read as a loss.
    if not any(setup.is_fair for setup in setups_of(config)):
        usual.remove("least rate")
    table = as_text(Tables(config, rows).by_row(_user_defined(summary)[:MOST_USER_DEFINED], usual))
    if len(shown) < len(points):
        return f"{table}\n{len(shown)} of {len(points)} points. All: {command}"
    return f"{table}\nMore columns: {command}"


def claims_table(judged: list[Row]) -> str:
    """Return the terminal's table of verdicts, from the rows of claims.csv."""

    def percent(value: float, pattern: str) -> str:
        return "-" if isnan(value) else format(value, f"z{pattern}")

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
    notes = []
    if undecided:
        notes.append(
            f"inconclusive: {counted(min(undecided), 'trial')} cannot decide. A verdict needs "
            f"{FEWEST_TRIALS} or more, and an interval within ±{WIDEST_INTERVAL:.0%} of the ratio. "
            "Run more, as with --trials 100."
        )
    return as_text(Table(header, rows, text_columns=2, notes=tuple(notes)))
