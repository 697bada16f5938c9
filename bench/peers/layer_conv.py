#!/usr/bin/env python3
"""Times ndprop.torch on a long sum beside a tree of grouped conv1d: forward and backward, at batch 64."""

from __future__ import annotations

import sys
import timeit
from collections.abc import Callable

import torch
from processes import ROOT
from torch import Tensor

sys.path.insert(0, str(ROOT / "build/python"))
from ndprop.torch import Reasoner  # noqa: E402

BATCH, DIGITS = 64, 64


def by_convolution(degrees: Tensor, sums: Tensor) -> Tensor:
    """`degrees` is [batch, digits, 10]. Each round halves the number of distributions."""
    while degrees.shape[1] > 1:
        width = degrees.shape[2]
        left, right = degrees[:, 0::2].reshape(1, -1, width), degrees[:, 1::2].reshape(-1, 1, width)
        both = torch.nn.functional.conv1d(left, right.flip(2), padding=width - 1, groups=len(right))
        degrees = both.reshape(BATCH, -1, 2 * width - 1)
    return degrees[:, 0].gather(1, sums[:, None])[:, 0].log()


def main() -> None:
    torch.manual_seed(0)
    text = f"#external d(0..{DIGITS - 1}, 0..9). sum(S) :- S = #sum {{ D, I : d(I, D) }}."
    logits = torch.randn(BATCH, DIGITS, 10, requires_grad=True)
    sums = torch.randint(10, (BATCH, DIGITS)).sum(1)

    def seconds(likelihood: Callable[[Tensor], Tensor]) -> float:
        def step() -> None:
            likelihood(logits.softmax(2)).sum().backward()

        return min(timeit.repeat(step, number=3, repeat=10)) / 3

    for threads in (1, 2):
        torch.set_num_threads(threads)
        layer = Reasoner(text, [f"d({i},_)" for i in range(DIGITS)], "sum(_)", threads=threads)

        def by_layer(degrees: Tensor, layer: Reasoner = layer) -> Tensor:
            return layer.log_likelihood(*degrees.unbind(1), observed=sums)

        torch.testing.assert_close(by_layer(logits.softmax(2)), by_convolution(logits.softmax(2), sums))
        ours, theirs = seconds(by_layer), seconds(lambda degrees: by_convolution(degrees, sums))
        print(f"{threads} threads: {1e3 * ours:.1f} ms, conv1d {1e3 * theirs:.1f} ms, {theirs / ours:.1f}x")


if __name__ == "__main__":
    main()
