"""Single values as people type them. Each reader raises ValueError with the cause and the fix."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from contextlib import suppress
from decimal import Decimal
from pathlib import Path, PureWindowsPath
from typing import Any

from simrepro.errors import suggest
from simrepro.values import limits

_DASHES = str.maketrans(dict.fromkeys("−‐‑‒–—", "-"))
NUMBER = re.compile(
    r"""
    [+-]?
    ( \d+ (_\d+)* \.? \d*  # 10, 10_000, 10. or 10.5
    | \. \d+               # .5
    )
    (e [+-]? \d{1,4})?     # a longer exponent could make a whole number of millions of digits
    """,
    re.IGNORECASE | re.ASCII | re.VERBOSE,
)
_LONGEST_NUMBER = 100  # letters
_HAS_COMMA = re.compile(r"\d\s*,\s*\d")  # 0,5 or 1, 2
_HAS_RANGE = re.compile(r"\d\s*(\.\.|:)\s*-?\d")  # 1..10 or 1:10
_MAY_BE_THOUSANDS = re.compile(r"[1-9]\d{0,2}\.000")  # 10.000 is ten, or ten thousand
_TIMES = re.compile(r"\s*[x×*]\s*")

# The words below are normalised, so a minus sign stands as `_`.
_SPELLINGS = {"simwdb": "with_db", "simwodb": "without_db", "asr": "asr_bits"}
_INFINITY = ("inf", ".inf", "∞")
_SYNONYMS = {
    "unlimited": _INFINITY,
    "continuous": _INFINITY,
    "inf": _INFINITY,
    "none": ("_inf", "_.inf", "_∞"),  # nothing is −∞ dB
}
_TRUE = ("true", "yes", "on", "1")
_FALSE = ("false", "no", "off", "0")
_COLOURS = {
    "black": "000",
    "grey": "777",
    "gray": "777",
    "red": "d62728",
    "blue": "1f77b4",
    "green": "2ca02c",
    "orange": "ff7f0e",
    "purple": "9467bd",
    "brown": "8c564b",
}
_RESERVED_ON_WINDOWS = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def plain(value: Any) -> str:
    """Return a single value as text, with `-` for every kind of dash."""
    if isinstance(value, list | dict):
        raise ValueError("takes one value here. To try several, list them under 'sweep'.")
    # NFC rather than NFKC, which would turn 10² into 102.
    return unicodedata.normalize("NFC", str(value)).translate(_DASHES).strip()


def normalise(name: Any) -> str:
    """Return the spelling under which names are compared: lower case, `_` for `-` and spaces."""
    return re.sub(r"[-\s]", "_", plain(name).casefold())


def named(typed: Any, names: Iterable[str]) -> str | None:
    """Return the name that `typed` spells. Where two are alike, as p and P, the exact one."""
    alike = [name for name in names if normalise(name) == normalise(typed)]
    if typed in alike:
        return str(typed)
    return alike[0] if alike else None


def decimal(value: Any) -> Decimal:
    """Read a finite number exactly."""
    typed = plain(value)
    if len(typed) <= _LONGEST_NUMBER and NUMBER.fullmatch(typed):
        return Decimal(typed)
    if not typed:
        raise ValueError("has no value. Give it a number, or remove the line.")
    if _HAS_COMMA.search(typed):
        raise ValueError(
            f"'{typed}' has a comma. Write a decimal point (0.5), no thousands separator (1000), "
            "and brackets around a list ([1, 2])."
        )
    if _HAS_RANGE.search(typed):
        raise ValueError(f"'{typed}' is a range. Give one number here; ranges go under 'sweep'.")
    raise ValueError(
        f"'{typed[:40]}' is not a finite number. Work out its value, with any factor or unit, "
        "and write that as in 10 or 1e-6."
    )


def real(value: Any) -> float:
    number = float(decimal(value)) + 0.0  # adding zero turns −0.0 into 0.0
    if not math.isfinite(number):
        raise ValueError(f"'{value}' is too large. Write a finite number.")
    return number


def percent(value: Any) -> float:
    return real(plain(value).removesuffix("%"))


def whole(value: Any) -> int:
    number = decimal(value)
    if number != number.to_integral_value():
        raise ValueError(f"'{value}' is not a whole number. Write a count, as in 10.")
    typed = plain(value)
    if _MAY_BE_THOUSANDS.fullmatch(typed):
        digits = typed.removesuffix(".000")
        raise ValueError(f"'{typed}' is ambiguous. Write {digits} or {digits}000.")
    return int(number)


def unbounded(value: Any) -> float:
    """Read a real number, or infinity."""
    word = plain(value).lower().replace("∞", "inf").replace(".inf", "inf")
    return float(word) if re.fullmatch("[+-]?inf(inity)?", word) else real(value)


def number(value: Any) -> int | float:
    """Read a number or infinity. A whole number that a float holds exactly becomes an int."""
    read = unbounded(value)
    return int(read) if read.is_integer() and abs(read) < 2**53 else read


def anything(value: Any) -> Any:
    """Read whatever the text looks like."""
    if isinstance(value, list):
        return tuple(map(anything, value))
    with suppress(ValueError):
        return number(value)
    word = text(value)
    return {"true": True, "false": False, "": None, "none": None}.get(word.lower(), word)


def or_word(read: Callable[[Any], Any], word: str) -> Callable[[Any], Any]:
    """Extend a reader by a word that stands for no number, such as "unlimited"."""
    spellings = {word, *_SYNONYMS.get(word, ())}
    if word != "inf":  # which is a value, and not the lack of one
        spellings |= {"none", ""}

    def read_either(value: Any) -> Any:
        if not isinstance(value, list) and normalise(value) in spellings:
            return word
        try:
            return read(value)
        except ValueError as error:
            raise ValueError(f"{error} The word '{word}' is allowed too.") from None

    return read_either


def within(read: Callable[[Any], Any], low: float, high: float) -> Callable[[Any], Any]:
    """Narrow a reader to the closed range from `low` to `high`."""

    def read_within(value: Any) -> Any:
        number = read(value)
        if not low <= number <= high:
            raise ValueError(f"{value} is out of range. Use a value from {low:,} to {high:,}.")
        return number

    return read_within


def choice(value: Any, choices: tuple[str, ...]) -> str:
    word = normalise(value)
    for spelling in (value, word.replace("θ", "theta"), _SPELLINGS.get(word, word)):
        found = named(spelling, choices)
        if found is not None:
            return found
    raise ValueError(f"'{value}' is not allowed here. {suggest(word, choices)}")


def list_of(read: Callable[[Any], Any]) -> Callable[[Any], tuple[Any, ...]]:
    """Extend a reader to a list of one or more values."""

    def read_list(value: Any) -> tuple[Any, ...]:
        if not isinstance(value, list) or not value:
            raise ValueError("takes a list in brackets, such as [1, 2].")
        if getattr(value, "mixed_commas", False) and not isinstance(value[0], list):
            raise ValueError("has commas that look like decimal commas. Write [0.5, 1.5].")
        return tuple(map(read, value))

    return read_list


def flag(value: Any) -> bool:
    word = normalise(value)
    if word not in (*_TRUE, *_FALSE):
        raise ValueError(f"'{value}' is neither true nor false. Write one of these.")
    return word in _TRUE


def interval(value: Any) -> tuple[float, ...]:
    """Read the ends of an axis, which must lie far enough apart for ticks between them."""
    ends = list_of(within(real, -1e100, 1e100))(value)
    least_width = max(1e-9 * max(map(abs, ends)), 1e-100)
    if len(ends) != 2 or ends[1] - ends[0] <= least_width:
        raise ValueError("takes the lower and then the upper end, as in [0, 40].")
    return ends


def show(value: Any) -> str:
    """Return a value as a config would spell it."""
    if isinstance(value, tuple):
        return f"[{', '.join(map(show, value))}]"
    if value is None or isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def grid_shape(atoms: float | str) -> tuple[int, int]:
    """Return (nx, ny) for a value that `atoms` has read."""
    if not isinstance(atoms, str):
        side = math.isqrt(int(atoms))
        return side, side
    nx, ny = map(int, atoms.split("x"))
    return nx, ny


def atom_count(atoms: Any) -> int:
    return math.prod(grid_shape(atoms))


def _sides(value: Any, most: int) -> tuple[int, int] | None:
    """Read "8x6", or return None for anything of another form."""
    sides = _TIMES.split(plain(value).lower())
    if len(sides) != 2:
        return None
    read_count = within(whole, 1, most)
    nx, ny = map(read_count, sides)
    read_count(nx * ny)  # the limit holds for the whole grid too
    return nx, ny


def atoms(value: Any) -> int | str:
    """Read a square number or "8x6". A square grid always comes back as its count."""
    if sides := _sides(value, limits.ATOMS):
        nx, ny = sides
        return nx * ny if nx == ny else f"{nx}x{ny}"
    count: int = within(whole, 1, limits.ATOMS)(value)
    side = math.isqrt(count)
    if side * side != count:
        ny = next(n for n in range(side, 0, -1) if count % n == 0)
        raise ValueError(
            f"{count} is not a square number. Use {side**2} or {(side + 1) ** 2}, "
            f'or a rectangle such as "{count // ny}x{ny}".'
        )
    return count


def antennas(value: Any) -> int | str:
    """Read a count, or "2x2". A line along x always comes back as its count."""
    sides = _sides(value, limits.ANTENNAS)
    if not sides:
        return within(whole, 1, limits.ANTENNAS)(value)
    nx, ny = sides
    return nx if ny == 1 else f"{nx}x{ny}"


def antenna_shape(antennas: Any) -> tuple[int, int]:
    """Return (nx, ny) for a value that `antennas` has read."""
    return grid_shape(antennas) if isinstance(antennas, str) else (antennas, 1)


def as_count(key: str, value: Any) -> Any:
    """Return N or Nt for a grid, and any other key's value as it is."""
    if key == "atoms":
        return atom_count(value)
    if key == "antennas":
        return math.prod(antenna_shape(value))
    return value


