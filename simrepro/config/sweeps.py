"""Reading `sweep`, `variations` and `at`, which give values to the keys of a point."""

from simrepro.config.document import Entries, Items, Node, Text, fail, located, repeated_key
from simrepro.config.keys import POINT_KEYS, SECTION_OF, Axes
from simrepro.config.schemes import Scheme, option_keys, option_named
from simrepro.config.sections import (
    DECIMAL_COMMA,
    canonical,
    errors_at,
    items,
    key_list,
    pairs,
    read_value,
)
from simrepro.errors import Tell, counted, suggest
from simrepro.values import limits, ranges, readers
from simrepro.values.parameters import Settings, Value


class Keys:
    """The keys of a point: the system and solver keys, and each SCHEME.OPTION."""

    def __init__(self, schemes: list[Scheme]) -> None:
        self.schemes = {readers.normalise(scheme.name): scheme for scheme in schemes}
        self.parameters = POINT_KEYS | option_keys(schemes)

    def name(self, typed: str) -> str:
        """Return a key in its own spelling, or raise ValueError."""
        name = canonical(typed)
        if name in SECTION_OF:
            return name
        owner, _, option = typed.strip().rpartition(".")
        if scheme := self.schemes.get(readers.normalise(owner)):
            return scheme.key(option_named(scheme.base, option))
        raise ValueError(f"unknown key '{typed}'. {self._hint(typed)}")

    def _hint(self, typed: str) -> str:
        """Say what may have been meant by an unknown key."""
        if typed[:1].isdigit():
            return DECIMAL_COMMA
        owner, dot, option = typed.strip().rpartition(".")
        if canonical(option) in SECTION_OF and owner in ("system", "solver"):
            return f"Write '{canonical(option)}' alone."
        if dot:
            names = [scheme.name for scheme in self.schemes.values()]
            return f"This config runs no scheme '{owner}'. {suggest(owner, names)}"
        name = canonical(typed)
        options = [key for key in self.parameters if key.endswith(f".{name}")]
        if options:
            return f"It is an option of a scheme: write SCHEME.{name}, as in '{options[-1]}'."
        return suggest(name, SECTION_OF, otherwise=key_list())

    def linked(self, typed: str) -> tuple[str, ...]:
        """Return the keys in 'users, antennas'. A scheme's own name may hold a comma."""
        names = []
        pending: list[str] = []
        for part in typed.split(","):
            pending.append(part)
            text = ",".join(pending)
            with_comma = readers.normalise(text) + ","
            if not any(scheme.startswith(with_comma) for scheme in self.schemes):
                names.append(self.name(text.strip()))
                pending = []
        if pending:
            names.append(self.name(",".join(pending)))
        return tuple(names)

    def read(self, key: str, node: Node, path: str) -> Value:
        return read_value(self.parameters[key], node, f"{path}.{key}")

    def point(self, node: Node | None, path: str) -> Settings:
        """Read an `at`: the values by which a claim or a figure chooses its points."""
        found: Settings = {}
        for typed, value in pairs(node, path).items():
            with errors_at(typed.where, path):
                key = self.name(typed)
                if key in found:
                    raise ValueError(f"duplicate key '{typed}'. Remove one.")
            found[key] = self.read(key, value, path)
        return found


def read_axes(section: Node | None, path: str, keys: Keys, warn: Tell) -> Axes:
    """Read `sweep` or `variations`: ranges expanded, each row of values once."""
    axes: Axes = {}
    typed: dict[str, Text] = {}
    for key, node in pairs(section, path).items():
        with errors_at(key.where, path):
            linked = keys.linked(key)
        for name in linked:
            if name in typed:
                raise repeated_key(key, typed[name])
            typed[name] = key
        with errors_at(key.where, f"{path}.{', '.join(linked)}"):
            if "user_positions_m" in linked:
                raise ValueError(
                    "cannot be swept. Set it under 'system', in a run for each layout."
                )
            rows = []
            for row in _rows(node, linked, keys, warn):
                cells = zip(linked, row, strict=True)
                rows.append(tuple(keys.read(name, cell, path) for name, cell in cells))
            _check_typing(node, rows, key)
        axes[linked] = list(dict.fromkeys(rows))
    return axes


def _check_typing(node: Node, rows: list[tuple[Value, ...]], key: Text) -> None:
    """Refuse the typing mistakes that are still valid YAML."""
    if not rows:
        raise ValueError(
            "has no values. List some, or remove the line. Inside { }, linked keys need quotes: "
            f"{{'{key}, OTHER': [...]}}."
        )
    is_flat = isinstance(node, Items) and all(isinstance(item, Text) for item in node)
    takes_fractions = any(type(row[0]) is float for row in rows)
    if is_flat and takes_fractions and getattr(node, "mixed_commas", False):
        raise ValueError(
            "some commas here look like decimal commas. Write decimal points, "
            "and a space after each comma: [0.5, 1.5]."
        )


def _rows(node: Node, linked: tuple[str, ...], keys: Keys, warn: Tell) -> list[list[Node]]:
    """Return an axis's rows as they were typed, each with a value for each linked key."""
    takes_inner_lists = len(linked) > 1 or keys.parameters[linked[0]].is_list
    rows: list[list[Node]] = []
    for item in items(node):
        if isinstance(item, Text):  # one value stands for all the linked keys
            values = _expanded(_without_unit(item, linked, keys), warn)
            rows += [[value] * len(linked) for value in values]
        elif isinstance(item, Entries) or not takes_inner_lists:
            raise ValueError("takes a flat list, such as [1, 2, 4], or a range, such as 1..10.")
        elif len(linked) == 1:
            rows.append([item])
        elif len(item) == len(linked):
            rows.append(list(item))
        else:
            message = f"a row has {counted(len(item), 'value')} for {len(linked)} linked keys."
            raise fail(item.where, f"{message} Give one for each of {', '.join(linked)}.")
        if len(rows) > limits.SWEEP_VALUES:
            raise ValueError(f"is over the limit of {limits.SWEEP_VALUES:,} values. List fewer.")
    return rows


def _without_unit(item: Text, linked: tuple[str, ...], keys: Keys) -> Text:
    """Take the unit off a range, or refuse it with all the numbers to write."""
    bare, typed_unit = ranges.split_unit(item)
    key_units = [keys.parameters[key].unit(key) for key in linked]
    if not typed_unit or not all(key_units):
        return item
    for unit in filter(None, key_units):
        unit.require(item, ranges.expand_range(bare) or [], typed_unit)
    return located(Text(bare), item.where)


def _expanded(item: Text, warn: Tell) -> list[Text]:
    """Return the values of a range, and any other item alone."""
    values = ranges.expand_range(item)
    if not values:
        return [item]
    if warning := ranges.range_warning(item):
        warn(f"{item.where}: {warning}")
    return [located(Text(value), item.where) for value in values]
