"""Recognise a file's kind by its content, and advise how to export an unsupported kind."""

import os
import re
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

from simrepro.errors import InputError
from simrepro.files import decoded

NPY_START = b"\x93NUMPY"
HDF5_START = b"\x89HDF"
_HEAD_BYTES = 200_000
_SMALLEST_USER_BLOCK = 512  # bytes
# Its text is free, so it may show only in the version and the byte order that follow.
_MAT_HEADER = re.compile(
    rb"MATLAB \d\.\d MAT-file|.{124}(\x00[\x01\x02]IM|[\x01\x02]\x00MI)", re.DOTALL
)
_TIKZ = re.compile(r"^[^%#\n]*\\(addplot|begin\{tikzpicture\})", re.MULTILINE)
_TOUCHSTONE_ENDING = re.compile(r"\.([syzgh]\d+p|ts)", re.IGNORECASE)
_OPTION_LINE = re.compile(r"^ *# *[kmg]?hz\s+[syzgh]\s+(ri|ma|db)\b", re.IGNORECASE | re.MULTILINE)
# No text has these. A lone zero is half of a letter in UTF-16, and a crash leaves one run of zeros.
_BINARY = re.compile(r"[\x01-\x07\x0e-\x19\x1c-\x1f]|\0{3,}")
_MOST_STRAY = 2


class Kind(NamedTuple):
    """A kind of file, with advice on how to export it as a table or as arrays.

    In the advice, FILE stands for the file's name, and OUT for a new name without its ending.
    """

    name: str
    to_table: str  # empty where it is read as a table
    to_arrays: str  # empty where it is read as arrays


def _neither(name: str, advice: str) -> Kind:
    return Kind(name, advice, advice)


_SAVETXT = "numpy.savetxt('OUT.csv', numpy.column_stack([x, y]))"
_WRITEMATRIX = "writematrix([x(:) y(:)], 'OUT.csv')"
_YOURS = "With your variables as x and y"
_SAVE_ARRAYS = "Save arrays with numpy.savez(file, H=H), or in MATLAB with save('file.mat', 'H')."
_SAVE_ANY = f"Save the numbers as CSV, as with {_SAVETXT}"
_IN_OCTAVE = "In Octave: load('FILE'); save('-v7', 'FILE')"
_OCTAVE_TABLE = f"{_YOURS}, in Octave: load('FILE'); csvwrite('OUT.csv', [x(:) y(:)])"
_TENSOR = "torch.load('FILE').numpy(force=True)"

MAT = Kind("a MAT file", f"{_YOURS}, in MATLAB: load('FILE'); {_WRITEMATRIX}", "")
HDF5 = Kind(
    "an HDF5 file",
    f"{_YOURS}, in Python: f = h5py.File('FILE'); x, y = f['x'][:], f['y'][:]; {_SAVETXT}",
    "",
)
NPY = Kind(
    "a NumPy file",
    "With a row for each point, in Python: numpy.savetxt('OUT.csv', numpy.load('FILE'))",
    "",
)
NPZ = Kind(
    "a NumPy file",
    f"{_YOURS}, in Python: f = numpy.load('FILE'); x, y = f['x'], f['y']; {_SAVETXT}",
    "",
)
TOUCHSTONE = Kind(
    "a Touchstone file",
    "",
    f"Only 'stack' and 'atom_states' take S-parameters. {_SAVE_ARRAYS}",
)
_TEXT = Kind("text, and not a .npz, .npy or .mat file", "", _SAVE_ARRAYS)
_UNKNOWN = Kind("a binary file of a kind that simrepro cannot read", _SAVE_ANY, _SAVE_ARRAYS)
_FIGURE = Kind(
    "a MATLAB figure",
    "For a file of each curve, in MATLAB: h = findobj(openfig('FILE'), 'Type', 'line'); for i = "
    "1:numel(h), writematrix([h(i).XData(:) h(i).YData(:)], ['OUT-' num2str(i) '.csv']); end",
    _SAVE_ARRAYS,
)
_WORKBOOK = Kind(
    "a workbook",
    "Save its sheet as CSV: in Excel, File > Save As > CSV UTF-8.",
    "Save it as .mat, in MATLAB: H = readmatrix('FILE'); save('OUT.mat', 'H')",
)
_TORCH = Kind(
    "a PyTorch file",
    f"With a row for each point, in Python: numpy.savetxt('OUT.csv', {_TENSOR})",
    f"Save it as .npz, in Python: numpy.savez('OUT.npz', H={_TENSOR})",
)
_PICKLE = Kind("a pickle, which is never loaded", _SAVE_ANY, _SAVE_ARRAYS)
_TIKZ_PICTURE = Kind(
    "a TikZ picture",
    "Copy the numbers of its curves into a CSV file, or export them as tables: "
    "matlab2tikz('OUT.tex', 'externalData', true), or "
    "tikzplotlib.save('OUT.tex', externalize_tables=True)",
    _SAVE_ARRAYS,
)
_PICTURE = Kind("a picture or a document", "Digitise its curves into a CSV file.", _SAVE_ARRAYS)
_XML = Kind("an XML file or an SVG picture", _SAVE_ANY, _SAVE_ARRAYS)
_ARCHIVE = _neither("an archive", "Unpack it, and name a file from it.")
_WEB_PAGE = _neither("a web page, not the data", "Download the raw file.")

