"""matplotlib, set up for a paper: fonts embedded, no LaTeX, and no user's setting disturbed."""

import io
import logging
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

# We draw into files and need no backend, but matplotlib refuses to load if the variable names one
# that is not installed. A notebook passes its own to every command that it starts.
try:
    import matplotlib
except ValueError:
    for _name in [name for name in sys.modules if name.startswith("matplotlib.")]:
        del sys.modules[_name]
    _backend = os.environ.pop("MPLBACKEND")
    try:
        import matplotlib
    finally:
        os.environ["MPLBACKEND"] = _backend

from matplotlib import font_manager
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font

COLUMN_INCHES = 3.5  # IEEE's
PAGE_INCHES = 7.16
MARGIN_INCHES = 0.1  # that a text across the whole figure leaves free
TEXT_POINTS = 8
SMALL_POINTS = 7  # for ticks and legends
_FONTS = ["STIXGeneral", "DejaVu Sans"]  # both ship with matplotlib; the first matches Times

_TRUETYPE: dict[Any, int] = {"pdf.fonttype": 42, "ps.fonttype": 42}  # IEEE rejects Type 3
_SETTINGS: dict[Any, Any] = {
    "font.size": TEXT_POINTS,
    "axes.titlesize": TEXT_POINTS,
    "figure.titlesize": TEXT_POINTS,
    "xtick.labelsize": SMALL_POINTS,
    "ytick.labelsize": SMALL_POINTS,
    "legend.fontsize": SMALL_POINTS,
    "mathtext.fontset": "stix",
    "axes.linewidth": 0.6,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "0.88",
    "grid.linewidth": 0.4,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "lines.scale_dashes": False,
    "text.hinting": "no_hinting",  # so that a text is as wide at any resolution
    **_TRUETYPE,
    "svg.hashsalt": "simrepro",
    "savefig.dpi": 300,
}
# Without dates, the same data gives the same file.
METADATA: dict[str, Any] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {}}


def _regular_fonts() -> list[font_manager.FontEntry]:
    """Return the installed fonts that are neither bold nor slanted, with ours first."""
    fonts = [
        font
        for font in font_manager.fontManager.ttflist
        if font.style == "normal" and font.weight in (400, "normal")
        if "Last Resort" not in font.name  # which has a box for every letter
    ]
    return sorted(fonts, key=lambda font: (font.name not in _FONTS, font.name))


def _covered(font: font_manager.FontEntry, letters: set[str]) -> set[str]:
    try:
        face = FT2Font(font.fname)
    except (OSError, RuntimeError):  # matplotlib's list can outlive a font
        return set()
    return {letter for letter in letters if face.get_char_index(ord(letter))}


def fonts_for(texts: Iterable[str]) -> tuple[list[str], str]:
    """Return font families that cover the texts, and the letters that no installed font has."""
    missing = set("".join(texts))
    families = list(_FONTS)
    for font in _regular_fonts():
        if not missing:
            break
        covered = _covered(font, missing)
        missing -= covered
        if covered and font.name not in families:
            families.append(font.name)
    return families, "".join(sorted(missing))


@contextmanager
def styled(families: list[str]) -> Iterator[None]:
    """Apply our settings, and quieten the libraries, for as long as a figure is being drawn."""
    loggers = [logging.getLogger(name) for name in ("fontTools", "matplotlib.mathtext")]
    levels = [logger.level for logger in loggers]
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()  # a user's matplotlibrc may ask for LaTeX
        matplotlib.rcParams.update(_SETTINGS | {"font.family": families})
        warnings.filterwarnings("ignore", "Glyph .* missing")  # `fonts_for` tells of those
        for logger in loggers:
            logger.setLevel(logging.ERROR)
        try:
            yield
        finally:
            for logger, level in zip(loggers, levels, strict=True):
                logger.setLevel(level)


class _Canvas(FigureCanvasAgg):
    figure: "PaperFigure"

    def draw(self) -> None:
        with self.figure.ready():
            super().draw()  # type: ignore[no-untyped-call]

    def print_figure(self, filename: Any, *arguments: Any, **options: Any) -> None:
        with self.figure.ready(filename):
            super().print_figure(filename, *arguments, **options)


class PaperFigure(Figure):
    """A figure that keeps its style wherever it is saved, and shows itself in a notebook."""

    def __init__(self, width: float, height: float, families: list[str]) -> None:
        super().__init__((width, height), layout="constrained")
        self.families = families
        self.legend_columns = 0
        self.before_drawing: Callable[[], None] | None = None
        _Canvas(self)

    @contextmanager
    def ready(self, target: Any = None) -> Iterator[None]:
        """Apply the figure's style while it is drawn or saved, and update its legend."""
        callers_fonts = {key: matplotlib.rcParams[key] for key in _TRUETYPE}
        with styled(self.families):
            # PdfPages embeds fonts when it closes, by the caller's setting. Our page must agree.
            if isinstance(target, PdfPages):
                matplotlib.rcParams.update(callers_fonts)
            if self.before_drawing:
                self.before_drawing()
            yield

    def savefig(self, fname: Any, **options: Any) -> None:
        with self.ready(fname):
            super().savefig(fname, **options)

    def draw(self, renderer: Any) -> None:
        """Draw the figure. PostScript has no transparency, so there the bands are made pale."""
        with ExitStack() as afterwards:
            if self.canvas.get_default_filetype() == "ps":
                for band in self.findobj(PolyCollection):
                    opacity, colours = band.get_alpha(), np.array(band.get_facecolor())
                    afterwards.callback(band.set, alpha=opacity, facecolor=colours)
                    on_white = 1 - colours[:, 3:] * (1 - colours[:, :3])
                    band.set(alpha=1, facecolor=on_white)
            super().draw(renderer)

    def _repr_png_(self) -> bytes:
        file = io.BytesIO()
        self.savefig(file, format="png", dpi=150)
        return file.getvalue()
