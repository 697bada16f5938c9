"""Tables of the field's benchmarks, beside published figures."""

from __future__ import annotations

import shlex
import sys
from statistics import mean

from learning_tables import both_scores, mnist
from processes import ROOT, script
from runner import Runner, Table, brief, found, mean_of

EXAMPLES = ROOT / "docs/examples"
SUMS = {
    "long-addition --digits 4 --epochs 20": "94.0, DeepProofLog",
    "long-addition --digits 15 --epochs 30": "80.8, DeepProofLog",
    "long-addition --digits 100 --network cnn": "",
    "sum --digits 64": "47.1, CTSketch",
    "sum --digits 256": "7.8, CTSketch",
}
# The files to train and to test on, the flags that validation chose, and C-HMCNN's figure.
HIERARCHIES = {
    "eisen_FUN": (["datasets_FUN/eisen_FUN/eisen_FUN.%s.arff", "train", "valid", "test"], "", "0.306"),
    "eisen_GO": (
        ["datasets_GO/eisen_GO/eisen_GO.%s.arff", "train", "valid", "test"],
        "--tree --epochs 20",
        "0.455",
    ),
    "ImCLEF07A": (
        ["others/ImCLEF07A_%s.arff", "Train", "Test"],
        "--epochs 30 --dropout 0.3 --noise 0.2",
        "0.956",
    ),
}
# NeurASP's file, and the flags that validation chose.
CONSTRAINTS = {
    "top_k": (
        "top_k.txt",
        "--epochs 150 --rate 0.01 --network '1x1x10 groupnorm(1) conv(8,1) relu "
        "residual(groupnorm(8) conv(8,1) relu) groupnorm(8) conv(2,1) linear'",
    ),
    "shortest_path": (
        "shortestPath.data",
        "--epochs 300 --network 'linear(256) relu dropout(0.3) linear(256) relu dropout(0.3) linear'",
    ),
}


def sums(runner: Runner) -> Table:
    """Long sums of MNIST digits."""
    runs = runner.reports([mnist(task) for task in SUMS])
    rows = [["Task", "Digits / sums", "Published sums"]]
    rows += [[f"`{task}`", both_scores(runs[mnist(task)]), theirs] for task, theirs in SUMS.items()]
    return Table(rows, runner.seeds_text("means of "))


def hierarchies(runner: Runner) -> Table:
    """Labels that form a hierarchy."""
    folder = runner.copy_of("EGiunchiglia/C-HMCNN") / "HMC_data"
    rows = [["Data", "Area under precision–recall", "C-HMCNN's", "Keep the hierarchy", "Exact matches"]]
    for name, ((pattern, *splits), flags, theirs) in HIERARCHIES.items():
        *training, test = (folder / (pattern % split) for split in splits)
        words = [sys.executable, EXAMPLES / "hierarchy.py", *training, "--test", test, *flags.split()]
        text = "".join(
            runner.output(*words, "--seed", seed, key=f"{name} {seed}") for seed in range(runner.seeds)
        )
        area = mean(map(float, found(r"recall: ([\d.]+)", text)))
        ours, plain = (
            [
                mean(map(int, column))
                for column in zip(*found(rf"^{way}: of (\d+), (\d+) .* (\d+)", text), strict=True)
            ]
            for way in ["most probable", "thresholds"]
        )
        kept, right = f"{ours[1]:,.0f} ({plain[1]:,.0f}) of {ours[0]:,.0f}", f"{ours[2]:.0f} ({plain[2]:.0f})"
        rows.append([name, f"{area:.3f}", theirs, kept, right])
    return Table(rows, runner.seeds_text("means of "))


def constraints(runner: Runner) -> Table:
    """Learning from constraints and costs alone. It reads neurasp/ under --data."""
    rows = [["Program", "Optimal choices"]]
    for name, (file, flags) in CONSTRAINTS.items():
        tables = runner.journal.path.parent / name
        runner.output(
            sys.executable, EXAMPLES / "neurasp_tables.py", runner.data() / "neurasp" / file, tables
        )
        files = [
            EXAMPLES / f"{name}.lp",
            "--examples",
            tables / "train.csv",
            "--test-examples",
            tables / "test.csv",
        ]
        command = f"ndprop train {shlex.join(map(str, files))} --optimal {flags}"
        reports = runner.reports([command])[command]
        rows.append([f"[{name}.lp](examples/{name}.lp)", mean_of(reports, "inference", digits=1)])
    return Table(rows, runner.seeds_text("means of "))


def others(runner: Runner) -> Table:
    """ROAD-R, CLUTRR, and ProbLog's tests and learning."""
    clauses = runner.copy_of("EGiunchiglia/ROAD-R") / "requirements/requirements_dimacs.txt"
    text = runner.output(sys.executable, EXAMPLES / "clauses.py", clauses)
    seconds, (kept, of) = found(r": ([\d.]+) s$", text)[-1], found(r"most_probable: (\d+) of (\d+)", text)[0]
    rows = [["Benchmark", "Result"]]
    rows.append(
        [
            "ROAD-R's 243 [clauses](examples/clauses.py)",
            f"{kept} of {of} predictions keep them after {brief(seconds)} s",
        ]
    )

    stories = runner.copy_of("ML-KULeuven/deepproblog") / "src/deepproblog/examples/CLUTRR/data/data_b11e6a4f"
    tests = sorted(stories.glob("1.*_test.csv"))
    text = runner.output(sys.executable, EXAMPLES / "kinship.py", stories / "1.2,1.3_train.csv", *tests)
    of, right, true = (
        sum(map(int, column)) for column in zip(*found(r"of (\d+), (\d+) .* (\d+)", text), strict=True)
    )
    seconds = found(r"stories in ([\d.]+) s", text)[0]
    result = f"{right} of {of} right, and {true} with the true edges; trained in {brief(seconds)} s"
    rows.append(["CLUTRR's [stories](examples/kinship.py) of 2 to 10 edges", result])

    verdicts = found(
        r"^\S+\.pl: (\w+)",
        runner.output(*script("problog_files.py", runner.copy_of("ML-KULeuven/problog") / "test")),
    )
    agree, refused, differ = (verdicts.count(verdict) for verdict in ["agrees", "refused", "DIFFERS"])
    rows.append(["ProbLog's test programs", f"{agree} agree, {refused} are refused by name, {differ} differ"])

    text = runner.output(*script("problog_random.py", "learn", 10000, 8))
    for system, samples, seconds, logarithm in found(r"^(\w+), (\d+) samples: ([\d.]+) s.* (-[\d.]+)$", text):
        result = f"{brief(seconds)} s, mean log-likelihood {float(logarithm):.2f}"
        rows.append([f"Learning a network of 50 nodes from {samples} samples: `{system}`", result])
    return Table(rows, "seed 0")


TABLES = {make.__name__: make for make in [sums, hierarchies, constraints, others]}
