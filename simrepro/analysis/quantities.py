"""The quantities that follow from stored rows, with a value for each trial."""

import ast
from math import nan

import numpy as np

from simrepro.analysis import statistics
from simrepro.analysis.formulas import evaluate
from simrepro.analysis.statistics import Estimate
from simrepro.config.points import Point
from simrepro.config.quantities import EACH_USERS_RATE, USERS_RATE, check_names, names_in, parse
from simrepro.config.schemes import Scheme
from simrepro.config.sections import canonical
from simrepro.config.setups import resolve
from simrepro.model.arrays import Real
from simrepro.schemes.declaration import (
    FLOOR_COLUMNS,
    MISSED_FLOORS_COLUMN,
    WITHOUT_SIM_COLUMN,
    Scoring,
)
from simrepro.store.stored import StoredRun
from simrepro.store.trials import Trials
from simrepro.values.readers import as_count, normalise

COSTS = ("seconds", "gradients", "outer_iterations")
RUNNERS_COLUMNS = (WITHOUT_SIM_COLUMN, *FLOOR_COLUMNS)  # stored as reported numbers are
_SIZES_OF_THE_SIM = ("layers", "atoms")  # in a formula, these are 0 for an answer without one


def jain_index(rates: Real) -> Real:
    """Return (Σ r)²/(K·Σ r²) of each row: 1 for equal rates, zeros too, and 1/K for one user."""
    largest = rates.max(axis=1, keepdims=True)
    shares = np.divide(rates, largest, out=np.ones_like(rates), where=largest != 0)
    return shares.sum(axis=1) ** 2 / (rates.shape[1] * (shares**2).sum(axis=1))


def _column(rows: Trials, name: str) -> Real | None:
    """Return a stored column or one that follows from the users' rates, or None."""
    rates = rows["user_rate_bits"]
    if name == "min_rate_bits":
        return rates.min(axis=1)
    if name == "fairness":
        return jain_index(rates)
    if match := USERS_RATE.fullmatch(name):
        user = int(match[1])
        return rates[:, user - 1] if user <= rates.shape[1] else None
    if name in (rows.dtype.names or ()):
        return rows[name].ravel()
    return None


def is_without_sim(rows: Trials, scheme: Scheme) -> np.ndarray:
    """Say for each trial whether its answer uses no SIM."""
    always = np.full(len(rows), scheme.base.scoring == Scoring.WITHOUT_SIM)
    marks = _column(rows, WITHOUT_SIM_COLUMN)
    return always if marks is None else always | (marks == 1)


