#!/usr/bin/env python3
"""MNIST Addition in DeepProbLog, with exact inference, cached circuits and the same LeNet.

It times a part of an epoch once every sum's circuit is compiled, and scales that to 30,000 examples.

addition_deepproblog.py MNIST_DIR [--examples 256]
"""

from __future__ import annotations

import argparse
import time
from pathlib import Path

import torch
from addition_torch import mnist
from deepproblog.engines import ExactEngine
from deepproblog.model import Model
from deepproblog.network import Network
from deepproblog.query import Query
from ndprop_torch import lenet
from problog.logic import Constant, Term

PROGRAM = """
nn(reader, [Image], Digit, [0,1,2,3,4,5,6,7,8,9]) :: digit(Image, Digit).
total(First, Second, Sum) :- digit(First, A), digit(Second, B), Sum is A + B.
"""
BATCH = 64


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mnist", type=Path)
    parser.add_argument("--examples", type=int, default=256)
    args = parser.parse_args()
    torch.manual_seed(0)
    images, labels = mnist(args.mnist, "train")

    module = torch.nn.Sequential(lenet(), torch.nn.Softmax(1))
    network = Network(module, "reader", torch.optim.Adam(module.parameters(), 1e-3), batching=True)
    model = Model(PROGRAM, [network], load=False)
    model.set_engine(ExactEngine(model), cache=True)
    model.add_tensor_source("train", {(Constant(i),): images[i] for i in range(2 * args.examples)})
    model.train()

    def query(example: int, total: int) -> Query:
        places = {Term(f"p{k}"): Term("tensor", Term("train", Constant(2 * example + k))) for k in range(2)}
        return Query(Term("total", *places, Constant(total)), places)

    def step(queries: list[Query]) -> float:
        model.optimizer.zero_grad()
        loss = -torch.stack([next(iter(r.result.values())) for r in model.solve(queries)]).log().mean()
        loss.backward()  # type: ignore[no-untyped-call,unused-ignore]
        model.optimizer.step()
        return float(loss.detach())

    model.solve([query(0, total) for total in range(19)])
    queries = [query(i, int(labels[2 * i] + labels[2 * i + 1])) for i in range(args.examples)]
    start = time.perf_counter()
    losses = [step(queries[i : i + BATCH]) for i in range(0, len(queries), BATCH)]
    seconds = (time.perf_counter() - start) * 30000 / args.examples
    print(f"DeepProbLog: {seconds:.0f} s an epoch, from {args.examples} examples; last loss {losses[-1]:.2f}")


if __name__ == "__main__":
    main()
