"""The data files that a config names: read once, and checked against every point."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from simrepro.config.points import Point
from simrepro.errors import InputError
from simrepro.inputs import atoms, channels, stacks
from simrepro.inputs.atoms import AtomSource
from simrepro.inputs.channels import ChannelFile
from simrepro.inputs.reading import Reading
from simrepro.inputs.stacks.shapes import Size
from simrepro.inputs.stacks.stack_file import StackFile
from simrepro.jobs.identity import at_carrier, carrier_ghz, file_names
from simrepro.jobs.problems import FileData, system_of
from simrepro.values.readers import as_count, atom_count


def _channel_size(point: Point) -> tuple[int, int]:
    """Return K and N."""
    system = system_of(point.values)
    return system.users, atom_count(system.atoms)


def _stack_size(point: Point) -> Size:
    counts = {key: as_count(key, point.values[key]) for key in ("layers", "atoms", "antennas")}
    return Size(**counts)


def _points_by_file(points: list[Point], key: str) -> dict[str, list[Point]]:
    """Return, for each file that is named under `key`, the points that read it."""
    found: dict[str, list[Point]] = {}
    for point in points:
        name = file_names(point.values).get(key)
        if name:
            found.setdefault(name, []).append(point)
    return found


@dataclass(frozen=True, eq=False)
class DataFiles:
    """A config's data files, each under the name that `file_names` gives it."""

    points: list[Point]
    channels: dict[str, ChannelFile]
    atoms: dict[str, AtomSource]
    stacks: dict[str, StackFile]
    stored: Mapping[str, str] = field(default_factory=dict)  # the `digests` of a run to go on with

    def _carriers(self, key: str, name: str) -> list[float]:
        """Return the carriers of the points that name this file under `key`."""
        points = _points_by_file(self.points, key)[name]
        return sorted({carrier_ghz(point.values) for point in points})

    def _hashed_parts(
        self, key: str, name: str, file: AtomSource | StackFile
    ) -> dict[str, float | None]:
        """Return, by name, each carrier that selects within a file, and None for the whole file."""
        carriers = self._carriers(key, name) if file.depends_on_carrier else []
        return {name: None} | {at_carrier(name, ghz): ghz for ghz in carriers}

    def _portable_digests(
        self, key: str, name: str, file: AtomSource | StackFile
    ) -> dict[str, str]:
        """Return the hashes of a file whose numbers may have been computed from dB and degrees.

        The last bit of such a number differs between systems and CPUs. So its hash is also listed
        under that of the rounded numbers, where a moved run finds it.
        """
        found = {}
        for part, ghz in self._hashed_parts(key, name, file).items():
            digest = file.digest(ghz, np.complex128)
            rounded = f"rounded states:{file.digest(ghz, np.complex64)}"
            if digest not in self.stored.values():
                digest = self.stored.get(rounded, digest)
            found[part] = found[rounded] = digest
        return found

    def digests(self) -> dict[str, str]:
        """Return a hash of each file's numbers, and of those that each carrier selects."""
        found = {name: file.digest for name, file in self.channels.items()}
        for name, stack_file in self.stacks.items():
            if stack_file.is_touchstone:
                found |= self._portable_digests("stack", name, stack_file)
            else:
                parts = self._hashed_parts("stack", name, stack_file)
                found |= {part: stack_file.digest(ghz) for part, ghz in parts.items()}
        for name, atom_file in self.atoms.items():
            found |= self._portable_digests("atom_states", name, atom_file)
        return found

    def trials_held(self) -> dict[str, int]:
        """Return how many trials each channel file holds."""
        return {
            name: min(len(self.channels[name].by_trial(*_channel_size(point))) for point in points)
            for name, points in _points_by_file(self.points, "channels").items()
        }

    def file_data(self, point: Point, trial: int) -> FileData:
        names = file_names(point.values)
        H = states = matrices = None
        if "channels" in names:
            H = self.channels[names["channels"]].by_trial(*_channel_size(point))[trial]
        if "atom_states" in names:
            states = self.atoms[names["atom_states"]].states_at(carrier_ghz(point.values))
        if "stack" in names:
            matrices = self.stacks[names["stack"]].matrices_at(carrier_ghz(point.values))
        return FileData(H, states, matrices)

    def readings(self, trials: int) -> Iterator[Reading]:
        for name, points in _points_by_file(self.points, "channels").items():
            yield self.channels[name].reading(*_channel_size(points[0]), trials)
        for name, atom_file in self.atoms.items():
            yield atom_file.reading(self._carriers("atom_states", name))
        for name, stack_file in self.stacks.items():
            yield stack_file.reading(self._carriers("stack", name))


def _read_stack(points: list[Point]) -> StackFile:
    """Read the stack file that these points name, and check it at each of their carriers."""
    sizes = list(dict.fromkeys(map(_stack_size, points)))
    file = stacks.read(str(points[0].values["stack"]), sizes)
    has_gaps = any(size.layers > 1 for size in sizes)
    for ghz in dict.fromkeys(carrier_ghz(point.values) for point in points):
        file.matrices_at(ghz)  # which refuses a carrier that the file lacks
        file.require_transmission(ghz, has_gaps)
    return file


def read(points: list[Point]) -> DataFiles:
    files = DataFiles(points, {}, {}, {})
    for name, its_points in _points_by_file(points, "channels").items():
        system = system_of(its_points[0].values)
        size = _channel_size(its_points[0])
        files.channels[name] = channels.read(system.channels, system.channel_variable, *size)
    if len({file.digest for file in files.channels.values()}) < len(files.channels):
        raise InputError(f"Two of {', '.join(files.channels)} hold the same channels. Remove one.")
    for name, its_points in _points_by_file(points, "atom_states").items():
        files.atoms[name] = atoms.read(str(its_points[0].values["atom_states"]))
        for ghz in dict.fromkeys(carrier_ghz(point.values) for point in its_points):
            files.atoms[name].states_at(ghz)  # which refuses a carrier that the file lacks
    for name, its_points in _points_by_file(points, "stack").items():
        files.stacks[name] = _read_stack(its_points)
    return files
