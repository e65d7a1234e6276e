"""The limits on a config's size. They lie far above real use, and are checked before any job."""

CONFIG_BYTES = 250_000
TOUCHSTONE_BYTES = 500_000_000  # 200 ports at 200 frequencies, with 31 letters for each number
NODES = 200_000  # YAML values, after aliases are expanded
DEPTH = 20  # of lists and sections inside each other
ATOMS = 4096
LAYERS = 1000
USERS = 256
ANTENNAS = 256
FIELD = 50_000_000  # L·N·K: a solve holds this many complex numbers
SWEEP_VALUES = 10_000  # of one key
SERIES = 100_000  # points × schemes
JOBS = 10_000_000
ITERATIONS = 100_000_000
TRAINING = 200_000_000  # complex numbers in one call of training_channels
FORMULA = 600  # letters in the formula of a quantity
REPORTED = 200  # names of the numbers that a run's schemes report
STATES = 1024  # that one atom can take
ECHO_ATOMS = 1024  # with reflection, each layer takes an N×N solve
ECHO_ENTRIES = 50_000_000  # and keeps its result: L·N²


def exceeded_by_echoes(layers: int, atoms: int) -> str:
    """Return the limits in words if this stack is too large for reflections, or else ""."""
    if atoms <= ECHO_ATOMS and layers * atoms**2 <= ECHO_ENTRIES:
        return ""
    return f"N up to {ECHO_ATOMS:,} and L·N² up to {ECHO_ENTRIES:,}"
