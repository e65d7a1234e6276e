import numpy as np

import simrepro


@simrepro.scheme("secrecy")
def secrecy(problem, *, aware: bool = True):
    """Two eavesdroppers stand at the places of the first two users, with fading of their own."""
    spies = problem.draw_channels(1)[0, :2]

    def rates_of(powers):  # of each stream at each receiver, with the other streams as noise
        return np.log2(1 + powers / (powers.sum(axis=1, keepdims=True) - powers + problem.noise_w))

    def secret(rates, received):
        return np.maximum(rates - rates_of(received).max(axis=0), 0).sum()

    def secrecy_bits(H, G, W):  # the run calls this on the design that it scored
        return secret(rates_of(abs(H @ G @ W) ** 2).diagonal(), abs(spies @ G @ W) ** 2)

    problem.report(secrecy_bits=secrecy_bits)
    if aware:
        return simrepro.maximize(problem, secret, receivers=spies)
    return simrepro.maximize(problem, lambda rates: rates.sum())
