"""The reasoner as PyTorch operators, and as plain autograd functions, which cost less when nothing is traced."""

from __future__ import annotations

import hashlib
import math
import secrets
import weakref
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import torch
from torch import Tensor

from ._engine import Engine, Settings, Value, batch_of, value_of
from ._library import Error, Native, Struct, encoded, ffi, floats_at, lib

CUDA_LEGACY_STREAM = 1  # PyTorch calls it 0, which to the library means none


class Engines:
    """One layer's engine for each device. Pickled layers name this class."""

    by_number: weakref.WeakValueDictionary[int, Engines] = weakref.WeakValueDictionary()

    def __init__(self, settings: Settings) -> None:
        self.settings, self.cpu = settings, Engine(settings)
        self.gpus: dict[int, Engine] = {}
        self.values: list[Value] = [value_of(text) for _, texts in self.cpu.outputs for text in texts]
        self.labels = {value: index for index, value in enumerate(self.values)}
        if self.values == [True] and self.values[0] is True:
            self.labels[False] = lib.NDPROP_NONE_TRUE
        self.rules: dict[int, Native] = {}  # by their numbers
        self.number = secrets.randbits(62)  # never used again, as compiled graphs are cached by it
        self.by_number[self.number] = self

    def __reduce__(self) -> tuple[type, tuple[Settings]]:
        return Engines, (self.settings,)

    def on(self, device: torch.device) -> Engine:
        if device.type == "cpu":
            return self.cpu
        if device.type != "cuda":
            raise Error(f"the inputs are on {device}, but only the CPU and CUDA are supported")
        if device.index not in self.gpus:
            with torch.cuda.device(device):
                self.gpus[device.index] = Engine(self.settings, cuda=True)
        return self.gpus[device.index]

    def labels_for(self, observed: Tensor | Sequence[Any]) -> list[int]:
        if isinstance(observed, Tensor):  # a row of several numbers is a tuple
            observed = observed.tolist() if observed.dim() == 1 else list(map(tuple, observed.tolist()))
        try:
            return [self.labels[value] for value in observed]
        except (KeyError, TypeError):
            example = next(i for i, value in enumerate(observed) if value not in list(self.labels))
            pattern = self.cpu.outputs[0][0]
            raise Error(
                f"observed, example {example}: the program cannot derive {observed[example]!r} for {pattern}"
            ) from None

    def numbers_for(self, rules: Sequence[str]) -> list[int]:
        """Operators take no lists of texts, so each text goes by a digest of it."""
        numbers = []
        for text in map(encoded, rules):
            numbers.append(
                int.from_bytes(hashlib.blake2b(ffi.buffer(text), digest_size=8).digest(), "big", signed=True)
            )
            self.rules.setdefault(numbers[-1], text)
        return numbers


class Call(NamedTuple):
    """What every operator takes first. Tensors of degrees and weights are float32."""

    inputs: list[Tensor]  # each [batch, classes]
    policy: Tensor | None
    seed: Tensor | None
    layer: int  # the number of its Engines
    rules: Tensor | None  # [batch], from numbers_for
    observed: Tensor | None = None  # [batch] values of the output
    by_index: bool = False  # `observed` has their indices instead

    def weights(self) -> list[Tensor]:
        """Those that have a gradient."""
        return self.inputs if self.policy is None else [*self.inputs, self.policy]

    def prepared(self) -> tuple[Engine, Struct]:
        """The batch keeps its tensors alive. Only those that are not contiguous are copied."""
        engines, kept = Engines.by_number[self.layer], [tensor.contiguous() for tensor in self.weights()]
        rules = None if self.rules is None else [engines.rules[number] for number in self.rules.tolist()]
        batch = batch_of(len(kept[0]), [tensor.data_ptr() for tensor in kept], rules)
        batch.owners = kept
        if self.policy is not None:
            (batch["policy"],) = floats_at([kept[-1].data_ptr()])
        if self.seed is not None:
            batch["seed"] = int(self.seed)
        if self.observed is not None:
            batch["labels"] = self.observed.tolist() if self.by_index else engines.labels_for(self.observed)
        if kept[0].is_cuda:
            stream = torch.cuda.current_stream(kept[0].device).cuda_stream or CUDA_LEGACY_STREAM
            batch["stream"], batch["check"] = ffi.cast("void*", stream), True
        return engines.on(kept[0].device), batch


CALL_SCHEMA = (
    "Tensor[] inputs, Tensor? policy, Tensor? seed, int layer, Tensor? rules, Tensor? observed, bool by_index"
)


def _zeros_like(tensors: Sequence[Tensor]) -> list[Tensor]:
    return [torch.zeros_like(tensor, memory_format=torch.contiguous_format) for tensor in tensors]


def _addresses(tensors: Sequence[Tensor]) -> list[Native]:
    return floats_at([tensor.data_ptr() for tensor in tensors])


def _room_for_degrees(call: Call) -> list[Tensor]:
    return [call.inputs[0].new_empty((call.inputs[0].shape[0], len(Engines.by_number[call.layer].values)))]


def _room_for_likelihood(call: Call) -> list[Tensor]:
    return [call.inputs[0].new_empty(call.inputs[0].shape[0]), *_zeros_like(call.inputs)]


