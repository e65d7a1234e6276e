"""YAML as a tree of dicts, lists and text, where everything remembers its line.

No scalar is interpreted here. YAML 1.1 would read `1:10` as 70, `010` as 8, `no` as false and
`1e-6` as a word; a reader takes each by what its key expects instead. Nothing is constructed
from tags, so a config cannot run code.
"""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import yaml

from simrepro.errors import InputError
from simrepro.files import decoded
from simrepro.values import limits

_STANDARD_TAG = re.compile(r"tag:yaml.org,2002:(str|int|float|bool|null|seq|map)")
_COMMA_IN_NUMBER = re.compile(r"\d,\d")
_SPACED_SEPARATOR = re.compile(r"[,;]\s")
_UNIT_BEHIND_LIST = re.compile(r"\d\s*\]\s*([^\W\d][\w/]*)\s*([,}]|$)")
_LINE_BREAK = re.compile(r"\r\n|\r|\n")
_DOS_END_OF_FILE = "\x1a"
_NO_BREAK_SPACE = "\xa0"  # as in text that was pasted from a web page


class Text(str):
    """A single value or a key, as it was typed."""

    where = ""  # FILE:LINE, or the --set that it came from
    folder = Path()  # where it starts if it is a path


class Items(list["Node"]):
    """A list of values or sections."""

    where = ""
    mixed_commas = False  # like [0,5, 1,5], which YAML splits at every comma


class Entries(dict[Text, "Node"]):
    """A section of `key: value` lines."""

    where = ""


Node = Text | Items | Entries
AnyNode = TypeVar("AnyNode", Text, Items, Entries)


def located(node: AnyNode, where: str) -> AnyNode:
    """Return `node`, marked with where it was typed."""
    node.where = where
    return node


def fail(where: str, message: str) -> InputError:
    """Return the error to raise for what was typed at `where`."""
    return InputError(f"{where}: {message}")


def read_file(path: Path) -> Node:
    try:
        with path.open("rb") as file:
            data = file.read(limits.CONFIG_BYTES + 1)
    except OSError as error:
        raise fail(str(path), f"cannot be read: {error.strerror}.") from None
    if len(data) > limits.CONFIG_BYTES:
        message = f"is over the limit of {limits.CONFIG_BYTES:,} bytes. Is it really a config?"
        raise fail(str(path), message)
    text, guessed = decoded(data)
    return _Reader(text, str(path), path.parent, guessed).read()


def read_argument(text: str, where: str) -> Node:
    """Read the value of a `--set`."""
    return _Reader(text, where, folder=None, guessed_encoding=False).read()


def from_python(value: Any, where: str) -> Node:
    """Turn dicts, sequences and numbers into the tree that their YAML would give."""
    if hasattr(value, "tolist"):  # NumPy's arrays and numbers
        value = value.tolist()
    if isinstance(value, Mapping):
        section = located(Entries(), where)
        for key, item in value.items():
            section[located(Text(key), where)] = from_python(item, where)
        return section
    if isinstance(value, Iterable) and not isinstance(value, str):
        return located(Items(from_python(item, where) for item in value), where)
    return located(Text("" if value is None else value), where)


