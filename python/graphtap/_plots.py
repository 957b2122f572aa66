"""Plots, with matplotlib."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def degrees(points: Sequence[tuple[int, float]], title: str, label: str, axes: Axes | None) -> Axes:
    axes = _log_log(axes, title, "degree", "nodes of at least that degree")
    axes.step([x for x, _ in points], [y for _, y in points], where="pre", label=_literal(label))
    axes.legend()
    return axes


def panel(plot: Mapping[str, Any], axes: Axes | None) -> Axes:
    """Draws what the command would, for `--plot-degrees` or `--plot-error`."""
    axes = _log_log(axes, plot["title"], plot["x"]["title"], plot["y"]["title"])
    for line in plot["lines"]:
        points = [(x, y) for x, y in line["points"] if x > 0 and y > 0]
        axes.plot(
            [x for x, _ in points],
            [y for _, y in points],
            color="black" if line["style"] is None else f"C{line['style']}",
            marker="o" if plot["has_dots"] else "",
            label=_literal(line["name"]),
        )
    if plot["x"]["base"] == 2:
        axes.set_xscale("log", base=2)
        axes.xaxis.set_major_formatter(lambda size, _: _size(size))
    if plot["y"]["title"].startswith("RMSE"):
        axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
        if axes.get_ylim()[1] < 10 * axes.get_ylim()[0]:
            axes.yaxis.set_minor_formatter(axes.yaxis.get_major_formatter())
    if plot["lines"]:
        axes.legend()
    return axes


def _log_log(axes: Axes | None, title: str, x: str, y: str) -> Axes:
    if axes is None:
        try:
            from matplotlib import pyplot
        except ImportError as error:
            raise ImportError("plots need matplotlib: pip install matplotlib") from error
        _, axes = pyplot.subplots(layout="constrained")
    axes.set(title=_literal(title), xlabel=x, ylabel=y, xscale="log", yscale="log")
    return axes


def _literal(text: str) -> str:
    """matplotlib reads what stands between dollars as a formula."""
    return text.replace("$", r"\$")


def _size(size: float) -> str:
    power = min(3, max(0, int(size).bit_length() - 1) // 10)
    return f"{size / 1024**power:g} {('B', 'KiB', 'MiB', 'GiB')[power]}"