def degrees(call: Call) -> list[Tensor]:
    (engine, batch), results = call.prepared(), _room_for_degrees(call)
    engine.forward(batch, results[0].data_ptr())
    return results


def degrees_grad(call: Call, grad: Tensor) -> list[Tensor]:
    """By each of the call's weights."""
    (engine, batch), grads, grad = call.prepared(), _zeros_like(call.weights()), grad.contiguous()
    engine.backward(
        batch, grad.data_ptr(), _addresses(grads), 0 if call.policy is None else grads[-1].data_ptr()
    )
    return grads


def likelihood(call: Call, grad_policy: int = 0) -> list[Tensor]:
    """The log-likelihoods, and then their gradients by each input, which come from the same pass."""
    (engine, batch), (out, *grads) = call.prepared(), _room_for_likelihood(call)
    engine.log_likelihood(batch, out.data_ptr(), _addresses(grads), grad_policy)
    if -math.inf in (logs := out.tolist()):
        raise Error(
            f"example {logs.index(-math.inf)}: its observation is impossible, at least with these inputs"
        )
    return [out, *grads]


def policy_grad(call: Call, grad: Tensor) -> list[Tensor]:
    """The library sums over its examples, so those of each weight go in turn. A mean has one weight."""
    (total,) = _zeros_like(call.weights()[-1:])
    for weight in grad.unique():
        rows, part = grad == weight, torch.zeros_like(total)
        rules, observed = (
            None if own is None else own[rows.to(own.device)] for own in (call.rules, call.observed)
        )
        likelihood(
            call._replace(inputs=[own[rows] for own in call.inputs], rules=rules, observed=observed),
            part.data_ptr(),
        )
        total += weight * part
    return [total]


Kernel = Callable[..., list[Tensor]]  # of a Call, and perhaps a gradient


def _operator(kernel: Kernel, shapes: Kernel, more: str = "") -> Kernel:
    """Registers ndprop::KERNEL, and returns what calls it as `kernel` is called."""
    name, fields = kernel.__name__, len(Call._fields)

    def on_fields(function: Kernel) -> Kernel:
        return lambda *flat: function(Call(*flat[:fields]), *flat[fields:])

    torch.library.define(f"ndprop::{name}", f"({CALL_SCHEMA}{more}) -> Tensor[]")
    torch.library.impl(f"ndprop::{name}", "default", on_fields(kernel))
    torch.library.register_fake(f"ndprop::{name}", on_fields(shapes))
    registered = getattr(torch.ops.ndprop, name).default
    return lambda call, *grad: registered(*call, *grad)


degrees_op = _operator(degrees, _room_for_degrees)
likelihood_op = _operator(likelihood, _room_for_likelihood)
degrees_grad_op = _operator(degrees_grad, lambda call, _: _zeros_like(call.weights()), ", Tensor grad")
policy_grad_op = _operator(policy_grad, lambda call, _: _zeros_like(call.weights()[-1:]), ", Tensor grad")


def _keep(ctx: Any, call: Call, results: Sequence[Tensor]) -> None:
    """A likelihood comes with its inputs' gradients, so it needs the call only for the policy's."""
    ctx.engines, ctx.by_index, ctx.count = Engines.by_number[call.layer], call.by_index, len(results) - 1
    is_needed = ctx.count == 0 or call.policy is not None
    ctx.save_for_backward(
        *results[1:],
        *([call.policy, call.seed, call.rules, call.observed, *call.inputs] if is_needed else []),
    )


def _gradients(ctx: Any, grad: Tensor, of_degrees: Kernel = degrees_grad_op) -> list[Tensor]:
    """By each of the kept call's weights."""
    saved = ctx.saved_tensors
    grads = [grad.unsqueeze(1) * own for own in saved[: ctx.count]]
    if len(saved) == ctx.count:
        return grads
    policy, seed, rules, observed, *inputs = saved[ctx.count :]
    call = Call(inputs, policy, seed, ctx.engines.number, rules, observed, ctx.by_index)
    return grads + policy_grad_op(call, grad) if grads else of_degrees(call, grad)


def _operator_backward(ctx: Any, grads: list[Tensor]) -> tuple[Any, ...]:
    own = _gradients(ctx, grads[0])
    policy = own.pop() if ctx.engines.cpu.first_policy else None
    return own, policy, *[None] * (len(Call._fields) - 2)


for _name in ["ndprop::degrees", "ndprop::likelihood"]:
    torch.library.register_autograd(
        _name, _operator_backward, setup_context=lambda ctx, inputs, output: _keep(ctx, Call(*inputs), output)
    )


class Eager(torch.autograd.Function):
    """Autograd sees only tensors that are arguments, so the call's weights follow it."""

    @staticmethod
    def forward(ctx: Any, kernel: Kernel, call: Call, *_weights: Tensor) -> Tensor:
        results = kernel(call)
        _keep(ctx, call, results)
        return results[0]

    @staticmethod
    def backward(ctx: Any, grad: Tensor) -> tuple[Any, ...]:
        if torch.is_grad_enabled():
            raise Error("the reasoner has no second derivatives, so it cannot take create_graph=True")
        return None, None, *_gradients(ctx, grad, degrees_grad)


def run(kernel: Kernel, operator: Kernel, call: Call) -> Tensor:
    return operator(call)[0] if torch.compiler.is_compiling() else Eager.apply(kernel, call, *call.weights())
