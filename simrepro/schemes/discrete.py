"""Rounding a design to the atoms' discrete states, and the search that improves it afterwards."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from math import log

import numpy as np

from simrepro.kernels.ascent import ascend, make_ascent
from simrepro.kernels.discrete import Choices, scan_atoms
from simrepro.kernels.log import MAX_OUTER, OUTER, STOP
from simrepro.kernels.precoder import solve_precoder
from simrepro.kernels.structs import aligned_zeros
from simrepro.kernels.utility import GEOMETRIC_MEAN, SUM
from simrepro.model.channel import Draw, stream
from simrepro.model.rate import user_rates
from simrepro.schemes.duality import amplitudes_of, precoder_of
from simrepro.schemes.feasibility import SLACK
from simrepro.schemes.problem_data import ProblemData, without_echoes
from simrepro.schemes.solution import Objective, Solution, Stop
from simrepro.schemes.units import (
    HIGH_DB,
    MODERATE_DB,
    best_snr_db,
    precoder_loop,
    solution_of,
    start,
)

# For an objective other than the sum rate, L-BFGS solves the precoder.
PRECODER_ITERATIONS = 500
PRECODER_TOLERANCE = 1e-8

# The annealing's settings were chosen on seed 1001. Its time grows with ROUNDS × SCANS_PER_ROUND.
ROUNDS = 250  # each ends with a new precoder and a new temperature
SCANS_PER_ROUND = 15  # a scan proposes one change to each atom
FIRST_ACCEPTANCE = 0.28  # the share of the proposed changes to accept in the first round
LAST_ACCEPTANCE = 0.045  # and in the last round
SERVED_SHARE = 1e-3  # of the power; a user with more counts as served by the scheme


class _Search:
    """A search over the atoms' states. The start of `problem` must lie on the states."""

    def __init__(self, problem: ProblemData, objective: Objective | None) -> None:
        self.problem = problem
        self.objective = objective
        self.state = start(problem, PRECODER_ITERATIONS + 1)
        self.rates: list[float] = []  # the sum rate after each step, in bit/s/Hz
        stages, weights = objective or Objective((SUM,), np.zeros(0))
        self.ascent = make_ascent(self.state, weights, problem.atom, moves_phases=False)

        states = np.array(problem.atom.states)
        states = states[np.argsort(np.angle(states) % (2 * np.pi), kind="stable")]
        chosen = [(layer[:, None] == states).argmax(axis=1) for layer in problem.theta0]
        # Use at most the first soft minimum. A sharper one would improve only one user at a time.
        exponent = stages[1] if len(stages) > 1 else stages[0]
        waves = self.state.waves
        rng = stream(problem.streams.seed, problem.trial, Draw.ANNEALING)
        self.choices = Choices(
            states=states,
            chosen=np.array(chosen, np.int64),
            X=aligned_zeros((len(waves.U), *waves.V.shape)),
            S=self.state.link.S.copy(),
            exponent=exponent,
            weights=weights,
            scratch=weights.copy(),
            random=rng.integers(2**62, size=1),
        )
        scan_atoms(self.state, self.choices, 0.0, 0)  # no scan; this only computes the channel

    def precode(self, stages: tuple[float, ...] = ()) -> float:
        """Optimise the precoder for the search's utility, or for `stages`. Return the value."""
        state = self.state
        if not self.objective:
            return solve_precoder(state.link, precoder_loop(self.problem.solver), state.log)
        link = state.link
        amplitudes = self.ascent.allocation.amplitudes
        amplitudes[:] = amplitudes_of(link.W, link.E, link.diagonal)
        for exponent in stages or (self.choices.exponent,):
            state.log.counts[OUTER] = 0
            value = ascend(
                state, self.ascent, exponent, 1.0, PRECODER_TOLERANCE, PRECODER_ITERATIONS
            )
        link.W[:] = precoder_of(amplitudes, link.E, link.diagonal)
        return value

    def note_rate(self) -> None:
        """Add the current sum rate to the convergence trace."""
        link = self.state.link
        if self.objective:  # the ascent leaves no signals in `link`
            self.rates.append(user_rates(link.E, link.W, 1.0).sum())
        else:
            self.rates.append(np.log1p(link.signal / link.interference).sum() / log(2))

    def refine(self) -> None:
        """Give each atom its best state and optimise the precoder, until no atom changes."""
        has_new_precoder = False
        for _ in range(self.problem.solver["max_outer"]):
            changed = scan_atoms(self.state, self.choices, 0.0, 1)
            if has_new_precoder and not changed:
                return
            has_new_precoder = not changed
            if has_new_precoder:
                self.precode()
            self.note_rate()
        self.state.log.counts[STOP] = MAX_OUTER

    def anneal(self) -> None:
        """Run simulated annealing, and then `refine`.

        The temperature is adjusted so that the share of accepted changes follows a falling
        schedule. That share has no unit, so the same schedule suits any size and any states.
        """
        atoms = self.choices.chosen.size
        temperature = 0.01 / atoms
        for wanted_acceptance in np.geomspace(FIRST_ACCEPTANCE, LAST_ACCEPTANCE, ROUNDS):
            changes = scan_atoms(self.state, self.choices, temperature, SCANS_PER_ROUND)
            acceptance = changes / SCANS_PER_ROUND / atoms
            factor = (wanted_acceptance / (acceptance + 1e-9)) ** 0.5
            factor = min(2.0, max(0.5, factor))
            temperature = min(1.0, temperature * factor)
            self.precode()
        self.refine()

    def finish(self) -> float:
        """Optimise the precoder for the final objective, if needed. Return its value."""
        if self.rates and not self.objective:
            return self.rates[-1]
        value = self.precode(self.objective.stages if self.objective else ())
        self.note_rate()
        return value


