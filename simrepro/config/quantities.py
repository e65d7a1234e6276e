"""Reading `quantities`. A formula is parsed as Python, checked to be arithmetic, and never run."""

import ast
import keyword
import re
import warnings
from collections.abc import Collection, Iterator
from functools import lru_cache

from simrepro.config.document import Node, Text, fail
from simrepro.config.keys import POINT_KEYS, QUANTITIES, Config, Quantity
from simrepro.config.points import varied_keys
from simrepro.config.schemes import option_keys
from simrepro.config.sections import as_section, build, canonical, entries, errors_at, pairs
from simrepro.config.setups import most_users
from simrepro.errors import suggest
from simrepro.schemes.declaration import FLOOR_COLUMNS
from simrepro.values import limits, readers

FUNCTIONS = ("log2", "log10", "log", "exp", "sqrt", "abs", "erfc", "min", "max", "mean")
EACH_USERS_RATE = "user_rate_bits"  # a formula may use it inside mean(...)
COLUMNS = (*QUANTITIES[:-1], "trial", "evaluations", "rounded_asr_bits")
USERS_RATE = re.compile(r"rate_bits_([1-9][0-9]*)")
_TAKEN = {*QUANTITIES, *COLUMNS, *POINT_KEYS, *FUNCTIONS, "job", "scheme", "stop", "gain_percent"}
# These words came after users could name their own numbers, so a config or a scheme may use them.
_TAKEN -= {"echoes", "erfc", "mean", "phase_convention", "reference_loss_db"}
_NUMERIC = ("whole", "real", "number", "atoms", "antennas", "flag")
_ARITHMETIC = (
    *(ast.BinOp, ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.UnaryOp, ast.UAdd, ast.USub),
    *(ast.Compare, ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.Eq, ast.NotEq),
    *(ast.BoolOp, ast.And, ast.Or, ast.Not, ast.Name, ast.Load),
)
_MOST_TERMS = limits.FORMULA // 4
_NAMES = "Use a column, a numeric key, an earlier quantity or a number that a scheme reports."
_WHAT = (
    f"A formula takes numbers, + - * / **, comparisons, and, or, not, and {' '.join(FUNCTIONS)}."
)


def fault_of_name(name: str) -> str:
    """Say why a quantity or a reported number cannot have this name, or return ""."""
    if not re.fullmatch("[A-Za-z][A-Za-z0-9_]{0,60}", name) or keyword.iskeyword(name):
        return f"'{name}' is not a valid name. Use letters, digits and _, as in outage_2."
    if canonical(name) in _TAKEN or USERS_RATE.fullmatch(name.lower()):
        return f"'{name}' names a column, key or function already. Choose another name."
    return ""


def _check_arguments(function: str, count: int) -> None:
    if function in ("min", "max"):
        if count < 2:
            raise ValueError(f"{function} takes two or more arguments.")
    elif count != 1:
        raise ValueError(f"{function} takes one argument.")


def _is_allowed(node: ast.AST) -> bool:
    match node:
        case ast.Constant(value=int() | float() as number):
            return abs(number) < 1e300
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]) if name in FUNCTIONS:
            _check_arguments(name, len(arguments))
            return True
        case ast.Attribute(value=ast.Name(), attr=option):  # SCHEME.OPTION
            return not option.startswith("_")
    return isinstance(node, _ARITHMETIC)


def _check_means(node: ast.AST, is_inside_mean: bool = False) -> None:
    """Raise ValueError unless each mean is over the users, and the formula gives one number."""
    match node:
        case ast.Call(func=ast.Name(id="mean")):
            if EACH_USERS_RATE not in names_in(node):
                raise ValueError(
                    f"mean(...) is the mean over the users, so it needs {EACH_USERS_RATE} inside. "
                    "The run itself takes the mean over the trials."
                )
            is_inside_mean = True
        case ast.Name(id=name) if name == EACH_USERS_RATE and not is_inside_mean:
            raise ValueError(
                f"{name} has a value for each user, but a formula must give one number. "
                f"Use it inside mean(...), as in mean({name} < 1)."
            )
    for child in ast.iter_child_nodes(node):
        _check_means(child, is_inside_mean)


