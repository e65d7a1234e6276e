"""`--set KEY=VALUE`: edits to a document, made before it is read, so the same rules apply."""

import re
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
    located,
    read_argument,
)
from simrepro.config.keys import POINT_KEYS, SECTION_OF, Config
from simrepro.config.schemes import ENTRY_KEYS
from simrepro.config.sections import as_section, canonical, entries, items, key_list, pairs
from simrepro.errors import InputError, suggest
from simrepro.terminal.commands import quoted
from simrepro.values import units
from simrepro.values.readers import named, normalise

_AXIS_SECTIONS = ("sweep", "variations")
_ITEM = r"""[^\[\]{}'",]+"""  # anything but brackets, braces, quotes and commas
_BARE_LIST = re.compile(f"{_ITEM}(,{_ITEM})+")  # 1,2,4
_RANGE = re.compile(r"[-\d.]+(:|\.\.)[-\d.:]+")  # 1..10 or 0:5:30
_FLAT_LIST = re.compile(r"\[[^\[\]]+\]")  # [1,2,4]


class Override(NamedTuple):
    key: str
    value: Node


def from_arguments(arguments: Iterable[str]) -> list[Override]:
    overrides = []
    for argument in arguments:
        if argument.startswith("'") and argument.endswith("'"):  # cmd leaves them on
            argument = argument[1:-1]
        key, equals, value = argument.partition("=")
        if not equals:
            raise InputError(f"--set {argument}: write KEY=VALUE, as in --set layers=4.")
        node = read_argument(value, f"--set {argument}")
        _refuse_several(key.strip(), node, value.strip())
        overrides.append(Override(key.strip(), node))
    return overrides


def _is_valid(key: str, node: Node) -> bool:
    with suppress(ValueError):
        POINT_KEYS[key].read(node, key)
        return True
    return False


def _as_fraction(typed: str) -> Text:
    """Return 1.5 for 1,5, whatever unit stands behind it."""
    number, _ = units.split(typed.replace(",", "."))
    return Text(number)


def _refuse_several(key: str, node: Node, typed: str) -> None:
    """Refuse several values for one key, or a list without brackets. Give the right command."""
    head, _, rest = key.partition(".")
    section = canonical(head)
    name = rest if section in (*_AXIS_SECTIONS, "system", "solver") else key
    takes_a_list = section in (*_AXIS_SECTIONS, "schemes")
    is_setting = canonical(name) in SECTION_OF
    is_option = "." in name and not takes_a_list
    if is_setting and _is_valid(canonical(name), node):  # such as a file name with a comma
        return

    is_range_or_list = _RANGE.fullmatch(typed) or _FLAT_LIST.fullmatch(typed)
    if _BARE_LIST.fullmatch(typed) and (takes_a_list or is_setting or is_option):
        parts = [part.strip() for part in typed.split(",")]
        values = f"[{','.join(parts)}]"
    elif is_range_or_list and is_setting and not takes_a_list:
        values = typed
    else:
        return

    alternative = ""
    if is_option:
        as_one_value = quoted(f"{key}={values}")
        alternative = f"if it takes a list, write {as_one_value}; "
    elif is_setting and _is_valid(canonical(name), _as_fraction(typed)):
        alternative = "for a fraction, write a decimal point; "
    list_key = key if takes_a_list else f"sweep.{name}"
    argument = quoted(f"{list_key}={values}")
    raise fail(node.where, f"{alternative}for several values, write: --set {argument}")


def from_mapping(values: Mapping[str, Any]) -> list[Override]:
    return [Override(key, from_python(value, f"override {key}")) for key, value in values.items()]


def apply(root: Entries, overrides: Iterable[Override]) -> dict[str, str]:
    """Edit `root`, and return where each key with one value was set, by its normalised name."""
    fixed = {}
    for typed, value in overrides:
        head, _, rest = typed.partition(".")
        section = canonical(head)
        key = located(Text(rest), value.where)
        if not rest and section in SECTION_OF:  # `layers` is short for `system.layers`
            key = located(Text(section), value.where)
            section = SECTION_OF[section]
        section_key = located(Text(section), value.where)
        if not key and section in Config.KEYS:
            root[section_key] = value
        elif section in _AXIS_SECTIONS:
            root[section_key] = _with_axis(pairs(root.get(section_key), section), key, value)
        elif section in ("system", "solver"):
            change = entries(Entries({key: value}), SECTION_OF, section)
            edited = entries(root.get(section_key), SECTION_OF, section)
            root[section_key] = located(Entries(edited | change), value.where)
            fixed[canonical(key)] = value.where
        elif _set_option(root, typed, value):
            fixed[normalise(typed)] = value.where
        else:
            known = [*Config.KEYS, *SECTION_OF]
            advice = "For an option, write SCHEME.OPTION with a name under 'schemes'."
            hint = suggest(section, known, advice if rest else key_list())
            raise fail(value.where, f"unknown key '{typed}'. {hint}")
    return fixed


def _with_axis(section: Entries, key: Text, value: Node) -> Entries:
    """Return `section` with the new values in the place of each entry whose keys they cover."""

    def names(typed: str) -> set[str]:
        return set(map(canonical, typed.split(",")))

    edited = located(Entries(), value.where)
    for typed, node in section.items():
        if names(typed) <= names(key):
            edited[key] = value  # here, so that the order of the points stays
        else:
            edited[typed] = node
    edited[key] = value
    return edited


def _set_option(root: Entries, typed: str, value: Node) -> bool:
    """Set SCHEME.OPTION, and say whether the config lists such a scheme."""
    owner, _, option = typed.rpartition(".")
    listed = [as_section(node, "name") for node in items(root.get(Text("schemes")))]
    for index, node in enumerate(listed):
        entry = pairs(node, "schemes")
        name = _part_of(entry, "name")
        if isinstance(name, Text) and normalise(name) == normalise(owner):
            listed[index] = _with_option(entry, option, value)
            root[Text("schemes")] = located(Items(listed), value.where)
            return True
    return False


def _part_of(entry: Entries, name: str) -> Node | None:
    return next((part for key, part in entry.items() if canonical(key) == name), None)


def _with_option(entry: Entries, option: str, value: Node) -> Entries:
    """Return a scheme's entry with `option` set under `options`, and nowhere else."""
    options = Entries(pairs(_part_of(entry, "options"), "schemes.options"))
    edited = located(Entries(), entry.where)
    for key, part in entry.items():
        if canonical(key) not in ENTRY_KEYS:
            options[key] = part
        elif canonical(key) != "options":
            edited[key] = part
    options.pop(Text(named(option, options) or option), None)
    options[located(Text(option), value.where)] = value
    edited[located(Text("options"), entry.where)] = options
    return edited


def trials(count: int | str) -> Override:
    """Return the override that `--trials` stands for."""
    return Override("trials", from_python(count, f"--trials {count}"))
