"""Evaluating a checked formula for all trials at once. NaN means that a trial has no value."""

import ast
import math
from collections.abc import Callable, Iterable
from functools import reduce
from typing import Any

import numpy as np

from simrepro.model.arrays import Real

_OPERATIONS: dict[Any, Any] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.UAdd: np.positive,
    ast.USub: np.negative,
    ast.Not: np.logical_not,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
    "erfc": np.vectorize(math.erfc, otypes=[float]),
    "min": np.minimum,
    "max": np.maximum,
    "mean": lambda by_user: np.mean(np.atleast_2d(by_user), axis=0),
}


def _any_unknown(values: Iterable[Any]) -> Any:
    return reduce(np.logical_or, map(np.isnan, values))


def _applied(operation: ast.AST, *values: Any) -> Any:
    """Apply an operator. NumPy alone would make a comparison with NaN false, and not unknown."""
    return np.where(_any_unknown(values), np.nan, _OPERATIONS[type(operation)](*values))


def _or(values: list[Any]) -> Any:
    """Return the logical or. One true value decides, even if others are NaN."""
    has_true = reduce(np.logical_or, (abs(value) > 0 for value in values))
    return np.where(has_true, True, np.where(_any_unknown(values), np.nan, False))


def _and(values: list[Any]) -> Any:
    """Return the logical and. One false value decides, even if others are NaN."""
    has_false = reduce(np.logical_or, (value == 0 for value in values))
    return np.where(has_false, False, np.where(_any_unknown(values), np.nan, True))


def evaluate(node: ast.expr, value_of: Callable[[str], Real]) -> Any:
    """Return a formula's value in each trial.

    `value_of` gives the values of a name: (trials,), or (K, trials) for the users' rates.
    """

    def of(*nodes: ast.expr) -> list[Any]:
        return [evaluate(one, value_of) for one in nodes]

    match node:
        case ast.Constant(value=int() | float() as number):
            return np.float64(number)
        case ast.BinOp(left, operation, right):
            return _applied(operation, *of(left, right))
        case ast.UnaryOp(sign, operand):
            return _applied(sign, *of(operand))
        case ast.BoolOp(ast.Or(), operands):
            return _or(of(*operands))
        case ast.BoolOp(ast.And(), operands):
            return _and(of(*operands))
        case ast.Compare(first, comparisons, rest):  # a < b < c is a < b and b < c
            sides = of(first, *rest)
            return _and(list(map(_applied, comparisons, sides, sides[1:])))
        case ast.Call(ast.Name(name), [argument]):
            function = _OPERATIONS.get(name) or getattr(np, name)
            return function(*of(argument))
        case ast.Call(ast.Name(name), arguments):
            return reduce(_OPERATIONS[name], of(*arguments))
    return value_of(ast.unparse(node))
