"""Show every key of the vocabulary in a function's signature and in its help."""

import inspect
import re
from collections.abc import Callable
from typing import Any, TypeVar

from .keys import MEANINGS
from .parameters import SYMBOLS

Function = TypeVar("Function", bound=Callable[..., Any])


def takes_parameters(function: Function) -> Function:
    """Add every key to the signature and the docstring of a function that ends in `**parameters`.

    Editors do not run this, and read keywords.pyi instead.
    """
    signature = inspect.signature(function)
    *own, rest = signature.parameters.values()
    keys = [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None) for name in MEANINGS]
    vars(function)["__signature__"] = signature.replace(parameters=[*own, *keys, rest])
    lines = []
    for name, meaning in MEANINGS.items():
        symbols = "".join(f", {symbol}" for symbol, meant in SYMBOLS.items() if meant == name)
        lines.append(f"{name}{symbols}\n    {meaning}")
    section = "\n".join(["Other Parameters", "-" * 16, *lines])
    # In numpydoc's order, that section comes before these.
    before, *after = re.split(
        r"\n\n(?=(?:Raises|Examples)\n-)", inspect.cleandoc(function.__doc__ or ""), maxsplit=1
    )
    function.__doc__ = "\n\n".join([before, section, *after])
    return function
