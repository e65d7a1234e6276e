"""The source of a function that has no plugin file, for a person to read."""

import inspect
import reprlib
from collections.abc import Collection, Iterable
from types import FunctionType

from simrepro.plugins.pickling import is_user_function, variables_of

_HEAD = """\
# The source of a scheme that was passed as a function, and of the user's functions that it reaches.
# It is for reading. It cannot run, since it lacks imports, arrays and other objects.
"""
_SHORTENED = reprlib.Repr()
_SHORTENED.maxstring = 200


def _is_plain(value: object) -> bool:
    items = value if type(value) is tuple or type(value) is list else [value]
    return all(item is None or isinstance(item, int | float | complex | str) for item in items)


def _source(function: FunctionType) -> str:
    heading = f"# {function.__module__}.{function.__qualname__}"
    try:
        return f"{heading}\n{inspect.getsource(function.__code__)}"
    except Exception:  # as for a function from `exec`, or one whose file has changed
        return f"{heading}: Python did not keep its source.\n"


def listing(functions: Iterable[FunctionType], copied: Collection[str]) -> str:
    """Return the functions, below the plain values that they use. Modules in `copied` are left out.

    The text of a notebook's cell outlives an edit, so this is the code that runs.
    """
    shown = [one for one in functions if is_user_function(one) and one.__module__ not in copied]
    settings = {
        f"{name} = {_SHORTENED.repr(value)}\n"
        for function in shown
        for name, value in variables_of(function).items()
        if _is_plain(value)
    }
    parts = [_HEAD, "".join(sorted(settings)), *dict.fromkeys(map(_source, shown))]
    return "\n".join(filter(None, parts))
