"""Reading `sweep` and `variations`, and the other places that name what they vary."""

from simrepro.config.document import Entries, Items, Node, Text, fail, placed, repeated_key
from simrepro.config.keys import POINT_KEYS, SECTION_OF, Axes
from simrepro.config.schemes import Scheme, option_keys, option_named
from simrepro.config.sections import KEY_LIST, blaming, canonical, items, pairs, read_value
from simrepro.errors import Tell, suggest
from simrepro.values import limits, ranges, readers
from simrepro.values.parameters import Settings, Value


class Keys:
    """What a point can have a value for: the system and solver keys, and SCHEME.OPTION."""

    def __init__(self, schemes: list[Scheme]) -> None:
        self.schemes = {readers.fold(scheme.name): scheme for scheme in schemes}
        self.parameters = POINT_KEYS | option_keys(schemes)

    def name(self, typed: str) -> str:
        """Return a key in its own spelling, or raise ValueError."""
        if (name := canonical(typed)) in SECTION_OF:
            return name
        owner, dot, option = typed.strip().rpartition(".")
        if readers.fold(owner) in self.schemes:
            scheme = self.schemes[readers.fold(owner)]
            return scheme.key(option_named(scheme.base, option))
        if typed[:1].isdigit():
            hint = "A comma splits entries here: write a decimal point (0.5) instead."
        elif canonical(option) in SECTION_OF and owner in ("system", "solver"):
            hint = f"Write '{canonical(option)}' alone."
        elif dot:
            names = [scheme.name for scheme in self.schemes.values()]
            hint = f"This config runs no scheme '{owner}'. {suggest(owner, names)}"
        elif owned := [key for key in self.parameters if key.endswith(f".{name}")]:
            hint = f"It is an option of a scheme: write SCHEME.{name}, as in '{owned[-1]}'."
        else:
            hint = suggest(name, SECTION_OF, otherwise=KEY_LIST)
        raise ValueError(f"unknown key '{typed}'. {hint}")

    def linked(self, typed: str) -> tuple[str, ...]:
        """Return the keys in 'users, antennas'. A scheme's own name may hold a comma."""
        names, parts = [], []
        for part in typed.split(","):
            parts.append(part)
            start = readers.fold(",".join(parts)) + ","
            if not any(name.startswith(start) for name in self.schemes):
                names.append(self.name(",".join(parts).strip()))
                parts = []
        return (*names, *map(self.name, [",".join(parts)] if parts else []))

    def read(self, key: str, node: Node, path: str) -> Value:
        return read_value(self.parameters[key], node, f"{path}.{key}")

    def point(self, node: Node | None, path: str) -> Settings:
        """Read an `at`."""
        found: Settings = {}
        for typed, value in pairs(node, path).items():
            with blaming(typed.where, path):
                if (key := self.name(typed)) in found:
                    raise ValueError(f"duplicate key '{typed}'. Remove one.")
            found[key] = self.read(key, value, path)
        return found


def read_axes(section: Node | None, path: str, keys: Keys, warn: Tell) -> Axes:
    """Read `sweep` or `variations`: ranges expanded, each row of values once."""
    axes: Axes = {}
    typed: dict[str, Text] = {}
    for key, node in pairs(section, path).items():
        with blaming(key.where, path):
            linked = keys.linked(key)
        for name in linked:
            if name in typed:
                raise repeated_key(key, typed[name])
            typed[name] = key
        with blaming(key.where, f"{path}.{', '.join(linked)}"):
            if "user_positions_m" in linked:
                raise ValueError(
                    "cannot be swept. Set it under 'system', in a run for each layout."
                )
            rows = [
                tuple(keys.read(k, cell, path) for k, cell in zip(linked, row, strict=True))
                for row in _rows(node, linked, keys, warn)
            ]
            _check_typing(node, rows, key)
        axes[linked] = list(dict.fromkeys(rows))
    return axes


def _check_typing(node: Node, rows: list[tuple[Value, ...]], key: Text) -> None:
    if not rows:
        raise ValueError(
            "has no values. List some, or remove the line. Inside { }, linked keys need quotes: "
            f"{{'{key}, OTHER': [...]}}."
        )
    is_flat = isinstance(node, Items) and all(isinstance(item, Text) for item in node)
    if is_flat and getattr(node, "mixed_commas", False) and any(type(r[0]) is float for r in rows):
        raise ValueError(
            "some commas here look like decimal commas. Write decimal points, "
            "and a space after each comma: [0.5, 1.5]."
        )


def _rows(node: Node, linked: tuple[str, ...], keys: Keys, warn: Tell) -> list[list[Node]]:
    rows: list[list[Node]] = []
    for item in items(node):
        if isinstance(item, Text):
            if doubt := ranges.doubt_about_range(item):
                warn(f"{item.where}: {doubt}")
            expanded = [placed(Text(v), item.where) for v in ranges.expand_range(item) or []]
            rows += [[value] * len(linked) for value in expanded or [item]]
        elif isinstance(item, Entries) or (
            len(linked) == 1 and not keys.parameters[linked[0]].is_list
        ):
            raise ValueError("takes a flat list, such as [1, 2, 4], or a range, such as 1..10.")
        elif len(linked) == 1:
            rows.append([item])
        elif len(item) == len(linked):
            rows.append(list(item))
        else:
            message = f"a row has {len(item)} values for {len(linked)} linked keys."
            raise fail(item.where, f"{message} Give one for each of {', '.join(linked)}.")
        if len(rows) > limits.SWEEP_VALUES:
            raise ValueError(f"is over the limit of {limits.SWEEP_VALUES:,} values. List fewer.")
    return rows
