"""docs/algorithm.md covers the paper, and names functions that exist."""

import re

import pytest
from helpers import ROOT

PAGE = (ROOT / "docs/algorithm.md").read_text(encoding="utf-8")
ELSEWHERE = {
    "NAME.py": ROOT / "simrepro/api/templates/scheme.py.txt",
    "tests/oracles.py": ROOT / "tests/oracles.py",
}


@pytest.mark.parametrize(("file", "name"), sorted(set(re.findall(r"`([\w/.]+):(\w+)`", PAGE))))
def test_each_function_exists(file, name):
    path = ELSEWHERE.get(file, ROOT / "simrepro" / file)
    assert f"def {name}(" in path.read_text(encoding="utf-8")


def test_each_equation_and_line_has_a_function():
    parts = " ".join(re.findall(r"^\|([^|]*)\|.*\.py:\w+`", PAGE, re.M))
    assert set(map(int, re.findall(r"\((\d+)[a-c]?\)", parts))) == set(range(1, 13))
    lines = []
    for first, last in re.findall(r"lines? (\d+)–?(\d*)", parts):
        lines += range(int(first), int(last or first) + 1)
    assert sorted(lines) == list(range(1, 18))
    assert "Theorem 1" in parts