@lru_cache(maxsize=1024)
def parse(formula: str) -> ast.expr:
    """Raise ValueError for anything but arithmetic."""
    if len(formula) > limits.FORMULA:
        raise ValueError(
            f"is over the limit of {limits.FORMULA} characters. Split it into several."
        )
    if "^" in formula:
        raise ValueError("contains ^. For a power, write **.")
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(formula.replace("−", "-").strip(), mode="eval").body
    except (SyntaxError, RecursionError, MemoryError):
        raise ValueError(f"'{formula}' is not a formula. {_WHAT}") from None
    terms = sum(isinstance(node, ast.expr) for node in ast.walk(tree))
    if terms > _MOST_TERMS:
        raise ValueError(f"is over the limit of {_MOST_TERMS} terms. Split it into several.")
    for node in ast.walk(tree):
        if not _is_allowed(node):
            shown = ast.unparse(node) or formula
            raise ValueError(f"'{shown}' is not allowed. {_WHAT}")
    _check_means(tree)
    return tree


def names_in(node: ast.AST) -> Iterator[str]:
    """Yield the names whose values a formula needs. A function's name is none of them."""
    if isinstance(node, ast.Name | ast.Attribute):
        yield ast.unparse(node)
        return
    children = node.args if isinstance(node, ast.Call) else ast.iter_child_nodes(node)
    for child in children:
        yield from names_in(child)


def read(section: Node | None) -> dict[str, Quantity]:
    found = {}
    for name, node in pairs(section, "quantities").items():
        path = f"quantities.{name}"
        if fault := fault_of_name(name):
            raise fail(name.where, f"quantities: {fault}")
        entry = entries(as_section(node, "formula"), Quantity.KEYS, path)
        quantity = build(Quantity, entry, path, where=name.where)
        with errors_at(entry[Text("formula")].where, path):
            parse(quantity.formula)
        found[str(name)] = quantity
    return found


def _is_users_rate(name: str, users: int) -> bool:
    match = USERS_RATE.fullmatch(name)
    return match is not None and int(match[1]) <= users


def check_names(config: Config, reported: Collection[str] | None = None) -> None:
    """Refuse unknown names. Until it has run, a user's scheme may report any."""
    may_report = reported is None and any(scheme.base.is_plugin for scheme in config.schemes)
    parameters = POINT_KEYS | option_keys(config.schemes)
    keys = [canonical(key) for key, parameter in parameters.items() if parameter.kind in _NUMERIC]
    known = [*COLUMNS, EACH_USERS_RATE, *FLOOR_COLUMNS, *(reported or ())]
    users = most_users(config)

    def check_unknown(name: str, where: str, others: Collection[str], hint: str | None) -> None:
        is_defined_later = name in config.quantities and name not in (reported or ())
        if is_defined_later:
            raise fail(where, f"unknown name '{name}'. {hint}")
        if fault_of_name(name) or not may_report:
            advice = suggest(name, dict.fromkeys([*known, *others]), hint)
            raise fail(where, f"unknown name '{name}'. {advice}")

    for name, quantity in config.quantities.items():
        for used in names_in(parse(quantity.formula)):
            if used in known or canonical(used) in keys or _is_users_rate(used, users):
                continue
            if used == name and may_report:  # a quantity may relabel or scale a reported number
                continue
            check_unknown(used, f"{quantity.where}: quantities.{name}", keys, _NAMES)
        known.append(name)
    for figure in config.figures:
        for name in dict.fromkeys([*figure.y, *figure.quantities]):
            if name in known or name in QUANTITIES or _is_users_rate(name, users):
                continue
            if name in figure.y:
                check_unknown(name, f"{figure.where}: figures.y", QUANTITIES, None)
            else:
                check_unknown(name, f"{figure.where}: figures.x", varied_keys(config), None)


def spelt(name: Node | str) -> str:
    """Return a built-in quantity in its standard spelling, and any other name as it was typed."""
    try:
        return readers.choice(name, QUANTITIES)
    except ValueError:
        return readers.text(name)
