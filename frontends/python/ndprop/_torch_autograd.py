"""Three ways through autograd: operators when a graph is traced, and plain functions, which cost less."""

from __future__ import annotations

from typing import Any

import torch
from torch import Tensor

from ._library import Error
from ._torch_engines import Engines
from ._torch_ops import (
    Call,
    Kernel,
    by_example,
    degrees,
    degrees_grad,
    gradients,
    keep,
    likelihood,
    policy_grad,
)

NO_SECOND_DERIVATIVES = "the reasoner has no second derivatives"


class Eager(torch.autograd.Function):
    """Autograd sees only tensors that are arguments, so the call's weights follow it."""

    @staticmethod
    def forward(ctx: Any, kernel: Kernel, call: Call, *_weights: Tensor) -> Tensor:
        results = kernel(call)
        keep(ctx, call, results)
        return results[0]

    @staticmethod
    def backward(ctx: Any, grad: Tensor) -> tuple[Any, ...]:
        if torch.is_grad_enabled():
            raise Error(f"{NO_SECOND_DERIVATIVES}, so it cannot take create_graph=True")
        return None, None, *gradients(ctx, grad, degrees_grad)


class Transformed(torch.autograd.Function):
    """For torch.func, which needs setup_context. Only in a `forward` do its tensors have addresses."""

    @staticmethod
    def forward(kernel: Kernel, call: Call, *_weights: Tensor) -> Tensor:
        return kernel(call)[0]

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], output: Any) -> None:
        ctx.kernel, ctx.call, *_ = inputs
        ctx.engines = Engines.numbered(ctx.call.layer)  # kept alive

    @staticmethod
    def backward(ctx: Any, grad: Tensor) -> tuple[Any, ...]:
        return None, None, *TransformedGradient.apply(ctx.kernel, ctx.call, grad, *ctx.call.weights())


class TransformedGradient(torch.autograd.Function):
    @staticmethod
    def forward(kernel: Kernel, call: Call, grad: Tensor, *_weights: Tensor) -> tuple[Tensor, ...]:
        if kernel is degrees:
            return tuple(degrees_grad(call, grad))
        grads = by_example(grad, likelihood(call)[1:])
        return tuple(grads if call.policy is None else grads + policy_grad(call, grad))

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], output: Any) -> None:
        pass

    @staticmethod
    def backward(ctx: Any, *grads: Tensor) -> tuple[Any, ...]:
        raise Error(NO_SECOND_DERIVATIVES)


def run(kernel: Kernel, operator: Kernel, call: Call) -> Tensor:
    if torch.compiler.is_compiling():
        return operator(call)[0]
    function: Any = Transformed if torch._C._are_functorch_transforms_active() else Eager
    return function.apply(kernel, call, *call.weights())
