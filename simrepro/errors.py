"""The errors that reach users as a message, without a traceback."""

import traceback
from collections.abc import Callable, Iterable
from difflib import SequenceMatcher, get_close_matches

Tell = Callable[[str], None]  # shows a note or a warning
Frame = tuple[str, int | None, str]  # file, line and function


class InputError(ValueError):
    """Bad input. The message names the cause and the fix."""


class RunError(RuntimeError):
    """The input was good, but the work could not go on. Finished jobs are kept."""


class Failure(Exception):
    """Why one job gave no row. `frames` lead through a user's own code."""

    def __init__(self, cause: str, frames: tuple[Frame, ...] = ()) -> None:
        super().__init__(f"{frames[-1][0]}:{frames[-1][1]}: {cause}" if frames else cause)
        self.cause, self.frames = cause, frames

    def traceback_text(self) -> str:
        """Return the frames as Python shows them. The lines are looked up on this machine."""
        return "".join(traceback.format_list([traceback.FrameSummary(*f) for f in self.frames]))


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _is_near(word: str, choice: str) -> bool:
    """A slip of a letter or two, or a name cut short. Sharing a unit's suffix is not near."""
    changes = SequenceMatcher(None, word, choice).get_opcodes()
    slips = sum(max(b - a, d - c) for change, a, b, c, d in changes if change != "equal")
    return slips <= min(2, (len(word) - 1) // 2) or (len(word) > 2 and choice.startswith(word))


def suggest(word: str, choices: Iterable[str], otherwise: str | None = None) -> str:
    """Return a sentence that offers a near spelling; else `otherwise`, or all the choices."""
    options = list(choices)
    near = [choice for choice in options if _is_near(word[:100], choice)]
    if near:
        return f"Did you mean '{get_close_matches(word[:100], near, 1, 0)[0]}'?"
    return f"Choose from: {', '.join(options)}." if otherwise is None else otherwise