class _Reader:
    """Turns the text of one file, or of one `--set`, into a tree."""

    def __init__(self, text: str, source: str, folder: Path | None, guessed_encoding: bool) -> None:
        """Keep the text to read. `folder` is the file's folder, or None for a `--set`."""
        text = text.removesuffix(_DOS_END_OF_FILE).replace(_NO_BREAK_SPACE, " ")
        self.lines = [line.rstrip() for line in _LINE_BREAK.split(text)]
        self.text = "\n".join(self.lines)
        self.source = source
        self.folder = folder
        self.guessed_encoding = guessed_encoding
        self.nodes = 0  # converted so far; an alias counts each time that it is used

    def where(self, line: int) -> str:
        return f"{self.source}:{line + 1}" if self.folder else self.source

    def read(self) -> Node:
        try:
            root = yaml.compose(self.text, Loader=yaml.BaseLoader)
        except yaml.MarkedYAMLError as error:
            raise self.syntax_error(error) from None
        except yaml.reader.ReaderError as error:
            line = self.text.count("\n", 0, error.position)
            message = "holds a character that is not text. Save the config as plain UTF-8 text."
            raise fail(self.where(line), message) from None
        except (ValueError, OverflowError):  # PyYAML lets chr() fail on an escape like \U00110000
            line = next((i for i, text in enumerate(self.lines) if "\\U" in text), 0)
            message = "a backslash in double quotes has a special meaning. Use single quotes."
            raise fail(self.where(line), message) from None
        except RecursionError:
            raise fail(self.source, f"is nested past the limit of {limits.DEPTH} levels.") from None
        return located(Text(), self.source) if root is None else self.convert(root, 0)

    def syntax_error(self, error: yaml.MarkedYAMLError) -> InputError:
        number = error.problem_mark.line if error.problem_mark else 0
        number = min(number, len(self.lines) - 1)
        line = self.lines[number]
        if "\t" in line.partition("#")[0]:
            return fail(self.where(number), f"a tab in '{line.strip()}'. YAML needs spaces here.")
        if behind := _UNIT_BEHIND_LIST.search(line.partition("#")[0]):
            message = f"'{behind[1]}' follows a list. If it is a unit, write it after each value."
            return fail(self.where(number), message)
        start = error.context_mark
        opened = f" ({error.context}, from line {start.line + 1})" if start else ""
        return fail(
            self.where(number),
            f"not valid YAML at '{line.strip()[:60]}': {error.problem}{opened}. "
            "Check the indentation and brackets, and quote text that holds : # % & or *.",
        )

    def convert(self, node: yaml.Node, depth: int) -> Node:
        where = self.where(node.start_mark.line)
        self.nodes += 1
        if self.nodes > limits.NODES or depth > limits.DEPTH:
            raise fail(
                where,
                f"expands past the limit of {limits.NODES:,} values or {limits.DEPTH} levels. "
                "Remove the aliases that refer to themselves or multiply each other.",
            )
        if not _STANDARD_TAG.fullmatch(node.tag):
            raise fail(where, f"the tag '{node.tag}' is not allowed: a config is data. Remove it.")
        if isinstance(node, yaml.MappingNode):
            return located(self.mapping(node, depth), where)
        if isinstance(node, yaml.SequenceNode):
            return located(self.sequence(node, depth), where)
        return located(self.scalar(node, where), where)

    def sequence(self, node: yaml.SequenceNode, depth: int) -> Items:
        items = Items(self.convert(item, depth + 1) for item in node.value)
        typed = self.text[node.start_mark.index : node.end_mark.index]
        if node.flow_style and _COMMA_IN_NUMBER.search(typed):
            items.mixed_commas = _SPACED_SEPARATOR.search(typed) is not None
        return items

    def scalar(self, node: yaml.Node, where: str) -> Text:
        # All Windows code pages have the same codes for the dashes, but not for letters.
        if self.guessed_encoding and not re.sub("[–—]", "", node.value).isascii():
            message = f"'{node.value}' is in an unknown text encoding. Save the config as UTF-8."
            raise fail(where, message)
        is_quoted = getattr(node, "style", None) is not None
        is_null = not is_quoted and node.value.lower() in ("~", "null")
        text = Text("" if is_null else node.value.strip())
        text.folder = self.folder or Path()
        return text

    def mapping(self, node: yaml.MappingNode, depth: int) -> Entries:
        """Return a section. Its written keys win over those that `<<` merges in."""
        own = Entries()
        merged = Entries()
        for key_node, value_node in node.value:
            key = self.convert(key_node, depth + 1)
            value = self.convert(value_node, depth + 1)
            if not isinstance(key, Text):
                raise fail(key.where, "a key must be a single word, as in 'layers: 10'.")
            if key == "<<":
                _merge_into(merged, value, key.where)
            elif key in own:
                first = next(earlier for earlier in own if earlier == key)
                raise repeated_key(key, first)
            else:
                own[key] = value
        inherited = {key: value for key, value in merged.items() if key not in own}
        return Entries(inherited | own)


def _merge_into(merged: Entries, value: Node, where: str) -> None:
    """Add the keys that `merged` lacks, from the section or the list of sections after a `<<`."""
    sections = value if isinstance(value, Items) else [value]
    for section in sections:
        if not isinstance(section, Entries):
            raise fail(where, "'<<' merges sections: give it an alias of one.")
        for key, item in section.items():
            merged.setdefault(key, item)


def repeated_key(key: Text, first: Text) -> InputError:
    message = f"duplicate key '{key}': '{first}' at {first.where} sets it already. Remove one."
    return fail(key.where, message)
