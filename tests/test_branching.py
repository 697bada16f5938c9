"""Programs that are like trees: all their marginals against a plain junction tree."""

import itertools
import math
import random
import resource
import sys

from support import ROOT, SANITIZED, Case

sys.path.append(str(ROOT / "bench/peers"))
import tree_like  # noqa: E402


def product_onto(tables, nodes):
    """A table is its nodes, and a number for each of their truths. Other nodes are summed out."""
    every, result = sorted({*nodes, *(node for own, _ in tables for node in own)}), {}
    for truths in itertools.product([False, True], repeat=len(every)):
        truth = dict(zip(every, truths, strict=True))
        key = tuple(truth[node] for node in nodes)
        result[key] = result.get(key, 0) + math.prod(
            values[tuple(truth[node] for node in own)] for own, values in tables
        )
    return nodes, result


def junction_tree(parents, query):
    """The probability of the evidence, and that of each node given it. There is a clique for each node."""
    waiting = []  # tables, with the clique that sent each
    for node, own in enumerate(parents):
        values = {}
        for row, truths in enumerate(itertools.product([False, True], repeat=len(own))):
            for truth, degree in [
                (True, query.facts[f"row({node},{row})"]),
                (False, 1 - query.facts[f"row({node},{row})"]),
            ]:
                values[(*truths, truth)] = degree * (query.evidence.get(f"x({node})", truth) == truth)
        waiting.append((([*own, node], values), None))
    cliques = {}
    while left := {node for (nodes, _), _ in waiting for node in nodes}:
        near = {node: set() for node in left}
        for (nodes, _), _ in waiting:
            for node in nodes:
                near[node].update(nodes)
        node = min(left, key=lambda node: len(near[node]))
        cliques[node] = [entry for entry in waiting if node in entry[0][0]]
        waiting = [entry for entry in waiting if node not in entry[0][0]]
        waiting.append(
            (product_onto([table for table, _ in cliques[node]], sorted(near[node] - {node})), node)
        )
    from_above, marginals = {}, {}
    for node in reversed(cliques):
        tables = [table for table, _ in cliques[node]] + from_above.get(node, [])
        belief = product_onto(tables, [node])[1]
        marginals[f"x({node})"] = belief[(True,)] / sum(belief.values())
        for i, (table, sender) in enumerate(cliques[node]):
            from_above[sender] = [product_onto(tables[:i] + tables[i + 1 :], table[0])]
    return math.prod(values[()] for (_, values), _ in waiting), marginals


class Branching(Case):
    def ask(self, query, **options):
        files = [self.write("p.lp", query.program()), "--facts", self.write("facts", query.facts_file())]
        return self.json("ndprop", "query", *files, "--reasoning", "exact", **options)

    def test_networks_equal_a_junction_tree(self):
        rng = random.Random(0)
        for parents, observed in [
            tree_like.binary_tree(8),
            tree_like.markov_model(200),
            tree_like.polytree(300, 60, rng),
            tree_like.partial_tree(60, 6, False, rng),
            tree_like.partial_tree(60, 6, True, rng),
        ]:
            query = tree_like.network(parents, observed, rng)
            result, (evidence, marginals) = self.ask(query), junction_tree(parents, query)
            self.assertAlmostEqual(result["log_consistent"], math.log(evidence), places=6)
            for atom, degree in marginals.items():
                for bound in result["atoms"].get(atom, {"lower": 0, "upper": 0}).values():
                    self.assertAlmostEqual(bound, degree, places=7, msg=atom)

    def test_a_loop_on_a_tree(self):
        """Somebody is free of smoke if nothing reaches them from any side, and the sides are independent."""
        rng, people = random.Random(0), 200
        friends = [(person, rng.randrange(person)) for person in range(1, people)]
        near = {person: [a + b - person for a, b in friends if person in (a, b)] for person in range(people)}

        def smokes(person, without=None):
            return 1 - 0.7 * math.prod(
                1 - 0.2 * smokes(other, person) for other in near[person] if other != without
            )

        atoms = self.ask(tree_like.smokers(people, friends))["atoms"]
        for person in range(people):
            self.assertAlmostEqual(atoms[f"smokes({person})"]["upper"], smokes(person), places=7)

    def test_a_chain_too_long_for_any_diagram_needs_little_stack(self):
        """Each link copies the one before with probability 0.9999."""
        self.write("p.lp", "#external keep(0..14000). x(0) :- keep(0). x(I+1) :- x(I), keep(I+1). #show x/1.")
        self.write("facts", "".join(f"keep({i}) 0.9999\n" for i in range(14001)))
        stack = (8 if SANITIZED else 1) << 20
        atoms = self.json(
            "ndprop",
            "query",
            "p.lp",
            "--facts",
            "facts",
            "--reasoning",
            "exact",
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_STACK, (stack, stack)),
        )["atoms"]
        self.assertAlmostEqual(atoms["x(14000)"]["upper"], 0.9999**14001, places=7)

    def test_inspect_names_the_winner_and_the_width_and_a_hierarchy_trains(self):
        rng = random.Random(0)
        above = {
            label: {rng.randrange(label) for _ in range(1 + (label % 5 == 0))} for label in range(1, 400)
        }
        rules = "".join(
            f":- l({label},1), l({parent},0).\n" for label, own in above.items() for parent in own
        )
        self.write("p.lp", "#external l(0..399,0..1).\n" + rules)
        first, second = (self.json("ndprop", "inspect", "p.lp", "--columns", "input:l*2") for _ in range(2))
        self.assertEqual((first["compiler"], first["circuit_edges"]), ("branching", second["circuit_edges"]))
        self.assertIn(first["width"], range(2, 20))
        table = self.write("t", "".join(f"{rng.random()} {rng.random()}\n" for _ in range(32)))
        run = self.call(
            "ndprop",
            "train",
            "p.lp",
            "--examples",
            table,
            "--columns",
            "input:l*2",
            "--reasoning",
            "exact",
            "--epochs",
            30,
        )
        losses = [
            float(line.split()[3][:-1]) for line in run.stderr.splitlines() if line.startswith("epoch ")
        ]
        self.assertLess(losses[-1], losses[0] / 2)
