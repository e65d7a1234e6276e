"""Users' own channels: which array of a file they are, and what may be wrong with them."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from simrepro.config.keys import System
from simrepro.errors import InputError, suggest
from simrepro.inputs import array_files
from simrepro.model.arrays import Complex, shape_text
from simrepro.model.propagation import Stack

# Mean |h|² in dB. Fading is near 0, and no radio path loses as little as 20.
UNIT_POWER_DB = -20.0
DOUBTFUL_SNR_DB = 60.0


def _layouts(H: Complex, users: int, atoms: int) -> list[Complex]:
    """Return each way to see H as trials×K×N. Axes of length 1 count only where they decide."""
    wanted = (users, atoms)
    for array, size in ((H, wanted), (H.squeeze(), tuple(n for n in wanted if n > 1))):
        if array.shape == size:
            return [array.reshape(1, *wanted)]
        axes = [i for i in range(array.ndim) if array.shape[:i] + array.shape[i + 1 :] == size]
        axes = [i for i in axes if i in (0, array.ndim - 1)] or axes
        if axes:
            views = [np.moveaxis(array, i, 0).reshape(-1, *wanted) for i in axes]
            return views[:1] if len(views[0]) == 1 else views
    return []


def _axes(shape: tuple[int, ...], users: int, atoms: int) -> str:
    """Name the axes as `_layouts` takes them, by where the trials stand."""
    sizes, wanted = [size for size in shape if size > 1], [n for n in (users, atoms) if n > 1]
    names = [name for name, n in (("K", users), ("N", atoms)) if n > 1]
    for i in (0, len(wanted), 1) if len(sizes) > len(wanted) else ():
        if sizes[:i] + sizes[i + 1 :] == wanted:
            return "×".join([*names[:i], "trials", *names[i:]])
    return "×".join(names)


@dataclass(frozen=True, eq=False)
class ChannelFile:
    path: str
    variable: str
    H: Complex  # as the file has it
    digest: str  # of the numbers, since a .mat file's header holds the time of saving
    matrices: array_files.Arrays  # the file's own F and F1
    guess: str  # what had to be guessed in reading it

    def by_trial(self, users: int, atoms: int) -> Complex:
        """Return H as trials×K×N."""
        layouts, size = _layouts(self.H, users, atoms), shape_text((users, atoms))
        if len(layouts) == 1:
            return layouts[0]
        found = f"{self.path}: {self.variable} is {shape_text(self.H.shape)}"
        if layouts:
            raise InputError(
                f"{found}, which is ambiguous: the trials could come first or last. "
                "Save another number of trials, so that the shape decides."
            )
        squeezed = self.H.squeeze()
        if _layouts(self.H, atoms, users):
            fix = "Its K and N look swapped: row k must be h_kᴴ, so take the conjugate transpose."
        elif squeezed.ndim > 3:
            fix = "It has an axis too many. Save one slice of it (a subcarrier, say)"
            is_split = not squeezed.imag.any() and 2 in squeezed.shape
            fix += ", or join its real and imaginary parts." if is_split else "."
        else:
            fix = "Set 'users' and 'atoms' to match it."
        raise InputError(
            f"{found}, but {users} users and {atoms} atoms need trials×{size}, {size}×trials or "
            f"{size}. {fix}"
        )

    def doubts(self, system: System, stack: Stack, trials: int) -> Iterator[str]:
        """Yield what would make a run on this file wrong without making it fail."""
        H, name = self.by_trial(system.users, stack.atoms)[:trials], f"{self.path}: {self.variable}"
        if self.guess:
            yield f"{self.path} {self.guess}"
        sizes = [size for size in self.H.shape if size > 1]
        if len(set(sizes)) < len(sizes):
            yield (
                f"{name} is {shape_text(self.H.shape)}, which does not tell its axes apart. It was "
                f"read as {_axes(self.H.shape, system.users, stack.atoms)}, where row k is h_kᴴ."
            )
        powers = np.array([np.vdot(one, one).real / one.size for one in H])
        if blank := np.flatnonzero(powers == 0).tolist():
            listed = ", ".join(map(str, blank[:10])) + (", …" if len(blank) > 10 else "")
            yield f"{name} is all zeros in trials {listed} (from 0). They count in the means as 0."
        if not powers.any():
            return
        if not H.imag.any():
            parts = " Its axis of length 2 may hold the real and imaginary parts: join them."
            yield f"{name} is real, where channels are complex.{parts if 2 in self.H.shape else ''}"
        gain_db = 10 * np.log10(powers[powers > 0].mean())
        snr_db = gain_db + system.power_dbm - system.noise_dbm
        if system.channel_kind == "full" and gain_db > UNIT_POWER_DB and snr_db > DOUBTFUL_SNR_DB:
            yield (
                f"{name} seems to hold no path loss: its mean gain is {gain_db:z.0f} dB, for an "
                f"SNR of {snr_db:.0f} dB. To apply the model's, set 'channel_kind: fading'."
            )
        if system.channel_kind == "fading" and gain_db < UNIT_POWER_DB:
            yield (
                f"{name} seems to hold a path loss already: its mean gain is {gain_db:.0f} dB. "
                "'channel_kind: fading' applies another; use 'full'."
            )
        for key, theirs in self.matrices.items():
            ours, theirs = getattr(stack, key).squeeze(), theirs.squeeze()
            is_alike = theirs.shape == ours.shape and np.allclose(theirs, ours, 1e-4)
            if not (is_alike or system.stack):
                yield (
                    f"{self.path}: its {key} is not used, and differs from this run's, which "
                    "follows from the system keys. Set those to match, or name it under 'stack'."
                )


def _choose(path: str, arrays: array_files.Arrays, variable: str, users: int, atoms: int) -> str:
    if variable and variable not in arrays:
        raise InputError(
            f"{path}: channel_variable '{variable}' is not in it. {suggest(variable, arrays)}"
        )
    if variable or "H" in arrays:
        return variable or "H"
    numbers = {name: array for name, array in arrays.items() if not isinstance(array, str)}
    fitting = [name for name, array in numbers.items() if _layouts(array, users, atoms)]
    if len(fitting) == 2 and not any(np.iscomplexobj(arrays[name]) for name in fitting):
        real, imaginary = sorted(fitting, key=lambda name: "re" not in name.lower()[-4:])
        raise InputError(
            f"{path}: it has no H, and {real} and {imaginary} are both real. If they are its two "
            f"parts, save H = {real} + 1j * {imaginary}. Else name one with 'channel_variable'."
        )
    if len(fitting) > 1:
        raise InputError(
            f"{path}: it has no H, and {', '.join(fitting)} all fit. Choose one, as in "
            f"'channel_variable: {fitting[0]}'."
        )
    if fitting or len(arrays) == 1:
        return (fitting or list(arrays))[0]
    held = ", ".join(f"{name} ({shape_text(array.shape)})" for name, array in numbers.items())
    raise InputError(
        f"{path}: it holds {held or 'no array of numbers'}, and none fits {users} users and "
        f"{atoms} atoms. Set 'users' and 'atoms' to match, or name one with 'channel_variable'."
    )


def read(path: str, variable: str, users: int, atoms: int) -> ChannelFile:
    arrays, named = array_files.read(path, [variable or "H", "F1", "F"]), variable or "H"
    variable, guess = _choose(path, arrays, variable, users, atoms), ""
    if isinstance(H := arrays.pop(variable), str):
        raise InputError(f"{path}: {variable} {H}. Save it as a plain array of numbers.")
    if not np.isfinite(H).all():
        index = tuple(np.argwhere(~np.isfinite(H))[0].tolist())
        message = f"is not finite (NaN or Inf) at {index}, from 0. Mend or drop it."
        raise InputError(f"{path}: {variable} {message}")
    if variable != named and (arrays or variable != "arr_0"):
        guess = f"has no H, so its {variable} was taken. Set 'channel_variable' to say which."
        if np.allclose(abs(H), 1):
            guess += " All its entries have modulus 1, so it may hold phases and no channel."
    fits_reversed = not _layouts(H, users, atoms) and _layouts(H.T, users, atoms)
    if fits_reversed and array_files.is_plain_hdf5(path):
        H = H.T
        guess = f"fits only with its axes reversed, as Julia and h5write store them. {guess}"
    H = np.ascontiguousarray(H, np.complex128)
    digest = hashlib.sha256(repr(H.shape).encode() + H.tobytes()).hexdigest()
    matrices = {key: arrays[key] for key in ("F1", "F") if isinstance(arrays.get(key), np.ndarray)}
    return ChannelFile(path, variable, H, digest, matrices, guess.strip())
