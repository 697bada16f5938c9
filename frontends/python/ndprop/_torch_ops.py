"""The reasoner's calls on tensors, and the PyTorch operators that stand for them in a traced graph."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import torch
from torch import Tensor

from ._engine import Engine, batch_of
from ._library import Error, Native, Struct, floats_at, held_warnings, lib, warn
from ._torch_engines import Engines, current_stream

NO_QUESTION, LOG_PROBABILITY, ENTROPY = -1, lib.NDPROP_LOG_PROBABILITY, lib.NDPROP_ENTROPY
MARGINALS, MOST_PROBABLE, SAMPLES = lib.NDPROP_MARGINALS, lib.NDPROP_MOST_PROBABLE, lib.NDPROP_SAMPLES
LARGEST_FLOAT16 = torch.finfo(torch.float16).max
# The operators wait for their stream, which a CUDA graph cannot capture. Older PyTorch has no tag for that.
TAGS = [torch.Tag.cudagraph_unsafe] if hasattr(torch.Tag, "cudagraph_unsafe") else []


class Call(NamedTuple):
    """What every operator takes first. Tensors of degrees and weights are float32."""

    inputs: list[Tensor]  # each [batch, slots × classes]; and last, any learnt probabilities
    policy: Tensor | None
    seed: Tensor | None
    layer: int  # the number of its Engines
    rules: Tensor | None  # [batch], from numbers_for
    observed: Tensor | None = None  # [batch] values of the output
    by_index: bool = False  # `observed` has their indices instead
    is_half: bool = False  # the inputs' gradients must fit float16
    question: int = NO_QUESTION  # or an ndprop_question_kind
    world: Tensor | None = None  # [batch, the slots of all inputs]
    draws: int = 0

    def weights(self) -> list[Tensor]:
        """Those that have a gradient."""
        return self.inputs if self.policy is None else [*self.inputs, self.policy]

    def prepared(self, *others: Tensor) -> tuple[Engine, Struct]:
        """The batch keeps its tensors alive, and `others`. Only those that are not contiguous are copied."""
        engines, kept = Engines.numbered(self.layer), [tensor.contiguous() for tensor in self.weights()]
        rules = None if self.rules is None else engines.texts_for(self.rules)
        batch = batch_of(len(kept[0]), [tensor.data_ptr() for tensor in kept], rules)
        batch.owners += [kept, others]
        if engines.cpu.learnt:
            batch["has_learnt"] = True
        if self.policy is not None:
            (batch["policy"],) = floats_at([kept[-1].data_ptr()])
        if self.seed is not None:
            batch["seed"] = int(self.seed)
        if self.observed is not None:
            batch["labels"] = self.observed.tolist() if self.by_index else engines.labels_for(self.observed)
        if kept[0].is_cuda:
            batch["stream"], batch["check"] = current_stream(kept[0].device), True
        return engines.on(kept[0].device), batch


CALL_SCHEMA = (
    "Tensor[] inputs, Tensor? policy, Tensor? seed, int layer, Tensor? rules, Tensor? observed, "
    "bool by_index, bool is_half, int question, Tensor? world, int draws"
)


def _zeros_like(tensors: Sequence[Tensor]) -> list[Tensor]:
    return [torch.zeros_like(tensor, memory_format=torch.contiguous_format) for tensor in tensors]


def _addresses(tensors: Sequence[Tensor]) -> list[Native]:
    return floats_at([tensor.data_ptr() for tensor in tensors])


def _room_for_degrees(call: Call) -> list[Tensor]:
    return [call.inputs[0].new_empty((call.inputs[0].shape[0], len(Engines.numbered(call.layer).values)))]


def _room_for_likelihood(call: Call) -> list[Tensor]:
    return [call.inputs[0].new_empty(call.inputs[0].shape[0]), *_zeros_like(call.inputs)]


def degrees(call: Call) -> list[Tensor]:
    (out,) = _room_for_degrees(call)
    engine, batch = call.prepared(out)
    engine.forward(batch, out.data_ptr())
    return [out]


def degrees_grad(call: Call, grad: Tensor) -> list[Tensor]:
    """By each of the call's weights."""
    grads, grad = _zeros_like(call.weights()), grad.contiguous()
    if gained := len(Engines.numbered(call.layer).values) - grad.shape[1]:  # since the forward pass
        grad = torch.nn.functional.pad(grad, (0, gained))
    engine, batch = call.prepared(grad, *grads)
    engine.backward(
        batch, grad.data_ptr(), _addresses(grads), 0 if call.policy is None else grads[-1].data_ptr()
    )
    return grads


def _ask(call: Call, results: list[Tensor], grads: Sequence[Tensor] = ()) -> None:
    question = Struct("ndprop_question", kind=call.question, count=call.draws, results=_addresses(results))
    world = []
    if call.world is not None:
        slots = [math.prod(shape) for shape in Engines.numbered(call.layer).shapes]
        world = [part.contiguous() for part in call.world.split(slots, 1)]
        question["world"] = _addresses(world)
    if grads:
        question["grad_inputs"] = _addresses(grads)
    engine, batch = call.prepared(*results, *grads, *world)
    engine.ask(batch, question)


def _room_for_answers(call: Call) -> list[Tensor]:
    """By input: its marginals, or [draw, batch, slots] of a world."""
    if call.question == MARGINALS:
        return _zeros_like(call.inputs)
    first = call.inputs[0]
    shapes = Engines.numbered(call.layer).shapes
    return [first.new_empty((call.draws, first.shape[0], math.prod(shape))) for shape in shapes]


