from itertools import combinations

import numpy as np

import simrepro


@simrepro.scheme("swaps")
def swaps(problem):
    """Exchange two antennas or two users in the pairing, for as long as that helps."""

    def design(pairing):  # it has an entry where an antenna sends a user's stream
        antennas, users = np.nonzero(pairing)
        theta, small = simrepro.solve(problem.select(antennas, users), "joint")
        W = np.zeros_like(problem.W0)
        W[np.ix_(antennas, users)] = small
        return problem.rate(theta, W), pairing, theta, W

    best, before = design(problem.W0 != 0), None  # W0 has the plain pairing
    axis = np.argmax(problem.W0.shape)  # exchange along the longer side of W
    while best is not before:
        before = best
        for i, j in combinations(range(problem.W0.shape[axis]), 2):
            pairing = best[1].copy()
            lines = pairing.swapaxes(0, axis)
            lines[[i, j]] = lines[[j, i]]
            if lines[[i, j]].any():
                best = max(best, design(pairing), key=lambda found: round(found[0], 2))
    return best[2:]
