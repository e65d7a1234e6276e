"""The matrices F1 and F, as a full-wave solver or another code gives them."""

import hashlib

import numpy as np

from simrepro.errors import InputError
from simrepro.inputs import array_files
from simrepro.model.arrays import Complex, shape_text
from simrepro.model.propagation import Matrices


def _matrix(path: str, name: str, array: object, loss: float) -> Complex | None:
    if array is None:
        return None
    if not isinstance(array, np.ndarray) or not np.isfinite(array).all():
        raise InputError(f"{path}: {name} must be a plain array of finite numbers. Save it again.")
    if array.ndim == 3 and array.shape[1] != array.shape[2]:  # MATLAB has the gaps last
        array = np.moveaxis(array, -1, 0)
    return np.ascontiguousarray(array.reshape(-1, 1) if array.ndim < 2 else array, complex) / loss


def read(path: str) -> Matrices:
    arrays = array_files.read(path)
    if not arrays.keys() & {"F1", "F"}:
        raise InputError(f"{path} holds neither F1 nor F. Name them: np.savez(file, F1=…, F=…).")
    # A file from `replay` says what loss its matrices hold. The config applies its own.
    loss = arrays.get("transmission")
    loss = loss.real.item() if isinstance(loss, np.ndarray) and loss.size == 1 and loss else 1.0
    F1, F = (_matrix(path, name, arrays.get(name), loss) for name in ("F1", "F"))
    digest = hashlib.sha256(repr([getattr(matrix, "shape", ()) for matrix in (F1, F)]).encode())
    for matrix in (matrix for matrix in (F1, F) if matrix is not None):
        digest.update(matrix.tobytes())
    return Matrices(digest.hexdigest(), F1, F)


def check(path: str, own: Matrices, layers: int, atoms: int, antennas: int) -> None:
    allowed: dict[str, list[tuple[int, ...]]] = {
        "F1": [(atoms, antennas)],
        "F": [(atoms, atoms), (layers - 1, atoms, atoms)],
    }
    for name, shapes in allowed.items():
        if (matrix := getattr(own, name)) is not None and matrix.shape not in shapes:
            found, *wanted = map(shape_text, (matrix.shape, *shapes))
            raise InputError(
                f"{path}: {name} is {found}, but L={layers}, N={atoms} and Nt={antennas} need "
                f"{' or '.join(wanted)}, where entry [i, j] leads from j to i. Transpose it, or "
                "set 'layers', 'atoms' and 'antennas' to match."
            )
