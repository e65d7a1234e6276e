"""Reading the sections of a document into their models, with errors that point at a line.

Here and in the modules that read a section, `path` is its name in messages, such as "claims.at".
"""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from simrepro.config.document import Entries, Items, Node, Text, fail, located, repeated_key
from simrepro.config.keys import POINT_KEYS, SECTION_OF, SYMBOLS, Section
from simrepro.errors import InputError, suggest
from simrepro.terminal.commands import command
from simrepro.values import readers
from simrepro.values.parameters import Parameter, Value

Model = TypeVar("Model", bound=Section)
DECIMAL_COMMA = "A comma splits entries here: write a decimal point (0.5) instead."


def key_list() -> str:
    return f"To see every key with its default, run: {command('run', 'fig1', '--dry-run')}"


def canonical(key: Node | str) -> str:
    """Return a key in its own spelling: "layers" for "Layers" or "L"."""
    normalised = readers.normalise(key)
    return SYMBOLS.get(normalised, normalised)


@contextmanager
def errors_at(where: str, key: str) -> Iterator[None]:
    """Turn a reader's ValueError into a message with the line and the key."""
    try:
        yield
    except InputError:
        raise
    except ValueError as error:
        raise fail(where, f"{key}: {error}") from None


def pairs(node: Node | None, path: str) -> Entries:
    """Return a section as it was typed. An empty section has no keys."""
    if not node:
        return located(Entries(), node.where if node is not None else "")
    if not isinstance(node, Entries):
        raise fail(
            node.where,
            f"{path or 'a config'} must hold 'key: value' lines, with a space after each colon.",
        )
    return node


def entries(node: Node | None, allowed: Collection[str], path: str, advice: str = "") -> Entries:
    """Return a section with its keys in their own spelling."""
    section = pairs(node, path)
    found = located(Entries(), section.where)
    typed: dict[str, Text] = {}
    for key, value in section.items():
        name = canonical(key)
        if name not in allowed:
            inside = f" in '{path}'" if path else ""
            hint = _hint(name, value, allowed, advice)
            raise fail(key.where, f"unknown key '{key}'{inside}. {hint}")
        if name in typed:
            raise repeated_key(key, typed[name])
        typed[name] = key
        found[located(Text(name), key.where)] = value
    return found


def _hint(name: str, value: Node, allowed: Collection[str], advice: str) -> str:
    """Say what may have been meant by an unknown key."""
    if name[:1].isdigit() and not value:  # YAML reads {a: 0,5} as the keys a and 5
        return DECIMAL_COMMA
    if name in SECTION_OF:
        return f"It belongs under '{SECTION_OF[name]}'."
    if advice:
        return suggest(name, allowed, otherwise=advice)
    if any(key in SECTION_OF for key in allowed):  # too many to list in a message
        return suggest(name, allowed, otherwise=key_list())
    return suggest(name, allowed)


def as_section(node: Node, key: str) -> Node:
    """Let a bare word stand for a section with one key."""
    if isinstance(node, Text):
        return located(Entries({located(Text(key), node.where): node}), node.where)
    return node


def items(node: Node | None) -> list[Node]:
    """Return a list's items; a single value is a list of one."""
    if not node:
        return []
    return list(node) if isinstance(node, Items) else [node]


def read_value(parameter: Parameter, node: Node, path: str) -> Value:
    with errors_at(node.where, path.lstrip(".")):
        return parameter.read(node, path)


def build(model: type[Model], found: Entries, path: str, **ready: Any) -> Model:
    """Read `found` as a section. `ready` holds the keys that were read already."""
    for key, parameter in model.KEYS.items():
        if key in ready:
            continue
        if key in found:
            ready[key] = read_value(parameter, found[Text(key)], f"{path}.{key}")
        elif parameter.required:
            raise fail(found.where, f"{path} lacks '{key}'. Add it.")
    return model(**ready)


def settings(node: Node | None, allowed: Collection[str], path: str) -> dict[str, Any]:
    """Read a section of system or solver keys."""
    found = entries(node, allowed, path)
    return {
        str(key): read_value(POINT_KEYS[key], value, f"{path}.{key}")
        for key, value in found.items()
    }