_BY_START = {
    NPY_START: NPY,
    HDF5_START: HDF5,
    b"\xd0\xcf\x11\xe0": _WORKBOOK,
    b"\x80\x02\x8a\x0a\x6c\xfc\x9c\x46": _TORCH,  # before version 1.6
    **dict.fromkeys((b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"), _PICKLE),
    **dict.fromkeys((b"%PDF-", b"%!PS", b"\x89PNG", b"\xff\xd8\xff"), _PICTURE),
    **dict.fromkeys((b"<?xml", b"<svg"), _XML),
    **dict.fromkeys((b"<!DOCTYPE html", b"<!doctype html"), _WEB_PAGE),
    b"version https://git-lfs": _neither(
        "a Git LFS pointer, not the data", "In its repository: git lfs pull"
    ),
    b"Octave-1-": Kind("in Octave's own binary format", _OCTAVE_TABLE, _IN_OCTAVE),
    b"# Created by Octave": Kind("in Octave's text format", "", _IN_OCTAVE),
    b"\x1f\x8b": Kind("compressed with gzip", "Unpack it.", f"If save -zip wrote it: {_IN_OCTAVE}"),
}


def _of_archive(path: str) -> Kind:
    with suppress(Exception), zipfile.ZipFile(path) as archive:  # damage raises many kinds
        names = archive.namelist()
        if any(name.endswith("/data.pkl") for name in names):
            return _TORCH
        if any(name.startswith("xl/") or name == "content.xml" for name in names):
            return _WORKBOOK
        if any(name.endswith(".npy") for name in names):
            return NPZ
        with archive.open(names[0]) as first:  # some writers leave out that ending
            return NPZ if first.read(len(NPY_START)) == NPY_START else _ARCHIVE
    return NPZ if path.lower().endswith(".npz") else _ARCHIVE


def has_touchstone_ending(path: str) -> bool:
    return bool(_TOUCHSTONE_ENDING.fullmatch(Path(path).suffix))


def has_hdf5_user_block(file: BinaryIO) -> bool:
    """Say whether HDF5 data follow a block of free content, of 512 bytes times a power of 2."""
    size = file.seek(0, os.SEEK_END)
    offset = _SMALLEST_USER_BLOCK
    while offset < size:
        file.seek(offset)
        if file.read(len(HDF5_START)) == HDF5_START:
            return True
        offset *= 2
    return False


def _kind(path: str, file: BinaryIO) -> Kind:
    head = file.read(_HEAD_BYTES)
    ending = Path(path).suffix.lower()
    has_mat_header = bool(_MAT_HEADER.match(head))
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _of_archive(path)
    if not has_mat_header and has_hdf5_user_block(file):
        return HDF5
    for start, kind in _BY_START.items():
        if head.lstrip().startswith(start):
            return kind
    text, _ = decoded(head)
    if has_mat_header or len(_BINARY.findall(text)) > _MOST_STRAY:
        if ending == ".fig":
            return _FIGURE
        return MAT if has_mat_header or ending == ".mat" else _UNKNOWN  # version 4 has no header
    if has_touchstone_ending(path) or _OPTION_LINE.search(text):
        return TOUCHSTONE
    return _TIKZ_PICTURE if _TIKZ.search(text) else _TEXT


def of_file(path: str) -> Kind:
    """Tell a file's kind by its content."""
    if Path(path).is_dir():
        raise InputError(
            f"{path} is a folder. Name a file instead. To draw another run in a figure, use the "
            "overlay's key 'run'."
        )
    try:
        with open(path, "rb") as file:
            return _kind(path, file)
    except OSError as error:
        cause = "no such file" if isinstance(error, FileNotFoundError) else error.strerror
        raise InputError(f"{path}: {cause}. A path is relative to the config's folder.") from None


def _refuse(path: str, kind: Kind, advice: str) -> None:
    if advice:
        names = {"FILE": Path(path).name, "OUT": f"{Path(path).stem}-export"}
        advice = re.sub("FILE|OUT", lambda word: names[word[0]], advice)
        raise InputError(f"{path} is {kind.name}. {advice}")


def require_table(path: str) -> None:
    kind = of_file(path)
    _refuse(path, kind, kind.to_table and f"A text table is needed here. {kind.to_table}")


def require_arrays(path: str) -> Kind:
    kind = of_file(path)
    _refuse(path, kind, kind.to_arrays)
    return kind


def require_touchstone(path: str) -> None:
    kind = of_file(path)
    if kind != TOUCHSTONE:
        _refuse(path, kind, "A Touchstone file is needed here. Export it again.")


def holds_arrays(path: str) -> bool:
    """Say whether a file is better read, or exported, as arrays than as a table."""
    return path.lower().endswith(".mat") or of_file(path) in (MAT, HDF5, NPY, NPZ, _TORCH, _PICKLE)
