"""Reading the sections of a document into their models, with errors that point at a line."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from simrepro.config.document import Entries, Items, Node, Text, fail, placed, repeated_key
from simrepro.config.keys import SECTION_OF, SYMBOLS, Section, Settings, Solver, System, Value
from simrepro.errors import InputError, suggest
from simrepro.values import readers

Model = TypeVar("Model", bound=Section)
KEY_LIST = "docs/config.md lists the keys, and so does: simrepro run fig1 --dry-run"


def canonical(key: Node | str) -> str:
    return SYMBOLS.get(readers.fold(key), readers.fold(key))


@contextmanager
def blaming(where: str, key: str) -> Iterator[None]:
    """Turn a reader's ValueError into a message with the place and the key."""
    try:
        yield
    except InputError:
        raise
    except ValueError as error:
        raise fail(where, f"{key}: {error}") from None


def pairs(node: Node | None, path: str) -> Entries:
    """Return a section as it was typed. An empty section has no keys."""
    if not node:
        return placed(Entries(), node.where if node is not None else "")
    if not isinstance(node, Entries):
        raise fail(
            node.where,
            f"{path or 'a config'} must hold 'key: value' lines, with a space after each colon.",
        )
    return node


def entries(node: Node | None, allowed: Collection[str], path: str, advice: str = "") -> Entries:
    """Return a section with its keys in their own spelling."""
    section = pairs(node, path)
    found = placed(Entries(), section.where)
    typed: dict[str, Text] = {}
    for key, value in section.items():
        name = canonical(key)
        if name not in allowed:
            place = f" in '{path}'" if path else ""
            hint = _hint(name, value, allowed, advice)
            raise fail(key.where, f"unknown key '{key}'{place}. {hint}")
        if name in typed:
            raise repeated_key(key, typed[name])
        typed[name] = key
        found[placed(Text(name), key.where)] = value
    return found


def _hint(name: str, value: Node, allowed: Collection[str], advice: str) -> str:
    if name[:1].isdigit() and not value:
        return "A comma splits entries here: write a decimal point (0.5) instead."
    if name in SECTION_OF:
        return f"It belongs under '{SECTION_OF[name]}'."
    return suggest(name, allowed, advice or (KEY_LIST if set(allowed) & set(SECTION_OF) else None))


def as_section(node: Node, key: str) -> Node:
    """Let a bare word stand for a section with one key."""
    if isinstance(node, Text):
        return placed(Entries({placed(Text(key), node.where): node}), node.where)
    return node


def items(node: Node | None) -> list[Node]:
    """Return a list's items; a single value is a list of one."""
    if not node:
        return []
    return list(node) if isinstance(node, Items) else [node]


def build(model: type[Model], found: Entries, path: str, **ready: Any) -> Model:
    """Validate `found`, where `ready` holds the fields that were read already."""
    try:
        return model.model_validate({**{str(k): v for k, v in found.items()}, **ready})
    except ValidationError as errors:
        error = errors.errors()[0]
        key = str(error["loc"][0])
        if error["type"] == "missing":
            raise fail(found.where, f"{path} lacks '{key}'. Add it.") from None
        message = error["msg"].removeprefix("Value error, ")
        raise fail(found[Text(key)].where, f"{path}.{key}: {message}".lstrip(".")) from None


def setting(key: str, node: Node, path: str) -> Value:
    """Read one value of a system or solver key."""
    model: type[Section] = System if SECTION_OF[key] == "system" else Solver
    validator = model.model_fields[key].metadata[0]  # alone: building the model would delay errors
    with blaming(node.where, f"{path}.{key}".lstrip(".")):
        value: Value = validator.func(node)
    if key == "channels" and value:
        return str(Path(str(value)).expanduser().resolve())
    return value


def settings(node: Node | None, allowed: Collection[str], path: str) -> Settings:
    found = entries(node, allowed, path)
    return {str(key): setting(key, value, path) for key, value in found.items()}
