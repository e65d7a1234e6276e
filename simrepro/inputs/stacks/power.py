"""Check where a stack's matrices send the power, to reveal missing or misordered ports."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from simrepro.errors import InputError
from simrepro.inputs.reading import listed
from simrepro.model.arrays import Complex
from simrepro.model.propagation import blocks_of

# An entry counts as zero below this share of the largest. A file in dB writes -200 dB for zero.
_NEGLIGIBLE = 1e-9
_COLUMN_STANDS_FOR = {"F1": "antenna", "F": "atom", "S": "port"}


def _is_zero(matrix: Complex) -> np.ndarray:
    """Return, for each entry, whether it is negligible within its gap."""
    moduli = abs(matrix)
    return moduli <= _NEGLIGIBLE * moduli.max(axis=(-2, -1), keepdims=True)


def require_transmission(path: str, name: str, matrix: Complex) -> None:
    """Raise InputError if no wave gets through the feed or through one of the gaps."""
    is_zero = _is_zero(matrix)
    if name == "S":
        is_zero = blocks_of(is_zero).S21
    is_opaque = is_zero.all(axis=(-2, -1))
    if not is_opaque.any():
        return
    where = f" of gap {is_opaque.argmax() + 1}" if matrix.ndim == 3 else ""
    if name != "S":
        raise InputError(
            f"{path}: the matrix {name}{where} is all zeros, so nothing gets through, and every "
            "rate would be 0. Save it again."
        )
    atoms = is_zero.shape[-1]
    raise InputError(
        f"{path}: the block S21{where} is all zeros, so nothing gets through the gap, and every "
        f"rate would be 0. Excite all {2 * atoms} ports in the solver, and put the {atoms} ports "
        "of the layer nearer the antennas first."
    )


def _percent(blocks: Sequence[Complex]) -> str:
    """Return the power that leaves for unit power at one input, as a mean over the inputs.

    If the gaps or the frequencies differ in it, the text gives the range.
    """
    shares = np.ravel([(abs(block) ** 2).sum(axis=-2).mean(axis=-1) for block in blocks])
    ends = (f"{float(f'{100 * share:.3g}'):g}%" for share in (shares.min(), shares.max()))
    return " to ".join(dict.fromkeys(ends))


def shares(matrices: Sequence[Complex]) -> str:
    """Return a clause on what these scattering matrices do to a wave from the antennas' side."""
    blocks = list(map(blocks_of, matrices))
    passed = _percent([one.S21 for one in blocks])
    reflected = _percent([one.S11 for one in blocks])
    return f"the gap passes {passed} of the power and reflects {reflected}"


def _numbered(noun: str, is_chosen: ArrayLike) -> str:
    """Return text such as "ports 1, 2 and 5". A row of `is_chosen` is for one gap."""
    numbers = (np.flatnonzero(np.atleast_2d(is_chosen).any(axis=0)) + 1).tolist()
    return f"{noun}{'s' if len(numbers) > 1 else ''} {listed(numbers)}"


def missing_ports(path: str, name: str, matrix: Complex) -> Iterator[str]:
    """Yield a warning for columns of zeros, and for rows of zeros in a scattering matrix."""
    is_zero = _is_zero(matrix)
    is_unexcited = is_zero.all(axis=-2)
    is_unrecorded = is_zero.all(axis=-1) & (name == "S")
    if is_unexcited.any():
        inputs = _numbered(_COLUMN_STANDS_FOR[name], is_unexcited)
        yield (
            f"{path}: {name} has a column of zeros for {inputs}, counted from 1, so a wave that "
            "enters there is lost. If the solver never excited these, export the matrix again "
            "with all ports excited."
        )
    elif is_unrecorded.any():
        yield (
            f"{path}: S has a row of zeros for {_numbered('port', is_unrecorded)}, counted from 1, "
            "so no wave ever leaves there. Export the whole matrix, with all ports excited."
        )
