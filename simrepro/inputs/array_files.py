"""Reading the arrays of .npy, .npz and .mat files. Nothing is unpickled."""

import os
import re
import warnings
import zipfile
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from simrepro.errors import InputError

Arrays = dict[str, Any]  # by name; what is no array of numbers is a text that says what it is

_IN_OCTAVE = "In Octave: load('{0}'); save('-v7', '{0}')"
# What files that we cannot read start with, and the command that mends them.
_UNREADABLE = {
    b"version https://git-lfs": "a Git LFS pointer, not the data. In its repository: git lfs pull",
    b"Octave-1-": f"in Octave's own binary format. {_IN_OCTAVE}",
    b"# Created by Octave": f"in Octave's text format. {_IN_OCTAVE}",
    b"\x1f\x8b": f"compressed with gzip, as by Octave's save -zip. {_IN_OCTAVE}",
    b"<!DOCTYPE html": "a web page, not the data. Download the raw file",
}


def _from_numpy(load: Callable[[], Any]) -> Any:
    try:
        return load()
    except ValueError as error:
        if "pickle" not in str(error):
            raise
        return "holds pickled objects, which are never loaded"


def _chosen(names: Collection[str], wanted: Sequence[str]) -> Iterable[str]:
    """Return those that are wanted if the first of them is there, and else all."""
    return [name for name in wanted if name in names] if wanted and wanted[0] in names else names


def _read_npy(path: str, wanted: Sequence[str]) -> Arrays:
    """np.save can be called on one file again and again, as for each trial."""
    found = []
    with open(path, "rb") as file:
        while file.peek(6).startswith(b"\x93"):
            found.append(_from_numpy(lambda: np.lib.format.read_array(file, allow_pickle=False)))
    if len({np.shape(array) for array in found}) > 1:
        raise InputError(f"{path} holds {len(found)} arrays of unlike shapes. Name them: np.savez.")
    return {"H": np.stack(found) if len(found) > 1 else found[0]}


def _read_npz(path: str, wanted: Sequence[str]) -> Arrays:
    with np.load(path, allow_pickle=False) as archive:
        return {n: _from_numpy(partial(archive.get, n)) for n in _chosen(archive.files, wanted)}


def _read_hdf5(path: str, wanted: Sequence[str]) -> Arrays:
    """MATLAB 7.3 and Octave keep the axes in reverse, and complex numbers as pairs."""
    import h5py

    def array(item: Any) -> Any:
        if is_octaves := isinstance(item, h5py.Group):
            item = item.get("value")
        if not isinstance(item, h5py.Dataset) or item.attrs.get("MATLAB_empty"):
            return None
        kind = item.attrs.get("MATLAB_class", b"")
        if not re.fullmatch("|double|single|u?int[0-9]+", os.fsdecode(kind)):
            return None
        data = np.asarray(item[()])
        if data.dtype.names == ("real", "imag"):
            data = data["real"] + 1j * data["imag"]
        return data.T if kind or is_octaves or item.file.userblock_size else data

    try:  # which shares the handle of a notebook that has it open
        file = h5py.File(path, "r")
    except OSError:
        file = h5py.File(path, "r", locking=False)
    with file:
        names = [name for name in file if not name.startswith("#")]
        return {name: array(file.get(name)) for name in _chosen(names, wanted)}


def _read_mat(path: str, wanted: Sequence[str]) -> Arrays:
    from scipy.io import loadmat

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of two variables with one name, the last counts
        found = loadmat(path, appendmat=False)
    return {name: value for name, value in found.items() if not name.startswith("__")}


def is_plain_hdf5(path: str) -> bool:
    with open(path, "rb") as file:
        return file.read(4) == b"\x89HDF"


def _reader(path: str, head: bytes) -> Callable[[str, Sequence[str]], Arrays]:
    for start, what in _UNREADABLE.items():
        if head.lstrip().startswith(start):
            raise InputError(f"{path} is {what.format(Path(path).name)}")
    if head.startswith(b"\x93NUMPY"):
        return _read_npy
    if b"\x89HDF" in (head[:4], head[512:516]):
        return _read_hdf5
    if Path(path).suffix.lower() == ".mat":
        return _read_mat
    if zipfile.is_zipfile(path):
        return _read_npz
    raise InputError(
        f"{path}: not a .npz, .npy or .mat file. Save arrays with numpy.savez(file, H=H), "
        "or in MATLAB with save('file.mat', 'H')."
    )


def read(path: str, wanted: Sequence[str] = ()) -> Arrays:
    """Where the file has the first of `wanted`, the others may be left unread."""
    if not Path(path).is_file():
        raise InputError(f"{path}: no such file. A path starts at its config's folder.")
    with open(path, "rb") as file:
        reader = _reader(path, file.read(516))
    try:
        found = reader(path, wanted)
    except InputError:
        raise
    except Exception as error:  # the libraries raise many kinds for a damaged file
        raise InputError(
            f"{path}: not a readable file ({error}). Save or fetch it again."
        ) from None

    def checked(value: Any) -> Any:
        is_numbers = isinstance(value, np.ndarray) and value.dtype.kind in "iufc" and value.size
        return value if is_numbers or isinstance(value, str) else "is not a full array of numbers"

    return {name: checked(value) for name, value in found.items()}
