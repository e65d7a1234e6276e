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
    warnings: dict[str, list[str]] = {}  # by the line that says what was read
    for reading in readings:
        warnings.setdefault(reading.line, []).extend(reading.warnings)
    for line, own in warnings.items():
        say(line)
        for warning in dict.fromkeys(own):
            warn(warning)
