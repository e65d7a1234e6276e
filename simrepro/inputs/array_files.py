"""Reading the arrays of .npy, .npz and .mat files. Nothing is unpickled."""

import warnings
import zipfile
from collections.abc import Callable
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


def _read_npy(path: str) -> Arrays:
    with open(path, "rb") as file:
        return {"H": _from_numpy(lambda: np.lib.format.read_array(file, allow_pickle=False))}


def _read_npz(path: str) -> Arrays:
    with np.load(path, allow_pickle=False) as archive:
        return {name: _from_numpy(lambda: archive[name]) for name in archive.files}  # noqa: B023


def _read_hdf5(path: str) -> Arrays:
    """MATLAB 7.3 and Octave's -hdf5 keep the axes in reverse, and complex numbers as pairs."""
    import h5py

    def array(item: Any) -> Any:
        item = item.get("value") if isinstance(item, h5py.Group) else item
        if not isinstance(item, h5py.Dataset):
            return None
        if item.attrs.get("MATLAB_class", b"double") not in (b"double", b"single"):
            return None
        data = np.asarray(item[()]).T
        return data["real"] + 1j * data["imag"] if data.dtype.names == ("real", "imag") else data

    with h5py.File(path, "r", locking=False) as file:
        return {name: array(file.get(name)) for name in file if not name.startswith("#")}


def _read_mat(path: str) -> Arrays:
    from scipy.io import loadmat

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of two variables with one name, the last counts
        found = loadmat(path, appendmat=False)
    return {name: value for name, value in found.items() if not name.startswith("__")}


def _reader(path: str, head: bytes) -> Callable[[str], Arrays]:
    for start, what in _UNREADABLE.items():
        if head.lstrip().startswith(start):
            raise InputError(f"{path} is {what.format(Path(path).name)}")
    if head.startswith(b"\x93NUMPY"):
        return _read_npy
    if head.startswith((b"MATLAB 7.3", b"\x89HDF")):
        return _read_hdf5
    if Path(path).suffix.lower() == ".mat":
        return _read_mat
    if zipfile.is_zipfile(path):
        return _read_npz
    raise InputError(
        f"{path}: not a .npz, .npy or .mat file. Save the channels with numpy.savez(file, H=H), "
        "or in MATLAB with save('file.mat', 'H')."
    )


def read(path: str) -> Arrays:
    if not Path(path).is_file():
        raise InputError(f"{path}: no such file. 'channels' is relative to the config's folder.")
    with open(path, "rb") as file:
        reader = _reader(path, file.read(64))
    try:
        found = reader(path)
    except Exception as error:  # the libraries raise many kinds for a damaged file
        raise InputError(
            f"{path}: not a readable file ({error}). Save or fetch it again."
        ) from None

    def checked(value: Any) -> Any:
        is_numbers = isinstance(value, np.ndarray) and value.dtype.kind in "iufc" and value.size
        return value if is_numbers or isinstance(value, str) else "is not a full array of numbers"

    return {name: checked(value) for name, value in found.items()}
