"""No option is accepted and ignored: each changes something, or draws a message."""

import re
import shutil

from support import COLUMNS, FIXTURES, Case, tensors

POLICY = FIXTURES / "format-1/policy.safetensors"
# What to give each option. A new option must be added here.
VALUES = {
    **dict.fromkeys(
        ["--json", "--each", "--trace", "--quiet", "--allow-scripts", "--optimal", "--resume", "--profile"]
    ),
    **dict.fromkeys(
        [
            "--most-probable",
            "--splits",
            "--unfiltered",
            "--validation",
            "--overlapping",
            "--huge",
            "--no-remedies",
            "--planted",
            "--problog",
        ]
    ),
    **dict.fromkeys(["--max-atoms", "--max-rules", "--max-nesting", "--max-file-bytes", "--max-pixels"], "1"),
    **dict.fromkeys(
        [
            "--max-tensor-size",
            "--max-ground-seconds",
            "--max-ground-megabytes",
            "--max-nodes",
            "--max-models",
        ],
        "1",
    ),
    **dict.fromkeys(
        ["--models", "--threads", "--seed", "--lanes", "--iterations", "--hidden", "--sweeps", "--runs"], "3"
    ),
    **dict.fromkeys(
        ["--epochs", "--batch", "--shift", "--starts", "--restart", "--epoch-size", "--validate-every"], "3"
    ),
    **dict.fromkeys(
        ["--atoms", "--c1", "--c2", "--k", "--rules", "--count", "--digits", "--side", "--samples"], "3"
    ),
    **dict.fromkeys(["--train-size", "--test-size", "--steps", "--warp"], "3"),
    **dict.fromkeys(["--out", "--report", "--handover", "--sheet", "--roofline", "--out-program"], "written"),
    **dict.fromkeys(
        ["--images", "--test-images", "--test-labels", "--init", "--model", "--examples", "--data"], "none"
    ),
    "--test-examples": "pairs.txt",
    "--columns": "digit(1,_) digit(0,_) _",
    "--network": "linear(5) linear",
    "--strategy": "neural",
    "--outf": "2",
    **dict.fromkeys(["--verbose", "--stats", "--project", "--text", "--single-shot"]),
    **dict.fromkeys(["--parallel-mode", "--configuration", "--heuristic", "--opt-strategy"], "any"),
    "--opt-mode": "enum,0",
    "--enum-mode": "brave",
    "--warn": "none",
    "--warmth": "50",
    "--time-limit": "1e-9",
    "--policy": POLICY,
    "--facts": "facts",
    "--evidence": "a(1)",
    "--const": "n=2",
    "--device": "cuda",
    "--reasoning": "sampled",
    "--logic": "lukasiewicz",
    "--rate": "0.5",
    "--loss": "binary",
    "--family": "3lp",
    "--size": "easy",
    "--task": "member3",
    "--train": "medium",
    "--labels": "0.1",
    "--grids": "96",
    "--filter": "none",
    "--seconds": "0.02",
}
SLOW_GRINGO = '#!/bin/sh\nsleep 1.2\nexec gringo "$@"\n'


