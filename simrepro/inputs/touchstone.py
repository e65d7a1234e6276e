"""The S-parameters in a Touchstone file, which scikit-rf parses."""

import os
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from simrepro.errors import InputError
from simrepro.files import marked_encoding
from simrepro.inputs import frequencies, kinds
from simrepro.inputs.reading import listed
from simrepro.model.arrays import Complex
from simrepro.terminal.commands import install_command
from simrepro.values import limits


@dataclass(frozen=True, eq=False)
class Network:
    """The S-parameters of one file, at each of its frequencies."""

    path: str
    frequencies_ghz: list[float]
    S: Complex  # (frequencies, ports, ports), where entry [f, i, j] leads from port j to port i
    impedances_ohm: Complex  # (frequencies, ports): the reference of each port

    @property
    def ports(self) -> int:
        return self.S.shape[-1]


def _parser(path: str) -> Any:
    """Return scikit-rf's parser. Its class Network is avoided, since that tries to unpickle."""
    try:
        from skrf.io.touchstone import Touchstone
    except ImportError:
        raise InputError(
            f"{path} is a Touchstone file, which needs the package scikit-rf, as in simrepro[rf]. "
            f"Run: {install_command('scikit-rf')}"
        ) from None
    return Touchstone


def _parsed(path: str) -> Any:
    parser = _parser(path)
    with open(path, "rb") as file:
        encoding = marked_encoding(file.read(4))
    try:
        # Given a path, the parser would hold several copies of the text in memory.
        with open(path, encoding=encoding, errors="replace") as text, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they are about comments, or about unusable numbers
            return parser(text)
    except MemoryError:
        raise InputError(
            f"{path} is too large for this machine's memory. Export fewer frequencies."
        ) from None
    except Exception as error:  # the parser raises many kinds
        cause = " ".join(str(error).split())[:150]
        raise InputError(
            f"{path} cannot be read as a Touchstone file (scikit-rf says: {cause}). Check that "
            "the file is complete, that its numbers have decimal points, and that its ending "
            "gives the number of ports, as in .s2p. Or export it again."
        ) from None


def _check(path: str, parsed: Any) -> None:
    """Raise InputError unless the file holds the S-parameters of single ports, in full."""
    # scikit-rf would convert the others, but it scales the Y, G and H of version 1 wrongly.
    if parsed.parameter != "s":
        raise InputError(
            f"{path} holds {parsed.parameter.upper()}-parameters. Export S-parameters instead."
        )
    held = len(parsed.f)
    if not held:
        raise InputError(f"{path} holds no S-parameters. Export it again.")
    if parsed.frequency_nb not in (None, held):
        raise InputError(
            f"{path} states {parsed.frequency_nb} under [Number of Frequencies], but it holds "
            f"{held}. Export it again."
        )
    if not np.isfinite(parsed.f).all():
        raise InputError(f"{path} has a frequency that is not a number. Export it again.")
    if set(parsed.port_modes) != {"S"}:
        raise InputError(f"{path} holds mixed-mode S-parameters. Export single-ended ones.")
    ports = parsed.rank
    # scikit-rf would copy a single number into all entries of a matrix.
    if parsed.s_flat.shape[1] not in (ports**2, ports * (ports + 1) // 2):
        raise InputError(f"{path} has too few numbers for {ports} ports. Export it again.")
    if np.shape(parsed.z0) != (held, ports):
        raise InputError(
            f"{path} does not give a port impedance for each port and frequency. Export it again, "
            "or delete its comments that start with 'Port Impedance'."
        )


def _matrices(parsed: Any) -> Complex:
    S = np.ascontiguousarray(parsed.s, complex)
    is_half_of_a_two_port = parsed.rank == 2 and parsed.s_flat.shape[1] == 3
    if is_half_of_a_two_port:  # in the order 21_12, scikit-rf leaves these two entries unset
        S[:, 0, 1] = S[:, 1, 0] = parsed.s_flat[:, 1]
    return S


def read(path: str) -> Network:
    """Read a file of version 1 or 2, in any of the number formats RI, MA and DB."""
    kinds.require_touchstone(path)
    if os.path.getsize(path) > limits.TOUCHSTONE_BYTES:
        raise InputError(
            f"{path} has over {limits.TOUCHSTONE_BYTES / 1e6:g} MB. Export only the frequencies "
            "that the run needs."
        )
    parsed = _parsed(path)
    _check(path, parsed)
    frequencies_ghz = frequencies.rounded(parsed.f / 1e9)
    return Network(path, frequencies_ghz, _matrices(parsed), np.array(parsed.z0, complex))


def _ohms(impedance: complex) -> str:
    real = f"{impedance.real:.4g}"
    return real if abs(impedance.imag) <= 1e-4 * abs(impedance) else f"{real}{impedance.imag:+.4g}j"


def impedance_clause(impedances_ohm: Iterable[complex]) -> str:
    """Return text such as "the reference impedance is 50 Ω"."""
    texts = list(dict.fromkeys(map(_ohms, impedances_ohm)))
    subject = "impedance is" if len(texts) == 1 else "impedances are"
    return f"the reference {subject} {listed(texts)} Ω"
