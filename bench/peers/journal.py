"""Keeps measurements as they are made, so that a long benchmark can go on after a stop."""

from __future__ import annotations

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")


class Journal:
    """A file with a line of JSON for each measurement. A line that a stop cut short is measured again."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.entries: dict[str, Any] = {}
        path.parent.mkdir(parents=True, exist_ok=True)
        for line in path.read_text().splitlines() if path.exists() else []:
            try:
                key, value = json.loads(line)
            except ValueError:
                continue
            self.entries[key] = value

    def get(self, key: str, measure: Callable[[], T]) -> T:
        if key not in self.entries:
            self.entries[key] = measure()
            with self.path.open("a") as file:
                file.write("\n" + json.dumps([key, self.entries[key]]))
        value: T = self.entries[key]
        return value