def answers(call: Call) -> list[Tensor]:
    """To the questions that have no gradient."""
    results = _room_for_answers(call)
    _ask(call, results)
    return results


def _warn_of_overflow(grads: Sequence[Tensor]) -> None:
    for index, grad in enumerate(grads):
        if len(rows := (grad.abs() > LARGEST_FLOAT16).any(1).nonzero()):
            warn(
                f"input {index}, example {int(rows[0])}: its gradient is beyond float16, and may become "
                "infinite; take the softmax in float32, as in softmax(logits, -1, dtype=torch.float32)"
            )
            return


def likelihood(call: Call, grad_policy: Tensor | None = None) -> list[Tensor]:
    """The log-likelihoods, and then their gradients by each input, which come from the same pass.

    A question's log-probabilities or entropies come the same way.
    """
    out, *grads = _room_for_likelihood(call)
    if call.question != NO_QUESTION:
        _ask(call, [out], grads)
        return [out, *grads]
    engine, batch = call.prepared(out, *grads)
    batch.owners.append(grad_policy)
    with held_warnings() as causes:
        engine.log_likelihood(
            batch, out.data_ptr(), _addresses(grads), 0 if grad_policy is None else grad_policy.data_ptr()
        )
        if -math.inf in (logs := out.tolist()):
            place = f"example {logs.index(-math.inf)}: "
            raise Error(
                next(
                    (cause for cause in causes if cause.startswith(place)),
                    f"{place}its observation is impossible",
                )
            )
    if call.is_half:
        _warn_of_overflow(grads)
    return [out, *grads]


def policy_grad(call: Call, grad: Tensor) -> list[Tensor]:
    """The library sums over its examples, and what it draws for one depends on its row.

    So the weighted sum is put together from sums over the first rows, one for each place where the weight
    changes. A mean needs one.
    """
    (total,) = _zeros_like(call.weights()[-1:])
    weights = [*grad.tolist(), 0]
    for rows in range(1, len(weights)):
        if step := weights[rows - 1] - weights[rows]:
            part = torch.zeros_like(total)
            rules, observed = (None if own is None else own[:rows] for own in (call.rules, call.observed))
            likelihood(
                call._replace(inputs=[own[:rows] for own in call.inputs], rules=rules, observed=observed),
                part,
            )
            total += step * part
    return [total]


Kernel = Callable[..., list[Tensor]]  # of a Call, and perhaps a gradient


def _operator(kernel: Kernel, shapes: Kernel, more: str = "") -> Kernel:
    """Registers ndprop::KERNEL, and returns what calls it as `kernel` is called."""
    name, fields = kernel.__name__, len(Call._fields)

    def on_fields(function: Kernel) -> Kernel:
        return lambda *flat: function(Call(*flat[:fields]), *flat[fields:])

    torch.library.define(f"ndprop::{name}", f"({CALL_SCHEMA}{more}) -> Tensor[]", tags=TAGS)
    torch.library.impl(f"ndprop::{name}", "default", on_fields(kernel))
    torch.library.register_fake(f"ndprop::{name}", on_fields(shapes))
    registered = getattr(torch.ops.ndprop, name).default
    return lambda call, *grad: registered(*call, *grad)


degrees_op = _operator(degrees, _room_for_degrees)
likelihood_op = _operator(likelihood, _room_for_likelihood)
answers_op = _operator(answers, _room_for_answers)
degrees_grad_op = _operator(degrees_grad, lambda call, _: _zeros_like(call.weights()), ", Tensor grad")
policy_grad_op = _operator(policy_grad, lambda call, _: _zeros_like(call.weights()[-1:]), ", Tensor grad")


def keep(ctx: Any, call: Call, results: Sequence[Tensor]) -> None:
    """A likelihood comes with its inputs' gradients, so it needs the call only for the policy's."""
    ctx.engines, ctx.by_index, ctx.count = Engines.numbered(call.layer), call.by_index, len(results) - 1
    is_needed = ctx.count == 0 or call.policy is not None
    ctx.save_for_backward(
        *results[1:],
        *([call.policy, call.seed, call.rules, call.observed, *call.inputs] if is_needed else []),
    )


def by_example(weights: Tensor, grads: Sequence[Tensor]) -> list[Tensor]:
    """The gradients of a weighted sum of the examples' results, from each one's own."""
    column = weights.unsqueeze(1)
    return [column * own for own in grads]


def gradients(ctx: Any, grad: Tensor, of_degrees: Kernel = degrees_grad_op) -> list[Tensor]:
    """By each of the kept call's weights."""
    saved = ctx.saved_tensors
    grads = by_example(grad, saved[: ctx.count])
    if len(saved) == ctx.count:
        return grads
    policy, seed, rules, observed, *inputs = saved[ctx.count :]
    call = Call(inputs, policy, seed, ctx.engines.number, rules, observed, ctx.by_index)
    return grads + policy_grad_op(call, grad) if grads else of_degrees(call, grad)


def _operator_backward(ctx: Any, grads: list[Tensor]) -> tuple[Any, ...]:
    own = gradients(ctx, grads[0])
    policy = own.pop() if ctx.engines.cpu.first_policy else None
    return own, policy, *[None] * (len(Call._fields) - 2)


for _name in ["ndprop::degrees", "ndprop::likelihood"]:
    torch.library.register_autograd(
        _name, _operator_backward, setup_context=lambda ctx, inputs, output: keep(ctx, Call(*inputs), output)
    )
