"""Differentiable answer set programming. For PyTorch, see ndprop.torch and ndprop.neurasp."""

from ._library import Error, __version__
from ._solving import Bounds, ProbableModel, most_probable, query, solve

__all__ = ["Bounds", "Error", "ProbableModel", "__version__", "most_probable", "query", "solve"]
