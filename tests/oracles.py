"""The paper's formulas in plain NumPy, written to be obviously right. SI units, rates in nats."""

import numpy as np
from scipy.linalg import block_diag


def cascade(F1, F, theta):
    """G = Θᴸ F ⋯ Θ¹ F1."""
    G = np.diag(theta[0]) @ F1
    for layer in theta[1:]:
        G = np.diag(layer) @ F @ G
    return G


def network(F1, gaps, theta, rho):
    """Solve for all waves at once. Return what leaves the last layer, and the first backwards.

    `gaps` has each one's 2N×2N scattering matrix, and no matrix holds the atoms' loss.
    """
    L, N = theta.shape
    tau = np.sqrt(1 - rho**2)
    # Layer l has the ports 2l·N and up on the antennas' side, and N more on the users'.
    atoms = block_diag(*(np.kron([[1j * rho, tau], [tau, 1j * rho]], np.diag(t)) for t in theta))
    open_side = np.zeros((N, N))
    links = block_diag(open_side, *gaps, open_side)
    fed = np.vstack([F1, np.zeros((2 * L * N - N, F1.shape[1]))])
    leaving = np.linalg.solve(np.eye(2 * L * N) - atoms @ links, atoms @ fed)
    return leaving[-N:], leaving[:N]


def plain_gap(F):
    """The scattering matrix of a gap that reflects nothing."""
    return np.block([[0 * F, F.T], [F, 0 * F]])


def rate_of_channel(E, W, noise):
    received = abs(E @ W) ** 2
    signal = received.diagonal()
    interference = (received - np.diag(signal)).sum(axis=1)
    return np.log1p(signal / (interference + noise)).sum()


def rate(problem, theta, W):
    E = problem.H @ cascade(problem.F1, problem.F, theta)
    return rate_of_channel(E, W, problem.noise_w)


def theorem_1(problem, theta, W):
    """The gradient as the paper states it, with G^(l−), G^(l+) and every e_kj."""
    L, N = theta.shape
    K = len(problem.H)
    before = [problem.F1]  # for each layer, from the antennas to it
    after = [np.eye(N)]  # and from it to the last layer
    for layer in range(L - 1):
        before.append(problem.F @ (theta[layer, :, None] * before[-1]))
        after.insert(0, (after[0] * theta[L - 1 - layer]) @ problem.F)

    def gradient_of_log_power(vectors, coefficients):
        """∂/∂θ* of ln(Σ |θ·e|² + σ²), over the e in `vectors`."""
        numerator = sum(e.conj() * (e @ coefficients) for e in vectors)
        denominator = sum(abs(coefficients @ e) ** 2 for e in vectors) + problem.noise_w
        return numerator / denominator

    gradient = np.zeros((L, N), complex)
    for layer in range(L):
        for k in range(K):
            heard = problem.H[k] @ after[layer]
            every = [heard * (before[layer] @ W[:, j]) for j in range(K)]
            interfering = every[:k] + every[k + 1 :]
            gradient[layer] += gradient_of_log_power(every, theta[layer])
            gradient[layer] -= gradient_of_log_power(interfering, theta[layer])
    return gradient


def sca_step(E, W, noise, power, diagonal):
    """One update of the precoder by SCA, as docs/model.md derives it."""
    S = E @ W
    signal = abs(S.diagonal()) ** 2
    interference = (abs(S - np.diag(S.diagonal())) ** 2).sum(axis=1) + noise
    a = S.diagonal() / interference
    b = signal / (interference * (interference + signal))
    left = E.conj().T @ np.diag(b) @ E + noise / power * b.sum() * np.eye(E.shape[1])
    right = E.conj().T @ np.diag(a)
    if diagonal:
        W = np.diag((right.diagonal() / left.diagonal()).real)
    else:
        W = np.linalg.solve(left, right)
    return W * np.sqrt(power) / np.linalg.norm(W)


def wmmse(E, W, noise, power, iterations=3000, diagonal=False):
    """WMMSE, with the power multiplier found by bisection."""
    for _ in range(iterations):
        before = rate_of_channel(E, W, noise)
        S = E @ W
        receiver = S.diagonal() / ((abs(S) ** 2).sum(axis=1) + noise)
        weight = 1 / (1 - (receiver.conj() * S.diagonal()).real)
        mask = np.eye(len(E)) if diagonal else 1
        left = (E.conj().T @ np.diag(weight * abs(receiver) ** 2) @ E) * mask
        right = (E.conj().T @ np.diag(weight * receiver)) * mask
        values, vectors = np.linalg.eigh(left)
        target = vectors.conj().T @ right
        target[values < 1e-12 * values.max()] = 0  # rounding, in directions that reach nobody
        low = 0.0
        high = np.linalg.norm(target) / np.sqrt(power)
        for _ in range(60):
            middle = (low + high) / 2
            if np.linalg.norm(target / (values[:, None] + middle)) ** 2 > power:
                low = middle
            else:
                high = middle
        W = vectors @ (target / (values[:, None] + high))
        if rate_of_channel(E, W, noise) - before < 1e-12:
            break
    return W


def algorithm_1(
    problem, *, theta_first, pg_steps, outer, step_size=1.0, carry=False, tolerance=1e-6
):
    """Return θ, W, the trace and the number of gradients."""
    theta = problem.theta0
    W = problem.W0
    gradients = 0

    def update_phases():
        nonlocal theta, gradients
        step = step_size
        for _ in range(pg_steps):
            before = rate(problem, theta, W)
            gradient = theorem_1(problem, theta, W)
            gradients += 1
            if not carry:
                step = step_size
            while True:
                new = np.exp(1j * np.angle(theta + step * gradient))
                if rate(problem, new, W) >= before + 1e-7 * np.linalg.norm(new - theta) ** 2:
                    break
                step *= 0.5
            theta = new
            if rate(problem, theta, W) - before <= tolerance:
                return

    def update_precoder():
        nonlocal W
        E = problem.H @ cascade(problem.F1, problem.F, theta)
        diagonal = problem.architecture == "without_db"
        while True:
            before = rate_of_channel(E, W, problem.noise_w)
            W = sca_step(E, W, problem.noise_w, problem.power_w, diagonal)
            if rate_of_channel(E, W, problem.noise_w) - before <= tolerance:
                return

    trace = [rate(problem, theta, W)]
    for _ in range(outer):
        if theta_first:
            update_phases()
            update_precoder()
        else:
            update_precoder()
            update_phases()
        trace.append(rate(problem, theta, W))
        if trace[-1] - trace[-2] <= tolerance:
            break
    return theta, W, np.array(trace), gradients
