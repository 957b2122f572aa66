"""Draws the benchmarks' charts, as SVG."""

from dataclasses import dataclass
from math import log

Point = tuple[float, float]

WIDTH, HEIGHT = 720, 400
LEFT, RIGHT, TOP, BOTTOM = 70, 690, 45, 345
MEMORY = {64 << 10: "64 KiB", 256 << 10: "256 KiB", 1 << 20: "1 MiB", 4 << 20: "4 MiB"}
ERRORS = (0.001, 0.01, 0.1, 1.0)
LINE_COLOURS = ("#0b6bcb", "#8a939e")
POINT_COLOUR = "#c2410c"
PALETTE = ("#0b6bcb", "#c2410c", "#15803d", "#7e22ce", "#8a939e", "#b59f00", "#111")
PANEL_WIDTH, PANEL_HEIGHT, COLUMNS = 290, 240, 3


def place(memory: float, error: float) -> Point:
    across = log(memory / (48 << 10)) / log(120)
    up = log(error / ERRORS[0]) / log(5 / ERRORS[0])
    return LEFT + across * (RIGHT - LEFT), BOTTOM - up * (BOTTOM - TOP)


def text(x: float, y: float, words: str, anchor: str, colour: str = "#333") -> str:
    style = f'text-anchor="{anchor}" fill="{colour}"'
    return f'<text x="{x:.0f}" y="{y:.0f}" {style}>{words}</text>'


def line(points: list[Point], colour: str, width: int = 1) -> str:
    path = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
    style = f'fill="none" stroke="{colour}" stroke-width="{width}"'
    return f'<polyline points="{path}" {style}/>'


def dot(x: float, y: float, colour: str) -> str:
    return f'<circle cx="{x:.1f}" cy="{y:.1f}" r="4" fill="{colour}"/>'


def log_log(title: str, lines: dict[str, list[Point]], dots: dict[str, Point]) -> str:
    """Each point is a number of bytes and a relative error."""
    parts = [
        text(LEFT, 25, title, "start"),
        text((LEFT + RIGHT) / 2, HEIGHT - 12, "memory", "middle"),
    ]
    for memory, label in MEMORY.items():
        x, _ = place(memory, 1)
        parts.append(line([(x, TOP), (x, BOTTOM)], "#e3e3e3"))
        parts.append(text(x, BOTTOM + 20, label, "middle"))
    for error in ERRORS:
        _, y = place(1, error)
        parts.append(line([(LEFT, y), (RIGHT, y)], "#e3e3e3"))
        parts.append(text(LEFT - 8, y + 5, f"{100 * error:g}%", "end"))
    for (name, points), colour, side in zip(lines.items(), LINE_COLOURS, (-1, 1)):
        placed = [place(*point) for point in points]
        parts += [line(placed, colour, 2), *(dot(x, y, colour) for x, y in placed)]
        x, y = placed[1]
        anchor = "start" if side > 0 else "middle"
        parts.append(text(x + 10 * side, y + 11 - 19 * side, name, anchor, colour))
    for at, (name, point) in enumerate(dots.items()):
        x, y = place(*point)
        label = text(x, y + (22 if at % 2 else -12), name, "middle", POINT_COLOUR)
        parts += [dot(x, y, POINT_COLOUR), label]
    return svg(title, WIDTH, HEIGHT, parts)


def svg(title: str, width: int, height: int, parts: list[str]) -> str:
    size = f'viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="14"'
    start = f'<svg xmlns="http://www.w3.org/2000/svg" {size}><title>{title}</title>'
    ground = f'<rect width="{width}" height="{height}" fill="#fff"/>'
    return "\n".join([start, ground, *parts, "</svg>\n"])


@dataclass
class Axis:
    name: str
    ticks: tuple[float, ...]
    unit: str = ""
    is_log: bool = False

    def share(self, value: float) -> float:
        """How far along a value lies, from the first tick to the last."""
        scale = log if self.is_log else float
        low, high = scale(self.ticks[0]), scale(self.ticks[-1])
        return (scale(value) - low) / (high - low)

    def label(self, tick: float) -> str:
        return f"{100 * tick:g}%" if self.unit == "%" else f"{tick:g}"


def panel(corner: Point, lines: dict[str, list[Point]], x: Axis, y: Axis) -> list[str]:
    left, right = corner[0] + 55, corner[0] + PANEL_WIDTH - 20
    top, bottom = corner[1] + 30, corner[1] + PANEL_HEIGHT - 30

    def at(across: float, up: float) -> Point:
        return left + x.share(across) * (right - left), bottom - y.share(up) * (
            bottom - top
        )

    parts = []
    for tick in x.ticks:
        across, _ = at(tick, y.ticks[0])
        parts.append(line([(across, top), (across, bottom)], "#e3e3e3"))
        parts.append(text(across, bottom + 18, x.label(tick), "middle"))
    for tick in y.ticks:
        _, up = at(x.ticks[0], tick)
        parts.append(line([(left, up), (right, up)], "#e3e3e3"))
        parts.append(text(left - 8, up + 5, y.label(tick), "end"))
    for points, colour in zip(lines.values(), PALETTE):
        parts.append(line([at(*point) for point in points], colour, 2))
    return parts


def panels(
    title: str, charts: dict[str, dict[str, list[Point]]], x: Axis, y: Axis
) -> str:
    """Small charts on the same axes. Each has the same lines, in the same order."""
    width = COLUMNS * PANEL_WIDTH
    parts, left = [text(15, 22, f"{title}: {y.name}", "start")], 15
    for name, colour in zip(next(iter(charts.values())), PALETTE):
        parts += [dot(left + 4, 42, colour), text(left + 14, 47, name, "start", colour)]
        left += 36 + 8 * len(name)
    height = 0
    for at, (name, lines) in enumerate(charts.items()):
        left, top = at % COLUMNS * PANEL_WIDTH, 55 + at // COLUMNS * PANEL_HEIGHT
        parts.append(text(left + 55, top + 20, name, "start"))
        parts += panel((left, top), lines, x, y)
        height = top + PANEL_HEIGHT + 25
    parts.append(text(width / 2, height - 10, x.name, "middle"))
    return svg(title, width, height, parts)
