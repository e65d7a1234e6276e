"""The pairing of antennas with users' streams, without digital beamforming."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simrepro.model.arrays import Complex, Real

SLACK = 1e-6  # an entry of W below this share of the largest counts as 0


class Pairing(NamedTuple):
    """A pairing in which antenna `antennas[i]` sends the stream of user `users[i]`."""

    antennas: list[int]
    users: list[int]

    def part_of(self, W: Complex) -> Complex:
        """Return the rows and columns of the (Nt, K) precoder W that belong to the pairing."""
        return W[np.ix_(self.antennas, self.users)]

    def put_back(self, part: Complex, shape: tuple[int, ...]) -> Complex:
        """Return the precoder of this shape that holds `part`, and is 0 elsewhere."""
        W = np.zeros(shape, complex)
        W[np.ix_(self.antennas, self.users)] = part
        return W


def _in_use(W: Complex) -> NDArray[np.bool]:
    return np.asarray(abs(W) > SLACK * abs(W).max())


def is_diagonal(W: Complex) -> bool:
    """Say whether W is square, and pairs each antenna with the user of the same number."""
    return len(W) == W.shape[1] and not (_in_use(W) & ~np.eye(len(W), dtype=bool)).any()


def violation_of(W: Complex) -> str:
    """Return why a base station without digital beamforming cannot send W, or ""."""
    in_use = _in_use(W)
    for antenna in np.flatnonzero(in_use.sum(axis=1) > 1):
        first, second = np.flatnonzero(in_use[antenna])[:2]
        return f"antenna {antenna} sends the streams of the users {first} and {second}"
    for user in np.flatnonzero(in_use.sum(axis=0) > 1):
        first, second = np.flatnonzero(in_use[:, user])[:2]
        return f"the stream of user {user} is on the antennas {first} and {second}"
    if abs(W - abs(W)).max() > SLACK * abs(W).max():
        return "an entry is negative or complex"
    return ""


def completed(given: Pairing, positions: Real, H: Complex, weights: Real | None = None) -> Pairing:
    """Return `given` extended by the most central free antennas and the strongest free users.

    `positions` are the (Nt, 2) positions of the antennas. A user with a larger weight comes before
    a stronger one, and a user with the weight 0 is not added. The added antennas and users are
    paired in the order of their numbers.
    """
    weights = np.ones(len(H)) if weights is None else weights
    off_centre = np.linalg.norm(positions, axis=1).round(9)  # so that equal distances are equal
    central_first = np.argsort(off_centre, kind="stable").tolist()
    strongest_first = np.lexsort((-np.linalg.norm(H, axis=1), -weights)).tolist()
    antennas = [antenna for antenna in central_first if antenna not in given.antennas]
    users = [user for user in strongest_first if user not in given.users and weights[user] > 0]
    count = min(len(antennas), len(users))
    added = zip(sorted(antennas[:count]), sorted(users[:count]), strict=True)
    pairs = sorted([*zip(given.antennas, given.users, strict=True), *added])
    return Pairing([antenna for antenna, _ in pairs], [user for _, user in pairs])


def plain(positions: Real, H: Complex, weights: Real | None = None) -> Pairing:
    """Return the pairing of the built-in schemes. For Nt = K, antenna k serves user k."""
    has_room_for_all = len(positions) == len(H)
    return completed(Pairing([], []), positions, H, None if has_room_for_all else weights)


def kept_from(W: Complex, positions: Real, H: Complex, weights: Real | None = None) -> Pairing:
    """Return the pairing that W uses, completed by the rule of the plain pairing.

    If W is not a pairing at all, return the plain one.
    """
    if violation_of(abs(W).astype(complex)):
        return plain(positions, H, weights)
    antennas, users = np.nonzero(_in_use(W))
    return completed(Pairing(antennas.tolist(), users.tolist()), positions, H, weights)


def plain_precoder(amplitudes: ArrayLike, positions: Real, H: Complex) -> Complex:
    """Return the (Nt, K) W with the plain pairing. The amplitudes repeat if there are too few."""
    pairing = plain(positions, H)
    part = np.diag(np.resize(amplitudes, len(pairing.users))).astype(complex)
    return pairing.put_back(part, (len(positions), len(H)))
