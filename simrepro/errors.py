"""The errors that reach users as a message, without a traceback."""

import traceback
from collections.abc import Callable, Iterable
from difflib import SequenceMatcher, get_close_matches

Tell = Callable[[str], None]  # shows a note or a warning
Frame = tuple[str, int | None, str]  # file, line and function


class InputError(ValueError):
    """A `ValueError` for input that cannot be used. Its message gives the cause and the fix."""


class RunError(RuntimeError):
    """A `RuntimeError` for a run that cannot continue. Its finished jobs are saved."""


class Failure(Exception):
    """Why one job gave no row. `frames` lead through a user's own code, the innermost last."""

    def __init__(self, cause: str, frames: tuple[Frame, ...] = ()) -> None:
        message = cause
        if frames:
            file, line, _ = frames[-1]
            message = f"{file}:{line}: {cause}"
        super().__init__(message)
        self.cause = cause
        self.frames = frames

    def traceback_text(self) -> str:
        """Return the frames as Python shows them. The lines are looked up on this machine."""
        summaries = [traceback.FrameSummary(*frame) for frame in self.frames]
        return "".join(traceback.format_list(summaries))


def counted(number: int, noun: str) -> str:
    """Return "1 job" or "2 jobs"."""
    return f"{number} {noun}{'' if number == 1 else 's'}"


def in_quotes(names: Iterable[str]) -> str:
    """Return "'a', 'b'", with each name once."""
    return ", ".join(f"'{name}'" for name in dict.fromkeys(names))


def _is_near(word: str, choice: str) -> bool:
    """Say whether a word is a choice with a typo or cut short. A shared unit is not enough."""
    edits = SequenceMatcher(None, word, choice).get_opcodes()
    wrong_letters = sum(
        max(word_end - word_start, choice_end - choice_start)
        for edit, word_start, word_end, choice_start, choice_end in edits
        if edit != "equal"
    )
    allowed = min(2, (len(word) - 1) // 2)  # most of a short word must be right
    is_cut_short = len(word) > 2 and choice.startswith(word)
    return wrong_letters <= allowed or is_cut_short


def suggest(word: str, choices: Iterable[str], otherwise: str | None = None) -> str:
    """Return a sentence that offers a near spelling; else `otherwise`, or all the choices."""
    word = word[:100]  # comparing takes quadratic time, and a user's word can be of any length
    options = list(choices)
    near = [choice for choice in options if _is_near(word, choice)]
    if near:
        nearest = get_close_matches(word, near, n=1, cutoff=0)[0]
        return f"Did you mean '{nearest}'?"
    if otherwise is not None:
        return otherwise
    return f"Choose from: {', '.join(options)}."
