"""The errors that reach users as a message, without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the cause and the fix."""


class RunError(RuntimeError):
    """The input was good, but the work could not go on. Finished jobs are kept."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that offers the nearest of `choices`, or else all of them."""
    options = list(choices)
    nearest = get_close_matches(word, options, n=1) or [o for o in options if o.startswith(word)]
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Choose from: {', '.join(options)}."
