"""The reference in docs/api.md, made from the docstrings of the public names.

A docstring is in Google style. Its sections are those in `_TITLES`, and `Example`.
"""

import inspect
import re
import textwrap
from collections.abc import Iterator
from typing import Any

import simrepro

# In the order of the page.
NAMES = (
    *("run", "Run", "plot", "figures", "check", "replay"),
    *("scheme", "solve", "maximize", "draw_problem", "training_channels", "Problem"),
    *("InputError", "RunError"),
)
_TITLES = {"Args": "", "Attributes": "", "Returns": "**Returns** ", "Raises": "**Raises** "}
_SECTION = re.compile(rf"^({'|'.join(_TITLES)}|Example):((?:\n+ .*)+)", re.MULTILINE)


def public() -> Iterator[tuple[str, Any]]:
    """Yield each public function, class and method with its name."""
    for name in NAMES:
        value = getattr(simrepro, name)
        yield name, value
        if name == "Problem":
            for member, method in inspect.getmembers(value, inspect.isfunction):
                if not member.startswith("_"):
                    yield f"problem.{member}", method


def sections(value: Any) -> dict[str, str]:
    """Return the sections of a docstring by their headings."""
    return dict(_SECTION.findall(inspect.getdoc(value) or ""))


def entries(section: str) -> dict[str, str]:
    """Return the texts in a section of "name: text" entries, by their names."""
    lines = re.sub(r"\n +", " ", textwrap.dedent(section).strip()).splitlines()
    return dict(line.split(": ", 1) for line in lines)


def _signature(function: Any) -> str:
    """Return the signature without its annotations, since the text gives shapes and units."""
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self"
    ]
    return str(inspect.Signature(parameters))


def _as_markdown(section: re.Match[str]) -> str:
    heading = section[1]
    text = textwrap.dedent(section[2]).strip()
    if heading == "Example":
        return f"```pycon\n{text}\n```"
    if heading in ("Args", "Attributes"):
        text = "\n".join(f"- `{name}`: {words}" for name, words in entries(text).items())
    if heading == "Raises":
        text = " ".join(f"`{name}`: {words}" for name, words in entries(text).items())
    return _TITLES[heading] + text


def reference() -> str:
    """Return the Markdown for all public names."""
    paragraphs = []
    for name, value in public():
        is_method = "." in name
        paragraphs.append(f"{'###' if is_method else '##'} {name}")
        if inspect.isfunction(value):
            paragraphs.append(f"`{'' if is_method else 'simrepro.'}{name}{_signature(value)}`")
        text = _SECTION.sub(_as_markdown, inspect.getdoc(value) or "")
        paragraphs.append(re.sub(r"(?<=[θE])\*", r"\\*", text))  # a conjugate starts no italics
    return "\n\n".join(paragraphs)
