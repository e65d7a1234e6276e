"""The time of a gradient with known reflections, against the exact solve in NumPy, on one core.

No pass reuses an earlier one's result. Each is timed at random phases, and at the design of
`joint`, where more reflections add in phase.
"""

import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from time import perf_counter

import numpy as np
from threadpoolctl import threadpool_limits

import simrepro
from benchmarks.report import table
from benchmarks.step import race, repeated
from simrepro import Problem, draw_problem
from simrepro.model.arrays import Complex

TRIALS = 10  # of a whole solve


def known(trial: int = 0, reflection_db: int = -10, **size: int) -> Problem:
    return draw_problem(trial, layer_reflection_db=reflection_db, echoes="known", **size)


def in_numpy(p: Problem, theta: Complex, W: Complex) -> tuple[float, Complex]:
    """Return the rate and its gradient. Each layer has one solve, which serves both passes."""
    passing = np.sqrt(1 - p.reflection**2)
    leak = 1j * p.reflection / passing
    F = p.F / passing
    H = p.H / np.sqrt(p.noise_w)
    t = passing * theta
    layers, atoms = theta.shape
    identity = np.eye(atoms)

    # As in model/echoes.py: B returns to a layer, and M leads through it.
    B = np.zeros((layers, atoms, atoms), complex)
    M = np.empty_like(B)
    M[-1] = np.diag(t[-1])
    reflected = np.diag(leak * t[-1])
    for i in range(layers - 2, -1, -1):
        B[i] = F.T @ reflected @ F
        M[i] = np.linalg.solve(identity - leak * t[i, :, None] * B[i], np.diag(t[i]))
        if i:
            reflected = np.diag(leak * t[i]) + t[i, :, None] * (B[i] @ M[i])

    def waves(fed: Complex, from_users: Complex) -> tuple[Complex, Complex, Complex]:
        """Return what arrives at each layer from both sides, and what leaves the last."""
        a, b = np.empty((2, *from_users.shape), complex)
        for i in range(layers):
            a[i] = fed
            leaving = M[i] @ (fed + leak * from_users[i])
            b[i] = B[i] @ leaving + from_users[i]
            fed = F @ leaving
        return a, b, leaving

    from_users = np.zeros((layers, atoms, len(H)), complex)
    a, b, radiated = waves(p.F1 @ W / passing, from_users)
    S = H @ radiated
    signal = abs(S.diagonal()) ** 2
    interference = (abs(S) ** 2).sum(axis=1) - signal + 1
    slope = S * (1 / (signal + interference) - 1 / interference)[:, None]
    np.fill_diagonal(slope, S.diagonal() / (signal + interference))

    from_users[-1] = H.T @ slope.conj()
    for i in range(layers - 1, 0, -1):
        from_users[i - 1] = F.T @ (M[i].T @ from_users[i])
    a_back, b_back, _ = waves(np.zeros_like(radiated), from_users)
    overlaps = b_back * (a + leak * b) + a_back * (b + leak * a)
    gradient = passing * overlaps.sum(axis=2).conj()
    return np.log2(1 + signal / interference).sum(), gradient / np.log(2)


def checked_calls(p: Problem, theta: Complex, W: Complex) -> dict[str, Callable[[int], None]]:
    """Return both contenders, once they have shown that they agree."""
    rate, gradient = p.rate_and_gradient(theta, W)
    exact_rate, exact_gradient = in_numpy(p, theta, W)
    np.testing.assert_allclose(rate, exact_rate, rtol=1e-8)
    np.testing.assert_allclose(gradient, exact_gradient, atol=1e-8 * abs(gradient).max())
    return {
        "ours": repeated(p.rate_and_gradient, theta, W),
        "NumPy": repeated(partial(in_numpy, p), theta, W),
    }


def passes() -> Iterator[list[str]]:
    for atoms, reflection_db in ((49, -10), (196, -10), (49, -20), (49, -3)):
        p = known(0, reflection_db, atoms=atoms)
        cells = []
        for theta, W in ((p.theta0, p.W0), simrepro.solve(p, "joint")):
            times = race(checked_calls(p, theta, W))
            cells.append(f"{times['ours'] * 1e3:.2f} ms, {times['NumPy'] / times['ours']:.1f}×")
        yield [str(atoms), str(reflection_db), *cells]


def whole_solve() -> list[str]:
    seconds = []
    evaluations = []
    for trial in range(TRIALS):
        p = known(trial)
        started = perf_counter()
        simrepro.solve(p, "joint")
        seconds.append(perf_counter() - started)
        evaluations.append(seconds[-1] / race(checked_calls(p, p.theta0, p.W0))["NumPy"])
    return [f"{np.mean(seconds):.2f}", f"{np.mean(evaluations):.0f}", f"{max(evaluations):.0f}"]


def memory() -> Iterator[list[str]]:
    """Measure what a first call allocates, apart from the matrices that problems share."""
    for layers, atoms, users in ((10, 49, 4), (10, 196, 4), (40, 49, 4), (10, 49, 16)):
        size = {"layers": layers, "atoms": atoms, "users": users, "layer_gap_wavelengths": 1}
        first, p = (known(**size) for _ in range(2))
        first.rate(first.theta0, first.W0)
        tracemalloc.start()
        p.rate_and_gradient(p.theta0, p.W0)
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        share = peak / (16 * layers * atoms * users)
        yield [*map(str, (layers, atoms, users)), f"{peak / 1e6:.1f}", f"{share:.0f}"]


def main() -> None:
    threadpool_limits(1)
    header = ["N", "ρ², dB", "at random phases", "at the answer of joint"]
    table("A value and a gradient with known echoes, at L = 10, against NumPy", header, passes())
    header = ["seconds", "in NumPy's evaluations", "the slowest trial"]
    table("A whole solve of joint, at N = 49 and −10 dB", header, [whole_solve()])
    table("Memory", ["L", "N", "K", "MB", "complex numbers for each of L·N·K"], memory())


if __name__ == "__main__":
    main()
