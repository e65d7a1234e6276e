"""Text as LaTeX that pdflatex sets in scalable fonts alone."""

import unicodedata

from simrepro.typesetting import mathematics

_IN_MATH = {
    **{"∞": r"\infty", "−": "-", "±": r"\pm", "×": r"\times", "≤": r"\leq", "≥": r"\geq"},
    **{"²": "^2", "³": "^3", "°": r"^\circ", "µ": r"\mu", "·": r"\cdot", "≈": r"\approx"},
    **{"→": r"\rightarrow", "≠": r"\neq", "\\": r"\backslash", "|": "|", "<": "<", ">": ">"},
}
for _name in mathematics.GREEK.split():
    _case = "SMALL" if _name.islower() else "CAPITAL"
    _letter = unicodedata.lookup(f"GREEK {_case} LETTER {_name.upper().replace('LAMBDA', 'LAMDA')}")
    _IN_MATH[_letter] = f"\\{_name}"
_SPECIAL = {
    **{letter: f"${math}$" for letter, math in _IN_MATH.items()},
    **{letter: "\\" + letter for letter in "_%&#{}"},
    "$": r"{\char36}",  # \$ would come from a font that many installations have only as a bitmap
    **dict.fromkeys("\u2009\u200a\u202f", r"\,"),
    **dict.fromkeys("\u00a0\u2002\u2003", "~"),
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    **{"–": "--", "—": "---", "‘": "`", "’": "'", "“": "``", "”": "''", "…": r"\dots{}"},
}
# What Computer Modern has, or can put together.
_PLAIN_LETTERS, _ACCENTS = (
    "ßøØæÆœŒłŁı",
    "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
)

FONTS = r"""% T1 without Latin Modern brings bitmap fonts. Other letters are then code points.
\def\codepoint#1#2{[U+#1]}
\IfFileExists{lmodern.sty}{\usepackage[T1]{fontenc}\usepackage{lmodern}}{\let\letter\codepoint}"""
LETTER = r"""% \letter{code}{letter} is a letter that pdflatex may have no font for. It prints
% under LuaLaTeX and XeLaTeX, or where T1 or the document has it, and else as its code point.
\providecommand{\letter}[2]{\ifdefined\Umathchar#2\else\ifcsname u8:\detokenize{#2}\endcsname
  {\def\TextSymbolUnavailable##1{[U+#1]}\edef\fontnow{\csname f@encoding\endcsname}%
  \def\plainfont{OT1}\ifx\fontnow\plainfont\fontencoding{T1}%
    \edef\fontnow{\csname f@family\endcsname}\def\plainfont{cmr}%
    \ifx\fontnow\plainfont\IfFileExists{lmodern.sty}{\fontfamily{lmr}}{}\fi\selectfont\fi
  #2}\else[U+#1]\fi\fi}%"""


def _one(letter: str) -> str:
    if letter in _SPECIAL or letter.isascii() or letter in _PLAIN_LETTERS:
        return _SPECIAL.get(letter, letter)
    parts = unicodedata.normalize("NFD", letter)
    if ord(letter) < 0x180 and len(parts) == 2 and parts[0].isascii() and parts[1] in _ACCENTS:
        return letter
    return rf"\letter{{{ord(letter):04X}}}{{{letter}}}"


def escape(text: str) -> str:
    """Return LaTeX that prints `text` as it is."""
    return "".join(map(_one, text))


def of_chart(text: str) -> str:
    """Return a chart's text, which may hold checked formulas and line breaks."""

    def line(one: str) -> str:
        parts = enumerate(mathematics.split(one))
        return "".join(f"${part}$" if i % 2 else escape(part) for i, part in parts)

    lines = list(map(line, text.split("\n")))
    stacked = r"\\".join(rf"\strut {one}" for one in lines)
    return rf"\shortstack{{{stacked}}}" if len(lines) > 1 else lines[0]
