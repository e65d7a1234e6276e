"""What each kind of figure shows: from a run to charts."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from string import ascii_lowercase

import numpy as np

from simrepro.analysis.chart import CLAIMED, Chart, Curve, Panel, Style, styles_of
from simrepro.analysis.statistics import Estimate, gain_percent, mean, paired_rates
from simrepro.config.keys import Config, Figure, Value
from simrepro.config.points import Point, describe, select, show, varied_keys
from simrepro.config.rules import figure_names
from simrepro.config.schemes import Scheme
from simrepro.store.stored import StoredRun

MOST_PANELS = 16
MOST_ROWS = 40
COSTS = ("seconds", "gradients", "outer_iterations")

_LABELS = {
    "asr_bits": "ASR (bit/s/Hz)",
    "active_users": "Active users",
    "seconds": "Solve time (s)",
    "gradients": "Gradient evaluations",
    "outer_iterations": "Outer iterations",
    "layers": "Layers L",
    "atoms": "Meta-atoms per layer N",
    "users": "Users K",
    "antennas": "Antennas Nt",
    "power_dbm": "Transmit power (dBm)",
    "noise_dbm": "Noise power (dBm)",
    "with_db": "With DB",
    "without_db": "Without DB",
}
_UNITS = {
    "square_wavelengths": "λ²",
    "wavelengths": "λ",
    "ghz": "GHz",
    "mm": "mm",
    "db": "dB",
    "m": "m",
}


def _label(key: str) -> str:
    if key in _LABELS:
        return _LABELS[key]
    unit = next((unit for unit in _UNITS if key.endswith(f"_{unit}")), "")
    words = key.removesuffix(f"_{unit}").replace("_", " ").capitalize()
    return f"{words} ({_UNITS[unit]})" if unit else words


def _caption(key: str, value: Value) -> str:
    return _LABELS[str(value)] if key == "architecture" else f"{key} = {show(value)}"


def _curve(
    label: str, style: Style, x: list[float], estimates: list[Estimate], joined: bool = True
) -> Curve:
    table = np.column_stack([x, np.reshape(estimates, (-1, 3))])
    table = table[np.isfinite(table[:, :2]).all(axis=1)]
    x_sorted, y, low, high = table[np.argsort(table[:, 0], kind="stable")].T
    return Curve(label, style, x_sorted, y, low, high, joined)


@dataclass(frozen=True, eq=False)
class _View:
    """The part of a run that one figure shows."""

    run: StoredRun
    figure: Figure

    @cached_property
    def schemes(self) -> list[Scheme]:
        by_name = {scheme.name: scheme for scheme in self.run.config.schemes}
        return [by_name[name] for name in self.figure.schemes or by_name]

    @cached_property
    def styles(self) -> dict[str, Style]:
        return styles_of(self.schemes)

    @cached_property
    def points(self) -> list[Point]:
        return [point for point in self.run.points if point.matches(self.figure.at)]

    @cached_property
    def distinct(self) -> dict[str, list[Value]]:
        """The values of each key in which the points differ."""
        keys = varied_keys(self.run.config)
        values = {key: list(dict.fromkeys(p.values[key] for p in self.points)) for key in keys}
        return {key: found for key, found in values.items() if len(found) > 1}

    def groups(self, *within: str) -> Iterator[tuple[str, list[Point]]]:
        """Yield a title and its points for each combination of the keys not `within` a panel."""
        keys = [key for key in self.distinct if key not in within]
        groups: dict[tuple[Value, ...], list[Point]] = {}
        for point in self.points:
            groups.setdefault(tuple(point.values[key] for key in keys), []).append(point)
        for values, points in groups.items():
            yield ", ".join(map(_caption, keys, values)), points

    def mean(self, point: Point, scheme: Scheme, quantity: str) -> Estimate:
        return mean(self.run.rows(point, scheme.name)[quantity])

    def curve(
        self, scheme: Scheme, x: list[float], estimates: list[Estimate], joined: bool = True
    ) -> Curve:
        return _curve(scheme.label, self.styles[scheme.name], x, estimates, joined)


def _axis(values: list[Value]) -> tuple[dict[Value, float], dict[float, str], bool]:
    """Return each value's place, the ticks, and whether the axis is logarithmic."""
    numbers = sorted(v for v in values if not isinstance(v, str))
    if len(numbers) < len(values):
        places = {value: float(i) for i, value in enumerate(values)}
        words = {"continuous": "∞", "unlimited": "∞"}
        return places, {x: words.get(str(v), show(v)) for v, x in places.items()}, False
    spans_decades = len(numbers) > 1 and numbers[-1] >= 100 * numbers[0] > 0
    log = spans_decades and numbers[1] >= 1.5 * numbers[0] and numbers[-1] >= 1.5 * numbers[-2]
    gaps = np.diff(numbers)
    roomy = len(numbers) <= 10 and not log and all(gaps >= gaps.sum() / 12)
    return {v: float(v) for v in numbers}, {float(v): show(v) for v in numbers if roomy}, log


def _sweep(view: _View) -> Iterator[Panel]:
    keys = view.distinct
    if not keys and not view.figure.x:
        yield from _schemes(view)
        return
    swept = [key for key in keys if key in view.run.config.sweep] or list(keys)
    key = view.figure.x or max(swept, key=lambda k: (k != "architecture", len(keys[k])))
    places, ticks, log_x = _axis(keys.get(key, [view.points[0].values[key]]))
    for title, points in view.groups(key):
        x = [places[point.values[key]] for point in points]
        for y in view.figure.y:
            curves = [view.curve(s, x, [view.mean(p, s, y) for p in points]) for s in view.schemes]
            yield Panel(title, _label(key), _label(y), curves, log_x, y in COSTS, ticks)


