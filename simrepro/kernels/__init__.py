"""Compiled arithmetic on arrays. Noise and power budget are 1, and rates are in nats."""
