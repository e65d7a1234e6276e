"""The JSON Schema for editors. `python -m simrepro.config.schema` prints it."""

import json
from typing import Any

from simrepro.config.keys import SHORT_OPTIONS, SYMBOLS, Config, SchemeEntry
from simrepro.schemes.catalogue import BUILT_IN
from simrepro.schemes.declaration import Option

_RANGE = {"type": "string", "pattern": r"^\s*-?[\d.]+\s*(\.\.|:)"}


def _one_or_many(item: dict[str, Any]) -> list[dict[str, Any]]:
    return [item, {"type": "array", "items": item}, {"type": "null"}]


def _section(properties: dict[str, Any]) -> dict[str, Any]:
    symbols = {s.capitalize(): properties[key] for s, key in SYMBOLS.items() if key in properties}
    return {
        "type": ["object", "null"],
        "properties": properties | symbols,
        "additionalProperties": False,
    }


def _option(option: Option) -> dict[str, Any]:
    if option.kind == "choice":
        return {"description": option.meaning, "enum": list(option.words)}
    kind = {"whole": "integer", "real": "number", "reals": "array"}.get(option.kind)
    words = [{"const": word} for word in option.words[:1]]
    return {"description": option.meaning, "anyOf": [{"type": kind} if kind else {}, *words]}


def json_schema() -> dict[str, Any]:
    """Return the schema of a tidy config. The loader accepts more spellings than it does."""
    schema = Config.model_json_schema(mode="validation")
    models, top = schema["$defs"], schema["properties"]
    system, solver = (models.pop(name)["properties"] for name in ("System", "Solver"))
    lists = {
        key: {"description": rule["description"], "anyOf": _one_or_many({"anyOf": [rule, _RANGE]})}
        for key, rule in (system | solver).items()
    }
    del lists["user_positions_m"]
    free: dict[str, Any] = {"patternProperties": {"[.,]": {}}}  # SCHEME.OPTION, and linked keys
    models |= {"Point": _section(system | solver) | free, "Lists": _section(lists) | free}
    options = {k: _option(o) for base in BUILT_IN.values() for k, o in base.options.items()}
    variant = SchemeEntry.model_json_schema(mode="validation")
    variant["properties"] |= solver | {name: options[name] for name in SHORT_OPTIONS}
    variant["properties"]["options"]["properties"] = options
    scheme = {"anyOf": [{"enum": list(BUILT_IN)}, {"type": "string"}, variant]}
    figure, claim = models["Figure"]["properties"], models["Claim"]["properties"]
    kinds = {"anyOf": [{"$ref": "#/$defs/Figure"}, figure["kind"]]}
    for owner, key, rule in (
        (top, "system", _section(system)),
        (top, "solver", _section(solver)),
        (top, "sweep", {"$ref": "#/$defs/Lists"}),
        (top, "variations", {"$ref": "#/$defs/Lists"}),
        (top, "schemes", {"anyOf": _one_or_many(scheme)}),
        (top, "claims", {"anyOf": _one_or_many({"$ref": "#/$defs/Claim"})}),
        (top, "figures", {"anyOf": _one_or_many(kinds)}),
        (claim, "at", {"$ref": "#/$defs/Point"}),
        (figure, "at", {"$ref": "#/$defs/Point"}),
        (figure, "y", {"anyOf": _one_or_many(figure["y"]["items"])}),
        (figure, "curves", {"anyOf": _one_or_many({"type": "string"})}),
        (figure, "panel_titles", {"anyOf": _one_or_many({"type": "string"})}),
        (figure, "schemes", {"anyOf": _one_or_many({"type": "string"})}),
    ):
        owner[key] = {"description": owner[key]["description"], **rule}
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **schema,
        "patternProperties": {"^x-": {}},
    }


def schema_text() -> str:
    return json.dumps(json_schema(), indent=1, ensure_ascii=False) + "\n"


if __name__ == "__main__":
    print(schema_text(), end="")
