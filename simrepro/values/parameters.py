"""What a config key or a scheme's option takes. A new kind of value is a line in `KINDS`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from simrepro.values import limits, pairs, readers, units

Value = bool | int | float | str | tuple[Any, ...] | None
Settings = dict[str, Value]


class Kind(NamedTuple):
    read: Callable[[Any], Any]  # raises ValueError with the cause and the fix
    schema: dict[str, Any]  # JSON Schema, for editors
    in_words: str = ""
    is_list: bool = False  # so that a sweep takes a list inside its list as one value


_NUMBER = {"type": "number"}
_TEXT = {"type": "string"}
_LIST = {"type": "array"}
_COUNT = {"type": "integer", "minimum": 1, "maximum": limits.ATOMS}
_GRID = {"anyOf": [_COUNT, _TEXT | {"pattern": r"^\d+x\d+$"}]}

KINDS = {
    "whole": Kind(readers.whole, {"type": "integer"}, "whole number"),
    "real": Kind(readers.unbounded, _NUMBER, "number"),
    "number": Kind(readers.number, _NUMBER, "number"),
    "reals": Kind(readers.real, _NUMBER, "list of numbers", is_list=True),
    "percent": Kind(readers.percent, _NUMBER),
    "flag": Kind(readers.flag, {"type": "boolean"}, "true | false"),
    "text": Kind(readers.text, _TEXT, "text"),
    "name": Kind(readers.name, _TEXT),
    "file name": Kind(readers.file_name, _TEXT),
    "file": Kind(readers.path, _TEXT, "file"),
    "path": Kind(readers.option_path, _TEXT, "file"),
    "colour": Kind(readers.colour, _TEXT),
    "atoms": Kind(readers.atoms, _GRID),
    "antennas": Kind(readers.antennas, _GRID),
    "states": Kind(pairs.atom_states, {"anyOf": [_TEXT, _LIST]}, is_list=True),
    "interval": Kind(readers.interval, _LIST | {"items": _NUMBER, "minItems": 2, "maxItems": 2}),
    "positions": Kind(pairs.ground_positions, _LIST | {"items": _LIST}),
    "any": Kind(readers.anything, {}, "any value", is_list=True),
}


@dataclass(frozen=True)
class Parameter:
    """The declaration of a key or an option. run.json stores these fields, so keep their names."""

    kind: str  # one of KINDS, or "choice"
    default: Value
    meaning: str = ""
    limits: tuple[float, float] | None = None
    words: tuple[str, ...] = ()  # the choices; or else one word that stands for no value
    label: str = ""  # on an axis
    required: bool = False

    def unit(self, key: str) -> units.Unit | None:
        """Return the unit that its numbers have under this name."""
        takes_numbers = self.kind in ("whole", "real", "number", "reals")
        return units.of_key(key) if takes_numbers else None

    def read(self, typed: Any, key: str = "") -> Value:
        """Return the value, or raise ValueError with the cause and the fix."""
        if self.kind == "choice":
            return readers.choice(typed, self.words)
        read = KINDS[self.kind].read
        if self.limits:
            read = readers.within(read, *self.limits)
        if unit := self.unit(key):
            read = unit.around(read)
        if self.kind == "reals":
            read = readers.list_of(read)
        if self.words:
            read = readers.or_word(read, self.words[0])
        return read(typed)

    @property
    def is_list(self) -> bool:
        return self.kind != "choice" and KINDS[self.kind].is_list

    @property
    def in_words(self) -> str:
        """The allowed values, as `simrepro schemes` prints them."""
        if self.kind == "choice":
            return " | ".join(self.words)
        return " | ".join([KINDS[self.kind].in_words, *self.words[:1]])

    @property
    def schema(self) -> dict[str, Any]:
        """The allowed values, as JSON Schema."""
        if self.kind == "choice":
            return {"enum": list(self.words)}
        rule = KINDS[self.kind].schema
        if self.limits:
            low, high = self.limits
            rule = rule | {"minimum": low, "maximum": high}
        if self.kind == "reals":
            rule = _LIST | {"items": rule}
        return {"anyOf": [rule, {"const": self.words[0]}]} if self.words else rule
