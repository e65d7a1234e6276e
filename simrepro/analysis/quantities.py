"""The quantities that follow from stored rows, with a value for each trial."""

import ast
from math import nan

import numpy as np

from simrepro.analysis import statistics
from simrepro.analysis.formulas import evaluate
from simrepro.analysis.statistics import Estimate
from simrepro.config.points import Point
from simrepro.config.quantities import USERS_RATE, check_names, parse
from simrepro.config.schemes import Scheme
from simrepro.config.sections import canonical
from simrepro.model.arrays import Real
from simrepro.store.stored import StoredRun
from simrepro.store.trials import Trials
from simrepro.values.readers import as_count

COSTS = ("seconds", "gradients", "outer_iterations")


def jain_index(rates: Real) -> Real:
    """Return (Σ r)²/(K·Σ r²) of each row: 1 for equal rates, zeros too, and 1/K for one user."""
    largest = rates.max(axis=1, keepdims=True)
    shares = np.divide(rates, largest, out=np.ones_like(rates), where=largest != 0)
    return shares.sum(axis=1) ** 2 / (rates.shape[1] * (shares**2).sum(axis=1))


def _column(rows: Trials, name: str) -> Real | None:
    rates = rows["user_rate_bits"]
    if name == "min_rate_bits":
        return rates.min(axis=1)
    if name == "fairness":
        return jain_index(rates)
    if user := USERS_RATE.fullmatch(name):
        return rates[:, int(user[1]) - 1] if int(user[1]) <= rates.shape[1] else None
    return rows[name].ravel() if name in (rows.dtype.names or ()) else None


class Quantities:
    def __init__(self, run: StoredRun) -> None:
        check_names(run.config, run.manifest.reported)
        self.run, self.formulas = run, run.config.quantities
        self.own = list(dict.fromkeys([*self.formulas, *run.manifest.reported]))
        self._worked_out: dict[tuple[int, str], dict[str, Real]] = {}
        self._shares: dict[str, bool] = {}

    def _setting(self, point: Point, scheme: Scheme, name: str) -> float:
        """A word such as `auto` has no value."""
        values = point.values | scheme.solver
        for s in self.run.config.schemes if "." in name else ():
            values |= {canonical(key): v for key, v in s.at(point.values).keyed_options.items()}
        value = as_count(canonical(name), values.get(canonical(name)))
        return float(value) if isinstance(value, int | float) or value == "inf" else nan

    def _of_formulas(self, point: Point, scheme: Scheme) -> dict[str, Real]:
        rows, found = self.run.rows(point, scheme.name), dict[str, Real]()

        def value_of(name: str) -> Real:
            values = found[name] if name in found else _column(rows, name)
            return np.array(self._setting(point, scheme, name)) if values is None else values

        for name, quantity in self.formulas.items():
            with np.errstate(all="ignore"):
                found[name] = np.broadcast_to(
                    evaluate(parse(quantity.formula), value_of), len(rows)
                )
        return found

    def samples(self, point: Point, scheme: Scheme, name: str) -> Real:
        """Return the finite values among the trials'. `user_rate_bits` has one for each user."""
        if name in self.formulas:
            if (key := (point.number, scheme.name)) not in self._worked_out:
                self._worked_out[key] = self._of_formulas(point, scheme)
            values: Real | None = self._worked_out[key][name]
        else:
            values = _column(self.run.rows(point, scheme.name), name)
        return np.zeros(0) if values is None else values[np.isfinite(values)]

    def _is_share(self, name: str) -> bool:
        """Say whether it is 0 or 1 throughout the run, or lies between and counts events."""
        if name not in self._shares:
            every = np.hstack([self.samples(s.point, s.scheme, name) for s in self.run.series])
            nodes = ast.walk(parse(self.formulas[name].formula)) if name in self.formulas else ()
            counts = any(isinstance(node, ast.Compare) for node in nodes)
            self._shares[name] = bool(
                np.all(abs(every - 0.5) <= 0.5 if counts else np.isin(every, (0, 1)))
            )
        return self._shares[name]

    def mean(self, point: Point, scheme: Scheme, name: str) -> tuple[Estimate, int]:
        """Return the mean with its interval, and how many trials have a value."""
        values = self.samples(point, scheme, name)
        is_share = name in self.own and self._is_share(name)
        return (statistics.share if is_share else statistics.mean)(values), len(values)
