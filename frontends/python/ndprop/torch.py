"""A logic program as a PyTorch layer."""

from __future__ import annotations

import array
import json
from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn

from . import _torch_ops as ops
from ._engine import Settings, Value, batch_of, value_of
from ._library import Error
from ._solving import Program

__all__ = ["Reasoner"]


class Reasoner(nn.Module):
    """From a [batch, classes] tensor of probabilities for each input, to those of the output's values.

    `inputs` are patterns of #external atoms, such as "digit(0,_)"; by default, the slots of nn(...).
    `classes` and `values` say what each column stands for. docs/python.md explains the other arguments.
    """

    def __init__(
        self,
        program: Program,
        inputs: Sequence[str] = (),
        output: str | None = None,
        *,
        reasoning: str = "exact",
        optimal: bool = False,
        max_nodes: int = 0,
        samples: int = 0,
        logic: str | None = None,
        iterations: int = 0,
        hidden: int = 0,
        lanes: int = 0,
        threads: int = 1,
    ) -> None:
        super().__init__()
        patterns, outputs = (
            (inputs,) if isinstance(inputs, str) else tuple(inputs),
            () if output is None else (output,),
        )
        self._engines = ops.Engines(
            Settings(
                program,
                patterns,
                outputs,
                reasoning,
                optimal,
                max_nodes,
                samples,
                logic,
                iterations,
                hidden,
                lanes,
                threads,
            )
        )
        self._draws = reasoning != "exact"
        engine = self._engines.cpu
        self.inputs: list[str] = [pattern for pattern, _ in engine.inputs]
        self.classes: list[list[Value]] = [list(map(value_of, texts)) for _, texts in engine.inputs]
        self.values: list[Value] = self._engines.values
        self._widths = [len(classes) for classes in self.classes]
        # The weights of NDProp's GRU, if it makes decisions.
        self.policy = nn.Parameter(torch.tensor(engine.first_policy)) if engine.first_policy else None

    def extra_repr(self) -> str:
        settings = self._engines.settings
        return f"{len(self.inputs)} inputs, outputs={list(settings.outputs)}, reasoning={settings.reasoning}"

    def forward(self, *inputs: Tensor, rules: Sequence[str] | None = None) -> Tensor:
        """[batch, len(values)], given each example's `rules` and that the program has a stable model."""
        if not self.values:
            raise Error("this layer has no output; name one, or use log_likelihood with rules")
        tensors, policy, rest = self._arguments(inputs, rules)
        out: Tensor = (
            ops.degrees_op(tensors, policy, *rest)
            if torch.compiler.is_compiling()
            else ops.Degrees.apply(rest, policy, *tensors)
        )
        return out if inputs[0].dtype == torch.float32 else out.to(inputs[0].dtype)

    def log_likelihood(
        self,
        *inputs: Tensor,
        observed: Tensor | Sequence[Any] | None = None,
        rules: Sequence[str] | None = None,
    ) -> Tensor:
        """[batch]: the log-probability of a stable model with each example's `observed` value and `rules`."""
        tensors, policy, rest = self._arguments(inputs, rules)
        by_index = observed is not None and not isinstance(observed, Tensor)
        if observed is not None:
            self._check_observed(observed, tensors[0].shape[0])
            if not isinstance(observed, Tensor):
                observed = torch.tensor(self._engines.labels_for(observed), dtype=torch.int32)
        rest = (*rest, observed, by_index)
        out: Tensor = (
            ops.likelihood_op(tensors, policy, *rest)[0]
            if torch.compiler.is_compiling()
            else ops.Likelihood.apply(rest, policy, *tensors)
        )
        return out if inputs[0].dtype == torch.float32 else out.to(inputs[0].dtype)

    def prepare(
        self, observed: Tensor | Sequence[Any] | None = None, rules: Sequence[str] | None = None
    ) -> None:
        """Compiles a whole data set's observations at once, ahead of `log_likelihood` on the CPU."""
        batch = batch_of(len(rules or ()) if observed is None else len(observed), rules=rules)
        if observed is not None:
            self._check_observed(observed, batch.examples)
            labels = array.array(
                "i",
                self._engines.labels_for(
                    ops.as_values(observed) if isinstance(observed, Tensor) else observed
                ),
            )
            batch.labels = labels.buffer_info()[0]
        self._engines.cpu.prepare(batch)

    def _check_observed(self, observed: Tensor | Sequence[Any], examples: int) -> None:
        if not self.values:
            raise Error("observed needs the layer to have an output")
        if isinstance(observed, Tensor) and observed.dim() not in (1, 2) or len(observed) != examples:
            raise Error(f"observed must have a value for each of the {examples} examples")

    def _arguments(
        self, inputs: Sequence[Tensor], rules: Sequence[str] | None
    ) -> tuple[list[Tensor], Tensor | None, tuple[Any, ...]]:
        if len(inputs) != len(self._widths):
            raise Error(
                f"the layer takes {len(self._widths)} inputs, {', '.join(self.inputs)}, but got {len(inputs)}"
            )
        tensors = []
        for index, (degrees, width) in enumerate(zip(inputs, self._widths, strict=True)):
            if not isinstance(degrees, Tensor) or not degrees.is_floating_point():
                raise TypeError(f"input {index} ({self.inputs[index]}) must be a tensor of floats")
            if width == 1 and degrees.dim() == 1:
                degrees = degrees.unsqueeze(1)
            if (
                degrees.dim() != 2
                or degrees.shape != (inputs[0].shape[0], width)
                or degrees.device != inputs[0].device
            ):
                raise Error(
                    f"input {index} ({self.inputs[index]}) has the shape {list(degrees.shape)} "
                    f"on {degrees.device}, but must be [batch, {width}], with the batch and device of input 0"
                )
            tensors.append(degrees if degrees.dtype == torch.float32 else degrees.float())
        if isinstance(rules, str):
            raise TypeError("rules must be a list, with a text for each example")
        policy = None if self.policy is None else self.policy.to(tensors[0])
        seed = torch.randint(1 << 31, (), device="cpu") if self._draws else None
        return tensors, policy, (seed, self._engines.number, "" if rules is None else _as_json(tuple(rules)))


@torch.compiler.assume_constant_result
def _as_json(rules: tuple[str, ...]) -> str:
    return json.dumps(rules)
