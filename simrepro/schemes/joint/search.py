"""How `joint` searches: whom to serve, and from where. docs/schemes.md has the measurements.

1. It starts from a stack of weak lenses, which guides the wave where random phases scatter it.
2. It shapes the phases at equal powers before W may move, so no user starves at the start.
3. It tries other sets of users on purpose, by short runs, and finishes only the best of them.
"""

import math
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace
from itertools import islice, product, zip_longest
from operator import attrgetter

import numpy as np

from simrepro.kernels.log import OUTER, UNLIMITED
from simrepro.kernels.utility import GEOMETRIC_MEAN, SUM
from simrepro.model.arrays import Complex, Real
from simrepro.schemes.joint import starts
from simrepro.schemes.joint.climber import LONG_ITERATIONS, Candidate, Climber
from simrepro.schemes.problem import Problem
from simrepro.schemes.solution import Objective, Solution
from simrepro.schemes.units import solution_of

# The largest random turn of an atom: in a further start, in a further try, and to break a symmetry.
START_JITTER, TRY_JITTER, NUDGE = 0.3 * np.pi, 0.5 * np.pi, 0.05
DROPS_TRIED = 2  # how many of the weakest users are tried as the one to drop
MANY_SERVED, MANY_STARVED = 8, 4  # users in a large stack's first try, from which it drops many
FINALISTS, NEARLY_BEST = 4, 0.99  # tries that it then finishes; the share of the best that goes on
STARVED = 1e-3  # of the best user's SINR
SMALL_STACK = 200  # atoms in all: few enough for poor local optima, and for cheap tries
TRIES_A_USER, MOST_TRIES, FAIR_TRIES = 3, 40, 2
PROGRESS = 1.003  # a better try by less does not prolong the search
SHARPENING = (-8.0, -40.0, -200.0, -1000.0)  # the last soft minimum is within K^0.001 of the least
SHARPENING_ITERATIONS = 1000

# The exponents of the utilities that each objective climbs in turn.
_STAGES = {
    "sum_rate": (SUM,),
    "proportional_fair": (GEOMETRIC_MEAN,),
    "max_min": (GEOMETRIC_MEAN, *SHARPENING),
}
_value = attrgetter("value")


