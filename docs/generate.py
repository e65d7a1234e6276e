"""Rewrite what the docs take from the code and from figures/. `make docs` runs this.

A generated block stands between `<!-- name -->` and `<!-- end -->`. A test keeps them current.
"""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

from docs import results
from docs.results import ROOT, table
from simrepro.config import keys
from simrepro.config.schema import schema_text
from simrepro.schemes.catalogue import BUILT_IN
from simrepro.values import limits
from simrepro.values.readers import show


def key_table(model: type[keys.Section]) -> str:
    rows = []
    for name, field in model.KEYS.items():
        default = (
            field.default[0] if isinstance(field.default, list) and field.default else field.default
        )
        has_default = isinstance(default, int | float | str) and default != ""
        shown = "required" if field.required else f"`{show(default)}`" if has_default else ""
        rows.append([f"`{name}`", shown, field.meaning])
    return table(["key", "default", "meaning"], rows)


def limit_table() -> str:
    rows = {
        "size of a config, in bytes": limits.CONFIG_BYTES,
        "values in it once aliases are expanded": limits.NODES,
        "levels of nesting": limits.DEPTH,
        "N": limits.ATOMS,
        "L": limits.LAYERS,
        "K": limits.USERS,
        "Nt": limits.ANTENNAS,
        "L × N × K": limits.FIELD,
        "values of one swept key": limits.SWEEP_VALUES,
        "points × schemes": limits.SERIES,
        "letters in a formula": limits.FORMULA,
        "names that schemes report": limits.REPORTED,
        "jobs": limits.JOBS,
    }
    return table(["what", "at most"], ([name, f"{limit:,}"] for name, limit in rows.items()))


def example() -> str:
    return f"```python\n{(ROOT / 'examples/my_scheme.py').read_text(encoding='utf-8')}```"


def option_table() -> str:
    owners = {
        key: (name, o) for name in reversed(BUILT_IN) for key, o in BUILT_IN[name].options.items()
    }
    rows = []
    for key in keys.SHORT_OPTIONS:
        name, option = owners[key]
        takes = f" Takes: {option.in_words.replace(' | ', ' or ')}."
        rows.append([f"`{key}`", f"`{name}`", f"`{show(option.default)}`", option.meaning + takes])
    return table(["option", "of", "default", "meaning"], rows)


def gallery_entry(path: Path) -> str:
    config = path.read_text(encoding="utf-8")
    image = f'<img src="../figures/gallery/{path.stem}.png" alt="{path.stem}" width="400">'
    return f"<table><tr><td>\n\n```yaml\n{config}```\n\n</td><td>{image}</td></tr></table>"


MODELS = (
    keys.Config,
    keys.System,
    keys.Solver,
    keys.SchemeEntry,
    keys.Quantity,
    keys.Claim,
    keys.Figure,
    keys.Overlay,
)
BLOCKS: dict[str, Callable[[], str]] = {
    **{model.__name__: partial(key_table, model) for model in MODELS},
    **{block.__name__: block for block in (limit_table, option_table, example, *results.BLOCKS)},
    **{
        f"gallery_{p.stem}": partial(gallery_entry, p) for p in ROOT.glob("examples/gallery/*.yaml")
    },
}


def generated() -> dict[Path, str]:
    """Return the text that each file should have."""
    texts = {ROOT / "configs/simrepro.schema.json": schema_text()}
    for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))):
        texts[path] = re.sub(
            r"^<!-- (\w+) -->\n.*?<!-- end -->",
            lambda match: f"<!-- {match[1]} -->\n{BLOCKS[match[1]]()}\n<!-- end -->",
            path.read_text(encoding="utf-8"),
            flags=re.DOTALL | re.MULTILINE,
        )
    return texts


if __name__ == "__main__":
    for file, text in generated().items():
        file.write_text(text, encoding="utf-8")
