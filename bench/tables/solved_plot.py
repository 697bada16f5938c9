"""Draws how many programs each solver has solved, against time."""

from __future__ import annotations

import math
from html import escape

PANEL, LEFT, WIDTH, TOP, HEIGHT = 240, 36, 185, 36, 170  # pixels
SHORTEST = 0.01  # seconds, where the logarithmic axis begins
COLOURS = ["#0072b2", "#d55e00", "#009e73"]
TICKS = 5


def text(x: float, y: float, words: str, anchor: str = "middle", colour: str = "#222") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}" fill="{colour}">{escape(words)}</text>'


def line(points: list[tuple[float, float]], colour: str, width: float = 1) -> str:
    places = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
    return f'<polyline fill="none" stroke="{colour}" stroke-width="{width}" points="{places}"/>'


def panel(left: float, title: str, times: dict[str, list[float]], limit: float) -> list[str]:
    solved = {name: sorted(filter(math.isfinite, own)) for name, own in times.items()}
    step = max(1, math.ceil(max(map(len, solved.values())) / TICKS))

    def at(seconds: float, count: int) -> tuple[float, float]:
        along = math.log(max(seconds, SHORTEST) / SHORTEST) / math.log(limit / SHORTEST)
        return left + WIDTH * along, TOP + HEIGHT * (1 - count / (step * TICKS))

    parts = [text(left + WIDTH / 2, TOP - 16, title)]
    for count in range(0, step * TICKS + 1, step):
        parts += [
            line([at(0, count), at(limit, count)], "#ddd"),
            text(left - 5, at(0, count)[1] + 4, str(count), "end"),
        ]
    parts += [text(at(tick, 0)[0], TOP + HEIGHT + 16, f"{tick:g} s") for tick in [SHORTEST, 0.1, 1, limit]]
    for colour, own in zip(COLOURS, solved.values(), strict=False):
        stairs = [at(seconds, count + rise) for count, seconds in enumerate(own) for rise in (0, 1)]
        parts.append(line([at(0, 0), *stairs, at(limit, len(own))], colour, 2))
    return parts


def solved_against_time(panels: dict[str, dict[str, list[float]]], limit: float) -> str:
    """`panels` has each solver's seconds for each program, by title; they are infinite for one not solved."""
    size = f'width="{PANEL * len(panels)}" height="{TOP + HEIGHT + 52}"'
    parts = [f'<svg xmlns="http://www.w3.org/2000/svg" font-family="sans-serif" font-size="12" {size}>']
    parts += [
        f'<rect {size} fill="white"/>',
        text(LEFT, TOP + HEIGHT + 42, "Programs solved in time by", "start"),
    ]
    for index, (title, times) in enumerate(panels.items()):
        parts += panel(LEFT + index * PANEL, title, times, limit)
    for index, name in enumerate(next(iter(panels.values()))):
        parts.append(text(PANEL + 70 * index, TOP + HEIGHT + 42, name, "start", COLOURS[index]))
    return "\n".join([*parts, "</svg>\n"])
