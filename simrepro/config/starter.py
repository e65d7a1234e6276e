"""`simrepro init`: a config to start from, with the schema that lets an editor complete it."""

from pathlib import Path

from simrepro.config.load import bundled
from simrepro.config.schema import schema_text
from simrepro.config.sections import errors_at
from simrepro.errors import InputError
from simrepro.files import write_text
from simrepro.values import readers

SCHEMA = "simrepro.schema.json"


def write_starter(name: str) -> Path:
    """Write NAME.yaml here: a copy of the bundled config of that name, or else of the starter."""
    with errors_at("init", "NAME"):
        stem = readers.file_name(name.removesuffix(".yaml").removesuffix(".yml"))
    path = Path(f"{stem}.yaml")
    if path.exists():
        raise InputError(f"{path} exists already. Choose another name, or remove it.")
    shipped = bundled()
    template = shipped.get(stem, shipped["starter"])
    write_text(path, template.read_text(encoding="utf-8"))
    if not Path(SCHEMA).exists():
        write_text(Path(SCHEMA), schema_text())
    return path
