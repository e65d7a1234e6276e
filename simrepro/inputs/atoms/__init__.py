"""From a table, an array file or a folder of Touchstone files to the states of a meta-atom."""

from pathlib import Path

from simrepro.errors import InputError
from simrepro.inputs import kinds
from simrepro.inputs.atoms import atom_folders, atom_tables
from simrepro.inputs.atoms.atom_folders import AtomFolder
from simrepro.inputs.atoms.atom_states import AtomFile

AtomSource = AtomFile | AtomFolder


def read(path: str) -> AtomSource:
    """Read the file or the folder that `atom_states` names."""
    if Path(path).is_dir():
        return atom_folders.read(path)
    try:
        return atom_tables.read(path)
    except InputError:
        # A Touchstone file with a comment that names its columns is also a table, and may pass.
        if kinds.of_file(path) != kinds.TOUCHSTONE:
            raise
        raise InputError(
            f"{path} is a Touchstone file, which holds only one state. Put a two-port file for "
            "each state into one folder, and name that folder under 'atom_states'."
        ) from None
