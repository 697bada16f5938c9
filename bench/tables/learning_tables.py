"""Tables of what networks learn through programs."""

from __future__ import annotations

from typing import Any

from runner import Runner, Table, mean_of

# The paper's figures, and the presets that a task is run with.
PERCEPTION = {
    "addition": ("99.02 / 98.20", ["paper", "tuned"]),
    "addition --network cnn": ("", ["tuned"]),
    "addition2": ("98.92 / 96.10", ["paper", "tuned"]),
    "add2x2": ("99.04 / 95.73", ["paper", "tuned"]),
    "apply2x2": ("", ["paper", "tuned"]),
    "apply2x2 --overlapping": ("100 / 100", ["paper"]),
    "member3": ("97.25 / 98.97", ["paper", "tuned"]),
    "member5": ("96.97 / 97.53", ["paper", "tuned"]),
}
HARD = [
    "parity",
    "less",
    "sum-mod10",
    "long-addition --digits 100",
    "path --side 12",
    "is-sudoku9",
]
SUDOKU_COLUMNS = {
    "All labels": ("--grids 96", ["99.25", "92.77", "84.07", "95.33", ""]),
    "10%": ("--grids 96 --labels 0.1", ["99.12", "90.03", "83.23", "92.43", ""]),
    "1%": ("--grids 96 --labels 0.01", ["96.89", "70.47", "73.30", "74.30", ""]),
    "All 288 grids": ("--grids 288", [""] * 5),
    "The same, `tuned`": ("--grids 288 --preset tuned", [""] * 5),
    "9×9": ("--size 9", [""] * 5),
}
SUDOKU_ROWS = {
    "Digits read right": ["recognition"],
    "Plain ASP": ["boards", "asp"],
    "Neural": ["boards", "neural"],
    "NDProp": ["boards", "ndprop"],
    "Most probable model": ["boards", "most_probable"],
}


def mnist(task: str, preset: str = "tuned") -> str:
    return f"ndprop-mnist --preset {preset} --task {task}"


def both_scores(reports: list[Any], digits: int = 2) -> str:
    return " / ".join(mean_of(reports, key, digits=digits) for key in ["recognition", "inference"])


def perception(runner: Runner) -> Table:
    """The paper's six tasks."""
    runs = runner.reports([mnist(task, preset) for task, (_, own) in PERCEPTION.items() for preset in own])
    rows = [["Task", "Paper", "`--preset paper`", "`--preset tuned`"]]
    for task, (theirs, own) in PERCEPTION.items():
        ours = [both_scores(runs[mnist(task, p)]) if p in own else "" for p in ["paper", "tuned"]]
        rows.append([f"`{task}`", theirs, *ours])
    return Table(rows, runner.seeds_text("means of "))


def hard(runner: Runner) -> Table:
    """Tasks that are hard to start, seed by seed."""
    runs = runner.reports([mnist(task) for task in HARD])
    rows = [["Task", "Reasoning", "Images", "Answers"]]
    for task in HARD:
        own = runs[mnist(task)]
        images = ", ".join(f"{run.get('recognition_renamed', run['recognition']):.1f}" for run in own)
        rows.append(
            [f"`{task}`", own[0]["reasoning"], images, ", ".join(f"{run['inference']:.1f}" for run in own)]
        )
    return Table(rows, runner.seeds_text())


def sudoku(runner: Runner) -> Table:
    """The paper's visual sudoku."""
    runs = runner.reports([f"ndprop-sudoku {flags}" for flags, _ in SUDOKU_COLUMNS.values()])
    rows = [["Ours (paper)", *SUDOKU_COLUMNS]]
    for index, (name, path) in enumerate(SUDOKU_ROWS.items()):
        rows.append([name])
        for flags, theirs in SUDOKU_COLUMNS.values():
            own = runs[f"ndprop-sudoku {flags}"]
            is_run = len(path) == 1 or path[1] in own[0]["boards"]
            ours = mean_of(own, *path, digits=1) if is_run else ""
            rows[-1].append(ours + (f" ({theirs[index]})" if theirs[index] else ""))
    return Table(rows, runner.seeds_text("means of "))


def logics(runner: Runner) -> Table:
    """The three fuzzy logics."""
    names, tasks = ["godel", "product", "lukasiewicz"], ["addition --epochs 5", "member3"]
    policy = "ndprop-random-programs --preset tuned --epochs 20 --train-size 2000 --test-size 100"
    commands = [policy, *(mnist(task, "paper") for task in tasks)]
    runs = runner.reports([f"{command} --logic {name}" for command in commands for name in names])

    def cell(command: str, own: list[Any]) -> str:
        if command != policy:
            return both_scores(own, 1)
        return " / ".join(mean_of(own, "solved", "ndprop", size, digits=1) for size in ["medium", "hard"])

    labels = ["Medium / hard N2L solved by a GRU", *(f"`{task}`: images / answers" for task in tasks)]
    rows = [["", *(f"`{name}`" for name in names)]]
    for label, command in zip(labels, commands, strict=True):
        rows.append([label, *(cell(command, runs[f"{command} --logic {name}"]) for name in names)])
    return Table(rows, runner.seeds_text("means of "))


TABLES = {make.__name__: make for make in [perception, hard, sudoku, logics]}