class Options(Case):
    def setUp(self):
        super().setUp()
        self.train = self.write_addition(16)[:9]
        self.write(
            "add.lp", "#const n = 1. #external digit(0..1,0..2). sum((A+B)*(n)) :- digit(0,A), digit(1,B)."
        )
        self.write("p.lp", "#const n = 1. #external e. {a(1..((n)))}. b :- e. c :- a(1).")
        self.write("script.lp", "#script (python)\n#end.")
        self.write("facts", "e 0.5\n")
        self.write("slow", SLOW_GRINGO)
        (self.folder / "slow").chmod(0o755)

    def outcome(self, words, env=None):
        """All that a run shows and writes, without its timings."""
        before = set(self.folder.rglob("*"))
        run = self.call(*words, code=tuple(range(71)), env=env)
        made = sorted(set(self.folder.rglob("*")) - before)
        files = {path.name: tensors(path) if path.suffix == ".safetensors" else None for path in made}
        files.update({path: path.read_text() for path in made if path.suffix == ".lp"})
        for path in reversed(made):
            shutil.rmtree(path) if path.is_dir() else path.unlink()
        timings = r"[\d.]+ ?m?s\b|compile seconds.*|seconds\": ?[-+\d.e]+|_ms\": ?[-+\d.e]+"
        shown = re.sub(timings, "", run.stdout)
        if "ms a program" in shown:
            shown = re.sub(r"(?m)\s+[\d.]+$", "", shown)
        shown = re.sub(" +", " ", shown)  # a time's digits can set a column's width
        said = re.sub(r"(?m)^.* s …\n", "", run.stderr)  # progress shows only when a run is slow
        return run.returncode, shown, re.sub(timings, "", said), files

    def check(self, command, base, values=None, needs=None):
        """`base` has the options of a short run; `needs` has more words for an option to act on."""
        options = re.findall(r"(?m)^  (?:-\w(?:\{\d\})?,)?(--[\w-]+)", self.call(*command, "--help").stdout)
        self.assertGreater(len(options), 5)

        def words(settings, more):
            return [
                *command,
                *more,
                *(word for flag, value in settings.items() for word in [flag, value] if word is not None),
            ]

        plain = self.outcome(words(base, []))
        self.assertEqual(self.outcome(words(base, [])), plain)
        self.assertIn(plain[0], [0, 10, 30], plain)
        for option in sorted(set(options) - {"--help", "--version"}):
            with self.subTest(option):
                value = {**VALUES, **(values or {})}[option]
                more = (needs or {}).get(option, [])
                env = {"NDPROP_GRINGO": "./slow"} if option == "--max-ground-seconds" else None
                without = self.outcome(words(base, more)) if more else plain
                self.assertNotEqual(self.outcome(words({**base, option: value}, more), env), without)

    def test_solve(self):
        self.check(
            ["ndprop", "solve", "p.lp"],
            {},
            needs={
                "--allow-scripts": ["script.lp"],
                "--each": ["facts"],
                "--policy": [self.write("many.lp", "{x(1..30)}. :- x(I), x(I+1)."), "--handover", "-"],
                **dict.fromkeys(["--seed", "--lanes"], ["many.lp", "--strategy", "neural", "0"]),
                "--threads": ["--strategy", "search"],
                "--strategy": ["0"],
                "--const": ["0"],
                "--opt-mode": [self.write("costs.lp", ":~ not b. [1]")],
                "--project": [self.write("shows.lp", "#show b/0."), "0"],
                "--warn": [self.write("warns.lp", "d :- undefined.")],
            },
        )

    def test_query(self):
        self.check(
            ["ndprop", "query", "p.lp"],
            {},
            needs={"--allow-scripts": ["script.lp"], "--max-nodes": ["--facts", "facts"]},
        )

    def test_inspect(self):
        self.check(["ndprop", "inspect", "p.lp"], {}, needs={"--allow-scripts": ["script.lp"]})

    def test_generate(self):
        self.check(
            ["ndprop", "generate"],
            {},
            needs={"--unfiltered": ["--size", "easy", "--count", "20", "--out", "programs"]},
        )

    def test_selfcheck(self):
        self.check(["ndprop", "selfcheck"], {"--device": "cpu"})

    def test_train(self):
        base = {
            "--examples": "pairs.txt",
            "--images": self.train[6],
            "--columns": COLUMNS,
            "--epochs": "1",
            "--out": "m.safetensors",
        }
        self.check(self.train[:3], base, {"--preset": "paper"}, {"--allow-scripts": ["script.lp"]})

    def test_infer(self):
        self.call(*self.train, "--epochs", "1", "--out", "m")
        base = {"--model": "m", "--examples": "pairs.txt", "--images": self.train[6]}
        self.check(
            ["ndprop", "infer", "add.lp"],
            base,
            needs={"--allow-scripts": ["script.lp"], "--threads": ["--json"]},
        )

    def test_train_policy(self):
        self.call("ndprop", "generate", "--size", "easy", "--count", "30", "--out", "programs")
        self.write(
            "programs/choice.lp",
            "#const n = 1. {a(1..((n)))}. b :- a(1), not c. c :- not b. "
            "b :- d. d :- e. e :- b. d :- a(1), not d.",
        )
        self.write("scripts/script.lp", "#script (python)\n#end.")
        base = {"--hidden": "2", "--epochs": "4", "--out": "m.safetensors"}
        values = {"--preset": "paper", "--validation": "none", "--sweeps": "1", "--restart": "1"}
        self.check(
            ["ndprop", "train-policy", "programs"],
            base,
            values,
            {"--allow-scripts": ["--validation", "scripts"], "--threads": ["--json"]},
        )

    def write_mnist(self):
        for stem in ["train", "t10k"]:
            self.write_digits(f"data/{stem}", 60, 10)

    def test_mnist(self):
        self.write_mnist()
        base = {
            "--data": "data",
            "--train-size": "8",
            "--epochs": "1",
            "--out": "m.safetensors",
            "--task": "addition2",
        }
        self.check(["ndprop-mnist"], base, {"--preset": "tuned"})

    def test_sudoku(self):
        self.write_mnist()
        base = {"--data": "data", "--steps": "1", "--train-size": "4", "--test-size": "2", "--epochs": "10"}
        self.check(
            ["ndprop-sudoku"],
            base,
            {"--preset": "tuned", "--size": "9", "--steps": "30", "--iterations": "2", "--test-size": "7"},
            {"--threads": ["--json"]},
        )

    def test_random_programs(self):
        base = {
            "--train": "easy",
            "--epochs": "4",
            "--train-size": "8",
            "--test-size": "2",
            "--hidden": "2",
            "--out": "m.safetensors",
        }
        self.check(["ndprop-random-programs"], base, {"--preset": "tuned"}, {"--threads": ["--json"]})

    def test_options_that_others_make_idle(self):
        self.call(*self.train, "--epochs", "1", "--out", "m")
        solve, infer = ["ndprop", "solve", "p.lp"], ["ndprop", "infer", "--model", "m", *self.train[3:7]]
        for flag, words in [
            ("--policy", [*solve, "--facts", "facts", "--policy", POLICY]),
            ("--trace", [*solve, "--facts", "facts", "--trace"]),
            ("--policy", [*solve, "--strategy", "random", "--policy", POLICY]),
            ("--json", [*solve, "--handover", "-", "--json"]),
            ("--const", ["ndprop", "solve", self.write("ground", "asp 1 0 0\n0\n"), "-c", "n=1"]),
            ("--models", [*infer, "-n", "3"]),
            ("--hidden", [*self.train, "--epochs", "1", "--hidden", "4"]),
            ("--hidden", [*self.train, "--epochs", "1", "--hidden", "4", "--reasoning", "fuzzy"]),
            ("--init", [*self.train, "--epochs", "1", "--out", "m", "--resume", "--init", "m"]),
            ("--size", ["ndprop", "generate", "--atoms", "3", "--size", "hard"]),
        ]:
            self.assertIn(f"warning: {flag} has no effect", self.call(*words, code=(0, 10, 30)).stderr)
