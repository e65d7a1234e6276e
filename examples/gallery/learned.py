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
    atoms = len(F1)
    weights = np.random.default_rng(0).normal(size=(atoms, atoms)).astype(complex)
    channels = strongest(simrepro.training_channels(steps * batch, **SYSTEM))
    for step, h in enumerate(np.split(channels, steps)):
        outputs = h.conj() @ weights
        theta = outputs / abs(outputs)
        received = (h * theta) @ F1
        power = (abs(received) ** 2).sum(axis=1, keepdims=True)
        by_theta = h.conj() * (received @ F1.conj().T) / power
        by_outputs = 1j * theta * (theta.conj() * by_theta).imag / abs(outputs)
        gradient = h.T @ by_outputs
        step_size = 0.1 * (1 - step / steps)  # as a share of the weights' norm
        weights += step_size * gradient * np.linalg.norm(weights) / np.linalg.norm(gradient)
    return weights


if __name__ == "__main__":
    np.save(sys.argv[1], train())