def text(value: Any) -> str:
    if isinstance(value, list | dict):
        raise ValueError("must be text. Put it in quotes.")
    refused = ("Cc", "Cs", "Zl", "Zp")  # controls, surrogates, and line and paragraph separators
    if any(unicodedata.category(letter) in refused for letter in str(value)):
        raise ValueError(
            "holds a line break or a control character. Keep it on one line, "
            "and use single quotes around backslashes."
        )
    return str(value)


def name(value: Any) -> str:
    word = unicodedata.normalize("NFC", text(value))
    if not 0 < len(word.encode()) <= 150:  # it may become part of a file name, which has 255
        raise ValueError("must be 1 to 150 bytes long. Give a short name.")
    return word


def file_name(value: Any) -> str:
    word = name(value)
    has_special_letter = any(letter in word for letter in '/\\:*?"<>|')
    has_special_end = word.startswith((".", "~")) or word.endswith(".")
    if has_special_letter or has_special_end or _RESERVED_ON_WINDOWS.fullmatch(word):
        raise ValueError(
            f"'{word}' is a path, or not a valid file name on some systems. Use a plain name "
            "such as 'my-run', and choose the folder with --out."
        )
    return word


def path(value: Any) -> str:
    """Return a full path. One in a config file starts at that file's folder."""
    typed = "" if str(value).lower() == "none" else text(value)
    if not typed:
        return ""
    if PureWindowsPath(typed).root and not Path(typed).is_absolute():
        return str(typed)  # a full path of the other system, by which a moved run knows its files
    folder = getattr(value, "folder", "")
    return str(Path(folder, Path(typed).expanduser()).resolve())


def option_path(value: Any) -> str:
    """Return a full path, in the config's folder, or in the working folder if only that has it."""
    beside_config = path(value)
    here = path(text(value))  # plain text has lost the config's folder
    return here if Path(here).exists() and not Path(beside_config).exists() else beside_config


def number_or(value: float | str, otherwise: float) -> float:
    """Return a value that was read, or `otherwise` where it is a word such as "auto"."""
    return otherwise if isinstance(value, str) else value


def colour(value: Any) -> str:
    """Read a colour's name, or three or six hexadecimal digits. Return it as "#rrggbb"."""
    word = _COLOURS.get(normalise(value), normalise(value)).removeprefix("#")
    if not re.fullmatch("([0-9a-f]{3}){1,2}", word):
        raise ValueError(
            f"'{value}' is not a colour. Write one like \"#1f77b4\", in quotes since # starts a "
            f"comment, or one of: {', '.join(_COLOURS)}."
        )
    if len(word) == 3:
        word = "".join(2 * digit for digit in word)
    return f"#{word}"
