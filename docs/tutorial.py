"""Follow docs/tutorial.md as its reader does. `make.py tutorial` rewrites its output and pictures.

The page itself is the script:

- An `sh` block holds commands, and the `text` block after it holds what they print.
- Any other block edits the file that the text before it named last. Each of its top-level keys or
  functions replaces the one of that name. If the file is new, the block is its content.
- The picture STEP-NAME.png is a copy of the figure NAME.png at that step.
"""

import re
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

PAGE = Path(__file__).with_name("tutorial.md")
_STEP = re.compile(
    r"^```(?P<language>\w+)\n(?P<block>.*?)^```"
    r"|`(?P<file>\w+\.(?:yaml|py|tex))`"
    r'|<img src="(?P<picture>[^"]+)"',
    re.DOTALL | re.MULTILINE,
)
_OUTPUT = re.compile(r"^```text\n(.*?)^```", re.DOTALL | re.MULTILINE)


class Followed(NamedTuple):
    """What a reader has seen at the end of the page."""

    outputs: list[str]  # of each block of commands
    messages: str  # the standard error of all commands
    pictures: dict[str, bytes]  # by their paths in the page


def shown_outputs() -> list[str]:
    """Return the output that the page shows for each block of commands."""
    return _OUTPUT.findall(PAGE.read_text(encoding="utf-8"))


def _edit(file: Path, block: str) -> None:
    if not file.exists():
        file.write_text(block, encoding="utf-8")
        return
    start = re.split(r"[:(]", block)[0]  # as in "sweep" or "def update_phases"
    section = rf"^{start}[:(].*\n(?:[ ].*\n)*"
    text = file.read_text(encoding="utf-8")
    edited, count = re.subn(section, lambda _: block, text, flags=re.MULTILINE)
    if count != 1:
        raise ValueError(f"{file.name} has '{start}' {count} times, but the tutorial needs it once")
    file.write_text(edited, encoding="utf-8")


def _call(command: Sequence[str], folder: Path) -> subprocess.CompletedProcess[str]:
    done = subprocess.run(
        command, cwd=folder, capture_output=True, encoding="utf-8", errors="replace"
    )
    if done.returncode:
        raise RuntimeError(f"{' '.join(command)} failed:\n{done.stdout}{done.stderr}")
    return done


def _as_on_any_machine(output: str) -> str:
    """Return output without this machine's path to Python, and with forward slashes."""
    return re.sub(r": .* -m simrepro ", ": simrepro ", output).replace("\\", "/")


def follow(folder: Path, simrepro: Sequence[str] = (sys.executable, "-m", "simrepro")) -> Followed:
    """Do in the empty `folder` all that the page says, except for compiling the LaTeX."""
    outputs = []
    messages = ""
    pictures = {}
    file = folder
    for step in _STEP.finditer(PAGE.read_text(encoding="utf-8")):
        if step["file"]:
            file = folder / step["file"]
        elif step["picture"]:
            name = Path(step["picture"]).name.partition("-")[2]
            for figure in folder.glob(f"results/*/{name}"):
                pictures[step["picture"]] = figure.read_bytes()
        elif step["language"] == "sh":
            lines = step["block"].splitlines()
            calls = [_call([*simrepro, *line.split()[1:]], folder) for line in lines]
            outputs.append(_as_on_any_machine("".join(done.stdout for done in calls)))
            messages += "".join(done.stderr for done in calls)
        elif step["language"] != "text":
            _edit(file, step["block"])
    return Followed(outputs, messages, pictures)


def _draw_paper(folder: Path, out: Path) -> None:
    """Compile paper.tex, and save the top of its first column as a picture."""
    _call(["pdflatex", "-interaction=nonstopmode", "paper.tex"], folder)
    crop = ["-r", "200", "-x", "110", "-y", "130", "-W", "750", "-H", "1020"]
    _call(["pdftoppm", "-png", "-singlefile", *crop, "paper.pdf", "paper"], folder)
    shutil.copyfile(folder / "paper.png", out)


def rewrite() -> None:
    """Put the output and the pictures of a new run into the page."""
    with TemporaryDirectory() as scratch:
        followed = follow(Path(scratch))
        for path, content in followed.pictures.items():
            (PAGE.parent / path).write_bytes(content)
        _draw_paper(Path(scratch), PAGE.parent / "../figures/tutorial/5-paper.png")
    blocks = (f"```text\n{output}```" for output in followed.outputs)
    text = _OUTPUT.sub(lambda _: next(blocks), PAGE.read_text(encoding="utf-8"))
    PAGE.write_text(text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    rewrite()
