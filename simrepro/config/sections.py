"""Reading the sections of a document into their models, with errors that point at a line."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from simrepro.config import limits, values
from simrepro.config.document import Entries, Items, Node, Text, fail, placed, repeated_key
from simrepro.config.keys import SECTION_OF, SYMBOLS, Section, Settings, Solver, System, Value
from simrepro.errors import InputError, suggest

Model = TypeVar("Model", bound=Section)


def canonical(key: Node | str) -> str:
    return SYMBOLS.get(values.fold(key), values.fold(key))


@contextmanager
def blaming(where: str, key: str) -> Iterator[None]:
    """Turn a reader's ValueError into a message with the place and the key."""
    try:
        yield
    except InputError:
        raise
    except ValueError as error:
        raise fail(where, f"{key}: {error}") from None


def entries(node: Node | None, allowed: Collection[str], path: str) -> Entries:
    """Return a section with its keys in their own spelling. An empty section has none."""
    found = placed(Entries(), node.where if node is not None else "")
    if not node:
        return found
    if not isinstance(node, Entries):
        raise fail(
            node.where,
            f"{path or 'a config'} must hold 'key: value' lines, with a space after each colon.",
        )
    typed: dict[str, Text] = {}
    for key, value in node.items():
        name = canonical(key)
        if name not in allowed:
            place = f" in '{path}'" if path else ""
            raise fail(key.where, f"unknown key '{key}'{place}. {_hint(name, value, allowed)}")
        if name in typed:
            raise repeated_key(key, typed[name])
        typed[name] = key
        found[placed(Text(name), key.where)] = value
    return found


def _hint(name: str, value: Node, allowed: Collection[str]) -> str:
    if name[:1].isdigit() and not value:
        return "A comma splits entries here: write a decimal point (0.5) instead."
    if name in SECTION_OF:
        return f"It belongs under '{SECTION_OF[name]}'."
    return suggest(name, allowed)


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
    value: Value = getattr(build(model, Entries({Text(key): node}), path), key)
    if key == "channels" and value:
        return str(Path(str(value)).expanduser().resolve())
    return value


def settings(node: Node | None, allowed: Collection[str], path: str) -> Settings:
    found = entries(node, allowed, path)
    return {str(key): setting(key, value, path) for key, value in found.items()}


def value_lists(section: Node | None, path: str) -> dict[str, list[Value]]:
    """Read `sweep` or `variations`: ranges expanded, each value once."""
    lists = {}
    for key, node in entries(section, SECTION_OF, path).items():
        with blaming(key.where, f"{path}.{key}"):
            read = [setting(key, item, path) for item in _expanded(node)]
            if not read:
                raise ValueError("has no values. List some, or remove the line.")
            if isinstance(node, Items) and node.mixed_commas and float in map(type, read):
                raise ValueError(
                    "some commas here look like decimal commas. Write decimal points, "
                    "and a space after each comma: [0.5, 1.5]."
                )
        lists[str(key)] = list(dict.fromkeys(read))
    return lists


def _expanded(node: Node) -> list[Node]:
    expanded: list[Node] = []
    for item in items(node):
        if not isinstance(item, Text):
            raise ValueError("takes a flat list, such as [1, 2, 4], or a range, such as 1..10.")
        expanded += [placed(Text(v), item.where) for v in values.expand_range(item) or [item]]
        if len(expanded) > limits.SWEEP_VALUES:
            raise ValueError(f"is over the limit of {limits.SWEEP_VALUES:,} values. List fewer.")
    return expanded
