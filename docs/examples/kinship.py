#!/usr/bin/env python3
"""Learns to read the edges of CLUTRR's family stories (Sinha et al., 2019) from their answers alone.

python3 kinship.py 1.2,1.3_train.csv 1.*_test.csv

An edge is seen only as noisy features. Each story brings its own facts, with its people's names.
"""

import argparse
import csv
import time
from ast import literal_eval
from pathlib import Path

import torch
from ndprop.torch import Reasoner
from torch import Tensor, nn

MOST_EDGES, FEATURES, BATCH = 10, 32, 32


def read_stories(path: Path, words: list[str]) -> tuple[list[str], Tensor, list[str]]:
    """Each story's facts, the true class of each of its edges, and its answer."""
    rows = list(csv.DictReader(path.read_text().splitlines()))
    facts, edges = [], torch.zeros(len(rows), MOST_EDGES, dtype=torch.long)
    for row, own in zip(rows, edges, strict=True):
        names = [f'"{entry.split(":")[0]}"' for entry in row["genders"].split(",")]
        steps = [
            f"edge({i},{names[x]},{names[y]})." for i, (x, y) in enumerate(literal_eval(row["story_edges"]))
        ]
        first, last = literal_eval(row["query_edge"])
        facts.append("".join(steps) + f"query({names[first]},{names[last]}).")
        own[: len(steps)] = torch.tensor([words.index(word) for word in literal_eval(row["edge_types"])])
    return facts, edges, [row["target"].replace("-", "_").replace("neice", "niece") for row in rows]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("train", type=Path)
    parser.add_argument("tests", type=Path, nargs="+")
    parser.add_argument("--epochs", type=int, default=10)
    parser.add_argument("--noise", type=float, default=0.5)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    torch.manual_seed(options.seed)

    start = time.perf_counter()
    layer = Reasoner(Path(__file__).with_suffix(".lp"), ["says(*,_)"], "answer(_)", logits=True)
    words = list(map(str, layer.classes[0]))
    looks = torch.randn(len(words), FEATURES)

    def seen(edges: Tensor) -> Tensor:
        return looks[edges] + options.noise * torch.randn(*edges.shape, FEATURES)

    facts, edges, answers = read_stories(options.train, words)
    stories, features = layer.prepare(answers, facts), seen(edges)
    assert stories is not None
    net = nn.Linear(FEATURES, len(words))
    optimiser = torch.optim.Adam(net.parameters(), 0.01)
    for _ in range(options.epochs):
        for batch in torch.randperm(len(facts)).split(BATCH):
            observed = [answers[i] for i in batch]
            logs = layer.log_likelihood(net(features[batch]), observed=observed, rules=stories[batch])
            optimiser.zero_grad()
            torch.autograd.backward(-logs.mean())
            optimiser.step()
    print(f"trained on {len(facts)} stories in {time.perf_counter() - start:.1f} s")

    for path in options.tests:
        facts, edges, answers = read_stories(path, words)
        true_logits, counts = nn.functional.one_hot(edges, len(words)).log(), []
        for logits in [net(seen(edges)).detach(), true_logits]:
            best, chosen = layer(logits, rules=facts).max(1)
            counts.append(
                sum(p > 0 and layer.values[i] == a for p, i, a in zip(best, chosen, answers, strict=True))
            )
        print(f"{path.name}: of {len(facts)}, {counts[0]} are right, and {counts[1]} with the true edges")


if __name__ == "__main__":
    main()
