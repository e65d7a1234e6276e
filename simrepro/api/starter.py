"""`simrepro init`: writes a config to start from, or a config and a plugin."""

import json
from pathlib import Path
from string import Template

import yaml

from simrepro.config.load import bundled
from simrepro.config.schema import schema_text
from simrepro.config.sections import errors_at
from simrepro.errors import InputError
from simrepro.files import write_text
from simrepro.schemes.catalogue import BUILT_IN
from simrepro.values import readers

SCHEMA = Path("simrepro.schema.json")  # it lets an editor complete a config's keys
_TEMPLATES = Path(__file__).with_name("templates")


def _stem(name: str) -> str:
    """Return NAME without its ending, or refuse it if no file can have that name."""
    with errors_at("init", "NAME"):
        return readers.file_name(name.removesuffix(".yaml").removesuffix(".yml"))


def _write_new(texts: dict[Path, str]) -> None:
    """Write these files and the schema. If one of the files exists, write none."""
    for path in texts:
        if path.exists():
            raise InputError(f"{path} exists already. Choose another name, or remove it.")
    for path, text in texts.items():
        write_text(path, text)
    if not SCHEMA.exists():
        write_text(SCHEMA, schema_text())


def write_config(name: str) -> Path:
    """Write NAME.yaml here: a copy of the bundled config of that name, or else of the starter."""
    stem = _stem(name)
    shipped = bundled()
    template = shipped.get(stem, shipped["starter"])
    path = Path(f"{stem}.yaml")
    _write_new({path: template.read_text(encoding="utf-8")})
    return path


def _in_python(text: str) -> str:
    """Return text as a Python string literal."""
    return json.dumps(text, ensure_ascii=False)


def _in_yaml(text: str) -> str:
    """Return text as YAML, with quotes only where it needs them."""
    return yaml.safe_dump([text], allow_unicode=True, width=1000).removeprefix("- ").rstrip()


def _filled(template: str, **words: str) -> str:
    """Return a template with these words in its `$` fields."""
    return Template((_TEMPLATES / template).read_text(encoding="utf-8")).substitute(words)


def write_scheme(name: str) -> tuple[Path, Path]:
    """Write Algorithm 1 to NAME.py, and a config for it to NAME.yaml. Return the two paths."""
    from simrepro.plugins.libraries import NEEDED

    stem = _stem(name.removesuffix(".py"))
    if readers.named(stem, BUILT_IN):
        raise InputError(f"'{stem}' is the name of a built-in scheme. Choose another name.")
    if stem in NEEDED:
        raise InputError(f"{stem}.py would hide Python's module '{stem}'. Choose another name.")
    plugin = Path(f"{stem}.py")
    config = Path(f"{stem}.yaml")
    plugin_text = _filled("scheme.py.txt", name=_in_python(stem))
    config_text = _filled("scheme.yaml.txt", name=_in_yaml(stem), beta=_in_yaml(f"{stem}.beta"))
    _write_new({plugin: plugin_text, config: config_text})
    return plugin, config
