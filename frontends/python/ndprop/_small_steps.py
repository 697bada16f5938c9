"""Settings under which PyTorch is quickest on one small example at a time. They change only the rounding."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import torch
from torch import Tensor, nn

# Up to these, an operation costs more to start than to do.
MOST_INPUTS = 10_000
MOST_WEIGHTS = 300_000


@contextlib.contextmanager
def small_steps(
    inputs: Sequence[Any], networks: Iterable[nn.Module], optimizers: Iterable[torch.optim.Optimizer]
) -> Iterator[None]:
    """For networks on the CPU that take `inputs` in a step. Every setting is put back at the end."""
    weights = {weight for network in networks for weight in network.parameters()}
    with contextlib.ExitStack() as undo:
        for optimizer in optimizers:
            for group in optimizer.param_groups:
                # None leaves the choice to PyTorch, which fuses Adam only when asked.
                open_choice = all(group.get(key, False) is None for key in ("fused", "foreach"))
                if (
                    type(optimizer) in (torch.optim.Adam, torch.optim.AdamW)
                    and open_choice
                    and not group["differentiable"]
                    and all(p.is_cpu and p.is_floating_point() and p.is_contiguous() for p in group["params"])
                ):
                    group["fused"] = True
                    undo.callback(group.update, fused=None)
        if (
            all(isinstance(tensor, Tensor) and tensor.is_cpu for tensor in inputs)
            and sum(tensor.numel() for tensor in inputs) <= MOST_INPUTS
            and sum(weight.numel() for weight in weights) <= MOST_WEIGHTS
        ):
            undo.callback(torch.set_num_threads, torch.get_num_threads())
            torch.set_num_threads(1)
            undo.callback(setattr, torch.backends.mkldnn, "enabled", torch.backends.mkldnn.enabled)
            torch.backends.mkldnn.enabled = False
        yield
