"""Text as LaTeX that pdflatex sets in scalable fonts alone."""

import unicodedata

from simrepro.typesetting import mathematics


def _greek_letter(name: str) -> str:
    """Return θ for "theta", and Θ for "Theta"."""
    case = "SMALL" if name.islower() else "CAPITAL"
    unicode_name = name.upper().replace("LAMBDA", "LAMDA")
    return unicodedata.lookup(f"GREEK {case} LETTER {unicode_name}")


# The letters that are set in math mode.
_IN_MATH = {
    "∞": r"\infty",
    "−": "-",
    "±": r"\pm",
    "×": r"\times",
    "≤": r"\leq",
    "≥": r"\geq",
    "²": "^2",
    "³": "^3",
    "°": r"^\circ",
    "µ": r"\mu",
    "†": r"\dagger",
    "·": r"\cdot",
    "≈": r"\approx",
    "→": r"\rightarrow",
    "≠": r"\neq",
    "\\": r"\backslash",
    "|": "|",
    "<": "<",
    ">": ">",
    **{_greek_letter(name): f"\\{name}" for name in mathematics.GREEK.split()},
}
_SPECIAL = {
    **{letter: f"${math}$" for letter, math in _IN_MATH.items()},
    **{letter: "\\" + letter for letter in "_%&#{}"},
    "$": r"{\char36}",  # \$ would come from a font that many installations have only as a bitmap
    **dict.fromkeys("\u2009\u200a\u202f", r"\,"),  # thin spaces
    **dict.fromkeys("\u00a0\u2002\u2003", "~"),  # no-break and wide spaces
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "–": "--",
    "—": "---",
    "‘": "`",
    "’": "'",
    "“": "``",
    "”": "''",
    "…": r"\dots{}",
}
# What Computer Modern has, and the accents that it can put on a letter: à á â ã ā ă ż ä å ő č ç.
_PLAIN_LETTERS = "ßøØæÆœŒłŁı"
_ACCENTS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
_END_OF_LATIN_A = 0x180  # LaTeX knows the accented letters below this code point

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


def _is_accented_latin(letter: str) -> bool:
    parts = unicodedata.normalize("NFD", letter)
    if ord(letter) >= _END_OF_LATIN_A or len(parts) != 2:
        return False
    return parts[0].isascii() and parts[1] in _ACCENTS


def _escape_letter(letter: str) -> str:
    if letter in _SPECIAL:
        return _SPECIAL[letter]
    if letter.isascii() or letter in _PLAIN_LETTERS or _is_accented_latin(letter):
        return letter
    return rf"\letter{{{ord(letter):04X}}}{{{letter}}}"


def escape(text: str) -> str:
    """Return LaTeX that prints `text` as it is."""
    return "".join(map(_escape_letter, text))


def _with_formulas(line: str) -> str:
    parts = mathematics.split(line)  # every second one is a formula
    return "".join(f"${part}$" if i % 2 else escape(part) for i, part in enumerate(parts))


def of_chart(text: str) -> str:
    """Return a chart's text, which may hold checked formulas and line breaks."""
    lines = [_with_formulas(line) for line in text.split("\n")]
    if len(lines) == 1:
        return lines[0]
    stacked = r"\\".join(rf"\strut {line}" for line in lines)
    return rf"\shortstack{{{stacked}}}"
