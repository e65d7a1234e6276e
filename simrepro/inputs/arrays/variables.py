"""One named array in a file, whose shape is known before its numbers are unpacked."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from typing import Any

import numpy as np

from simrepro.errors import InputError
from simrepro.inputs.arrays.memory_limit import memory_bytes
from simrepro.model.arrays import shape_text

_BYTES_PER_ENTRY = 32  # a complex number as it is stored, and our copy of it


class Content(Enum):
    """What a variable holds. Each value continues a message that starts with its name."""

    NUMBERS = "holds numbers"
    CELLS = "is a cell array"
    PICKLE = "holds pickled objects, which are never loaded"
    OTHER = "is not a full array of numbers"


@contextmanager
def explaining_errors(path: str) -> Iterator[None]:
    """Turn what a library raises for a damaged or huge file into a message."""
    try:
        yield
    except InputError:
        raise
    except MemoryError:
        raise InputError(
            f"{path} is too large for this machine's memory. Save a part of it."
        ) from None
    except Exception as error:  # the libraries raise many kinds
        raise InputError(
            f"{path}: not a readable file ({error}). Save or download it again."
        ) from None


@dataclass(frozen=True, eq=False)
class Variable:
    """A named array in a file. Its numbers are loaded at their first use."""

    path: str
    name: str
    shape: tuple[int, ...]  # as the file's writer saw it
    content: Content
    unpack: Callable[[], Any]  # gives an array, or for a cell array a list of its cells
    is_from_matlab: bool = False  # or from Octave
    entries_in_cells: int = 0  # all together, as far as the file tells beforehand

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def holds_numbers(self) -> bool:
        return self.content == Content.NUMBERS and self.size > 0

    def require_numbers(self) -> None:
        if not self.holds_numbers:
            content = Content.OTHER if self.content == Content.NUMBERS else self.content
            raise InputError(
                f"{self.path}: {self.name} {content.value}. Save it as a plain array of numbers."
            )

    def _unpacked(self, entries: int, what: str) -> Any:
        needed = entries * _BYTES_PER_ENTRY
        available = memory_bytes()
        if needed > available:
            raise InputError(
                f"{self.path}: {self.name} is {what}, which needs {needed / 1e9:,.1f} GB of "
                f"memory, but only {available / 1e9:.1f} GB are available. Save a smaller part of "
                "it."
            )
        with explaining_errors(self.path):
            return self.unpack()

    @cached_property
    def values(self) -> np.ndarray:
        self.require_numbers()
        return np.asarray(self._unpacked(self.size, shape_text(self.shape)))

    @cached_property
    def cells(self) -> list[Any]:
        entries = self.entries_in_cells
        return list(self._unpacked(entries, f"a cell array of about {entries:,} numbers"))
