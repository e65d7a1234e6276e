"""From an array file or a Touchstone file to the matrices of a stack."""

from collections.abc import Collection

from simrepro.inputs import kinds
from simrepro.inputs.stacks import stack_arrays, stack_touchstone
from simrepro.inputs.stacks.shapes import Size
from simrepro.inputs.stacks.stack_file import StackFile


def read(path: str, sizes: Collection[Size]) -> StackFile:
    """Read the file that `stack` names. Its matrices must suit each of `sizes`."""
    if kinds.of_file(path) == kinds.TOUCHSTONE:
        return stack_touchstone.read(path, sizes)
    return stack_arrays.read(path, sizes)
