"""Turns NeurASP's top_k.txt or shortestPath.data into tables that hold inputs and constraints, but no labels.

usage: python3 neurasp_tables.py FILE FOLDER
"""

import csv
import json
import random
import re
import sys
from pathlib import Path

EDGES, NODES = 24, 16
Row = list[int | str]


def top_k_row(line: str) -> Row:
    values: list[int] = json.loads(re.findall(r"\[.*?\]", line)[0])
    return [*values, " ".join(f":~ in({item},true). [{-value},{item}]" for item, value in enumerate(values))]


def path_row(line: str) -> Row:
    removed, ends = ([int(number) for number in cell.split("-") if number] for cell in line.split(",")[:2])
    facts = [f"removed({edge})." for edge in sorted(removed)] + [f"end({node})." for node in sorted(ends)]
    return [
        *(int(edge not in removed) for edge in range(EDGES)),
        *(int(node in ends) for node in range(NODES)),
        " ".join(facts),
    ]


def main(source: Path, folder: Path) -> None:
    lines = source.read_text().strip().splitlines()
    is_top_k = lines[0].startswith("[")
    rows = [top_k_row(line) if is_top_k else path_row(line) for line in lines]
    header = ["input:in" if is_top_k else "input:use"] * (len(rows[0]) - 1) + ["rules:"]
    random.Random(0).shuffle(rows)
    fifth = len(rows) // 5
    folder.mkdir(parents=True, exist_ok=True)
    for name, part in {
        "test": rows[:fifth],
        "validation": rows[fifth : 2 * fifth],
        "train": rows[2 * fifth :],
    }.items():
        with open(folder / f"{name}.csv", "w", newline="") as file:
            csv.writer(file).writerows([header, *part])


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), Path(sys.argv[2]))
