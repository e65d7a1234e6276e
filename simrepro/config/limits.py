"""Limits far above real use. Past one, a config is refused before any work."""

CONFIG_BYTES = 1_000_000
NODES = 200_000  # YAML values, after aliases are expanded
DEPTH = 20
ATOMS = 4096
LAYERS = 1000
USERS = 256
ANTENNAS = 256
SWEEP_VALUES = 10_000
SERIES = 100_000  # points × schemes
JOBS = 10_000_000
ITERATIONS = 100_000_000
