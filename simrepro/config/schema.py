"""The JSON Schema for editors. `python -m simrepro.config.schema` prints it."""

import json
from typing import Any

from simrepro.config.keys import SYMBOLS, Config, SchemeEntry
from simrepro.config.schemes import BUILT_IN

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


def json_schema() -> dict[str, Any]:
    """Return the schema of a tidy config. The loader accepts more spellings than it does."""
    schema = Config.model_json_schema(mode="validation")
    models, top = schema["$defs"], schema["properties"]
    system, solver = (models.pop(name)["properties"] for name in ("System", "Solver"))
    lists = {
        key: {"description": rule["description"], "anyOf": _one_or_many({"anyOf": [rule, _RANGE]})}
        for key, rule in (system | solver).items()
    }
    models |= {"Point": _section(system | solver), "Lists": _section(lists)}
    variant = SchemeEntry.model_json_schema(mode="validation")
    variant["properties"] |= solver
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
