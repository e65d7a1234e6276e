"""What the API tells its user on stderr."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from simrepro.inputs.reading import Reading


def say(message: str) -> None:
    from simrepro.execution import progress

    progress.say(message)


def warn(message: str) -> None:
    from simrepro.execution import progress

    progress.warn(message)


def say_what_was_read(readings: Iterable[Reading]) -> None:
    distinct = {reading.line: reading for reading in readings}
    for reading in distinct.values():
        say(reading.line)
        for warning in reading.warnings:
            warn(warning)
