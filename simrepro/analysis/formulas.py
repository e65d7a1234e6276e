"""Working a checked formula out for all trials at once. NaN stands for no value, and spreads."""

import ast
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from simrepro.model.arrays import Real

_OPERATIONS: dict[Any, Any] = {
    **{ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide},
    **{ast.Pow: np.power, ast.UAdd: np.positive, ast.USub: np.negative, ast.Not: np.logical_not},
    **{ast.Lt: np.less, ast.LtE: np.less_equal, ast.Gt: np.greater, ast.GtE: np.greater_equal},
    **{ast.Eq: np.equal, ast.NotEq: np.not_equal, "min": np.minimum, "max": np.maximum},
}


def _applied(operation: ast.AST, *values: Any) -> Any:
    unknown = reduce(np.logical_or, map(np.isnan, values))
    return np.where(unknown, np.nan, _OPERATIONS[type(operation)](*values))


def _either(deciding: bool, values: list[Any]) -> Any:
    """One true value decides an `or`, and one false an `and`, whatever the others are."""
    decided = reduce(np.logical_or, (abs(v) > 0 if deciding else v == 0 for v in values))
    unknown = reduce(np.logical_or, map(np.isnan, values))
    return np.where(decided, deciding, np.where(unknown, np.nan, not deciding))


def evaluate(node: ast.expr, value_of: Callable[[str], Real]) -> Any:
    def of(*nodes: ast.expr) -> list[Any]:
        return [evaluate(one, value_of) for one in nodes]

    match node:
        case ast.Constant(value=int() | float() as number):
            return np.float64(number)
        case ast.BinOp(left, operation, right):
            return _applied(operation, *of(left, right))
        case ast.UnaryOp(sign, operand):
            return _applied(sign, *of(operand))
        case ast.BoolOp(word, operands):
            return _either(isinstance(word, ast.Or), of(*operands))
        case ast.Compare(first, comparisons, rest):
            sides = of(first, *rest)
            return _either(False, list(map(_applied, comparisons, sides, sides[1:])))
        case ast.Call(ast.Name(name), [argument]):
            return getattr(np, name)(*of(argument))
        case ast.Call(ast.Name(name), arguments):
            return reduce(_OPERATIONS[name], of(*arguments))
    return value_of(ast.unparse(node))
