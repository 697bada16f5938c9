"""Families of programs that take clasp from a tenth of a second to several. A seed varies them."""

from __future__ import annotations

import itertools
import math
import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

CYCLE = """
1 { next(X,Y) : arc(X,Y) } 1 :- node(X).
1 { next(X,Y) : arc(X,Y) } 1 :- node(Y).
reached(Y) :- next(0,Y).
reached(Y) :- reached(X), next(X,Y).
:- node(X), not reached(X).
"""
HANOI = """
peg(a;b;c).
on(D,a,0) :- disc(D).
1 { move(D,P,T) : disc(D), peg(P) } 1 :- step(T).
moved(D,T) :- move(D,_,T).
on(D,P,T) :- move(D,P,T).
on(D,P,T) :- on(D,P,T-1), not moved(D,T), step(T).
covered(D,P,T) :- on(E,P,T), disc(D), E < D.
:- moved(D,T), on(D,P,T-1), covered(D,P,T-1).
:- move(D,P,T), covered(D,P,T-1).
:- move(D,P,T), on(D,P,T-1).
:- disc(D), step(T), not step(T+1), not on(D,c,T).
"""


@dataclass
class Instance:
    family: str
    size: str
    text: str
    all_models: bool = False


def facts(name: str, rows: Iterable[tuple[int, ...]]) -> str:
    return "".join(f"{name}({','.join(map(str, row))})." for row in rows)


def graph(rng: random.Random, nodes: int, edges: int) -> str:
    return f"node(0..{nodes - 1})." + facts(
        "edge", rng.sample(list(itertools.combinations(range(nodes), 2)), edges)
    )


def distinct(rows: int, columns: int) -> str:
    return f"1 {{ p(R,1..{columns}) }} 1 :- R=1..{rows}. :- C=1..{columns}, 2 {{ p(R,C) }}."


def queens(side: int) -> str:
    diagonals = f":- D=-{side}..{side}, 2 {{ p(R,R+D) }}. :- D=2..{2 * side}, 2 {{ p(R,D-R) }}."
    return distinct(side, side) + diagonals


def hamiltonian(rng: random.Random, nodes: int) -> str:
    """A hidden cycle, and a random edge at each node. All go both ways."""
    order = rng.sample(range(nodes), nodes)
    arcs = {(order[i - 1], order[i]) for i in range(nodes)}
    arcs |= {(x, y) for x in range(nodes) for y in rng.sample(range(nodes), 1) if x != y}
    arcs |= {(y, x) for x, y in arcs}
    return f"node(0..{nodes - 1})." + facts("arc", sorted(arcs)) + CYCLE


def knight(rows: int, columns: int) -> str:
    cells = list(itertools.product(range(rows), range(columns)))
    moves = [
        (i, k)
        for (i, a), (k, b) in itertools.product(enumerate(cells), repeat=2)
        if abs((a[0] - b[0]) * (a[1] - b[1])) == 2
    ]
    return f"node(0..{len(cells) - 1})." + facts("arc", moves) + CYCLE


def tour(rng: random.Random, cities: int) -> str:
    places = [(rng.uniform(0, 100), rng.uniform(0, 100)) for _ in range(cities)]
    pairs = itertools.permutations(range(cities), 2)
    roads = facts("road", [(x, y, round(math.dist(places[x], places[y]))) for x, y in pairs])
    costs = "arc(X,Y) :- road(X,Y,_). #minimize { D,X,Y : next(X,Y), road(X,Y,D) }."
    return f"node(0..{cities - 1}).{roads}{CYCLE}{costs}"


def vertex_cover(rng: random.Random, nodes: int) -> str:
    rules = "{ in(X) } :- node(X). :- edge(X,Y), not in(X), not in(Y). #minimize { 1,X : in(X) }."
    return graph(rng, nodes, 3 * nodes) + rules


def colouring(rng: random.Random, nodes: int, degree: float, colours: int) -> str:
    rules = f"1 {{ colour(X,1..{colours}) }} 1 :- node(X). :- edge(X,Y), colour(X,C), colour(Y,C)."
    return graph(rng, nodes, round(nodes * degree / 2)) + rules


def three_sat(rng: random.Random, atoms: int, ratio: float = 4.3) -> str:
    clauses = (
        ", ".join(f"{rng.choice(['', 'not '])}x({i})" for i in rng.sample(range(atoms), 3))
        for _ in range(round(ratio * atoms))
    )
    return f"{{ x(0..{atoms - 1}) }}." + "".join(f":- {clause}." for clause in clauses)


def knapsack(rng: random.Random, items: int) -> str:
    rows = [(i, weight := rng.randint(10, 99), weight + rng.randint(0, 30)) for i in range(items)]
    return facts("item", rows) + (
        f"{{ in(I) }} :- item(I,_,_). :- #sum {{ W,I : in(I), item(I,W,_) }} > {27 * items}."
        "#maximize { V,I : in(I), item(I,_,V) }."
    )


def instances(seed: int) -> Iterator[Instance]:
    rng = random.Random(seed)
    for holes in (8, 9):
        yield Instance("pigeonhole", str(holes), distinct(holes + 1, holes))
    for nodes in (600, 900, 1200):
        yield Instance("Hamiltonian cycle", str(nodes), hamiltonian(rng, nodes))
    for side in (28, 34, 40):
        yield Instance("knight's tour", f"{side}x{side + 2 * seed}", knight(side, side + 2 * seed))
    for discs, steps in ((5, 31), (6, 50), (6, 63)):
        yield Instance("Hanoi", f"{discs} in {steps}", f"disc(1..{discs}). step(1..{steps}). {HANOI}")
    for nodes in (115, 120):
        yield Instance("colouring", str(nodes), colouring(rng, nodes, 8.6, 4))
    for atoms in (220, 240):
        yield Instance("3-SAT", str(atoms), three_sat(rng, atoms))
    for cities in (11, 11):
        yield Instance("shortest tour", str(cities), tour(rng, cities))
    for nodes in (55, 60):
        yield Instance("vertex cover", str(nodes), vertex_cover(rng, nodes))
    for items in (22, 24):
        yield Instance("knapsack", str(items), knapsack(rng, items))
    for rows, columns in ((9, 9), (7, 10)):
        yield Instance("all permutations", f"{rows} of {columns}", distinct(rows, columns), all_models=True)
    for side in (10, 11):
        yield Instance("all queens", str(side), queens(side), all_models=True)


def beyond_proof(seed: int) -> Iterator[Instance]:
    """Neither solver proves these optimal in seconds, so their best costs are compared."""
    rng = random.Random(seed)
    for _ in range(5):
        yield Instance("shortest tour", "20", tour(rng, 20))
        yield Instance("shortest tour", "30", tour(rng, 30))
        yield Instance("vertex cover", "300", vertex_cover(rng, 300))
