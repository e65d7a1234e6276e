"""The matrices that a stack's file holds, and those among them that a run's carrier selects."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from simrepro.errors import InputError
from simrepro.inputs import frequencies, touchstone
from simrepro.inputs.reading import Reading, not_used
from simrepro.inputs.stacks import power
from simrepro.model.arrays import Complex
from simrepro.model.propagation import Matrices, blocks_of

Arrays = dict[str, Complex]  # F1, and F or S, by name


def _digest(arrays: Arrays, precision: type = np.complex128) -> str:
    """Return a hash of the matrices at one frequency. Job ids hold it, so it must not change."""
    matrices = [arrays.get("F1"), arrays.get("F")]
    if "S" in arrays:
        matrices.append(arrays["S"])
    shapes = [() if matrix is None else matrix.shape for matrix in matrices]
    digest = hashlib.sha256(repr(shapes).encode())
    for matrix in matrices:
        if matrix is not None:
            digest.update(np.ascontiguousarray(matrix, precision).data)
    return digest.hexdigest()


@dataclass(frozen=True, eq=False)
class StackFile:
    """The matrices that were read from a stack's file, at each of its frequencies."""

    path: str
    by_frequency: list[Arrays]  # a single entry, unless the file has an axis of frequencies
    frequencies_ghz: list[float]  # of the entries; empty if the file gives none
    contents: str  # starts the line that says what was read
    clauses: list[str]  # end that line
    warnings: list[str]
    impedances_ohm: Complex | None = None  # (frequencies, ports), of a Touchstone file
    _selected: dict[float, Matrices] = field(default_factory=dict, init=False)  # by carrier

    @property
    def holds_s_parameters(self) -> bool:
        return "S" in self.by_frequency[0]

    @property
    def is_touchstone(self) -> bool:
        return self.impedances_ohm is not None

    @property
    def depends_on_carrier(self) -> bool:
        return len(self.by_frequency) > 1

    def _index(self, carrier_ghz: float) -> int:
        # In an array file, a single number f may mean something else, so it only gets a warning.
        if not (self.depends_on_carrier or self.is_touchstone):
            return 0
        return frequencies.index_at_carrier(self.path, self.frequencies_ghz, carrier_ghz, "matrix")

    def digest(self, carrier_ghz: float | None, precision: type = np.complex128) -> str:
        """Return a hash of the matrices at a carrier, or else of all of them."""
        if carrier_ghz is not None:
            return _digest(self.by_frequency[self._index(carrier_ghz)], precision)
        each = [_digest(arrays, precision) for arrays in self.by_frequency]
        if not self.depends_on_carrier:
            return each[0]
        return hashlib.sha256(repr([self.frequencies_ghz, each]).encode()).hexdigest()

    def _checked(self, arrays: Arrays) -> Matrices:
        for name, matrix in arrays.items():
            if not np.isfinite(matrix).all():
                raise InputError(
                    f"{self.path}: {name} must be a plain array of finite numbers. Save it again."
                )
        F1, F, S = map(arrays.get, ("F1", "F", "S"))
        if S is not None:
            F = np.ascontiguousarray(blocks_of(S).S21)
        return Matrices(_digest(arrays), F1, F, S)

    def matrices_at(self, carrier_ghz: float) -> Matrices:
        """Return the matrices at a carrier. Raise InputError if it has none that can be used."""
        if carrier_ghz not in self._selected:
            self._selected[carrier_ghz] = self._checked(self.by_frequency[self._index(carrier_ghz)])
        return self._selected[carrier_ghz]

    def _frequency_clauses(self, indices: list[int]) -> list[str]:
        """Return the start of the line, which says what was read and at which frequencies."""
        if not self.frequencies_ghz:
            return [self.contents]
        if not self.depends_on_carrier:
            return [f"{self.contents}, at {frequencies.listed_ghz(self.frequencies_ghz)}"]
        used = frequencies.listed_ghz([self.frequencies_ghz[index] for index in indices])
        clauses = [f"{self.contents}, at {used}"]
        if others := len(self.frequencies_ghz) - len(indices):
            subject = "1 other frequency" if others == 1 else f"{others} other frequencies"
            clauses.append(not_used(subject, others))
        return clauses

    def _carrier_warnings(self, carriers_ghz: Sequence[float]) -> list[str]:
        """Return a warning if the file's only matrices are for another frequency than a carrier."""
        stated = [] if self.depends_on_carrier else self.frequencies_ghz
        others = [
            carrier
            for carrier in carriers_ghz
            if not all(frequencies.is_at_carrier(ghz, carrier) for ghz in stated)
        ]
        if not others:
            return []
        return [
            f"{self.path} is for {frequencies.listed_ghz(stated)}, but the run uses it at "
            f"{frequencies.listed_ghz(others)}. Set 'carrier_ghz' to the file's frequency, or "
            "export the matrices at the carrier."
        ]

    def require_transmission(self, carrier_ghz: float, has_gaps: bool) -> None:
        """Raise InputError if nothing gets through at a carrier. A single layer has no gaps."""
        for name, matrix in self.by_frequency[self._index(carrier_ghz)].items():
            if has_gaps or name == "F1":
                power.require_transmission(self.path, name, matrix)

    def reading(self, carriers_ghz: Sequence[float]) -> Reading:
        indices = sorted(set(map(self._index, carriers_ghz)))
        used = [self.by_frequency[index] for index in indices]
        clauses = self._frequency_clauses(indices)
        warnings = self.warnings + self._carrier_warnings(carriers_ghz)
        if self.impedances_ohm is not None:
            clauses.append(touchstone.impedance_clause(self.impedances_ohm[indices].ravel()))
        if self.holds_s_parameters:
            atoms = used[0]["S"].shape[-1] // 2
            clauses.append(f"the first {atoms} ports of S face the antennas")
            clauses.append(power.shares([arrays["S"] for arrays in used]))
        for arrays in used:
            for name, matrix in arrays.items():
                warnings += power.missing_ports(self.path, name, matrix)
        if len(used[0]) == 1:
            clauses.append(f"{'F' if 'F1' in used[0] else 'F1'} comes from the diffraction model")
        return Reading(self.path, clauses + self.clauses, warnings)
