"""Parse a column's heading as RF tools write it, such as `dB(S(2,1)) [] - Freq='28GHz'`."""

import re
from dataclasses import dataclass

GHZ_PER_UNIT = {"hz": 1e-9, "khz": 1e-6, "mhz": 1e-3, "ghz": 1.0, "thz": 1e3}

_FREQUENCY_STARTS = ("freq", "fréq", "frec")
_BESIDE_FREQUENCY = {"f", "fc", "carrier", "operating", "stimulus", "sweep", "in"}
_PORTS = (
    re.compile(r"S[a-z]?\(([\w ]+),([\w ]+)\)", re.IGNORECASE),  # S(2,1), St(Out,In)
    re.compile(r"S_?\{?([1-4])[,_]?([1-4])(?!\d)", re.IGNORECASE),  # S21, S2,1, S_{21}
    re.compile(r"S(Zm[a-z]+),(Zm[a-z]+)", re.IGNORECASE),  # SZmin,Zmax
)
_MODE = re.compile(r":\d+(?=[,)])|(?<=\w)\(\d\)")  # of a port: FloquetPort1:2, Zmax(1)
_SETTING = re.compile(r"(\$?\w+) ?= ?('[^']*'|[^\s,;)\]}]+(?: ?(?:[kMGT]?Hz|deg\b|°))?)")
_FREQUENCY = re.compile(r"(\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)[ _]?([kMGT]?Hz)", re.IGNORECASE)
_ANGLE = re.compile(r"(?<![A-Za-z\d])(\d+(?:\.\d+)?) ?(?:deg[a-z]*|rad[a-z]*|°)", re.IGNORECASE)
_RANGE_ENDS = ("180", "360")  # `Phase (0-360 deg)` gives a unit, and fixes no angle
_SQUARED = re.compile(r"(\^|\*\*) ?\{?2|²|(?<=abs)2|pow(?=\(.*, ?2\))")
_LAST_BRACKETS = re.compile(r"[(\[{<]([^()\[\]{}<>]*)[)\]}>]\s*$")


@dataclass(frozen=True)
class Heading:
    """The parts of a column's heading."""

    words: frozenset[str]  # in lower case, without the ports and what is held fixed
    unit_words: frozenset[str]  # those in its last brackets, or in the units row
    ports: tuple[str, str] | None  # to and from
    settings: tuple[tuple[str, str], ...]  # what it holds fixed, as in a='1mm'
    frequency_ghz: float | None  # where it holds the frequency fixed

    @property
    def _frequency_words(self) -> set[str]:
        words = self.words
        return {one for one in words if one in GHZ_PER_UNIT or one.startswith(_FREQUENCY_STARTS)}

    @property
    def speaks_of_frequency(self) -> bool:
        """Whether it names a frequency of any kind, such as a resonant frequency."""
        return bool(self._frequency_words) or self.words in ({"f"}, {"fc"})

    @property
    def is_frequency(self) -> bool:
        """Whether it names the frequency at which the numbers beside it were measured."""
        other_words = self.words - self._frequency_words
        return bool(self._frequency_words) and other_words <= _BESIDE_FREQUENCY


def words_of(text: str) -> frozenset[str]:
    """Split at whatever is no letter, and at the humps of camel case."""
    text = re.sub(r"dB(?![a-z])|[kMGT]?Hz", lambda unit: f" {unit[0].lower()} ", text)
    text = re.sub(r"(?<=[a-z])(?<!\bd)(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text)
    return frozenset(re.findall(r"[^\W\d_]+|°|%", text.lower().replace("º", "°")))


def frequency_in(text: str) -> float | None:
    """Return in GHz the frequency that a text such as `at 28 GHz` names."""
    found = _FREQUENCY.search(text)
    if found is None:
        return None
    return float(found[1].replace(",", ".")) * GHZ_PER_UNIT[found[2].lower()]


def _take_ports(text: str) -> tuple[tuple[str, str] | None, str]:
    """Return the ports of an S-parameter, and the text without it."""
    text = _MODE.sub("", text)
    for pattern in _PORTS:
        found = pattern.search(text)
        if found:
            return (found[1].strip().lower(), found[2].strip().lower()), pattern.sub(" ", text)
    return None, text


def _without_fixed_angles(text: str) -> str:
    return _ANGLE.sub(lambda angle: angle[0] if angle[1] in _RANGE_ENDS else " ", text)


def parse(name: str, unit: str = "") -> Heading:
    """Return the parts of the heading `name`.

    `unit` is the column's cell in a units row.
    """
    ports, text = _take_ports(name[:500])
    frequency_ghz = frequency_in(text)
    settings = tuple(
        (key, value.strip("'"))
        for key, value in _SETTING.findall(text)
        if frequency_in(value) is None
    )
    text = _FREQUENCY.sub(" ", _SETTING.sub(" ", text))
    text = _without_fixed_angles(text).rstrip(" -@")
    in_brackets = _LAST_BRACKETS.search(text)
    unit_words = words_of(unit) or words_of(in_brackets[1] if in_brackets else "")
    text = _SQUARED.sub(" squared ", text)
    words = words_of(text) | unit_words
    if "*" in text or "^" in text:
        words |= {"formula"}
    if text.count("|") == 2:
        words |= {"modulus"}
    return Heading(words, unit_words, ports, settings, frequency_ghz)
