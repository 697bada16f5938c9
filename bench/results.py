#!/usr/bin/env python3
"""Measures named tables of the manual, and rewrites each in place with its processor and seeds.

Each measurement is kept under build/results as it is made, so after a stop the same command goes on. Tables
of times need a machine that does nothing else. With no name, it lists the tables.
"""

from __future__ import annotations

import argparse
import os
import re
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path[:0] = [str(ROOT / "bench/tables"), str(ROOT / "bench/peers")]

import field_tables  # noqa: E402
import learning_tables  # noqa: E402
import solving_tables  # noqa: E402
import speed_tables  # noqa: E402
from journal import Journal  # noqa: E402
from runner import Runner, Table, processor, replace_file  # noqa: E402

TABLES = {**learning_tables.TABLES, **speed_tables.TABLES, **solving_tables.TABLES, **field_tables.TABLES}


def place_of(name: str, docs: Path) -> tuple[Path, re.Pattern[str]]:
    """The page that has the table, and what matches its text there."""
    pattern = re.compile(rf"(?s)(?<=<!-- table {name} -->\n).*?(?=<!-- end -->)")
    for page in sorted(docs.glob("*.md")):
        if pattern.search(page.read_text()):
            return page, pattern
    raise ValueError(f"no page in {docs} has the lines <!-- table {name} --> and <!-- end -->")


def markdown(name: str, table: Table) -> str:
    head, *rows = ("| " + " | ".join(row) + " |" for row in table.rows)
    caption = f"`bench/results.py {name}`; {processor()}; {table.conditions}."
    return "\n".join([head, "|---" * len(table.rows[0]) + "|", *rows, "", caption, ""])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="TABLE")
    parser.add_argument(
        "--data", type=Path, default=os.environ.get("NDPROP_DATA"), help="with mnist/ and hasy/"
    )
    parser.add_argument(
        "--copies", type=Path, help="a folder with copies of the repositories that a table reads"
    )
    parser.add_argument("--seeds", type=int, default=3, help="of the accuracy tables")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="their runs at once")
    parser.add_argument("--docs", type=Path, default=ROOT / "docs")
    parser.add_argument("--journal", type=Path, default=ROOT / "build/results")
    parser.add_argument("--keep", action="store_true", help="keep the measurements once the table is written")
    options = parser.parse_args()
    if unknown := [name for name in options.names if name not in TABLES]:
        parser.error(f"there is no table {unknown[0]}; there are {', '.join(TABLES)}")
    if min(options.seeds, options.jobs) < 1:
        parser.error("--seeds and --jobs must be at least 1")
    if not options.names:
        print("\n".join(f"{name}: {(make.__doc__ or '').splitlines()[0]}" for name, make in TABLES.items()))
    for name in options.names:
        page, pattern = place_of(name, options.docs)
        journal = Journal(options.journal / f"{name}.jsonl")
        runner = Runner(journal, options.seeds, options.jobs, options.docs, options.data, options.copies)
        text = markdown(name, TABLES[name](runner))
        before, after = pattern.split(page.read_text(), maxsplit=1)
        replace_file(page, before + text + after)
        print(text, flush=True)
        if not options.keep:
            journal.path.unlink(missing_ok=True)


if __name__ == "__main__":
    try:
        main()
    except (OSError, RuntimeError, ValueError) as error:
        sys.exit(f"error: {error}")
