"""Ranges of numbers in a sweep: 1..10, 1:10 and 0:5:30."""

from decimal import Decimal

from simrepro.values import limits, units
from simrepro.values.readers import NUMBER, decimal, plain


def _parts(value: str) -> list[str]:
    """Return the two or three numbers of a range, and none for any other text."""
    if "..." in value:
        return []
    separator = ".." if ".." in value else ":"
    parts = [plain(part) for part in value.split(separator)]
    has_step = len(parts) == 3 and separator == ":"
    if (len(parts) == 2 or has_step) and all(map(NUMBER.fullmatch, parts)):
        return parts
    return []


def split_unit(value: str) -> tuple[str, str]:
    """Return the range and the unit of `0:5:30 dBm` or `0 dBm:5 dB:30 dBm`, and else no unit."""
    separator = ".." if ".." in value else ":"
    numbers, typed_units = zip(*map(units.split, value.split(separator)), strict=True)
    bare, unit = separator.join(numbers), typed_units[-1]
    of_steps = "dB" if unit.casefold() == "dbm" else unit
    has_one_unit = typed_units[0] in ("", unit) and set(typed_units) <= {"", unit, of_steps}
    return (bare, unit) if has_one_unit and _parts(bare) else (value, "")


def expand_range(value: str) -> list[str] | None:
    """Return the values of `1..10`, `1:10` or `0:5:30` (start:step:stop), or None for no range."""
    parts = _parts(value)
    if not parts:
        return None
    start, stop = decimal(parts[0]), decimal(parts[-1])  # decimals: 0:0.1:0.3 reaches 0.3
    step = decimal(parts[1]) if len(parts) == 3 else Decimal(1)
    if step == 0 or (stop - start) / step < 0:
        raise ValueError(
            f"the range '{value}' is empty. Write start:stop, or start:step:stop with the step "
            "in the middle."
        )
    steps = (stop - start) / step
    if steps >= limits.SWEEP_VALUES:
        raise ValueError(
            f"the range '{value}' is over the limit of {limits.SWEEP_VALUES:,} values. "
            "Use a larger step."
        )
    return [str((start + i * step).normalize()) for i in range(int(steps) + 1)]


def range_warning(value: str) -> str:
    """Return a warning if start:step:stop looks typed as start:stop:step."""
    found = expand_range(value)
    if not found or value.count(":") != 2:
        return ""
    start, step, stop = map(decimal, value.split(":"))
    falls_short = len(found) == 1 or Decimal(found[-1]) != stop
    is_longer_if_swapped = stop != 0 and (step - start) / stop >= len(found)
    if falls_short and is_longer_if_swapped:
        shown = ", ".join(f"{Decimal(number):f}" for number in found[:5])
        return (
            f"the range '{value}' is start:step:stop, and holds only {shown}. "
            f"If the step is {stop}, write {start}:{stop}:{step}."
        )
    return ""
