"""One PG step, side by side on one core. `--brief`: only the paper's sizes, against NumPy."""

import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

if hasattr(os, "sched_setaffinity"):  # before any library starts its threads
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})

import numpy as np
from threadpoolctl import threadpool_info, threadpool_limits

from benchmarks import contenders
from benchmarks.report import table
from simrepro import Problem, draw_problem
from simrepro.store.provenance import describe

ROUNDS = 15
SLICE_SECONDS = 0.02


def race(work: dict[str, Callable[[int], Any]]) -> dict[str, float]:
    """Return each contender's best seconds a repeat. They take turns, so noise hits all alike."""

    def timed(name: str, n: int) -> float:
        started = time.perf_counter()
        work[name](n)
        return (time.perf_counter() - started) / n

    repeats = {}
    for name in work:
        work[name](1)
        repeats[name] = max(1, int(SLICE_SECONDS / timed(name, 1)))
        repeats[name] = max(1, int(SLICE_SECONDS / timed(name, repeats[name])))
    rounds = [{name: timed(name, repeats[name]) for name in work} for _ in range(ROUNDS)]
    return {name: min(times[name] for times in rounds) for name in work}


def checked_steps(p: Problem, names: list[str]) -> dict[str, Callable[[int], Any]]:
    """Return the contenders, once each has shown that it takes the same step as ours."""
    steps = {name: getattr(contenders, name)(p) for name in ["ours", *names]}
    move = steps["ours"](1) - p.theta0
    for step in steps.values():
        np.testing.assert_allclose(step(1) - p.theta0, move, atol=1e-7 * abs(move).max() + 1e-15)
    return steps


def comparison(settings: list[dict[str, Any]], names: list[str]) -> Iterator[list[str]]:
    for setting in settings:
        p = draw_problem(**setting)
        times = race(checked_steps(p, names))
        ratios = [f"{times[name] / times['ours']:.1f}×" for name in names]
        sizes = (p.H.shape[1], len(p.theta0), len(p.H))
        yield [*map(str, sizes), f"{times['ours'] * 1e6:.1f}", *ratios]


def stack_from_file() -> Iterator[list[str]]:
    """Time a step on matrices from a file, whose symmetry the kernels do not use."""
    p = draw_problem()
    with tempfile.TemporaryDirectory() as folder:
        np.savez(f"{folder}/stack.npz", F1=p.F1.conj(), F=p.F.conj())
        yield from comparison([{"stack": f"{folder}/stack.npz"}], ["plain_numpy"])


def repeated(call: Callable[..., Any], *arguments: Any) -> Callable[[int], None]:
    def repeat(n: int) -> None:
        for _ in range(n):
            call(*arguments)

    return repeat


def plugins() -> Iterator[list[str]]:
    for atoms in (49, 100):
        p = draw_problem(atoms=atoms)
        plain = contenders.adjoint_gradient(p, partial(np.matmul, p.F))
        calls = {
            "call": repeated(p.rate_and_gradient, p.theta0, p.W0),
            "NumPy": repeated(plain, p.theta0),
        }
        times = race(calls | checked_steps(p, ["plain_numpy", "ours_from_python"]))
        call = times["NumPy"] / times["call"]
        step = times["plain_numpy"] / times["ours_from_python"]
        yield [str(atoms), f"{times['call'] * 1e6:.1f}", f"{call:.1f}×", f"{step:.1f}×"]


def both_passes() -> Iterator[list[str]]:
    """`channel` and then `backpropagate`, against NumPy's forward and backward pass."""
    for atoms in (49, 100):
        p = draw_problem(atoms=atoms)
        rows = p.draw_channels(1)[0]  # four rows that are not the problem's own
        target = 2 * p.channel(p.theta0, rows)
        ours = contenders.passes_from_python(p, rows, target)
        plain = contenders.passes_in_numpy(p, rows, target)
        np.testing.assert_allclose(ours(p.theta0), plain(p.theta0), rtol=1e-7)
        times = race({"ours": repeated(ours, p.theta0), "NumPy": repeated(plain, p.theta0)})
        yield [str(atoms), f"{times['ours'] * 1e6:.1f}", f"{times['NumPy'] / times['ours']:.1f}×"]


def main() -> None:
    threadpool_limits(1)
    machine = describe()
    kernels = {pool.get("architecture") for pool in threadpool_info()} - {None}
    target = os.environ.get("NUMBA_CPU_NAME", "this CPU")
    print(f"\n{machine['cpu']}; compiled for {target}; BLAS {kernels}; {machine['libraries']}")
    head = ["N", "L", "K", "ours, µs"]
    paper = [{"atoms": 49}, {"atoms": 100}]
    table(
        "From Python, against plain NumPy",
        ["N", "rate_and_gradient, µs", "the call", "a step, with NumPy's projection"],
        plugins(),
    )
    table("A forward and a backward pass, four rows", ["N", "ours, µs", "NumPy"], both_passes())
    if "--brief" in sys.argv:
        table("One PG step", [*head, "NumPy"], comparison(paper, ["plain_numpy"]))
        return
    sizes = [
        *({"atoms": n} for n in (49, 100, 256, 1024, 2304)),
        *({"layers": n, "thickness_wavelengths": n} for n in (1, 100)),
        *({"users": n, "antennas": n} for n in (1, 16)),
    ]
    names = ["plain_numpy", "numpy_fft", "jax_autodiff"]
    table("One PG step", [*head, "NumPy", "NumPy with FFT", "JAX"], comparison(sizes, names))
    table("One PG step on a stack from a file", [*head, "NumPy"], stack_from_file())


if __name__ == "__main__":
    main()
