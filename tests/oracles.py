"""The paper's formulas in plain NumPy, written to be obviously right. SI units, rates in nats."""

import numpy as np


def cascade(F1, F, theta):
    G = np.diag(theta[0]) @ F1
    for layer in theta[1:]:
        G = np.diag(layer) @ F @ G
    return G


def rate_of_channel(E, W, noise):
    received = abs(E @ W) ** 2
    signal = received.diagonal()
    return np.log1p(signal / ((received - np.diag(signal)).sum(axis=1) + noise)).sum()


def rate(p, theta, W):
    return rate_of_channel(p.H @ cascade(p.F1, p.F, theta), W, p.noise_w)


def theorem_1(p, theta, W):
    """The gradient as the paper states it, with G^(l−), G^(l+) and every e_kj."""
    (L, N), K = theta.shape, len(p.H)
    before, after = [p.F1], [np.eye(N)]
    for layer in range(L - 1):
        before.append(p.F @ (theta[layer, :, None] * before[-1]))
        after.insert(0, (after[0] * theta[L - 1 - layer]) @ p.F)
    gradient = np.zeros((L, N), complex)
    for layer in range(L):
        for k in range(K):
            heard = p.H[k] @ after[layer]
            e = [heard * (before[layer] @ W[:, j]) for j in range(K)]
            for sign, users in ((1, range(K)), (-1, [j for j in range(K) if j != k])):
                numerator = sum(e[j].conj() * (e[j] @ theta[layer]) for j in users)
                denominator = sum(abs(theta[layer] @ e[j]) ** 2 for j in users) + p.noise_w
                gradient[layer] += sign * numerator / denominator
    return gradient


def sca_step(E, W, noise, power, diagonal):
    S = E @ W
    signal = abs(S.diagonal()) ** 2
    interference = (abs(S - np.diag(S.diagonal())) ** 2).sum(axis=1) + noise
    a, b = S.diagonal() / interference, signal / (interference * (interference + signal))
    left = E.conj().T @ np.diag(b) @ E + noise / power * b.sum() * np.eye(E.shape[1])
    right = E.conj().T @ np.diag(a)
    W = (
        np.diag((right.diagonal() / left.diagonal()).real)
        if diagonal
        else np.linalg.solve(left, right)
    )
    return W * np.sqrt(power) / np.linalg.norm(W)


def wmmse(E, W, noise, power, iterations=3000, diagonal=False):
    """WMMSE, with the power multiplier found by bisection."""
    for _ in range(iterations):
        before = rate_of_channel(E, W, noise)
        S = E @ W
        receiver = S.diagonal() / ((abs(S) ** 2).sum(axis=1) + noise)
        weight = 1 / (1 - (receiver.conj() * S.diagonal()).real)
        kept = np.eye(len(E)) if diagonal else 1
        values, vectors = np.linalg.eigh(
            E.conj().T @ np.diag(weight * abs(receiver) ** 2) @ E * kept
        )
        target = vectors.conj().T @ (E.conj().T @ np.diag(weight * receiver) * kept)
        target[values < 1e-12 * values.max()] = 0  # rounding, in directions that reach nobody
        low, high = 0.0, np.linalg.norm(target) / np.sqrt(power)
        for _ in range(60):
            middle = (low + high) / 2
            too_strong = np.linalg.norm(target / (values[:, None] + middle)) ** 2 > power
            low, high = (middle, high) if too_strong else (low, middle)
        W = vectors @ (target / (values[:, None] + high))
        if rate_of_channel(E, W, noise) - before < 1e-12:
            break
    return W


def algorithm_1(p, *, theta_first, pg_steps, outer, step_size=1.0, carry=False, tolerance=1e-6):
    """Return θ, W, the trace and the number of gradients."""
    theta, W, gradients = p.theta0, p.W0, 0

    def update_phases():
        nonlocal theta, gradients
        step = step_size
        for _ in range(pg_steps):
            before, gradient = rate(p, theta, W), theorem_1(p, theta, W)
            gradients += 1
            step = step if carry else step_size
            while True:
                new = np.exp(1j * np.angle(theta + step * gradient))
                if rate(p, new, W) >= before + 1e-7 * np.linalg.norm(new - theta) ** 2:
                    break
                step *= 0.5
            theta = new
            if rate(p, theta, W) - before <= tolerance:
                return

    def update_precoder():
        nonlocal W
        E = p.H @ cascade(p.F1, p.F, theta)
        while True:
            before = rate_of_channel(E, W, p.noise_w)
            W = sca_step(E, W, p.noise_w, p.power_w, p.architecture == "without_db")
            if rate_of_channel(E, W, p.noise_w) - before <= tolerance:
                return

    trace = [rate(p, theta, W)]
    for _ in range(outer):
        for update in (update_phases, update_precoder)[:: 1 if theta_first else -1]:
            update()
        trace.append(rate(p, theta, W))
        if trace[-1] - trace[-2] <= tolerance:
            break
    return theta, W, np.array(trace), gradients
