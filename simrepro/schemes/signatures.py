"""The signature of a user's function, whose annotations may name what only a type checker knows."""

import inspect
import sys
from collections.abc import Callable
from typing import Any

if sys.version_info >= (3, 14):
    from annotationlib import Format

    def signature_of(function: Callable[..., Any]) -> inspect.Signature:
        """An annotation that cannot be evaluated comes as text, as if it stood in quotes."""
        signature = inspect.signature(function, annotation_format=Format.FORWARDREF)
        as_text = inspect.signature(function, annotation_format=Format.STRING).parameters
        parameters = [
            as_text[name] if "ForwardRef(" in repr(parameter.annotation) else parameter
            for name, parameter in signature.parameters.items()
        ]
        return signature.replace(parameters=parameters)

else:
    signature_of = inspect.signature
