"""`--set KEY=VALUE`: edits to a document, made before it is read, so the same rules apply."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from simrepro.config.document import Entries, Node, Text, fail, from_python, placed, read_value
from simrepro.config.keys import SECTION_OF, Config
from simrepro.config.sections import canonical, entries
from simrepro.errors import InputError, suggest


class Override(NamedTuple):
    key: str
    value: Node


def from_arguments(arguments: Iterable[str]) -> list[Override]:
    overrides = []
    for argument in arguments:
        key, equals, value = argument.partition("=")
        if not equals:
            raise InputError(f"--set {argument}: write KEY=VALUE, as in --set layers=4.")
        overrides.append(Override(key.strip(), read_value(value, f"--set {argument}")))
    return overrides


def from_mapping(values: Mapping[str, Any]) -> list[Override]:
    return [Override(key, from_python(value, f"override {key}")) for key, value in values.items()]


def apply(root: Entries, overrides: Iterable[Override]) -> dict[str, str]:
    """Edit `root`. Return where each system or solver key that was given one value was set."""
    fixed = {}
    for typed, value in overrides:
        *section, key = (placed(Text(canonical(part)), value.where) for part in typed.split("."))
        if not section and key in SECTION_OF:
            section = [placed(Text(SECTION_OF[key]), value.where)]
        if not section and key in Config.model_fields:
            root[key] = value
        elif section in (["system"], ["solver"], ["sweep"], ["variations"]):
            edited = entries(root.get(section[0]), SECTION_OF, section[0])
            change = entries(Entries({key: value}), SECTION_OF, section[0])
            root[section[0]] = placed(Entries(edited | change), value.where)
            if section[0] in ("system", "solver"):
                fixed[str(key)] = value.where
        else:
            known = [*Config.model_fields, *SECTION_OF]
            raise fail(value.where, f"unknown key '{typed}'. {suggest(key, known)}")
    return fixed


def trials(count: int | str) -> Override:
    return Override("trials", from_python(count, f"--trials {count}"))
