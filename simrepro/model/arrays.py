"""Type aliases for arrays, and the conversion of other libraries' arrays to NumPy."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Real = NDArray[np.float64]
Complex = NDArray[np.complex128]
Integer = NDArray[np.int64]


def as_numpy(value: Any) -> NDArray[Any]:
    """Return any library's array as a NumPy array. A PyTorch tensor needs several calls."""
    for step in ("detach", "cpu", "resolve_conj", "resolve_neg", "numpy"):
        if hasattr(value, step):
            value = getattr(value, step)()
    return np.asarray(value)


def as_complex(value: Any) -> Complex:
    """Return a complex NumPy copy of any library's array."""
    return np.array(as_numpy(value), complex)


def shape_text(shape: tuple[int, ...]) -> str:
    return "×".join(map(str, shape)) or "a single number"


def check_shape(array: Complex, shape: tuple[int, ...], name: str) -> None:
    if np.shape(array) != shape:
        raise ValueError(f"{name} has shape {np.shape(array)}, but this problem needs {shape}")
