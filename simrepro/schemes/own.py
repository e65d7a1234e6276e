"""The declaration of a user-defined function as a scheme, with its keyword arguments as options."""

from __future__ import annotations

import inspect
import re
import sys
from collections.abc import Callable, Mapping
from functools import partial
from math import isnan
from numbers import Integral, Real
from pathlib import PurePath
from typing import TYPE_CHECKING, Any, Literal, TypeVar, cast, get_args, get_origin

from simrepro.errors import InputError
from simrepro.schemes.declaration import Declaration
from simrepro.schemes.signatures import signature_of
from simrepro.values import readers
from simrepro.values.parameters import Parameter, Value

if TYPE_CHECKING:
    from simrepro.schemes.problem import Problem

Function = TypeVar("Function", bound=Callable[..., Any])

# The attribute that holds a function's scheme name, or a plugin file's list of schemes.
MARK = "_simrepro_scheme"

# The Python name of each decorated function, by scheme name. An error message uses it to say
# which function was not passed to the run.
DECORATED: dict[str, str] = {}

SOLVER_KEYS_OF_PLUGINS = frozenset({"start_precoder", "precoder", "echoes"})

# The other words that the annotation of a path may hold.
_OF_A_PATH = {
    "class",
    "pathlib",
    "_local",
    "typing",
    "Optional",
    "Union",
    "None",
    "NoneType",
    "str",
}
_KINDS = {"bool": "flag", "int": "whole", "float": "real", "str": "text"}


def _can_be_named(function: Callable[..., Any], name: str) -> bool:
    """Say whether the scheme's name can be stored on this function.

    A method takes no attribute, and a function may have another scheme's name already.
    """
    if inspect.ismethod(function) or not hasattr(function, "__dict__"):
        return False
    return vars(function).get(MARK, name) == name


def scheme(name: str) -> Callable[[Function], Function]:
    """Return a decorator that makes a function a scheme.

    The function takes a `Problem` and returns `(theta, W)`. Its keyword arguments are the scheme's
    options. Pass the function to `run` in `plugins`, or its file to the command with `--plugin`.

    Args:
        name: the scheme's name in configs and results.

    Raises:
        TypeError: the name is missing.

    Example:
        >>> @simrepro.scheme("quiet")
        ... def quiet(problem, *, share: float = 0.5):
        ...     return problem.theta0, np.sqrt(share) * problem.W0
    """
    if not isinstance(name, str):
        raise TypeError('give the scheme a name, as in @simrepro.scheme("my-scheme")')

    def register(function: Function) -> Function:
        if not _can_be_named(function, name):
            function = cast(Function, partial(function))
        setattr(function, MARK, name)
        namespace = sys._getframe(1).f_globals
        if MARK in namespace:  # a plugin file is being read; its functions may share a Python name
            namespace[MARK].append(function)
        else:
            DECORATED[name] = getattr(function, "__name__", "function")
        return function

    return register


def _plain(default: Any) -> Value:
    """Return a default as a config would hold it, or its type's name if no config can."""
    if default is None or isinstance(default, bool | str):
        return default
    if isinstance(default, Real) and not isnan(default):
        return int(default) if isinstance(default, Integral) else float(default)
    if isinstance(default, list | tuple):
        return tuple(map(_plain, default))
    if isinstance(default, PurePath):
        return readers.path(default)
    if isinstance(default, float):
        return "nan"
    return f"<{type(default).__name__}>"


def _is_path(parameter: inspect.Parameter) -> bool:
    words = set(re.findall(r"\w+", str(parameter.annotation)))  # an annotation may be text
    return words - _OF_A_PATH == {"Path"} or isinstance(parameter.default, PurePath)


def _kind(parameter: inspect.Parameter) -> str:
    """Return the kind of `Parameter` that an argument's annotation or default implies."""
    hint = parameter.annotation
    if parameter.default is None:
        return "any"
    if hint is not parameter.empty:
        return _KINDS.get(getattr(hint, "__name__", str(hint)), "any")
    if type(parameter.default) is int:
        return "number"  # `step=1` should take 0.5 too
    return _KINDS.get(type(parameter.default).__name__, "any")


def _option(parameter: inspect.Parameter) -> Parameter:
    required = parameter.default is parameter.empty
    default = None if required else _plain(parameter.default)
    hint = parameter.annotation
    if get_origin(hint) is Literal and all(isinstance(word, str) for word in get_args(hint)):
        return Parameter("choice", default, words=get_args(hint), required=required)
    if _is_path(parameter):
        return Parameter("path", default and readers.path(default), required=required)
    return Parameter(_kind(parameter), default, required=required)


def options_of(function: Callable[..., Any], name: str) -> dict[str, Parameter]:
    """Return a scheme's options, from the arguments that follow the problem."""
    parameters = list(signature_of(function).parameters.values())
    if not parameters or parameters[0].kind == parameters[0].KEYWORD_ONLY:
        raise InputError(f"The scheme '{name}' must take the problem first: def f(problem, ...).")
    if parameters[0].name == "self":
        advice = f'Name it on an object: simrepro.scheme("{name}")(Agent().method).'
        raise InputError(f"The scheme '{name}' is a method without its object. {advice}")
    return {
        parameter.name: _option(parameter)
        for parameter in parameters[1:]
        if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY)
    }


def _load_kernels(problem: Problem) -> Any:
    """Load the compiled code that a plugin may need, without calling the plugin."""
    return problem.theta0, problem.best_precoder(problem.theta0, problem.W0)


def declare(name: str, options: Mapping[str, Parameter], code_hash: str) -> Declaration:
    """Return a plugin's declaration without its code. That can read a run, but not solve."""
    return Declaration(
        name=name,
        label=name,
        summary="A scheme of your own.",
        solve=NotImplemented,
        options=options,
        reads=SOLVER_KEYS_OF_PLUGINS,
        identity={"method": "plugin", "plugin": readers.normalise(name)},
        is_plugin=True,
        code_hash=code_hash,
        load_kernels=_load_kernels,
    )
