"""List the variables of MAT files and HDF5 files. A MAT file of version 7.3 is an HDF5 file."""

import io
import math
import os
import re
import struct
import warnings
import zlib
from collections.abc import Iterator
from functools import partial
from typing import Any, BinaryIO

import numpy as np

from simrepro.errors import InputError
from simrepro.inputs.arrays.variables import Content, Variable
from simrepro.terminal.commands import install_command
from simrepro.values import limits

_NUMERIC_CLASS = re.compile("double|single|u?int[0-9]+")
_HEADER_BYTES = 128  # of a file of version 5 to 7
_TAG_BYTES = 8  # before each variable: its type, and how many bytes follow
_COMPRESSED = 15  # such a type
_START_BYTES = 4096  # enough of a variable to hold its class, shape and name


def _starts_of_variables(file: BinaryIO, tag: struct.Struct) -> Iterator[bytes]:
    """Yield the first bytes of each variable, with its tag, and uncompressed."""
    while True:
        offset = file.tell()
        start = file.read(_START_BYTES)
        if len(start) < _TAG_BYTES:
            return
        kind, length = tag.unpack_from(start)
        start = start[: _TAG_BYTES + length]
        if kind == _COMPRESSED:
            start = zlib.decompressobj().decompress(start[_TAG_BYTES:], _START_BYTES)
        yield start
        file.seek(offset + _TAG_BYTES + length)


def _listing(path: str) -> Iterator[tuple[str, tuple[int, ...], str, int]]:
    """Yield each variable's name, shape, class and uncompressed bytes.

    SciPy's `whosmat` does not tell how much a cell array holds, and fails on a file that has one
    of MATLAB's objects, such as a string. So it is shown the start of one variable at a time.
    """
    from scipy.io import whosmat
    from scipy.io.matlab import matfile_version

    with open(path, "rb") as file:
        major_version, _ = matfile_version(file)
        if major_version != 1:  # version 4 has neither compression, cells nor objects
            yield from ((name, shape, kind, 0) for name, shape, kind in whosmat(file))
            return
        header = file.read(_HEADER_BYTES)
        tag = struct.Struct("<II" if header.endswith(b"IM") else ">II")
        for start in _starts_of_variables(file, tag):
            _, length = tag.unpack_from(start)
            try:
                name, shape, kind = whosmat(io.BytesIO(header + start))[0]
            except TypeError:  # an object, which has no shape
                continue
            yield name, shape, kind, length


def _load_mat(path: str, name: str, copies: int) -> Any:
    from scipy.io import loadmat

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of several variables with one name, the last counts
        found = loadmat(path, appendmat=False, variable_names=[name] * copies)[name]
    return found.ravel(order="F") if found.dtype == object else found


def of_mat(path: str) -> Iterator[Variable]:
    listing = [entry for entry in _listing(path) if not entry[0].startswith("__")]
    names = [name for name, *_ in listing]
    for name, shape, kind, length in listing:
        content = Content.CELLS if kind == "cell" else Content.OTHER
        if _NUMERIC_CLASS.fullmatch(kind) or kind == "logical":
            content = Content.NUMBERS
        load = partial(_load_mat, path, name, names.count(name))
        entries = length // 8  # as if they were real doubles
        yield Variable(path, name, shape, content, load, True, entries)


def _open_hdf5(path: str) -> Any:
    try:
        import h5py
    except ImportError:
        raise InputError(
            f"{path} is an HDF5 file or a MAT file of version 7.3, which needs the package h5py. "
            "Save it in MATLAB with save('file.mat', '-v7'), or in Python as .npz. Or install "
            "h5py, if it is available for your version of Python: " + install_command("h5py")
        ) from None
    try:  # which shares the handle of a notebook that has it open
        return h5py.File(path, "r")
    except OSError:
        return h5py.File(path, "r", locking=False)


def _dataset(item: Any) -> Any:
    """Return the dataset of a variable, or None. Octave keeps it in a group."""
    import h5py

    if isinstance(item, h5py.Group):
        item = item.get("value")
    return item if isinstance(item, h5py.Dataset) else None


def _matlab_class(dataset: Any) -> str:
    return os.fsdecode(dataset.attrs.get("MATLAB_class", b""))


def _content(dataset: Any) -> Content:
    if dataset is None or dataset.shape is None or dataset.attrs.get("MATLAB_empty"):
        return Content.OTHER
    kind = _matlab_class(dataset)
    if kind == "cell":
        return Content.CELLS
    is_numeric = dataset.dtype.kind in "iufc" or dataset.dtype.names == ("real", "imag")
    is_of_numeric_class = not kind or _NUMERIC_CLASS.fullmatch(kind)
    return Content.NUMBERS if is_numeric and is_of_numeric_class else Content.OTHER


def _cells(dataset: Any) -> list[Any]:
    return [_dataset(dataset.file[reference]) for reference in dataset[()].ravel()]


def _numbers(dataset: Any, is_from_matlab: bool) -> Any:
    """Return a dataset as an array, or None if it holds no numbers.

    MATLAB and Octave store the axes in reverse order, and complex numbers as pairs.
    """
    if _content(dataset) != Content.NUMBERS:
        return None
    data = np.asarray(dataset[()])
    if data.dtype.names:
        data = data["real"] + 1j * data["imag"]
    return data.T if is_from_matlab else data


def _load_hdf5(path: str, name: str, is_from_matlab: bool) -> Any:
    with _open_hdf5(path) as file:
        dataset = _dataset(file[name])
        if _content(dataset) == Content.CELLS:
            return [_numbers(cell, is_from_matlab) for cell in _cells(dataset)]
        return _numbers(dataset, is_from_matlab)


def _hdf5_variable(path: str, name: str, item: Any, has_mat_header: bool) -> Variable:
    dataset = _dataset(item)
    content = _content(dataset)
    if content == Content.OTHER:
        return Variable(path, name, (), content, list)
    is_from_octave = dataset is not item
    is_from_matlab = has_mat_header or is_from_octave or bool(_matlab_class(dataset))
    shape = dataset.shape[::-1] if is_from_matlab else dataset.shape
    entries = math.prod(shape)
    if content == Content.CELLS and entries <= limits.LAYERS:
        entries = sum(cell.size for cell in _cells(dataset) if cell is not None)
    load = partial(_load_hdf5, path, name, is_from_matlab)
    return Variable(path, name, shape, content, load, is_from_matlab, entries)


def of_hdf5(path: str, has_mat_header: bool = False) -> Iterator[Variable]:
    with _open_hdf5(path) as file:
        for name in file:
            if not name.startswith("#"):  # where MATLAB keeps the contents of cells
                yield _hdf5_variable(path, name, file.get(name), has_mat_header)
