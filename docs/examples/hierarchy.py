#!/usr/bin/env python3
"""Learns labels that form a hierarchy, from ARFF files as in the benchmarks of Vens et al. (2008).

python3 hierarchy.py --test eisen_FUN.test.arff eisen_FUN.train.arff eisen_FUN.valid.arff
"""

import argparse
import math
from pathlib import Path

import torch
from ndprop.torch import Reasoner
from torch import Tensor, nn

Parents = dict[str, set[str]]


def read_hierarchy(path: Path) -> Parents:
    """The file lists a tree's labels as paths, or else a graph's edges from `root` down."""
    line = next(line for line in path.read_text().splitlines() if " hierarchical " in line)
    entries = line.split()[-1].split(",")
    parents: Parents = {}
    is_graph = any(entry.startswith("root/") for entry in entries)
    for entry in entries:
        above, _, last = entry.rpartition("/")
        parents.setdefault(last if is_graph else entry, set()).update({above} - {"", "root"})
    return parents


def read_examples(paths: list[Path], parents: Parents) -> tuple[Tensor, Tensor]:
    """Features, with NaN for what is missing; and labels, with all their ancestors."""
    rows = [row.split(",") for path in paths for row in path.read_text().split("@DATA")[1].split()]
    column_of, labels = {name: i for i, name in enumerate(parents)}, torch.zeros(len(rows), len(parents))
    for index, row in enumerate(rows):
        names = set(row[-1].split("@"))
        while names:
            labels[index, [column_of[name] for name in names]] = 1
            names = {parent for name in names for parent in parents[name]}
    return torch.tensor([[math.nan if x == "?" else float(x) for x in row[:-1]] for row in rows]), labels


def average_precision(scores: Tensor, truth: Tensor) -> float:
    hits = truth.flatten()[scores.flatten().argsort(descending=True)].double()
    return float((hits * hits.cumsum(0) / torch.arange(1, len(hits) + 1)).sum() / hits.sum())


def layer_for(parents: Parents) -> Reasoner:
    column_of = {name: i for i, name in enumerate(parents)}
    edges = [(column_of[name], column_of[up]) for name in parents for up in sorted(parents[name])]
    rules = "".join(f":- label({low}), not label({high})." for low, high in edges)
    return Reasoner(f"#external label(0..{len(parents) - 1}). {rules}", ["label(*)"], logits=True, threads=0)


def spanning_tree(parents: Parents, frequencies: Tensor) -> Parents:
    """Each label keeps its rarest parent, which says the most about it."""
    frequency_of = dict(zip(parents, frequencies.tolist(), strict=True))
    return {
        name: set(sorted(own, key=lambda up: (frequency_of[up], up))[:1]) for name, own in parents.items()
    }


def marginals_of(layer: Reasoner, logits: Tensor) -> Tensor:
    marginals = layer.marginals(logits)
    assert isinstance(marginals, Tensor)  # as the layer has one input
    return marginals


def logits_for(frequencies: Tensor, layer: Reasoner) -> Tensor:
    """Under the rules, a label with many below it is far likelier than its own logit says."""
    logits = frequencies.logit()
    optimiser = torch.optim.Adam([logits], 0.2)
    for _ in range(300):
        logits.grad = marginals_of(layer, logits)[0] - frequencies
        optimiser.step()
    return logits


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("train", type=Path, nargs="+")
    parser.add_argument("--test", type=Path, required=True)
    parser.add_argument("--epochs", type=int, default=50)
    parser.add_argument("--dropout", type=float, default=0.6)
    parser.add_argument("--noise", type=float, default=0.5, help="added to the features in training")
    parser.add_argument(
        "--tree", action="store_true", help="train on a spanning tree, if the graph is too slow"
    )
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    torch.manual_seed(options.seed)

    parents = read_hierarchy(options.train[0])
    column_of = {name: i for i, name in enumerate(parents)}
    edges = torch.tensor(
        [(column_of[name], column_of[up]) for name in parents for up in sorted(parents[name])]
    )
    (x, y), (test_x, test_y) = read_examples(options.train, parents), read_examples([options.test], parents)
    layer = layer_for(spanning_tree(parents, y.mean(0)) if options.tree else parents)
    mean = x.nanmean(0)
    deviation = (x - mean).square().nanmean(0).sqrt().clamp_min(1e-6)
    x, test_x = (((own - mean) / deviation).nan_to_num() for own in (x, test_x))
    hidden = [[nn.Linear(size, 500), nn.ReLU(), nn.Dropout(options.dropout)] for size in (x.shape[1], 500)]
    net = nn.Sequential(*hidden[0], *hidden[1], last := nn.Linear(500, len(parents)))
    last.weight.data.zero_()
    last.bias.data = logits_for(y.mean(0).clamp(1e-4, 1 - 1e-4), layer)
    optimiser = torch.optim.AdamW(net.parameters())
    steps = options.epochs * math.ceil(len(x) / 64)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 2e-3, total_steps=steps)
    for _ in range(options.epochs):
        for batch in torch.randperm(len(x)).split(64):
            optimiser.zero_grad()
            torch.autograd.backward(
                -layer.log_prob(
                    net(x[batch] + options.noise * torch.randn_like(x[batch])), world=y[batch]
                ).mean()
            )
            optimiser.step()
            schedule.step()

    logits = net.eval()(test_x).detach()
    marginals = marginals_of(layer, logits)
    # The benchmarks do not score the three roots of the Gene Ontology.
    scored = torch.tensor([bool(parents[name]) or not name.startswith("GO") for name in parents])
    print(f"area under precision-recall: {average_precision(marginals[:, scored], test_y[:, scored]):.3f}")
    if options.tree:  # the world nearest to its marginals that keeps all of the graph
        likeliest = layer_for(parents).most_probable(marginals.logit(1e-6))
    else:
        likeliest = layer.most_probable(logits)
    assert isinstance(likeliest, Tensor)
    for name, chosen in [("most probable", likeliest), ("thresholds", (logits > 0).long())]:
        kept, right = (chosen[:, edges[:, 0]] <= chosen[:, edges[:, 1]]).all(1), (chosen == test_y).all(1)
        print(f"{name}: of {len(chosen)}, {kept.sum()} keep the hierarchy and {right.sum()} match exactly")


if __name__ == "__main__":
    main()
