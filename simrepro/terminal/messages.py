"""Notes and warnings. They go to stderr, past the progress bar."""

import sys

from simrepro.terminal.streams import optional


def say(message: str) -> None:
    from tqdm import tqdm  # it takes a while to import

    tqdm.write(message, file=optional(sys.stderr))


def warn(message: str) -> None:
    say(f"warning: {message}")
