"""Users' own channels, from .npz and .mat files. Nothing is unpickled."""

import hashlib
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from simrepro.errors import InputError
from simrepro.model.arrays import Complex


@dataclass(frozen=True, eq=False)
class ChannelFile:
    path: str
    H: Complex  # as the file has it
    digest: str  # of the numbers, since a .mat file's header holds the time of saving

    def by_trial(self, users: int, atoms: int) -> Complex:
        """Return H as trials×K×N."""
        shape, size = self.H.shape, (users, atoms)
        if shape == size:
            return self.H[None]
        first, last = (len(shape) == 3 and part == size for part in (shape[1:], shape[:2]))
        if first and last and self.H.size > 1:
            raise InputError(
                f"{self.path}: H is {_times(shape)}, which is ambiguous: the trials could come "
                "first or last. Save another number of trials, so that the shape decides."
            )
        if not (first or last):
            swapped = size[::-1] in (shape[:2], shape[-2:])
            fix = (
                "Its K and N look swapped: row k must be h_kᴴ, so take the conjugate transpose."
                if swapped
                else "Set 'users' and 'atoms' to match it."
            )
            raise InputError(
                f"{self.path}: H is {_times(shape)}, but {users} users and {atoms} atoms need "
                f"trials×{_times(size)}, {_times(size)}×trials or {_times(size)}. {fix}"
            )
        return self.H if first else np.moveaxis(self.H, -1, 0)


def _times(shape: tuple[int, ...]) -> str:
    return "×".join(map(str, shape)) or "a single number"


def read(path: str) -> ChannelFile:
    readers = {".npz": _read_npz, ".mat": _read_mat}
    ending = Path(path).suffix.lower()
    if ending not in readers:
        raise InputError(f"{path}: channels must be a .npz or .mat file that holds H. Convert it.")
    if not Path(path).is_file():
        raise InputError(f"{path}: no such file. 'channels' is relative to the config's folder.")
    try:
        names, H = readers[ending](path)
    except InputError:
        raise
    except Exception as error:  # both libraries raise many kinds for a damaged file
        raise InputError(
            f"{path}: not a readable {ending} file ({error}). Save it again."
        ) from None
    if H is None:
        held = ", ".join(names) or "nothing"
        raise InputError(f"{path}: it holds {held}, but no H. Save the channels under the name H.")
    if not isinstance(H, np.ndarray) or H.dtype.kind not in "iufc" or H.size == 0:
        raise InputError(f"{path}: H is not a full array of numbers. Save it as one, not as cells.")
    if not np.isfinite(H).all():
        index = tuple(np.argwhere(~np.isfinite(H))[0].tolist())
        raise InputError(
            f"{path}: H is not finite (NaN or Inf) at {index}, from 0. Mend or drop it."
        )
    H = np.ascontiguousarray(H, np.complex128)
    return ChannelFile(path, H, hashlib.sha256(repr(H.shape).encode() + H.tobytes()).hexdigest())


def _read_npz(path: str) -> tuple[list[str], Any]:
    if not zipfile.is_zipfile(path):
        raise InputError(f"{path}: not a .npz archive. Save it with numpy.savez(file, H=H).")
    with np.load(path, allow_pickle=False) as archive:
        try:
            return archive.files, archive.get("H")
        except ValueError as error:
            if "pickle" not in str(error):
                raise
            message = "H holds pickled objects, which are never loaded. Save an array of numbers."
            raise InputError(f"{path}: {message}") from None


def _read_mat(path: str) -> tuple[list[str], Any]:
    from scipy.io import loadmat, whosmat

    with open(path, "rb") as file:
        head = file.read(20)
    if head.startswith((b"MATLAB 7.3", b"\x89HDF", b"# Created by Octave")):
        raise InputError(
            f"{path}: this .mat version (7.3, HDF5 or Octave text) is not supported. "
            "Save it again with save('file.mat', 'H', '-v7')."
        )
    return [name for name, _, _ in whosmat(path)], loadmat(path, variable_names=["H"]).get("H")
