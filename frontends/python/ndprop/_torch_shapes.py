"""Between the shapes that users see, with an axis for each * of a pattern, and flat ones."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TypeAlias

import torch
from torch import Tensor

from ._engine import Learnt
from ._library import Error
from ._torch_engines import Engines

LARGEST_LOGIT = 60  # whose odds a float can add up
ByInput: TypeAlias = Tensor | tuple[Tensor, ...]  # one tensor for one input, and otherwise a tuple


def input_shapes(engines: Engines) -> list[tuple[int, ...]]:
    """Without the batch. Atoms that are true or false have no axis for their classes."""
    return [
        (*shape, width) if width > 1 else shape
        for shape, width in zip(engines.shapes, engines.widths, strict=True)
    ]


def _has_batch(tensor: Tensor, shape: tuple[int, ...]) -> bool:
    return len(tensor.shape) > len(shape)


def _flat(tensor: Tensor, shape: tuple[int, ...], batch: int) -> Tensor | None:
    """None if it has another shape."""
    size = math.prod(shape)
    if tensor.shape == (batch, size) and len(shape) <= 1:
        return tensor
    if tensor.shape == (batch, *shape):
        return tensor.reshape(batch, size)
    return tensor.reshape(1, size).expand(batch, size) if tensor.shape == shape else None


def flat_inputs(
    engines: Engines, names: Sequence[str], inputs: Sequence[Tensor], others: int
) -> list[Tensor]:
    """As float32 [batch, slots × classes]. The batch is `others` if all the inputs are shared."""
    if len(inputs) != len(names):
        raise Error(f"the layer takes {len(names)} inputs, {', '.join(names)}, but got {len(inputs)}")
    shapes, batch = input_shapes(engines), None
    for index, tensor in enumerate(inputs):
        if not isinstance(tensor, Tensor) or not tensor.is_floating_point():
            raise TypeError(f"input {index} ({names[index]}) must be a tensor of floats")
        if batch is None and _has_batch(tensor, shapes[index]):
            batch = tensor.shape[0]
    tensors = []
    for index, tensor in enumerate(inputs):
        flat = _flat(tensor, shapes[index], others if batch is None else batch)
        if flat is None or tensor.device != inputs[0].device:
            raise Error(
                f"input {index} ({names[index]}) has the shape {list(tensor.shape)} on {tensor.device}, but "
                f"must be [{', '.join(['batch', *map(str, shapes[index] or [1])])}], with the batch and "
                "device of input 0; or without the batch, if all examples share it"
            )
        tensors.append(flat if flat.dtype == torch.float32 else flat.float())
    return tensors


def world_batch(engines: Engines, world: Sequence[Tensor]) -> int | None:
    if len(world) != len(engines.shapes) or not all(isinstance(part, Tensor) for part in world):
        raise Error(f"world must have a tensor for each of the {len(engines.shapes)} inputs")
    batches = [
        part.shape[0] for part, shape in zip(world, engines.shapes, strict=True) if _has_batch(part, shape)
    ]
    return batches[0] if batches else None


def flat_world(engines: Engines, world: Sequence[Tensor], like: Tensor) -> Tensor:
    """[batch, the slots of all inputs], with the batch, type and device of `like`."""
    parts = []
    for index, part in enumerate(world):
        shape = engines.shapes[index]
        flat = _flat(part.detach(), shape, like.shape[0])
        if flat is None:
            raise Error(f"world {index} has the shape {list(part.shape)}, but must be {[len(like), *shape]}")
        parts.append(flat.to(like))
    return torch.cat(parts, 1)


def by_input(tensors: Sequence[Tensor], shapes: Sequence[tuple[int, ...]]) -> ByInput:
    """With the last axis of each in its shape."""
    shaped = tuple(tensor.reshape((*tensor.shape[:-1], *shapes[i])) for i, tensor in enumerate(tensors))
    return shaped[0] if len(shaped) == 1 else shaped


def learnt_logits(learnt: Sequence[Learnt]) -> Tensor:
    """Each head's at its start, beside 0 for its rule's having no head."""
    left = {own.rule: own.room for own in learnt}
    for own in learnt:
        left[own.rule] -= own.start
    return torch.tensor([math.log(own.start / left[own.rule]) if own.room else 0.0 for own in learnt])


def learnt_probabilities(learnt: Sequence[Learnt], logits: Tensor) -> Tensor:
    rules = torch.tensor([own.rule for own in learnt], device=logits.device)
    odds = logits.float().clamp(max=LARGEST_LOGIT).exp()
    sums = odds.new_ones(learnt[-1].rule + 1).index_add(0, rules, odds)
    return odds.new_tensor([own.room for own in learnt]) * odds / sums[rules]
