"""The first step in reading a table: from a text file to lines of cells."""

import csv
import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property

from simrepro.errors import InputError
from simrepro.files import decoded
from simrepro.inputs import kinds

MOST_BYTES = 5_000_000
SPACES = " "
_SEPARATORS = ("\t", ";", "|", ",", SPACES)  # in the order in which they are tried
_LONGEST_LINE = 100_000  # the csv module refuses much longer cells
_NO_VALUE = ("", "nan", "na", "n/a", "#n/a", "-", "--", "null", "none")

_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE)
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A")
_OPENING_BRACKET = re.compile(r"[(\[{]")
_WORD = re.compile(r'"[^"]*"|\S+')


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def as_float(cell: str) -> float:
    return float(cell.replace(",", "."))


def has_no_value(cell: str) -> bool:
    return cell.lower() in _NO_VALUE


def is_name(cell: str) -> bool:
    """Tell a name, such as `S21`, from a number and from a damaged one, such as `about 1`."""
    if has_no_value(cell) or _SPREADSHEET_ERROR.match(cell):
        return False
    bare = cell.lower().lstrip("+-.<>~≈'$€")
    if bare[:1].isdigit() or bare in ("inf", "infinity"):
        return False
    return not is_number(cell.split()[-1])


@dataclass(frozen=True, eq=False)
class Line:
    """One line of a text file, with its cells."""

    number: int  # from 1
    text: str  # without a comment's mark
    is_comment: bool
    separator: str

    @cached_property
    def cells(self) -> list[str]:
        return split(self.text, self.separator)

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @cached_property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @cached_property
    def numeric(self) -> tuple[int, ...]:
        """The columns in which this line has a number."""
        return tuple(i for i, cell in enumerate(self.cells) if is_number(cell))

    @property
    def is_blank(self) -> bool:
        """Say whether it is empty, or only a rule of dashes."""
        return not "".join(self.cells).strip("-=_+:*")

    def ways_to_split(self) -> list[list[str]]:
        """Return each possible list of cells.

        There are several if spaces separate the cells, because a heading may contain spaces too.
        """
        if self.separator != SPACES:
            return [self.cells]
        at_wide_gaps = re.split(r"\s{2,}|\t", self.text.strip())
        others = [list(map(_unwrapped, pieces)) for pieces in (at_wide_gaps, _words(self.text))]
        return [self.cells, *others]


def _open_brackets(text: str) -> int:
    return sum(map(text.count, "([{")) - sum(map(text.count, ")]}"))


def _rejoined(pieces: list[str], separator: str) -> list[str]:
    """Undo the splits within brackets, as in `S(2,1)` or `{with DB}`."""
    if not _OPENING_BRACKET.search("".join(pieces)):
        return pieces
    cells: list[list[str]] = []
    depth = 0
    for piece in pieces:
        if depth > 0:
            cells[-1].append(piece)
        else:
            cells.append([piece])
        depth = max(0, depth + _open_brackets(piece))
    if depth > 0:  # a bracket that never closes is just a letter
        return pieces
    return [separator.join(cell) for cell in cells]


def _with_units_attached(words: list[str]) -> list[str]:
    """Return the words, with each unit in brackets joined to the name before it."""
    cells: list[str] = []
    for word in words:
        is_bracketed = word[0] in "(["
        if is_bracketed and cells and is_name(cells[-1]) and cells[-1][0] not in "([":
            cells[-1] += f" {word}"
        else:
            cells.append(word)
    return cells


def _unwrapped(cell: str) -> str:
    """Return a cell without the quotes, or pgfplots' braces, around it."""
    cell = cell.strip()
    is_quoted = len(cell) > 1 and cell[0] == cell[-1] == '"'
    is_braced = cell.startswith("{") and cell.endswith("}")
    return cell[1:-1].strip() if is_quoted or is_braced else cell


def _words(text: str) -> list[str]:
    return _rejoined(_WORD.findall(text), SPACES)


def split(text: str, separator: str) -> list[str]:
    if separator == SPACES:
        pieces = _with_units_attached(_words(text))
    elif '"' in text:
        reader = csv.reader([text], delimiter=separator, skipinitialspace=True)
        pieces = _rejoined(next(reader, []), separator)
    else:
        pieces = _rejoined(text.split(separator), separator)
    return list(map(_unwrapped, pieces))


def _is_wrongly_split(cell: str) -> bool:
    """Say whether a cell shows that its line was split at the wrong separator.

    Splitting `1,5;3,2` at commas leaves the cell `5;3`, and splitting `1.5, 3` at spaces leaves
    `1.5,`.
    """
    first, *others = re.split(r"[\s;|,]+", cell)
    if is_number(cell) or not others:
        return False
    return is_number(first) and (is_number(others[-1]) or not others[-1])


def _rows_given(separator: str, texts: list[str]) -> float:
    """Count the lines in which a separator finds two numbers. A wrongly split one counts 0.1."""
    count = 0.0
    for text in texts:
        cells = split(text, separator)
        if sum(map(is_number, cells)) > 1:
            count += 0.1 if any(map(_is_wrongly_split, cells)) else 1
    return count


def _separator(texts: list[str]) -> str:
    """Return the separator of a file's cells.

    Spaces occur in most files, also in titles, so any other separator that fits is preferred.
    """
    sample = [text for text in texts if text.strip() and not _is_comment(text)][-200:]
    counts = {separator: _rows_given(separator, sample) for separator in _SEPARATORS}
    enough = max(counts.values()) / 2
    return next(separator for separator, count in counts.items() if count >= enough)


def _is_comment(text: str) -> bool:
    start = text.lstrip(" ")
    is_a_cell = _SPREADSHEET_ERROR.match(start) or start.startswith(("%,", "%;"))
    return start.startswith(("#", "%", "!")) and not is_a_cell


def _bytes(path: str) -> bytes:
    kinds.require_table(path)
    with open(path, "rb") as file:
        data = file.read(MOST_BYTES + 1)
    if len(data) > MOST_BYTES:
        raise InputError(
            f"{path} has over {MOST_BYTES:,} bytes. Save only the rows that the run needs."
        )
    return data


def _texts(text: str) -> list[str]:
    """Return the lines, without the marks that typesetting and old editors leave."""
    text = re.sub("[\0\x1a\ufeff]", "", unicodedata.normalize("NFC", text))
    text = re.sub("[−–]", "-", text).replace("\xa0", " ")
    return [line[:_LONGEST_LINE] for line in text.splitlines()]


def read(path: str) -> tuple[list[Line], bool]:
    """Return a file's lines, and whether its encoding had to be guessed."""
    content, is_guessed = decoded(_bytes(path))
    texts = _texts(content)
    separator = _separator(texts)
    lines = []
    for number, text in enumerate(texts, start=1):
        is_comment = _is_comment(text)
        bare = text.lstrip(" ").lstrip("#%!") if is_comment else text
        lines.append(Line(number, bare, is_comment, separator))
    return lines, is_guessed