def _schemes(view: _View) -> Iterator[Panel]:
    ticks = {float(i): scheme.label for i, scheme in enumerate(view.schemes)}
    for title, (point,) in view.groups():
        for y in view.figure.y:
            curves = [
                replace(view.curve(scheme, [i], [view.mean(point, scheme, y)], False), label="")
                for i, scheme in enumerate(view.schemes)
            ]
            yield Panel(title, "", _label(y), curves, log_y=y in COSTS, ticks=ticks, sideways=True)


def _cost(view: _View) -> Iterator[Panel]:
    for title, (point,) in view.groups():
        curves = [
            view.curve(
                s, [view.mean(point, s, "seconds").value], [view.mean(point, s, "asr_bits")], False
            )
            for s in view.schemes
        ]
        yield Panel(title, "Mean solve time (s)", _label("asr_bits"), curves, log_x=True)


def _convergence_curve(view: _View, point: Point, scheme: Scheme, axis: str) -> Curve:
    traces = [trace[axis] for trace in view.run.traces(point, scheme.name) if trace[axis]]
    # Traces share a grid but end apart. A finished solve keeps its last rate.
    on_grid = {count for trace in traces for count in sorted(trace)[:-1]}
    counts = sorted((on_grid | {max([1, *map(max, traces)])}) - {0})
    rates = np.array([np.interp(counts, sorted(t), [t[c] for c in sorted(t)]) for t in traces])
    estimates = [mean(column) for column in rates.T]
    return view.curve(scheme, [float(count) for count in counts[: len(estimates)]], estimates)


def _convergence(view: _View) -> Iterator[Panel]:
    for title, (point,) in view.groups():
        for axis in ("outer_iterations", "gradients"):
            curves = [_convergence_curve(view, point, scheme, axis) for scheme in view.schemes]
            yield Panel(title, _label(axis), _label("asr_bits"), curves, log_x=True)


def _gains(view: _View) -> Iterator[Panel]:
    """On a log axis, where one large gain would flatten the rest."""
    panels = list(islice(_gain_panels(view), MOST_PANELS + 1))
    curves = [curve for panel in panels for curve in panel.curves]
    ends = np.concatenate([np.append(np.fmin(curve.y, curve.low), curve.y) for curve in curves])
    log = len(ends) > 0 and ends.max() > 10 * ends.min() > 0
    return (replace(panel, log_y=bool(log)) for panel in panels)


def _gain_panels(view: _View) -> Iterator[Panel]:
    run, (first, *others) = view.run, view.schemes
    rows_by = list(run.config.variations) or list(view.distinct)
    for title, points in view.groups(*rows_by):
        points, curves, claimed = points[:MOST_ROWS], [], []
        for i, other in enumerate(others):
            x = [row + 0.7 * ((i + 0.5) / len(others) - 0.5) for row in range(len(points))]
            pairs = (paired_rates(run.rows(p, first.name), run.rows(p, other.name)) for p in points)
            curve = view.curve(other, x, [gain_percent(*pair) for pair in pairs], False)
            curves.append(replace(curve, label=f"over {other.label}"))
            claimed += [
                (x[points.index(point)], Estimate(claim.gain_percent, np.nan, np.nan))
                for claim in run.config.claims
                if (claim.scheme, claim.over) == (first.name, other.name)
                and (point := select(run.points, claim.at)[0]) in points
            ]
        if claimed:
            places, values = map(list, zip(*claimed, strict=True))
            curves.append(_curve("claimed", CLAIMED, places, values, False))
        ticks = {float(i): _row_label(run.config, point, rows_by) for i, point in enumerate(points)}
        y_label = f"Gain of {first.label} (%)"
        yield Panel(title, "", y_label, curves, ticks=ticks, sideways=True, from_zero=False)


def _row_label(config: Config, point: Point, keys: list[str]) -> str:
    if config.variations:
        keys = [point.variation] if point.variation else []
    return describe({key: point.values[key] for key in keys}).replace("=", " = ") or "unchanged"


_KINDS: dict[str, Callable[[_View], Iterator[Panel]]] = {
    "sweep": _sweep,
    "schemes": _schemes,
    "cost": _cost,
    "convergence": _convergence,
    "gains": _gains,
}


def charts(run: StoredRun, warn: Callable[[str], None]) -> Iterator[Chart]:
    config = run.config
    if not config.figures:
        gains = config.variations and not config.sweep and len(config.schemes) > 1
        config = config.model_copy(update={"figures": [Figure(kind="gains" if gains else "sweep")]})
    for name, figure in zip(figure_names(config), config.figures, strict=True):
        panels: list[Panel] = []
        for panel in _KINDS[figure.kind](_View(run, figure)):
            if len(panels) == MOST_PANELS:
                warn(f"{name} shows its first {MOST_PANELS} panels. Choose others with its 'at'.")
                break
            panels.append(panel)
        if len(panels) > 1:
            letters = zip(ascii_lowercase, panels, strict=False)
            panels = [replace(p, title=f"({letter}) {p.title}".strip()) for letter, p in letters]
        yield Chart(name, figure.title, panels)
