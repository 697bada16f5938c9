#!/usr/bin/env python3
"""Corrects 10,000 random predictions by the clauses of a DIMACS file, such as ROAD-R's requirements.

python3 clauses.py requirements_dimacs.txt
"""

import sys
import time
from pathlib import Path

import torch
from ndprop.torch import Reasoner

PREDICTIONS = 10_000


def main(path: str) -> None:
    rows = [line.split() for line in Path(path).read_text().splitlines() if line[:1] not in ("", "c", "p")]
    clauses = [[int(word) for word in row[:-1]] for row in rows]
    labels = max(abs(literal) for clause in clauses for literal in clause)
    bodies = [", ".join(f"{'not ' * (x > 0)}label({abs(x)})" for x in clause) for clause in clauses]
    text = f"#external label(1..{labels})." + "".join(f" :- {body}." for body in bodies)
    layer = Reasoner(text, ["label(*)"], logits=True)
    logits = 3 * torch.randn(PREDICTIONS, labels, generator=torch.Generator().manual_seed(0)) - 2
    for what in ["with compiling", "after that"]:
        start = time.perf_counter()
        worlds = layer.most_probable(logits)
        print(f"{what}: {time.perf_counter() - start:.3f} s")
    assert isinstance(worlds, torch.Tensor)
    for name, chosen in [("thresholds", logits > 0), ("most_probable", worlds == 1)]:
        kept = [torch.stack([chosen[:, abs(x) - 1] == (x > 0) for x in clause]).any(0) for clause in clauses]
        print(f"{name}: {int(torch.stack(kept).all(0).sum())} of {PREDICTIONS} keep every clause")


if __name__ == "__main__":
    main(sys.argv[1])
