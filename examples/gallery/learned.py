"""A small learned scheme. Train it first: python learned.py WEIGHTS.npy"""

import sys
from pathlib import Path

import numpy as np

import simrepro

SYSTEM = {"layers": 1, "layer_gap_wavelengths": 1}


def strongest(H):
    """Return the strongest user's channel at unit power, for each of a batch."""
    h = H[np.arange(len(H)), np.linalg.norm(H, axis=2).argmax(axis=1)]
    return h / np.linalg.norm(h, axis=1, keepdims=True)


@simrepro.scheme("learned")
def learned(problem, *, weights: Path):
    """One complex linear layer, from the strongest user's channel to the phases."""
    theta = problem.nearest(strongest(problem.H[None]).conj() @ np.load(weights))
    return theta, problem.best_precoder(theta, problem.W0)


def train(steps=300, batch=100):
    """Ascend the logarithm of the power that reaches that user."""
    F1 = simrepro.draw_problem(**SYSTEM).F1
    A = np.random.default_rng(0).normal(size=(len(F1), len(F1))).astype(complex)
    channels = strongest(simrepro.training_channels(steps * batch, **SYSTEM))
    for step, h in enumerate(np.split(channels, steps)):
        z = h.conj() @ A
        theta = z / abs(z)
        received = (h * theta) @ F1
        slope = h.conj() * (received @ F1.conj().T) / (abs(received) ** 2).sum(axis=1)[:, None]
        gradient = h.T @ (1j * theta * (theta.conj() * slope).imag / abs(z))
        A += 0.1 * (1 - step / steps) * gradient * np.linalg.norm(A) / np.linalg.norm(gradient)
    return A


if __name__ == "__main__":
    np.save(sys.argv[1], train())
