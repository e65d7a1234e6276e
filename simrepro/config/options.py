"""Reading the values of a scheme's options, by what its declaration says of them."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from simrepro.errors import suggest
from simrepro.schemes.declaration import Declaration, Option, Value
from simrepro.values import readers


def _number(typed: Any) -> int | float:
    number = readers.real(typed)
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def _anything(typed: Any) -> Value:
    if isinstance(typed, list):
        return tuple(map(_anything, typed))
    with suppress(ValueError):
        return _number(typed)
    word = readers.text(typed)
    return {"true": True, "false": False, "": None, "none": None}.get(word.lower(), word)


_READERS: dict[str, Callable[[Any], Value]] = {
    "whole": readers.whole,
    "real": readers.real,
    "reals": readers.real,
    "number": _number,
    "flag": readers.flag,
    "text": readers.text,
    "any": _anything,
}


def read(option: Option, typed: Any) -> Value:
    """Return the value, or raise ValueError with the cause and the fix."""
    if option.kind == "choice":
        return readers.one_of(*option.words)(typed)
    reader = _READERS[option.kind]
    reader = readers.within(reader, *option.limits) if option.limits else reader
    reader = readers.list_of(reader) if option.kind == "reals" else reader
    return (readers.or_word(reader, *option.words) if option.words else reader)(typed)


def takes_a_list(option: Option) -> bool:
    return option.kind in ("reals", "any")


def name_of(declaration: Declaration, typed: str) -> str:
    """Return the option that `typed` names, or raise ValueError with the valid ones."""
    names = list(declaration.options)
    for name in sorted(names, key=lambda name: name != typed):  # Python tells p from P
        if readers.fold(name) == readers.fold(typed):
            return name
    has = f"Its options are: {', '.join(names)}." if names else "It has no options."
    near = suggest(typed, names, otherwise="")
    raise ValueError(f"'{typed}' does not apply to {declaration.name}. {has} {near}".strip())
