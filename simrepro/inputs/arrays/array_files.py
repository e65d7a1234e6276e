"""Listing the arrays of .npy, .npz, .mat and HDF5 files. Nothing is unpickled.

A small file can unpack to more than the memory holds, so a reader looks at an array's shape first.
"""

import math
import os
import zipfile
from collections.abc import Iterator
from functools import partial
from typing import IO, Any

import numpy as np

from simrepro.errors import InputError
from simrepro.inputs import kinds
from simrepro.inputs.arrays import mat_files
from simrepro.inputs.arrays.variables import Content, Variable, explaining_errors
from simrepro.inputs.reading import listed
from simrepro.model.arrays import shape_text

Variables = dict[str, Variable]  # by name


def _npy_header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    version = np.lib.format.read_magic(file)
    if version == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    return shape, dtype


def _content(dtype: np.dtype[Any]) -> Content:
    if dtype.hasobject:
        return Content.PICKLE
    return Content.NUMBERS if dtype.kind in "iufc" else Content.OTHER


def _load_npy(path: str, count: int) -> Any:
    with open(path, "rb") as file:
        arrays = [np.lib.format.read_array(file, allow_pickle=False) for _ in range(count)]
    return np.stack(arrays) if count > 1 else arrays[0]


def _of_npy(path: str) -> Iterator[Variable]:
    """Yield the array of a .npy file as the variable H.

    If np.save was called on the file several times, as for each trial, the arrays are stacked.
    """
    shapes = []
    content = Content.NUMBERS
    with open(path, "rb") as file:
        while content == Content.NUMBERS and file.peek(1).startswith(kinds.NPY_START[:1]):
            shape, dtype = _npy_header(file)
            shapes.append(shape)
            content = _content(dtype)
            file.seek(math.prod(shape) * dtype.itemsize, os.SEEK_CUR)
    count = len(shapes)
    if len(set(shapes)) > 1:
        raise InputError(
            f"{path} holds {count} arrays of different shapes. Save them with names, as in "
            "np.savez(file, H=H)."
        )
    shape = (count, *shapes[0]) if count > 1 else shapes[0]
    yield Variable(path, "H", shape, content, partial(_load_npy, path, count))


def _load_npz(path: str, member: str) -> Any:
    with zipfile.ZipFile(path) as archive, archive.open(member) as file:
        return np.lib.format.read_array(file, allow_pickle=False)


def _of_npz(path: str) -> Iterator[Variable]:
    with zipfile.ZipFile(path) as archive:
        for member in archive.namelist():
            shape: tuple[int, ...] = ()
            content = Content.OTHER
            with archive.open(member) as file:
                if file.read(len(kinds.NPY_START)) == kinds.NPY_START:
                    file.seek(0)
                    shape, dtype = _npy_header(file)
                    content = _content(dtype)
            load = partial(_load_npz, path, member)
            yield Variable(path, member.removesuffix(".npy"), shape, content, load)


def is_plain_hdf5(path: str) -> bool:
    return kinds.of_file(path) == kinds.HDF5


def _of_matlab(path: str) -> Iterator[Variable]:
    with open(path, "rb") as file:
        is_version_7_3 = kinds.has_hdf5_user_block(file)  # which holds MATLAB's header
    if is_version_7_3:
        return mat_files.of_hdf5(path, has_mat_header=True)
    return mat_files.of_mat(path)


_READERS = {
    kinds.NPY: _of_npy,
    kinds.NPZ: _of_npz,
    kinds.HDF5: mat_files.of_hdf5,
    kinds.MAT: _of_matlab,
}


def read(path: str) -> Variables:
    """Return the file's variables. None is unpacked until its values are asked for."""
    reader = _READERS[kinds.require_arrays(path)]
    with explaining_errors(path):
        return {variable.name: variable for variable in reader(path)}


def contents(variables: Variables) -> str:
    """Return the arrays of numbers with their shapes, for a message."""
    arrays = [variable for variable in variables.values() if variable.holds_numbers]
    described = [f"{array.name} ({shape_text(array.shape)})" for array in arrays]
    return listed(described) or "no array of numbers"


def is_from_replay(variables: Variables) -> bool:
    """Say whether `simrepro replay` wrote it, so that we know what its other arrays are."""
    return variables.keys() >= {"theta0", "W0", "asr_bits"}
