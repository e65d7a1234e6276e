"""The JSON Schema for editors. `python -m simrepro.config.schema` prints it."""

import json
from collections.abc import Mapping
from typing import Any

from simrepro.config import keys
from simrepro.schemes.catalogue import BUILT_IN
from simrepro.values.parameters import Parameter

Rule = dict[str, Any]

_TEXT = {"type": "string"}
_COLUMN = {"type": ["string", "integer"]}
_RANGE = _TEXT | {"pattern": r"^\s*-?[\d.]+\s*(\.\.|:)"}  # a number, and then .. or :
_FREE: Rule = {"patternProperties": {"[.,]": {}}}  # SCHEME.OPTION, and linked keys


def _one_or_many(*rules: Rule) -> Rule:
    return {"anyOf": [*rules, {"type": "array", "items": {"anyOf": [*rules]}}, {"type": "null"}]}


def _section(parameters: Mapping[str, Parameter], **rules: Rule) -> Rule:
    """Return the rule of a section. `rules` are those of its keys that hold lists and sections."""
    properties = {
        key: {"description": parameter.meaning, **rules.get(key, parameter.schema)}
        for key, parameter in parameters.items()
    }
    for spelling, key in keys.SYMBOLS.items():
        if key in parameters:
            is_symbol = len(spelling) <= 3  # such as L and Nt, which the paper sets in capitals
            properties[spelling.capitalize() if is_symbol else spelling] = properties[key]
    return {
        "type": ["object", "null"],
        "properties": properties,
        "required": [key for key, parameter in parameters.items() if parameter.required],
        "additionalProperties": False,
    }


def json_schema() -> Rule:
    """Return the schema of a tidy config. The loader accepts more spellings than it does."""
    point = {"$ref": "#/$defs/Point"}
    axes = {"$ref": "#/$defs/Axes"}
    lists = {
        key: _one_or_many(parameter.schema, _RANGE) for key, parameter in keys.POINT_KEYS.items()
    }
    options: dict[str, Parameter] = {}
    for declaration in BUILT_IN.values():
        options |= declaration.options
    any_option = {"additionalProperties": True}  # the schema cannot know those of a plugin
    variant = _section(
        keys.SchemeEntry.KEYS | keys.Solver.KEYS | options,
        options=_section(options) | any_option,
        system=_section(keys.System.KEYS),
    )
    overlay = _section(
        keys.Overlay.KEYS, x=_COLUMN, columns=_one_or_many(_COLUMN), schemes=_one_or_many(_TEXT)
    )
    figure = _section(
        keys.Figure.KEYS,
        at=point,
        overlay=_one_or_many(_TEXT, overlay),
        y=_one_or_many({"enum": list(keys.QUANTITIES)}, _TEXT),
        **dict.fromkeys(("curves", "panel_titles", "schemes"), _one_or_many(_TEXT)),
    )
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "$defs": {
            "Point": _section(keys.POINT_KEYS) | _FREE,
            "Axes": _section(keys.POINT_KEYS, **lists) | _FREE,
            "Variant": variant | any_option,
            "Figure": figure,
        },
        **_section(
            keys.Config.KEYS,
            system=_section(keys.System.KEYS),
            solver=_section(keys.Solver.KEYS),
            sweep=axes,
            variations=axes,
            schemes=_one_or_many({"enum": list(BUILT_IN)}, _TEXT, {"$ref": "#/$defs/Variant"}),
            quantities={"additionalProperties": {"anyOf": [_TEXT, _section(keys.Quantity.KEYS)]}},
            claims=_one_or_many(_section(keys.Claim.KEYS, at=point)),
            figures=_one_or_many({"$ref": "#/$defs/Figure"}, keys.Figure.KEYS["kind"].schema),
        ),
        "patternProperties": {"^x-": {}},
    }


def schema_text() -> str:
    return json.dumps(json_schema(), indent=1, ensure_ascii=False) + "\n"


if __name__ == "__main__":
    print(schema_text(), end="")
