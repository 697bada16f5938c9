"""Differentiable answer set programming.

`solve` finds stable models, and `query` and `most_probable` answer questions about uncertain facts. For
PyTorch, see `ndprop.torch` and `ndprop.neurasp`.

    >>> import ndprop
    >>> ndprop.solve("a :- not b.")
    [['a']]
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._solving import Bounds, Error, ProbableModel, __version__, most_probable, query, solve

__all__ = ["Bounds", "Error", "ProbableModel", "__version__", "most_probable", "query", "solve"]


def __getattr__(name: str) -> object:
    """Loads the library when it is first needed, which spares the `ndprop` command the time."""
    if name not in __all__:
        raise AttributeError(f"module 'ndprop' has no attribute {name!r}")
    return globals().setdefault(name, getattr(importlib.import_module("._solving", __name__), name))


def __dir__() -> list[str]:
    return __all__
