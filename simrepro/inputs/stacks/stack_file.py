"""A stack's matrices, as they were read from a file."""

from dataclasses import dataclass

from simrepro.inputs.reading import Reading
from simrepro.model.propagation import Matrices


@dataclass(frozen=True, eq=False)
class StackFile:
    matrices: Matrices
    reading: Reading

    @property
    def digest(self) -> str:
        return self.matrices.digest
