"""Read channels from an array file, and warn of likely mistakes in them."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from math import prod

import numpy as np

from simrepro.config.keys import System
from simrepro.errors import InputError, counted, suggest
from simrepro.inputs.arrays import array_files
from simrepro.inputs.arrays.array_files import Variables
from simrepro.inputs.arrays.variables import Variable
from simrepro.inputs.reading import Reading, listed, not_used
from simrepro.model.arrays import Complex, Real, shape_text
from simrepro.model.propagation import Stack
from simrepro.values import limits

Shape = tuple[int, ...]

# Mean |h|² in dB. Fading is near 0, and no radio path loses as little as 20.
UNIT_POWER_DB = -20.0
IMPLAUSIBLE_SNR_DB = 60.0


@dataclass(frozen=True)
class _Layout:
    """One way to see an array as trials×K×N."""

    shape: Shape  # the array's, or that without its axes of length 1
    trial_axis: int | None  # none where it holds a single trial


def _squeezed(shape: Shape) -> Shape:
    return tuple(length for length in shape if length > 1)


def _layouts(shape: Shape, users: int, atoms: int) -> list[_Layout]:
    """Return each way in which a shape fits. Axes of length 1 count only where they decide."""
    size = (users, atoms)
    for seen, wanted in ((shape, size), (_squeezed(shape), _squeezed(size))):
        if seen == wanted:
            return [_Layout(seen, None)]
        axes = [i for i in range(len(seen)) if seen[:i] + seen[i + 1 :] == wanted]
        axes = [i for i in axes if i in (0, len(seen) - 1)] or axes
        if axes and seen[axes[0]] == 1:
            return [_Layout(seen, None)]
        if axes:
            return [_Layout(seen, axis) for axis in axes]
    return []


def _the_layout(subject: str, shape: Shape, users: int, atoms: int) -> _Layout:
    """Return the one way in which a shape fits, or say why there is none."""
    layouts = _layouts(shape, users, atoms)
    if len(layouts) == 1:
        return layouts[0]
    found = f"{subject} is {shape_text(shape)}"
    if layouts:
        raise InputError(
            f"{found}, which is ambiguous: the trials could come first or last. Save a different "
            "number of trials, so that only one reading fits."
        )
    if _layouts(shape, atoms, users):
        fix = "Its K and N look swapped: row k must be h_kᴴ, so take the conjugate transpose."
    elif len(_squeezed(shape)) > 3:
        fix = "It has one axis too many. Save one slice of it, such as one subcarrier"
        fix += ", or join its real and imaginary parts." if 2 in shape else "."
    else:
        fix = "Set 'users' and 'atoms' to match it."
    size = shape_text((users, atoms))
    raise InputError(
        f"{found}, but {counted(users, 'user')} and {counted(atoms, 'atom')} need trials×{size}, "
        f"{size}×trials or {size}. {fix}"
    )


@dataclass(frozen=True, eq=False)
class ChannelFile:
    """The channels that were read from a file."""

    path: str
    variable: str
    H: Complex  # as the file has it
    digest: str  # of the numbers, since a .mat file's header holds the time of saving
    matrices: Variables  # the file's own F and F1
    warnings: list[str]  # of what had to be guessed, or was left

    @property
    def _subject(self) -> str:
        return f"{self.path}: {self.variable}"

    def by_trial(self, users: int, atoms: int) -> Complex:
        """Return H as trials×K×N."""
        layout = _the_layout(self._subject, self.H.shape, users, atoms)
        H = self.H.reshape(layout.shape)
        if layout.trial_axis is not None:
            H = np.moveaxis(H, layout.trial_axis, 0)
        return H.reshape(-1, users, atoms)

    def _axes(self, users: int, atoms: int) -> str:
        """Name the axes that are longer than 1, as in trials×K×N."""
        layout = _the_layout(self._subject, self.H.shape, users, atoms)
        names = [name for name, length in (("K", users), ("N", atoms)) if length > 1]
        if layout.trial_axis is not None:
            names.insert(len(_squeezed(layout.shape[: layout.trial_axis])), "trials")
        return "×".join(names) or "one number"

    def reading(self, users: int, atoms: int, trials: int) -> Reading:
        held = len(self.by_trial(users, atoms))
        clauses = [
            f"{counted(held, 'trial')} of {counted(users, 'user')} and {counted(atoms, 'atom')}, "
            f"from {self.variable} as {self._axes(users, atoms)}"
        ]
        if trials < held:
            clauses.append(not_used(f"the last {counted(held - trials, 'trial')}", held - trials))
        return Reading(self.path, clauses, self.warnings)

    def likely_mistakes(self, system: System, stack: Stack, trials: int) -> Iterator[str]:
        """Yield warnings about likely mistakes that would give wrong results but no error."""
        H = self.by_trial(system.users, stack.atoms)[:trials]
        lengths = _squeezed(self.H.shape)
        if len(set(lengths)) < len(lengths):
            yield (
                f"{self._subject} is {shape_text(self.H.shape)}, so its shape does not show which "
                f"axis is which. It was read as {self._axes(system.users, stack.atoms)}, where row "
                "k is h_kᴴ."
            )
        powers = np.array([np.vdot(one, one).real / one.size for one in H])
        blank = np.flatnonzero(powers == 0).tolist()
        if blank:
            yield (
                f"{self._subject} is all zeros in {'trial' if len(blank) == 1 else 'trials'} "
                f"{listed(blank)} (trials count from 0). Such a trial adds a rate of 0 to the "
                "means."
            )
        if not powers.any():
            return
        yield from self._user_warnings(H)
        if not H.imag.any():
            warning = f"{self._subject} is real, but channels are usually complex."
            if 2 in self.H.shape:
                warning += " Its axis of length 2 may hold the real and imaginary parts: join them."
            yield warning
        yield from self._path_loss_warnings(system, powers)
        if not system.stack:
            yield from self._matrix_warnings(stack)

    def _user_warnings(self, H: Complex) -> Iterator[str]:
        """Yield a warning if a user's channel is zero in some trials.

        A ray tracer gives zeros for a user that no path reaches.
        """
        is_reached = np.count_nonzero(H, axis=2) > 0
        is_blocked = ~is_reached & is_reached.any(axis=1, keepdims=True)  # blank trials apart
        users = [
            f"user {user} in {trials} of {counted(len(H), 'trial')}"
            for user, trials in enumerate(is_blocked.sum(axis=0), start=1)
            if trials
        ]
        if users:
            yield (
                f"{self._subject} is all zeros for {listed(users)} (users count from 1). No design "
                "reaches such a user, so its rate is 0 in those trials, and so is the smallest "
                "rate."
            )

    def _path_loss_warnings(self, system: System, powers: Real) -> Iterator[str]:
        gain_db = 10 * np.log10(powers[powers > 0].mean())
        snr_db = gain_db + system.power_dbm - system.noise_dbm
        if (
            system.channel_kind == "full"
            and gain_db > UNIT_POWER_DB
            and snr_db > IMPLAUSIBLE_SNR_DB
        ):
            yield (
                f"{self._subject} seems to hold no path loss: its mean gain is {gain_db:z.0f} dB, "
                f"for an SNR of {snr_db:.0f} dB. To apply the model's path loss, set "
                "'channel_kind: fading'."
            )
        if system.channel_kind == "fading" and gain_db < UNIT_POWER_DB:
            yield (
                f"{self._subject} seems to hold a path loss already: its mean gain is "
                f"{gain_db:.0f} dB. 'channel_kind: fading' applies a second one, so set "
                "'channel_kind: full'."
            )

    def _matrix_warnings(self, stack: Stack) -> Iterator[str]:
        for name, theirs in self.matrices.items():
            ours = getattr(stack, name).squeeze()
            has_our_shape = theirs.holds_numbers and _squeezed(theirs.shape) == ours.shape
            if not (has_our_shape and np.allclose(theirs.values.squeeze(), ours, 1e-4)):
                yield (
                    f"{self.path}: its {name} is not used, and differs from this run's {name}, "
                    "which follows from the system keys. Set those keys to match, or also name "
                    "this file under 'stack'."
                )


def _only_fitting(path: str, variables: Variables, users: int, atoms: int) -> Variable:
    """Return the array that must be meant in a file that has no H."""
    arrays = [variable for variable in variables.values() if variable.holds_numbers]
    fitting = [array for array in arrays if _layouts(array.shape, users, atoms)]
    names = [array.name for array in fitting]
    if len(fitting) == 2 and not any(np.iscomplexobj(array.values) for array in fitting):
        real, imaginary = sorted(names, key=lambda name: "re" not in name.lower()[-4:])
        raise InputError(
            f"{path}: it has no H, and {real} and {imaginary} are both real. If they are its two "
            f"parts, save H = {real} + 1j * {imaginary}. Otherwise choose one with "
            "'channel_variable'."
        )
    if len(fitting) > 1:
        raise InputError(
            f"{path}: it has no H, and {', '.join(names)} all fit. Choose one, as in "
            f"'channel_variable: {names[0]}'."
        )
    if fitting:
        return fitting[0]
    if len(variables) == 1:  # which is then refused with what is wrong with it
        return next(iter(variables.values()))
    raise InputError(
        f"{path}: it holds {array_files.contents(variables)}, and none fits "
        f"{counted(users, 'user')} and {counted(atoms, 'atom')}. Set 'users' and 'atoms' to "
        "match, or name one with 'channel_variable'."
    )


def _choose(path: str, variables: Variables, name: str, users: int, atoms: int) -> Variable:
    if name and name not in variables:
        raise InputError(
            f"{path}: channel_variable '{name}' is not in it. {suggest(name, variables)}"
        )
    if name or "H" in variables:
        return variables[name or "H"]
    return _only_fitting(path, variables, users, atoms)


def _choice_warnings(chosen: Variable, variables: Variables) -> Iterator[str]:
    """Yield warnings about the array that was chosen because `channel_variable` is not set."""
    if chosen.name != "H" and list(variables) != ["arr_0"]:  # as np.savez(file, H) names it
        warning = (
            f"{chosen.path} has no H, so its {chosen.name} is used. Set 'channel_variable' to the "
            "array that holds the channels."
        )
        if np.allclose(abs(chosen.values), 1):
            warning += " All its entries have modulus 1, so it may hold phases instead of channels."
        yield warning
    alike = [
        name
        for name, variable in variables.items()
        if variable.shape == chosen.shape and name not in (chosen.name, "F1", "F")
    ]
    if alike and not array_files.is_from_replay(variables):
        yield (
            f"{chosen.path}: {not_used(listed(alike), len(alike))}, though shaped like "
            f"{chosen.name}. Set 'channel_variable' to the array that holds the channels."
        )


def read(path: str, name: str, users: int, atoms: int) -> ChannelFile:
    """Read the array of this name. With no name, read H, or else the only array that fits."""
    variables = array_files.read(path)
    chosen = _choose(path, variables, name, users, atoms)
    chosen.require_numbers()
    subject = f"{path}: {chosen.name}"
    is_reversed = (
        not _layouts(chosen.shape, users, atoms)
        and bool(_layouts(chosen.shape[::-1], users, atoms))
        and array_files.is_plain_hdf5(path)
    )
    shape = chosen.shape[::-1] if is_reversed else chosen.shape
    _the_layout(subject, shape, users, atoms)  # before anything is unpacked
    trials = prod(shape) // (users * atoms)
    if trials > limits.JOBS:
        raise InputError(f"{subject} holds {trials:,} trials. Save {limits.JOBS:,} or fewer.")
    is_finite = np.isfinite(chosen.values)
    if not is_finite.all():
        index = tuple(int(i) for i in np.unravel_index(is_finite.argmin(), chosen.shape))
        raise InputError(
            f"{subject} is not finite (NaN or Inf) at the index {index}, counted from 0. Correct "
            "that entry, or remove its trial."
        )
    warnings = [] if name else list(_choice_warnings(chosen, variables))
    if is_reversed:
        warnings.append(
            f"{path} is read with its axes reversed, because only that order fits. Julia and "
            "MATLAB's h5write store arrays so."
        )
    H = np.ascontiguousarray(chosen.values.T if is_reversed else chosen.values, np.complex128)
    digest = hashlib.sha256(repr(H.shape).encode())
    digest.update(H.data)
    others = variables.keys() - {chosen.name}
    matrices: Variables = {key: variables[key] for key in ("F1", "F") if key in others}
    return ChannelFile(path, chosen.name, H, digest.hexdigest(), matrices, warnings)
