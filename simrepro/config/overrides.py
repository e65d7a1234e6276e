"""`--set KEY=VALUE`: edits to a document, made before it is read, so the same rules apply."""

import re
import shlex
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from simrepro.config.document import (
    Entries,
    Items,
    Node,
    Text,
    fail,
    from_python,
    placed,
    read_argument,
)
from simrepro.config.keys import POINT_KEYS, SECTION_OF, Config
from simrepro.config.sections import KEY_LIST, as_section, canonical, entries, items, pairs
from simrepro.errors import InputError, suggest
from simrepro.values.readers import fold

_LISTS = ("sweep", "variations")
_BARE_LIST = re.compile(r"""[^][{}'",]+(,[^][{}'",]+)+""")
_RANGE_OR_LIST = re.compile(r"[-\d.]+(:|\.\.)[-\d.:]+|\[[^][]+\]")


class Override(NamedTuple):
    key: str
    value: Node


def from_arguments(arguments: Iterable[str]) -> list[Override]:
    overrides = []
    for argument in arguments:
        key, equals, value = argument.partition("=")
        if not equals:
            raise InputError(f"--set {argument}: write KEY=VALUE, as in --set layers=4.")
        overrides.append(Override(key.strip(), read_argument(value, f"--set {argument}")))
        _refuse_several(*overrides[-1], value.strip())
    return overrides


def _is_valid(key: str, node: Node) -> bool:
    with suppress(ValueError):
        POINT_KEYS[key].read(node)
        return True
    return False


def _refuse_several(key: str, node: Node, typed: str) -> None:
    """Where several values stand in the place of one, or lack brackets, give the command."""
    section, _, rest = key.partition(".")
    name = rest if canonical(section) in (*_LISTS, "system", "solver") else key
    takes_a_list = canonical(section) in (*_LISTS, "schemes")
    is_setting, is_option = canonical(name) in SECTION_OF, "." in name and not takes_a_list
    if is_setting and _is_valid(canonical(name), node):  # such as a file name with a comma
        return
    if _BARE_LIST.fullmatch(typed) and (takes_a_list or is_setting or is_option):
        values = f"[{','.join(map(str.strip, typed.split(',')))}]"
    elif is_setting and not takes_a_list and _RANGE_OR_LIST.fullmatch(typed):
        values = typed
    else:
        return
    other = ""
    if is_option:
        other = f"if it takes a list, write {shlex.quote(f'{key}={values}')}; "
    elif is_setting and _is_valid(canonical(name), Text(typed.replace(",", "."))):
        other = "for a fraction, write a decimal point; "
    command = shlex.quote(f"{key if takes_a_list else f'sweep.{name}'}={values}")
    raise fail(node.where, f"{other}for several values, write: --set {command}")


def from_mapping(values: Mapping[str, Any]) -> list[Override]:
    return [Override(key, from_python(value, f"override {key}")) for key, value in values.items()]


def apply(root: Entries, overrides: Iterable[Override]) -> dict[str, str]:
    """Edit `root`. Return, by its folded name, where each key that was given one value was set."""
    fixed = {}
    for typed, value in overrides:
        head, _, rest = typed.partition(".")
        section, key = canonical(head), placed(Text(rest), value.where)
        if not rest and section in SECTION_OF:
            section, key = SECTION_OF[section], placed(Text(section), value.where)
        place = placed(Text(section), value.where)
        if not key and section in Config.KEYS:
            root[place] = value
        elif section in _LISTS:
            root[place] = _with_axis(pairs(root.get(place), section), key, value)
        elif section in ("system", "solver"):
            change = entries(Entries({key: value}), SECTION_OF, section)
            edited = entries(root.get(place), SECTION_OF, section)
            root[place] = placed(Entries(edited | change), value.where)
            fixed[canonical(key)] = value.where
        elif _set_option(root, typed, value):
            fixed[fold(typed)] = value.where
        else:
            known = [*Config.KEYS, *SECTION_OF]
            advice = "For an option, write SCHEME.OPTION with a name under 'schemes'."
            hint = suggest(section, known, advice if rest else KEY_LIST)
            raise fail(value.where, f"unknown key '{typed}'. {hint}")
    return fixed


def _with_axis(section: Entries, key: Text, value: Node) -> Entries:
    """The new values take the place of each entry whose keys they cover."""

    def names(typed: str) -> set[str]:
        return set(map(canonical, typed.split(",")))

    edited = placed(Entries(), value.where)
    for typed, node in section.items():
        edited |= {key: value} if names(typed) <= names(key) else {typed: node}
    edited[key] = value
    return edited


def _set_option(root: Entries, typed: str, value: Node) -> bool:
    owner, _, option = typed.rpartition(".")
    listed = [as_section(node, "name") for node in items(root.get(Text("schemes")))]
    for index, node in enumerate(listed):
        entry = {canonical(key): part for key, part in pairs(node, "schemes").items()}
        if isinstance(name := entry.get("name"), Text) and fold(name) == fold(owner):
            given = pairs(entry.get("options"), "schemes.options")
            kept = {key: part for key, part in given.items() if fold(key) != fold(option)}
            entry.pop(fold(option), None)
            entry["options"] = Entries(kept | {placed(Text(option), value.where): value})
            keyed = {placed(Text(key), node.where): part for key, part in entry.items()}
            listed[index] = placed(Entries(keyed), node.where)
            root[Text("schemes")] = placed(Items(listed), value.where)
            return True
    return False


def trials(count: int | str) -> Override:
    return Override("trials", from_python(count, f"--trials {count}"))
