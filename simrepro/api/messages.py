"""What the API tells its user on stderr."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from simrepro.config.keys import Config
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


def say_what_overlays_hold(config: Config, folder: Path) -> None:
    """Raise InputError for an overlay that cannot be read. `folder` may keep copies of them."""
    overlays = [overlay for figure in config.figures for overlay in figure.overlay]
    if overlays:
        from simrepro.drawing.overlay import reading

        say_what_was_read([reading(folder, overlay) for overlay in overlays])
