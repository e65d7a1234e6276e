"""The step from an answer that the atoms cannot take to one that they can."""

from collections.abc import Iterator
from dataclasses import replace
from math import log

import numpy as np

from simrepro.kernels.ascent import ascend, make_ascent
from simrepro.kernels.discrete import Choices, sweep
from simrepro.kernels.log import MAX_OUTER, OUTER, STOP
from simrepro.kernels.precoder import solve_precoder
from simrepro.kernels.structs import aligned_zeros
from simrepro.kernels.utility import GEOMETRIC_MEAN, SUM
from simrepro.model.channel import Draw, stream
from simrepro.schemes.feasibility import SLACK
from simrepro.schemes.problem_data import ProblemData
from simrepro.schemes.solution import Objective, Solution, Stop
from simrepro.schemes.units import (
    HIGH_DB,
    MODERATE_DB,
    best_snr_db,
    precoder_loop,
    solution_of,
    start,
)

PRECODER_ITERATIONS, PRECODER_TOLERANCE = 500, 1e-8  # for other objectives than the sum rate
ROUNDS, SWEEPS = 250, 15  # of annealing, and in each round
FIRST_SHARE, LAST_SHARE = 0.28, 0.045  # of the offers that are taken; the heat is steered to these
SERVED_SHARE = 1e-3  # of the power


class _Rounding:
    """A search from the start of `problem`, which is on the states."""

    def __init__(self, problem: ProblemData, objective: Objective | None) -> None:
        self.problem, self.objective = problem, objective
        self.state, self.rates = start(problem, PRECODER_ITERATIONS + 1), list[float]()
        states = np.array(problem.atom.states)
        states = states[np.argsort(np.angle(states) % (2 * np.pi), kind="stable")]
        chosen = [(layer[:, None] == states).argmax(axis=1) for layer in problem.theta0]
        stages, weights = objective or ((SUM,), np.zeros(0))
        self.ascent = make_ascent(self.state, weights, turns=False)
        waves, seed = self.state.waves, stream(problem.streams.seed, problem.trial, Draw.ANNEALING)
        self.choices = Choices(
            states,
            np.array(chosen, np.int64),
            aligned_zeros((len(waves.U), *waves.V.shape)),
            self.state.link.S.copy(),
            stages[:2][-1],  # a sharper minimum would see one user at a time
            weights,
            weights.copy(),
            seed.integers(2**62, size=1),
        )
        sweep(self.state, self.choices, 0.0, 0)

    def precode(self, stages: tuple[float, ...] = ()) -> float:
        """Solve the precoder for the search's utility, or for `stages`. Return the value."""
        state = self.state
        if not self.objective:
            return solve_precoder(state.link, precoder_loop(self.problem.solver), state.log)
        for exponent in stages or (self.choices.exponent,):
            state.log.counts[OUTER] = 0
            value = ascend(
                state, self.ascent, exponent, 1.0, PRECODER_TOLERANCE, PRECODER_ITERATIONS
            )
        if state.link.diagonal:  # an amplitude may have crossed zero; no rate minds
            state.link.W[:] = abs(state.link.W)
        return value

    def note(self) -> None:
        link = self.state.link
        self.rates.append(np.log1p(link.signal / link.interference).sum() / log(2))

    def refine(self) -> "_Rounding":
        """Sweep until no atom changes, solve the precoder, and repeat until that frees no atom."""
        precoded = False
        for _ in range(self.problem.solver["max_outer"]):
            changed = sweep(self.state, self.choices, 0.0, 1)
            if precoded and not changed:
                return self
            if precoded := not changed:
                self.precode()
            self.note()
        self.state.log.counts[STOP] = MAX_OUTER
        return self

    def anneal(self) -> "_Rounding":
        """Steering by the share of changes needs no scale, so it suits any size and states."""
        atoms = self.choices.chosen.size
        heat = 0.01 / atoms
        for wanted in np.geomspace(FIRST_SHARE, LAST_SHARE, ROUNDS):
            share = sweep(self.state, self.choices, heat, SWEEPS) / SWEEPS / atoms
            heat = min(1.0, heat * min(2.0, max(0.5, (wanted / (share + 1e-9)) ** 0.5)))
            self.precode()
        return self.refine()

    def finish(self) -> float:
        """Return the objective's value."""
        if self.objective or not self.rates:
            value = self.precode(self.objective.stages if self.objective else ())
            self.note()
            return value
        return self.rates[-1]


def _to_anneal(
    problem: ProblemData, aim: Objective | None
) -> Iterator[tuple[ProblemData, Objective | None]]:
    """Yield what to anneal. At high SNR, heat would starve users for good.

    So it acts at a lower SNR, and a second try keeps every user that the scheme served.
    """
    snr_db, served = best_snr_db(problem), (abs(problem.W0) ** 2).sum(axis=0)

    def at_most(decibels: float) -> ProblemData:
        return replace(problem, noise_w=problem.noise_w * 10 ** (max(0, snr_db - decibels) / 10))

    yield at_most(HIGH_DB), aim
    if snr_db > MODERATE_DB:
        weights = 1.0 * (served > SERVED_SHARE * served.sum())
        yield at_most(MODERATE_DB), Objective((GEOMETRIC_MEAN,), weights)


def quantise(problem: ProblemData, solved: Solution) -> Solution:
    """Return `solved` on the atoms' states. It keeps its power, and its counters go on."""
    theta = problem.nearest(solved.theta)
    used_w = float(np.linalg.norm(solved.W) ** 2)
    if used_w == 0:  # nothing is sent, so there is nothing to search for
        return replace(solved, theta=theta)
    if used_w < problem.power_w * (1 - SLACK):  # the precoder step spends all that it is given
        problem = replace(problem, power_w=used_w)
    rule = problem.run_solver["phase_rounding"]
    rounded = replace(problem, theta0=theta, W0=solved.W, solver=problem.run_solver)
    search = _Rounding(rounded, solved.objective)
    searches, spent = [search if rule == "nearest" else search.refine()], 0
    for dimmed, objective in _to_anneal(rounded, solved.objective) if rule == "anneal" else ():
        cooled = solution_of(_Rounding(dimmed, objective).anneal().state, dimmed)
        search = _Rounding(replace(rounded, theta0=cooled.theta, W0=cooled.W), solved.objective)
        search.precode()
        searches.append(search.refine())
        spent += cooled.evaluations
    best = max(searches, key=_Rounding.finish)
    found = [solution_of(search.state, rounded) for search in (best, *searches)]
    return replace(
        solved,
        theta=found[0].theta,
        W=found[0].W,
        rounded=(theta, solved.W),
        stop=solved.stop if found[0].stop == Stop.CONVERGED else found[0].stop,
        outer_iterations=solved.outer_iterations + len(best.rates),
        evaluations=solved.evaluations + spent + sum(one.evaluations for one in found[1:]),
        trace=np.append(solved.trace, best.rates) if len(solved.trace) else solved.trace,
    )