class Search:
    def __init__(self, problem: Problem, weights: Real) -> None:
        strengths = weights * (abs(problem.H) ** 2).sum(axis=1)
        self.ranking = [k for k in np.argsort(-strengths).tolist() if strengths[k] > 0]
        self.climber = Climber(problem, np.where(strengths > 0, weights, 0.0))
        self.weights, self.rng, self.most_users = weights, problem.rng, min(problem.F1.shape)

    def jittered(self, theta: Complex, turn: float) -> Complex:
        return theta * np.exp(1j * self.rng.uniform(-turn, turn, theta.shape))

    def strongest_first(self, users: list[int], candidate: Candidate) -> list[int]:
        return sorted(users, key=lambda k: -self.weights[k] * np.log1p(candidate.sinr[k]))

    def served(self, candidate: Candidate) -> list[int]:
        least = min(1.0, STARVED * candidate.sinr.max())
        return self.strongest_first(
            [k for k in self.ranking if candidate.sinr[k] > least], candidate
        )

    def drop_users(self, users: list[int], first: Candidate, theta: Complex) -> Candidate:
        """One at a time, for as long as that helps or one starves."""
        best = last = first
        while len(users) > 1:
            weakest = self.strongest_first(users, last)[::-1][:DROPS_TRIED]
            subsets = ([k for k in users if k != drop] for drop in weakest)
            runs = [(self.climber.serve(subset, theta), subset) for subset in subsets]
            last, users = max(runs, key=lambda run: run[0].value)
            if last.value > best.value:
                best = last
            elif len(self.served(last)) == len(users):
                break
        return best

    def drop_many(self, users: list[int], first: Candidate, theta: Complex) -> Candidate:
        """From the end of the ranking, half of those who starve at a time, and finish several.

        On a large stack a short try says little of where it ends, and the way has long plateaus.
        """
        tries = [first]
        while len(users) > 1:
            starved = len(users) - len(self.served(tries[-1]))
            if not starved and tries[-1].value < NEARLY_BEST * max(map(_value, tries)):
                break
            users = users[: -max(1, starved // 2)]
            tries.append(self.climber.serve(users, theta))
        finalists = sorted(tries, key=_value)[-FINALISTS:]
        return max((self.finish(one, patiently=True) for one in finalists), key=_value)

    def neighbours(self, candidate: Candidate) -> Iterator[list[int]]:
        """Yield in turn the same users, one more, one fewer and one swapped; likely first."""
        users = self.served(candidate)
        others = [k for k in self.ranking if k not in users]
        swaps = sorted(product(range(len(users)), range(len(others))), key=sum)
        kinds = (
            [users] * len(self.ranking),
            ([*users, k] for k in others if len(users) < self.most_users),
            ([k for k in users if k != drop] for drop in users[::-1]),
            ([*(k for k in users if k != users[-1 - i]), others[j]] for i, j in swaps),
        )
        return (subset for row in zip_longest(*kinds) for subset in row if subset)

    def try_neighbours(self, best: Candidate, theta: Complex, patience: int) -> Candidate:
        tries = islice(self.neighbours(best), patience)
        while users := next(tries, None):
            tried = self.climber.serve(users, self.jittered(theta, TRY_JITTER))
            if tried.value > PROGRESS * best.value:
                tries = islice(self.neighbours(tried), patience)
            best = max(best, tried, key=_value)
        return best

    def finish(
        self, candidate: Candidate, exponent: float = SUM, patiently: bool = False
    ) -> Candidate:
        self.climber.place(candidate.theta, candidate.W)
        return self.climber.ascend(exponent, UNLIMITED, patiently=patiently)

    def for_the_sum(self, theta: Complex) -> Candidate:
        """Start with the strongest users that the feed can carry."""
        users, is_large = self.ranking[: self.most_users], self.climber.is_large
        first = self.climber.serve(users, theta)
        # On a large stack, disturbed lenses never catch up. They only serve to bring in a new user.
        is_worth_it = not is_large or len(self.ranking) > len(users)
        # Only a rich channel serves many, and only there does the ranking say whom to drop.
        if not is_worth_it and MANY_SERVED <= len(self.served(first)) <= len(users) - MANY_STARVED:
            return self.drop_many(users, first, theta)
        best = self.drop_users(users, first, theta)
        hard_choice = len(self.ranking) - len(self.served(best)) >= 2
        is_small, is_high = theta.size <= SMALL_STACK, bool(self.climber.dimmings)
        if is_worth_it and (hard_choice or is_small or is_high):
            patience = min(MOST_TRIES, TRIES_A_USER * len(self.ranking) + 2)
            best = self.try_neighbours(best, theta, patience * (2 if is_small and is_high else 1))
        return self.finish(best)

    def for_everyone(self, theta: Complex, stages: tuple[float, ...]) -> Candidate:
        climber = self.climber

        def run(first: float, turn: float) -> Candidate:
            climber.serve(self.ranking, self.jittered(theta, turn), first)
            for exponent in (stage for stage in stages[:-1] if stage <= first):
                climber.ascend(exponent, SHARPENING_ITERATIONS)
            return climber.ascend(stages[-1], LONG_ITERATIONS)

        # At high SNR, two users who share a stream stay at 1 bit each. A soft minimum parts them.
        further = (*SHARPENING[:2], GEOMETRIC_MEAN) * FAIR_TRIES if climber.dimmings else ()
        with climber.untraced() if further or len(stages) > 1 else nullcontext():
            runs = [run(GEOMETRIC_MEAN, NUDGE), *(run(first, TRY_JITTER) for first in further)]
        return self.finish(max(runs, key=_value), stages[-1])


def best_of(problem: Problem, count: int, objective: str, weights: tuple[float, ...]) -> Solution:
    search = Search(problem, np.array(weights, float))
    atom, lenses, stages = problem.atom, starts.lenses(problem), _STAGES[objective]
    if atom.has_curve:
        lenses = starts.turned(problem, lenses, atom.on_curve)
    climber, log = search.climber, search.climber.state.log
    best = climber.ascend(stages[-1], 0)  # the shared start, which it never falls below
    trace = [log.trace[:1].copy()]
    for i in range(count if search.ranking else 0):
        theta = search.jittered(lenses, START_JITTER) if i else lenses
        found = (
            search.for_the_sum(theta) if stages == (SUM,) else search.for_everyone(theta, stages)
        )
        best = max(best, found, key=_value)
        trace.append(log.trace[1 : log.counts[OUTER] + 1].copy())
        log.counts[OUTER] = 0  # each start has max_outer iterations
    climber.place(best.theta, best.W)
    W = abs(best.W) + 0j if climber.state.link.diagonal else best.W  # a sign changes no rate
    is_plain = stages == (SUM,) and len(set(weights)) == 1
    rates = np.concatenate(trace) / math.log(2)
    solution = solution_of(climber.state, problem)
    is_table = atom.is_uneven and not atom.has_curve
    return replace(
        solution,
        theta=starts.turned(problem, solution.theta, atom.nearest) if is_table else solution.theta,
        W=W * math.sqrt(problem.power_w),
        outer_iterations=len(rates) - 1,
        trace=rates,
        objective=None if is_plain else Objective(stages, climber.weights),
    )
