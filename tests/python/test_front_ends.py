"""The command, C and Python say the same of the same input, each in its own spelling."""

import contextlib
import os
import subprocess
import tempfile
import unittest
import warnings
from pathlib import Path

import ndprop
from ndprop.torch import Reasoner

BIN = Path(ndprop.__file__).parent / "bin"
PROGRAM = "#external c(0..2). #external e. y :- c(0). y :- c(1).\n"


def messages_of(*words):
    run = subprocess.run([BIN / words[0], *map(str, words[1:])], capture_output=True, text=True)
    return [
        line for line in (run.stdout + run.stderr).splitlines() if line.startswith(("warning: ", "error: "))
    ]


def python_messages(call):
    errors = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            call()
        except ndprop.Error as error:
            errors.append(f"error: {error}")
    return [f"warning: {warning.message}" for warning in caught] + errors


class FrontEnds(unittest.TestCase):
    def setUp(self):
        stack = contextlib.ExitStack()
        self.addCleanup(stack.close)
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        stack.callback(os.chdir, os.getcwd())
        os.chdir(folder)
        self.program = Path("p.lp")
        Path("rows").write_text("number:c(_) y\n0.1 1\n0.9 0\n")

    def test_reasoning(self):
        too_many = "error: {samples} is for each example here, and at most 16777216"
        over_budget = "error: exact reasoning passes its budget of 1 nodes ({max_nodes}) at the rules of c(0)"
        for more, samples, max_nodes, message in [
            ("", 5, 99, "warning: {samples} has no effect: the reasoning is exact"),
            ("", -1, 99, "error: {samples}: -1 is not from 1 to 1073741824"),
            ("", 1 << 25, 99, too_many),
            ("", 0, 1, over_budget),
            (":~ y. [1]", 0, 99, "warning: weak constraints and #minimize play no part without {optimal}"),
        ]:
            self.program.write_text(PROGRAM + more)
            flags = ["--max-nodes", max_nodes, *([f"--samples={samples}"] if samples else [])]
            train = ["ndprop", "train", "p.lp", "--examples", "rows", "--epochs", 0, "--reasoning", "exact"]
            spelt = message.format(samples="--samples", max_nodes="--max-nodes", optimal="--optimal")
            self.assertEqual(messages_of(*train, *flags), [spelt])
            spelt = message.format(samples="samples", max_nodes="max_nodes", optimal="optimal")
            self.assertEqual(messages_of("complain", "p.lp", samples, max_nodes), [spelt])
            options = {"samples": samples, "max_nodes": max_nodes}
            self.assertEqual(
                python_messages(lambda o=options: Reasoner(self.program, ["c(_)"], "y", **o).prepare([True])),
                [spelt],
            )

    def test_querying(self):
        self.program.write_text(PROGRAM)
        for atom, cause in [
            ("z", "the program has no atom z; declare it with #external"),
            ("y", "y is derived by rules; only #external atoms take degrees"),
        ]:
            Path("facts").write_text(f"{atom} 0.5\n")
            message = [f"error: facts:1: {cause}"]
            self.assertEqual(messages_of("ndprop", "query", "p.lp", "--facts", "facts"), message)
            self.assertEqual(messages_of("complain", "p.lp", atom), message)
            self.assertEqual(
                python_messages(lambda atom=atom: ndprop.query(self.program, {atom: 0.5})), message
            )

    def test_every_query_warns_of_costs(self):
        self.program.write_text("#external e. :~ e. [1]")
        Path("facts").write_text("e 0.5\n")
        for heard in [
            messages_of("ndprop", "query", "p.lp", "--facts", "facts"),
            messages_of("complain", "p.lp", "e"),
            python_messages(lambda: ndprop.query(self.program, {"e": 0.5})),
        ]:
            self.assertRegex(
                "\n".join(heard),
                r"\Awarning: weak constraints and #minimize play no part without .*optimal\Z",
            )
