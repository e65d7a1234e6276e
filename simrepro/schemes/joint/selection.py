"""The choice of the users that `joint` serves for the sum rate.

An ascent never gives power back to a user who has lost it. So the search makes a restart for each
of several sets of users. The constants were tuned on seed 1001, and benchmarks/branches.md measures
what each branch gains.
"""

from collections.abc import Iterator
from itertools import islice, product, zip_longest

import numpy as np

from simrepro.model.arrays import Complex
from simrepro.schemes.joint.optimiser import Candidate, Optimiser, best_of
from simrepro.schemes.joint.starts import RESTART_ANGLE, perturbed

STARVED = 1e-3  # a user starves if its SINR is below 0 dB and below this share of the best

# Dropping users one at a time.
DROP_CANDIDATES = 2  # how many of the weakest users it considers dropping, with one restart each

# Dropping many at a time, by the strength of their channels.
MANY_SERVED = 8  # with fewer served, this rule lost up to 19% under line of sight
MANY_STARVED = 4  # with fewer starved, dropping one at a time is as fast
NEARLY_BEST = 0.99  # once nobody starves, dropping continues down to this share of the best rate
FINALISTS = 4  # how many restarts are finished; each costs a whole ascent

# Trying sets that are similar to the best one.
SMALL_STACK = 200  # up to this L·N, poor local optima are common, and restarts are cheap
RESTARTS_PER_USER = 3  # it stops after K times this many restarts without progress, plus two
MAX_RESTARTS = 40  # a limit on that number, which bounds the time with many users
CLEARLY_BETTER = 1.003  # a restart must gain this factor to count as progress


class Selection:
    """A search over sets of users, in which every restart begins at the phases `theta`."""

    def __init__(self, optimiser: Optimiser, ranking: list[int], theta: Complex) -> None:
        self.optimiser = optimiser
        self.ranking = ranking  # all users, from the strongest channel down
        self.theta = theta
        self.max_users = min(
            optimiser.problem.F1.shape
        )  # the largest number of streams, min(N, Nt)

    def search(self) -> Candidate:
        """Serve the strongest users, drop those who lower the rate, and try similar sets."""
        users = self.ranking[: self.max_users]
        first = self.optimiser.serve(users, self.theta)
        if self._should_drop_many(users, first):
            return self._drop_many(users, first)
        best = self._drop_one_by_one(users, first)
        best = self._try_neighbours(best, self._patience(best))
        return self.optimiser.finish(best)

    def _is_large_with_enough_antennas(self) -> bool:
        """Say whether the stack is large, and the first restart can serve every user.

        Similar sets then gain nothing: no user is left to add, and perturbed lenses end lower.
        """
        return self.optimiser.is_large and len(self.ranking) <= self.max_users

    def _should_drop_many(self, users: list[int], first: Candidate) -> bool:
        served = len(self._served(first))
        starved = len(users) - served
        is_crowded = served >= MANY_SERVED and starved >= MANY_STARVED
        return is_crowded and self._is_large_with_enough_antennas()

    def _patience(self, best: Candidate) -> int:
        """Return how many similar sets may fail in a row, or 0 if none is likely to be better."""
        if self._is_large_with_enough_antennas():
            return 0
        patience = min(MAX_RESTARTS, RESTARTS_PER_USER * len(self.ranking) + 2)
        is_small = self.theta.size <= SMALL_STACK
        raises_snr = self.optimiser.raises_snr
        has_choice = len(self.ranking) - len(self._served(best)) >= 2
        if is_small and raises_snr:  # each is a cause of poor local optima
            return 2 * patience
        if is_small or raises_snr or has_choice:
            return patience
        return 0

    def _by_rate(self, users: list[int], candidate: Candidate) -> list[int]:
        """Return these users from the highest weighted rate down."""
        weights = self.optimiser.weights
        return sorted(users, key=lambda k: -weights[k] * np.log1p(candidate.sinr[k]))

    def _served(self, candidate: Candidate) -> list[int]:
        """Return the users who get a useful SINR, from the highest weighted rate down."""
        least_sinr = min(1.0, STARVED * candidate.sinr.max())
        served = [k for k in self.ranking if candidate.sinr[k] > least_sinr]
        return self._by_rate(served, candidate)

    def _drop_one_by_one(self, users: list[int], first: Candidate) -> Candidate:
        """Drop weak users for as long as that helps, or another user still starves."""
        best = last = first
        while len(users) > 1:
            weakest = self._by_rate(users, last)[::-1][:DROP_CANDIDATES]
            restarts = []
            for dropped in weakest:
                subset = _without(users, dropped)
                restart = self.optimiser.serve(subset, self.theta)
                restarts.append((restart, subset))
                if restart.value < self.optimiser.tuning.second_drop * best.value:
                    break
            last, users = max(restarts, key=lambda restart: restart[0].value)
            if last.value > best.value:
                best = last
            elif len(self._served(last)) == len(users):
                break
        return best

    def _drop_many(self, users: list[int], first: Candidate) -> Candidate:
        """Drop the users with the weakest channels in groups, and finish the best few restarts.

        Each group is half as large as the number of starved users. Several restarts are finished,
        because on a large stack a short ascent predicts its final rate poorly.
        """
        restarts = [first]
        while len(users) > 1:
            starved = len(users) - len(self._served(restarts[-1]))
            if not starved and restarts[-1].value < NEARLY_BEST * best_of(*restarts).value:
                break
            users = users[: -max(1, starved // 2)]
            restarts.append(self.optimiser.serve(users, self.theta))
        finalists = sorted(restarts, key=lambda restart: restart.value)[-FINALISTS:]
        return best_of(*(self.optimiser.finish(restart, precisely=True) for restart in finalists))

    def _neighbours(self, candidate: Candidate) -> Iterator[list[int]]:
        """Yield sets of users similar to the candidate's, with the most promising first.

        They are in turn the same set, and sets with one user more, one fewer and one swapped.
        """
        users = self._served(candidate)
        weakest_first = users[::-1]
        others = [k for k in self.ranking if k not in users]
        same = [users] * len(self.ranking)
        one_more = [[*users, k] for k in others] if len(users) < self.max_users else []
        one_fewer = [_without(users, k) for k in weakest_first]
        swaps = sorted(product(range(len(users)), range(len(others))), key=sum)
        one_swapped = ([*_without(users, weakest_first[i]), others[j]] for i, j in swaps)
        for one_of_each in zip_longest(same, one_more, one_fewer, one_swapped):
            yield from (subset for subset in one_of_each if subset)

    def _try_neighbours(self, best: Candidate, patience: int) -> Candidate:
        """Return the best of `best` and restarts for similar sets, from perturbed phases."""
        waiting = list(islice(self._neighbours(best), patience))
        while waiting:
            theta = perturbed(self.theta, RESTART_ANGLE, self.optimiser.problem.rng)
            restart = self.optimiser.serve(waiting.pop(0), theta)
            if restart.value > CLEARLY_BETTER * best.value:
                waiting = list(islice(self._neighbours(restart), patience))
            best = best_of(best, restart)
        return best


def _without(users: list[int], dropped: int) -> list[int]:
    return [k for k in users if k != dropped]
