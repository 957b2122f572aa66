"""Draws error against memory on log-log axes, as SVG."""

from math import log

Point = tuple[float, float]

WIDTH, HEIGHT = 720, 400
LEFT, RIGHT, TOP, BOTTOM = 70, 690, 45, 345
MEMORY = {64 << 10: "64 KiB", 256 << 10: "256 KiB", 1 << 20: "1 MiB", 4 << 20: "4 MiB"}
ERRORS = (0.001, 0.01, 0.1, 1.0)
LINE_COLOURS = ("#0b6bcb", "#8a939e")
POINT_COLOUR = "#c2410c"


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
        f'<rect width="{WIDTH}" height="{HEIGHT}" fill="#fff"/>',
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
    size = f'viewBox="0 0 {WIDTH} {HEIGHT}" font-family="sans-serif" font-size="14"'
    start = f'<svg xmlns="http://www.w3.org/2000/svg" {size}><title>{title}</title>'
    return "\n".join([start, *parts, "</svg>\n"])
