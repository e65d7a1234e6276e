"""The scattering matrix of a gap, from a Touchstone file."""

from collections.abc import Collection

from simrepro.errors import InputError, counted
from simrepro.inputs import touchstone
from simrepro.inputs.stacks import shapes
from simrepro.inputs.stacks.shapes import Size
from simrepro.inputs.stacks.stack_file import StackFile


def read(path: str, sizes: Collection[Size]) -> StackFile:
    """Read the matrix that every gap has. It must suit each of `sizes`."""
    shapes.check_size_for_echoes(path, sizes)
    network = touchstone.read(path)
    for size in sizes:
        if network.ports != size.ports("S"):
            raise InputError(
                f"{path} has {counted(network.ports, 'port')}, but a gap between layers of "
                f"N={size.atoms} atoms needs {size.ports('S')}: first those of the layer nearer "
                "the antennas, and then those of the other layer. Set 'atoms' to match. For the "
                "states of one atom, name a folder of two-port files under 'atom_states'."
            )
    return StackFile(
        path,
        by_frequency=[{"S": S} for S in network.S],
        frequencies_ghz=network.frequencies_ghz,
        contents=f"S ({network.ports}×{network.ports}) for every gap",
        clauses=[],
        warnings=[],
        impedances_ohm=network.impedances_ohm,
    )