def _with_snr_at_most(problem: ProblemData, limit_db: float) -> ProblemData:
    """Return the problem with enough noise to keep `best_snr_db` within the limit."""
    excess_db = max(0, best_snr_db(problem) - limit_db)
    return replace(problem, noise_w=problem.noise_w * 10 ** (excess_db / 10))


def _annealing_problems(
    problem: ProblemData, objective: Objective | None
) -> Iterator[tuple[ProblemData, Objective | None]]:
    """Yield the problems to anneal, each with its objective.

    At high SNR, random changes would take all power from some users, who never get it back. So the
    annealing runs at a lower SNR. A second one maximises the geometric mean of the rates, which
    keeps every user that the scheme served.
    """
    yield _with_snr_at_most(problem, HIGH_DB), objective
    if best_snr_db(problem) > MODERATE_DB:
        powers = (abs(problem.W0) ** 2).sum(axis=0)
        is_served = powers > SERVED_SHARE * powers.sum()
        fair = Objective((GEOMETRIC_MEAN,), is_served.astype(float))
        yield _with_snr_at_most(problem, MODERATE_DB), fair


def _after_annealing(
    problem: ProblemData, objective: Objective | None
) -> tuple[list[_Search], int]:
    """Return a refined search from the end of each annealing, and the annealings' evaluations."""
    searches = []
    evaluations = 0
    for easier, easier_objective in _annealing_problems(problem, objective):
        annealing = _Search(easier, easier_objective)
        annealing.anneal()
        annealed = solution_of(annealing.state, easier)
        evaluations += annealed.evaluations
        search = _Search(replace(problem, theta0=annealed.theta, W0=annealed.W), objective)
        search.precode()
        search.refine()
        searches.append(search)
    return searches, evaluations


def _searches(rounded: ProblemData, objective: Objective | None) -> tuple[list[_Search], int]:
    """Return the searches that `phase_rounding` asks for, and the annealings' evaluations."""
    rule = rounded.solver["phase_rounding"]
    search = _Search(rounded, objective)
    if rule != "nearest":
        search.refine()
    if rule != "anneal":
        return [search], 0
    annealed, spent = _after_annealing(rounded, objective)
    return [search, *annealed], spent


def _candidates_with_echoes(
    rounded: ProblemData, answers: list[Solution]
) -> tuple[list[_Search], int]:
    """Return the candidates under `echoes: known`, and the evaluations spent on finding them.

    The search over the states ignores the reflections, so its results are only candidates. They are
    the rounded design, and the result of a search from each answer. The caller optimises the
    precoder of each on the true stack, and takes the best.
    """
    ignoring_echoes = without_echoes(rounded)
    searched = [quantise(ignoring_echoes, replace(answer, evaluations=0)) for answer in answers]
    problems = [rounded, *(replace(rounded, theta0=one.theta, W0=one.W) for one in searched)]
    spent = sum(one.evaluations for one in searched)
    return [_Search(problem, answers[0].objective) for problem in problems], spent


def quantise(
    problem: ProblemData,
    solved: Solution,
    solve_ignoring_echoes: Callable[[], Solution] | None = None,
) -> Solution:
    """Return the design `solved` on the atoms' states, with the same power and its costs added up.

    `solve_ignoring_echoes` returns the same scheme's design for `echoes: unknown`. With
    `echoes: known`, the result is at least as good as that design.
    """
    theta = problem.nearest(solved.theta)
    used_w = float(np.linalg.norm(solved.W) ** 2)
    if used_w == 0:  # nothing is sent, so there is nothing to search for
        return replace(solved, theta=theta)
    if used_w < problem.power_w * (1 - SLACK):  # the precoder step spends all that it is given
        problem = replace(problem, power_w=used_w)
    rounded = replace(problem, theta0=theta, W0=solved.W, solver=problem.run_solver)

    answers = [solved]
    if rounded.knows_echoes:
        answers += [solve_ignoring_echoes()] if solve_ignoring_echoes else []
        searches, evaluations = _candidates_with_echoes(rounded, answers)
    else:
        searches, evaluations = _searches(rounded, solved.objective)
    values = [search.finish() for search in searches]
    evaluations += sum(answer.evaluations for answer in answers)
    evaluations += sum(solution_of(search.state, rounded).evaluations for search in searches)

    best = searches[values.index(max(values))]
    found = solution_of(best.state, rounded)
    return replace(
        solved,
        theta=found.theta,
        W=found.W,
        rounded=(theta, solved.W),
        stop=solved.stop if found.stop == Stop.CONVERGED else found.stop,
        outer_iterations=solved.outer_iterations + len(best.rates),
        gradients=sum(answer.gradients for answer in answers),
        evaluations=evaluations,
        trace=np.append(solved.trace, best.rates) if len(solved.trace) else solved.trace,
    )
