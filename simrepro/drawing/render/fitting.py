"""Making texts fit: measuring them, and breaking them into lines."""

import re
from functools import lru_cache

from simrepro.drawing.render.canvas import PaperFigure
from simrepro.typesetting.mathematics import FORMULA

SLACK = 1.12  # LaTeX's default font runs this much wider than ours, and takes the same lines
_LETTER = rf"{FORMULA}|\\\$|."  # a formula, or an escaped dollar sign, counts as one
_BREAKS = (", ", " ")  # where a line may end, the best first


class Ruler:
    """Measures texts in a figure's font, and wraps them."""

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
        """Return a text in lines that fit. Break after commas, else at spaces, else anywhere.

        A formula is never broken.
        """
        if self.width(text, points) <= inches:
            return text
        letters = re.findall(_LETTER, text)
        lines = [""]
        for piece in self._pieces(letters, inches, points, _BREAKS):
            if lines[-1] and not self._fits(lines[-1] + piece, inches, points):
                lines.append("")
            lines[-1] += piece
        return "\n".join(line.strip() for line in lines if line.strip())

    def _fits(self, text: str, inches: float, points: float) -> bool:
        return self.width(text.strip(), points) <= inches

    def _pieces(
        self, letters: list[str], inches: float, points: float, breaks: tuple[str, ...]
    ) -> list[str]:
        """Cut at the first kind of break, and cut what is still too wide at the next kinds."""
        whole = "".join(letters)
        if self._fits(whole, inches, points):
            return [whole]
        if not breaks:
            return letters
        pieces = []
        for part in _split_after(letters, breaks[0]):
            pieces += self._pieces(part, inches, points, breaks[1:])
        return pieces


def _split_after(letters: list[str], ending: str) -> list[list[str]]:
    parts: list[list[str]] = [[]]
    for letter in letters:
        parts[-1].append(letter)
        if "".join(parts[-1][-len(ending) :]).endswith(ending):
            parts.append([])
    return parts


def lines_in(text: str) -> int:
    return text.count("\n") + 1 if text else 0
