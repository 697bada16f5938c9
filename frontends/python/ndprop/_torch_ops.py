"""The reasoner as PyTorch operators, and as plain autograd functions, which cost less when nothing is traced.

All take float32 tensors. A layer is named by its number, and the examples' rules are one JSON text.
"""

import array
import json
import math
import secrets
import weakref
from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor

from ._engine import Engine, Settings, Value, addresses, batch_of, value_of
from ._library import NONE_TRUE, Batch, Error

CUDA_LEGACY_STREAM = 1  # PyTorch calls it 0, which to the library means none


class Engines:
    """One layer's engine for each device."""

    by_number: "weakref.WeakValueDictionary[int, Engines]" = weakref.WeakValueDictionary()

    def __init__(self, settings: Settings) -> None:
        self.settings, self.cpu = settings, Engine(settings)
        self.gpus: dict[int, Engine] = {}
        self.values: list[Value] = [value_of(text) for _, texts in self.cpu.outputs for text in texts]
        self.labels = {value: index for index, value in enumerate(self.values)}
        if self.values == [True] and self.values[0] is True:
            self.labels[False] = NONE_TRUE
        self.number = secrets.randbits(62)  # never used again, as compiled graphs are cached by it
        self.by_number[self.number] = self

    def __reduce__(self) -> tuple[type, tuple[Settings]]:
        return Engines, (self.settings,)

    def on(self, inputs: Sequence[Tensor]) -> Engine:
        if inputs[0].is_cpu:
            return self.cpu
        device = inputs[0].device
        if device.type != "cuda":
            raise Error(f"the inputs are on {device}, but only the CPU and CUDA are supported")
        for index, degrees in enumerate(inputs):  # the library checks only the host's memory
            wrong = ~((degrees >= 0) & (degrees <= 1)).all(1)
            if degrees.shape[1] > 1 and self.settings.reasoning != "fuzzy":
                wrong |= (degrees.sum(1) - 1).abs() > 0.02
            if wrong.any():
                raise Error(f"input {index}, example {int(wrong.nonzero()[0])}: these are not probabilities")
        if device.index not in self.gpus:
            with torch.cuda.device(device):
                self.gpus[device.index] = Engine(self.settings, cuda=True)
        return self.gpus[device.index]

    def labels_for(self, observed: Sequence[Any]) -> list[int]:
        try:
            return [self.labels[value] for value in observed]
        except (KeyError, TypeError):
            example = next(i for i, value in enumerate(observed) if value not in list(self.labels))
            pattern = self.cpu.outputs[0][0]
            raise Error(
                f"observed, example {example}: the program cannot derive {observed[example]!r} for {pattern}"
            ) from None


def _batch(inputs: Sequence[Tensor], policy: Tensor | None, seed: Tensor | None, rules: str) -> Batch:
    """It keeps the tensors alive. Only those that are not contiguous are copied."""
    kept = [degrees.contiguous() for degrees in inputs]
    batch = batch_of(
        kept[0].shape[0], [degrees.data_ptr() for degrees in kept], json.loads(rules) if rules else None
    )
    if policy is not None:
        kept.append(policy.contiguous())
        batch.policy = kept[-1].data_ptr()
    if seed is not None:
        batch.seed = int(seed)
    if kept[0].is_cuda:
        batch.stream = torch.cuda.current_stream(kept[0].device).cuda_stream or CUDA_LEGACY_STREAM
    batch.kept = kept
    return batch


def as_values(observed: Tensor) -> list[Any]:
    """A row of several numbers is a tuple."""
    return list(observed.tolist() if observed.dim() == 1 else map(tuple, observed.tolist()))


def _zeros_like(tensors: Sequence[Tensor]) -> list[Tensor]:
    return [torch.zeros_like(tensor, memory_format=torch.contiguous_format) for tensor in tensors]


def _with_policy(inputs: Sequence[Tensor], policy: Tensor | None) -> list[Tensor]:
    return [*inputs] if policy is None else [*inputs, policy]


def degrees(
    inputs: list[Tensor], policy: Tensor | None, seed: Tensor | None, layer: int, rules: str
) -> Tensor:
    engines = Engines.by_number[layer]
    out = inputs[0].new_empty((inputs[0].shape[0], len(engines.values)))
    engines.on(inputs).forward(_batch(inputs, policy, seed, rules), out.data_ptr())
    return out


def degrees_grad(
    inputs: list[Tensor], policy: Tensor | None, seed: Tensor | None, layer: int, rules: str, grad: Tensor
) -> list[Tensor]:
    """Those of the inputs, and then that of the policy if there is one."""
    grads, grad = _zeros_like(_with_policy(inputs, policy)), grad.contiguous()
    places = [tensor.data_ptr() for tensor in grads]
    Engines.by_number[layer].on(inputs).backward(
        _batch(inputs, policy, seed, rules),
        grad.data_ptr(),
        addresses(places),
        0 if policy is None else places[-1],
    )
    return grads


def likelihood(
    inputs: list[Tensor],
    policy: Tensor | None,
    seed: Tensor | None,
    layer: int,
    rules: str,
    observed: Tensor | None,
    by_index: bool,
    grad_policy: Tensor | None = None,
) -> list[Tensor]:
    """The log-likelihoods, and then their gradients by each input, which come from the same pass."""
    engines, batch = Engines.by_number[layer], _batch(inputs, policy, seed, rules)
    if observed is not None:
        values = as_values(observed)
        labels = array.array("i", values if by_index else engines.labels_for(values))
        batch.labels = labels.buffer_info()[0]
    out, grads = inputs[0].new_empty(batch.examples), _zeros_like(inputs)
    engines.on(inputs).log_likelihood(
        batch,
        out.data_ptr(),
        addresses([grad.data_ptr() for grad in grads]),
        0 if grad_policy is None else grad_policy.data_ptr(),
    )
    if -math.inf in (logs := out.tolist()):
        raise Error(
            f"example {logs.index(-math.inf)}: its observation is impossible, at least with these inputs"
        )
    return [out, *grads]


