"""Families of programs that are like trees: generated ones, and two that are read from others' files."""

import itertools
import random
import re
from dataclasses import dataclass, field
from pathlib import Path


@dataclass
class Query:
    """A ground program with uncertain facts."""

    facts: dict[str, float] = field(default_factory=dict)
    rules: list[str] = field(default_factory=list)
    evidence: dict[str, bool] = field(default_factory=dict)
    shown: list[str] = field(default_factory=list)

    def program(self) -> str:
        constraints = [f":- {'not ' if truth else ''}{atom}." for atom, truth in self.evidence.items()]
        shows = ["#show.", *(f"#show {atom} : {atom}." for atom in self.shown)]
        return "\n".join([*(f"#external {atom}." for atom in self.facts), *self.rules, *constraints, *shows])

    def facts_file(self) -> str:
        return "".join(f"{atom} {degree}\n" for atom, degree in self.facts.items())

    def problog(self) -> str:
        return "\n".join(
            [f"{degree}::{atom}." for atom, degree in self.facts.items()]
            + [rule.replace("not ", "\\+") for rule in self.rules]
            + [f"evidence({atom},{str(truth).lower()})." for atom, truth in self.evidence.items()]
            + [f"query({atom})." for atom in self.shown if atom not in self.evidence]
        )

    def write(self, folder: str) -> list[str]:
        """Writes p.pl for the peers, and returns what `ndprop query` takes."""
        Path(folder, "p.pl").write_text(self.problog())
        Path(folder, "p.lp").write_text(self.program())
        Path(folder, "facts").write_text(self.facts_file())
        return ["p.lp", "--facts", "facts"]


class BloodTypes:
    """A pedigree of aspmc's benchmarks, with its one query replaced by everyone's blood type."""

    def __init__(self, path: Path) -> None:
        self.rules = re.sub(r"(?m)^query.*", "", path.read_text())
        pairs = re.findall(r"(?m)^(?:father|mother)\((\w+), (\w+)\)", self.rules)
        people = sorted({person for pair in pairs for person in pair})
        self.shown = [f"bloodtype({person},{kind})" for person in people for kind in ["a", "b", "ab", "null"]]
        self.evidence: dict[str, bool] = {}

    def write(self, folder: str) -> list[str]:
        Path(folder, "p.pl").write_text(self.rules + "".join(f"query({atom}).\n" for atom in self.shown))
        return ["p.pl"]


def ontology(path: Path) -> Query:
    """Each label implies its parents. An ARFF file lists the graph's edges as parent/child."""
    line = next(line for line in path.read_text().splitlines() if " hierarchical " in line)
    edges = [entry.split("/") for entry in line.split()[-1].split(",")]
    atoms = {name: f"label({i})" for i, name in enumerate(dict.fromkeys(child for _, child in edges))}
    query = Query(facts=dict.fromkeys(atoms.values(), 0.3), shown=list(atoms.values()))
    for i, (parent, child) in enumerate(edges):
        if parent != "root":
            query.rules.append(f"broken({i}) :- {atoms[child]}, not {atoms[parent]}.")
            query.evidence[f"broken({i})"] = False
    return query


def network(parents: list[list[int]], observed: list[int], rng: random.Random) -> Query:
    """A Bayesian network. Row R of node N's table is the fact row(N,R)."""
    query = Query(evidence={f"x({node})": rng.random() < 0.5 for node in observed})
    for node, own in enumerate(parents):
        query.shown.append(f"x({node})")
        for row, truths in enumerate(itertools.product([False, True], repeat=len(own))):
            query.facts[f"row({node},{row})"] = round(rng.uniform(0.05, 0.95), 3)
            body = [f"{'' if truth else 'not '}x({other})" for other, truth in zip(own, truths, strict=True)]
            query.rules.append(f"x({node}) :- {', '.join([*body, f'row({node},{row})'])}.")
    return query


def binary_tree(depth: int) -> tuple[list[list[int]], list[int]]:
    """These give each node's parents, and the nodes that are observed."""
    nodes = 2 ** (depth + 1) - 1
    return [[(node - 1) // 2] if node else [] for node in range(nodes)], list(range(nodes // 2, nodes))


def markov_model(steps: int) -> tuple[list[list[int]], list[int]]:
    states = [[step - 1] if step else [] for step in range(steps)]
    return states + [[step] for step in range(steps)], list(range(steps, 2 * steps))


def polytree(nodes: int, observed: int, rng: random.Random) -> tuple[list[list[int]], list[int]]:
    parents: list[list[int]] = [[] for _ in range(nodes)]
    for node in range(1, nodes):
        other = rng.randrange(node)
        if len(parents[other]) < 3 and rng.random() < 0.5:
            parents[other].append(node)
        else:
            parents[node].append(other)
    return parents, rng.sample(range(nodes), observed)


def partial_tree(
    nodes: int, width: int, is_band: bool, rng: random.Random
) -> tuple[list[list[int]], list[int]]:
    """Each node has three parents in one clique of a random k-tree, or among the last nodes."""
    parents = [rng.sample(range(node), min(3, node)) for node in range(width)]
    cliques = [list(range(width))]
    for node in range(width, nodes):
        clique = list(range(node - width, node)) if is_band else rng.choice(cliques)
        parents.append(rng.sample(clique, 3))
        cliques += [[*clique[:i], *clique[i + 1 :], node] for i in range(width)]
    return parents, rng.sample(range(nodes), nodes // 10)


def noisy_or(causes: int, effects: int, rng: random.Random) -> Query:
    query = Query(facts={f"cause({cause})": 0.2 for cause in range(causes)})
    query.shown = list(query.facts)
    for effect in range(effects):
        query.evidence[f"effect({effect})"] = rng.random() < 0.3
        for cause in rng.sample(range(causes), 3):
            query.facts[f"acts({cause},{effect})"] = round(rng.uniform(0.1, 0.9), 3)
            query.rules.append(f"effect({effect}) :- cause({cause}), acts({cause},{effect}).")
    return query


def smokers(people: int, friends: list[tuple[int, int]]) -> Query:
    query = Query({f"stress({p})": 0.3 for p in range(people)}, shown=[f"smokes({p})" for p in range(people)])
    query.rules = [f"smokes({p}) :- stress({p})." for p in range(people)]
    for a, b in friends + [(b, a) for a, b in friends]:
        query.facts[f"sways({a},{b})"] = 0.2
        query.rules.append(f"smokes({b}) :- smokes({a}), sways({a},{b}).")
    return query


def families() -> dict[str, Query]:
    rng = random.Random(0)
    return {
        "binary tree of depth 12": network(*binary_tree(12), rng),
        "Markov model of 1,500 steps": network(*markov_model(1500), rng),
        "polytree of 500": network(*polytree(500, 100, rng), rng),
        "polytree of 5,000": network(*polytree(5000, 500, rng), rng),
        "noisy-or": noisy_or(30, 60, rng),
        "random 10-tree": network(*partial_tree(200, 10, False, rng), rng),
        "band of 10": network(*partial_tree(200, 10, True, rng), rng),
        "smokers on a tree of 200": smokers(
            200, [(person, rng.randrange(person)) for person in range(1, 200)]
        ),
    }
