"""Rewrite what the docs take from the code and from figures/. `make.py docs` runs this.

A generated block stands between `<!-- name -->` and `<!-- end -->`. A test keeps them current.
"""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

from docs import api, results
from docs.results import ROOT, table
from simrepro.config import keys
from simrepro.config.schema import schema_text
from simrepro.schemes.catalogue import BUILT_IN
from simrepro.values.parameters import Parameter
from simrepro.values.readers import show


def default_cell(parameter: Parameter) -> str:
    if parameter.required:
        return "required"
    default = parameter.default
    if isinstance(default, list) and default:
        default = default[0]
    is_plain_value = isinstance(default, int | float | str) and default != ""
    return f"`{show(default)}`" if is_plain_value else ""


def key_table(model: type[keys.Section]) -> str:
    rows = [
        [f"`{name}`", default_cell(parameter), parameter.meaning]
        for name, parameter in model.KEYS.items()
    ]
    return table(["key", "default", "meaning"], rows)


def example() -> str:
    return f"```python\n{(ROOT / 'examples/my_scheme.py').read_text(encoding='utf-8')}```"


def option_table() -> str:
    rows = []
    for key in dict.fromkeys(key for scheme in BUILT_IN.values() for key in scheme.options):
        name = next(name for name, scheme in BUILT_IN.items() if key in scheme.options)
        option = BUILT_IN[name].options[key]
        takes = f" Takes: {option.in_words.replace(' | ', ' or ')}."
        rows.append([f"`{key}`", f"`{name}`", f"`{show(option.default)}`", option.meaning + takes])
    return table(["option", "of", "default", "meaning"], rows)


def gallery_entry(path: Path) -> str:
    text = path.read_text(encoding="utf-8")
    image = f'<img src="../figures/gallery/{path.stem}.png" alt="{path.stem}" width="400">'
    return f"<table><tr><td>\n\n```yaml\n{text}```\n\n</td><td>{image}</td></tr></table>"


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
BLOCKS: dict[str, Callable[[], str]] = {}
for model in MODELS:
    BLOCKS[model.__name__] = partial(key_table, model)
for block in (option_table, example, api.reference, *results.BLOCKS):
    BLOCKS[block.__name__] = block
for config in ROOT.glob("examples/gallery/*.yaml"):
    BLOCKS[f"gallery_{config.stem}"] = partial(gallery_entry, config)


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
