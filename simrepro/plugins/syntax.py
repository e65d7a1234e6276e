"""What a Python file says, without its comments, docstrings and layout."""

import ast
import hashlib
from collections.abc import Callable
from typing import Any

Describe = Callable[[ast.AST], str]


def _shown(value: Any) -> str:
    """Return a field of a node as text. A child node shows only its kind, and is hashed later."""
    if isinstance(value, list):
        return f"[{','.join(map(_shown, value))}]"
    return type(value).__name__ if isinstance(value, ast.AST) else ascii(value)


def tree_digest(tree: ast.AST) -> str:
    """Hash a syntax tree alike in every version of Python.

    A later version adds fields, which are empty for the code that an earlier one can read.
    """
    digest = hashlib.sha256()
    for node in ast.walk(tree):
        fields = [
            f"{name}={_shown(value)}"
            for name, value in sorted(ast.iter_fields(node))
            if value or isinstance(node, ast.Constant | ast.MatchSingleton)
        ]
        digest.update(f"{type(node).__name__}({','.join(fields)})".encode())
    return digest.hexdigest()


def without_comments(source: str | bytes, describe: Describe) -> str | bytes:
    """Describe the source's tree without its docstrings. Invalid source stands for itself."""
    try:
        tree = ast.parse(source)
        for node in ast.walk(tree):
            is_definition = isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef)
            if is_definition and ast.get_docstring(node) is not None:  # type: ignore[arg-type]
                del node.body[0]  # type: ignore[attr-defined]
        return describe(tree)
    except (SyntaxError, ValueError, RecursionError):
        return source
