"""Making texts fit: measuring them, and breaking them into lines."""

import re
from functools import lru_cache

from simrepro.drawing.canvas import PaperFigure
from simrepro.typesetting.mathematics import FORMULA

SLACK = 1.12  # LaTeX's default font runs this much wider than ours, and takes the same lines


class Ruler:
    def __init__(self, figure: PaperFigure) -> None:
        self.figure = figure
        self.width = lru_cache(maxsize=None)(self._width)

    def _width(self, text: str, points: float) -> float:
        """Return the inches that a text needs."""
        artist = self.figure.text(0, 0, text, fontsize=points)
        pixels = artist.get_window_extent().width
        artist.remove()
        return SLACK * pixels / self.figure.dpi

    def wrap(self, text: str, inches: float, points: float) -> str:
        """Break after commas, else at spaces, else anywhere outside a formula."""
        if self.width(text, points) <= inches:
            return text
        lines = [""]
        for piece in self._pieces(re.findall(rf"{FORMULA}|\\\$|.", text), inches, points):
            if lines[-1] and self.width((lines[-1] + piece).strip(), points) > inches:
                lines.append("")
            lines[-1] += piece
        return "\n".join(filter(None, map(str.strip, lines)))

    def _pieces(
        self, letters: list[str], inches: float, points: float, ends: tuple[str, ...] = (", ", " ")
    ) -> list[str]:
        if self.width("".join(letters).strip(), points) <= inches:
            return ["".join(letters)]
        if not ends:
            return letters
        groups: list[list[str]] = [[]]
        for letter in letters:
            groups[-1].append(letter)
            if "".join(groups[-1][-2:]).endswith(ends[0]):
                groups.append([])
        return [
            piece for group in groups for piece in self._pieces(group, inches, points, ends[1:])
        ]


def lines_in(text: str) -> int:
    return text.count("\n") + 1 if text else 0