class Quantities:
    """The samples and means of a run's quantities. Each formula is evaluated only once."""

    def __init__(self, run: StoredRun) -> None:
        check_names(run.config, run.manifest.reported)
        self.run = run
        self.formulas = run.config.quantities
        self.user_defined = list(dict.fromkeys([*self.formulas, *run.manifest.reported]))
        self._worked_out: dict[tuple[int, str], dict[str, Real]] = {}
        self._shares: dict[str, bool] = {}

    def _setting(self, point: Point, scheme: Scheme, key: str) -> float:
        """Return a key or a SCHEME.OPTION as a number. A word such as `auto` has no value."""
        values = resolve(point, scheme).values
        if "." in key:
            for owner in self.run.config.schemes:
                options = resolve(point, owner).scheme.keyed_options
                values = values | {canonical(option): value for option, value in options.items()}
        value = as_count(key, values.get(key))
        return float(value) if isinstance(value, int | float) or value == "inf" else nan

    def _stored(self, point: Point, scheme: Scheme, name: str) -> Real | None:
        """Return a column. A scheme that did not call `maximize` has broken no constraint."""
        rows = self.run.rows(point, scheme.name)
        values = _column(rows, name)
        # The releases whose run.json has no `scored` did not note a miss either.
        may_have_missed = (
            scheme.base.is_plugin and "scored" not in self.run.manifest.model_fields_set
        )
        if name not in FLOOR_COLUMNS or may_have_missed:
            return values
        missed = _column(rows, MISSED_FLOORS_COLUMN)
        had_constraints = np.zeros(len(rows), bool) if missed is None else np.isfinite(missed)
        return np.where(had_constraints, nan if values is None else values, 0.0)

    def is_marked(self, point: Point, scheme: Scheme, column: str) -> np.ndarray:
        """Say for each trial whether one of `FLOOR_COLUMNS` marks a broken constraint."""
        rows = self.run.rows(point, scheme.name)
        values = _column(rows, column)
        return np.zeros(len(rows), bool) if values is None else values > 0

    def misses(self, point: Point, scheme: Scheme) -> int:
        """Return in how many trials the design broke a constraint, before or after scoring."""
        marks = [self.is_marked(point, scheme, column) for column in FLOOR_COLUMNS]
        return int(np.any(marks, axis=0).sum())

    def plain_numbers(self, scheme: Scheme, name: str) -> list[str]:
        """Return the numbers behind a quantity that the scheme reported itself, as no function."""
        needed = {name}
        for formula in reversed(self.formulas):  # each uses earlier ones, or its namesake column
            if formula in needed:
                needed.remove(formula)
                needed.update(names_in(parse(self.formulas[formula].formula)))
        manifest = self.run.manifest
        needed -= {*RUNNERS_COLUMNS, *manifest.scored.get(normalise(scheme.name), ())}
        return [number for number in manifest.reported if number in needed]

    def _of_formulas(self, point: Point, scheme: Scheme) -> dict[str, Real]:
        rows = self.run.rows(point, scheme.name)
        found: dict[str, Real] = {}

        def value_of(name: str) -> Real:
            if name == EACH_USERS_RATE:
                return rows[name].T
            values = found[name] if name in found else self._stored(point, scheme, name)
            if values is not None:
                return values
            key = canonical(name)
            setting = self._setting(point, scheme, key)
            if key in _SIZES_OF_THE_SIM:
                return np.where(is_without_sim(rows, scheme), 0.0, setting)
            return np.array(setting)

        for name, quantity in self.formulas.items():
            with np.errstate(all="ignore"):
                values = evaluate(parse(quantity.formula), value_of)
            found[name] = np.broadcast_to(values, len(rows))
        return found

    def _by_trial(self, point: Point, scheme: Scheme, name: str) -> Real:
        """Return a value for each stored row, or for `user_rate_bits` one for each of its users."""
        if name in self.formulas:
            series = point.number, scheme.name
            if series not in self._worked_out:
                self._worked_out[series] = self._of_formulas(point, scheme)
            return self._worked_out[series][name]
        values = self._stored(point, scheme, name)
        return np.full(len(self.run.rows(point, scheme.name)), nan) if values is None else values

    def samples(self, point: Point, scheme: Scheme, name: str) -> Real:
        """Return the finite values among the trials'."""
        values = self._by_trial(point, scheme, name)
        return values[np.isfinite(values)]

    def paired(self, point: Point, scheme: Scheme, other: Scheme, name: str) -> tuple[Real, Real]:
        """Return both schemes' values in the trials in which both have one."""
        trials, other_trials = (self.run.rows(point, s.name)["trial"] for s in (scheme, other))
        _, own, theirs = np.intersect1d(trials, other_trials, return_indices=True)
        values = self._by_trial(point, scheme, name)[own]
        others = self._by_trial(point, other, name)[theirs]
        known = np.isfinite(values) & np.isfinite(others)
        return values[known], others[known]

    def _has_a_comparison(self, name: str) -> bool:
        if name not in self.formulas:
            return False
        nodes = ast.walk(parse(self.formulas[name].formula))
        return any(isinstance(node, ast.Compare) for node in nodes)

    def _is_share(self, name: str) -> bool:
        """Say whether it is 0 or 1 throughout the run, or lies between and counts events."""
        if name not in self._shares:
            every = np.hstack([self.samples(s.point, s.scheme, name) for s in self.run.series])
            if self._has_a_comparison(name):
                fits = (every >= 0) & (every <= 1)
            else:
                fits = np.isin(every, (0, 1))
            self._shares[name] = bool(fits.all())
        return self._shares[name]

    def mean(self, point: Point, scheme: Scheme, name: str) -> tuple[Estimate, int]:
        """Return the mean with its interval, and how many trials have a value."""
        values = self.samples(point, scheme, name)
        if name in (*self.user_defined, *FLOOR_COLUMNS) and self._is_share(name):
            return statistics.share(values), len(values)
        return statistics.mean(values), len(values)