def likelihood_policy_grad(
    inputs: list[Tensor],
    policy: Tensor,
    seed: Tensor | None,
    layer: int,
    rules: str,
    observed: Tensor | None,
    by_index: bool,
    grad: Tensor,
) -> Tensor:
    """The library sums over its examples, so those of each weight go in turn. A mean has one weight."""
    total = _zeros_like([policy])[0]
    for weight in grad.unique():
        rows, part = (grad == weight).nonzero()[:, 0].tolist(), torch.zeros_like(total)
        own_rules = rules and json.dumps([json.loads(rules)[row] for row in rows])
        likelihood(
            [degrees[rows] for degrees in inputs],
            policy,
            seed,
            layer,
            own_rules,
            None if observed is None else observed[rows],
            by_index,
            part,
        )
        total += weight * part
    return total


degrees_op = torch.library.custom_op("ndprop::degrees", degrees, mutates_args=())
degrees_grad_op = torch.library.custom_op("ndprop::degrees_grad", degrees_grad, mutates_args=())
policy_grad_op = torch.library.custom_op(
    "ndprop::likelihood_policy_grad", likelihood_policy_grad, mutates_args=()
)


@torch.library.custom_op("ndprop::likelihood", mutates_args=())
def likelihood_op(
    inputs: list[Tensor],
    policy: Tensor | None,
    seed: Tensor | None,
    layer: int,
    rules: str,
    observed: Tensor | None,
    by_index: bool,
) -> list[Tensor]:
    return likelihood(inputs, policy, seed, layer, rules, observed, by_index)


degrees_op.register_fake(
    lambda inputs, _policy, _seed, layer, _rules: inputs[0].new_empty(
        (inputs[0].shape[0], len(Engines.by_number[int(layer)].values))
    )
)
degrees_grad_op.register_fake(lambda inputs, policy, *_: _zeros_like(_with_policy(inputs, policy)))
likelihood_op.register_fake(
    lambda inputs, *_: [inputs[0].new_empty(inputs[0].shape[0]), *_zeros_like(inputs)]
)
policy_grad_op.register_fake(lambda _inputs, policy, *_: _zeros_like([policy])[0])


def _keep_degrees(ctx: Any, inputs: tuple[Any, ...], output: Tensor | None) -> None:
    tensors, policy, seed, ctx.layer, ctx.rules = inputs
    ctx.engines = Engines.by_number[ctx.layer]  # which must outlive the graph
    ctx.save_for_backward(policy, seed, *tensors)


def _degrees_backward(ctx: Any, grad: Tensor, run: Any = degrees_grad_op) -> tuple[Any, ...]:
    policy, seed, *tensors = ctx.saved_tensors
    grads = run(tensors, policy, seed, ctx.layer, ctx.rules, grad)
    return grads[: len(tensors)], None if policy is None else grads[-1], None, None, None


def _keep_likelihood(ctx: Any, inputs: tuple[Any, ...], output: list[Tensor]) -> None:
    tensors, policy, seed, ctx.layer, ctx.rules, observed, ctx.by_index = inputs
    ctx.engines, ctx.count = Engines.by_number[ctx.layer], len(tensors)
    ctx.save_for_backward(*output[1:], *([] if policy is None else [policy, seed, observed, *tensors]))


def _likelihood_backward(ctx: Any, grads: list[Tensor]) -> tuple[Any, ...]:
    saved, weights, grad_policy = ctx.saved_tensors, grads[0].unsqueeze(1), None
    if len(saved) > ctx.count:
        policy, seed, observed, *tensors = saved[ctx.count :]
        grad_policy = policy_grad_op(
            tensors, policy, seed, ctx.layer, ctx.rules, observed, ctx.by_index, grads[0]
        )
    return [weights * grad for grad in saved[: ctx.count]], grad_policy, None, None, None, None, None


degrees_op.register_autograd(_degrees_backward, setup_context=_keep_degrees)
likelihood_op.register_autograd(_likelihood_backward, setup_context=_keep_likelihood)


def _refuse_second_order() -> None:
    if torch.is_grad_enabled():
        raise Error("the reasoner has no second derivatives, so it cannot take create_graph=True")


class Degrees(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, rest: tuple[Any, ...], policy: Tensor | None, *inputs: Tensor) -> Tensor:
        _keep_degrees(ctx, (inputs, policy, *rest), None)
        return degrees([*inputs], policy, *rest)

    @staticmethod
    def backward(ctx: Any, grad: Tensor) -> tuple[Any, ...]:
        _refuse_second_order()
        grads = _degrees_backward(ctx, grad, degrees_grad)
        return None, grads[1], *grads[0]


class Likelihood(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, rest: tuple[Any, ...], policy: Tensor | None, *inputs: Tensor) -> Tensor:
        output = likelihood([*inputs], policy, *rest)
        _keep_likelihood(ctx, (inputs, policy, *rest), output)
        return output[0]

    @staticmethod
    def backward(ctx: Any, grad: Tensor) -> tuple[Any, ...]:
        _refuse_second_order()
        grads = _likelihood_backward(ctx, [grad])
        return None, grads[1], *grads[0]
