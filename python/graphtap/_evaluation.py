"""How near samplers come to the exact answer."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from . import _plots
from ._records import Cells, Record
from ._tables import Table, columns_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False)
class Evaluation(Record, Table):
    """As a frame it has a row for each sampler, budget and point, with columns such as `triangles_rmse`."""

    graph: str
    runs: int
    truth: dict[str, Any]
    results: list[dict[str, Any]]
    _panels: str

    def to_columns(self) -> dict[str, Sequence[Any]]:
        return columns_of([dict(_flat(result)) for result in self.results])

    def plot_degrees(self, axes: Axes | None = None) -> Axes:
        """Draws the true degree curve, and that of each method's run of median error, with matplotlib."""
        return _plots.panel(json.loads(self._panels)[0][0], axes)

    def plot_error(self, figure: str | None = None, axes: Axes | None = None) -> Axes:
        """Draws error against memory, with matplotlib.

        `figure` is `triangles`, `squares`, `cycles`, `degrees` or `likeness`. By default it is the first of
        these that the samplers give.
        """
        panels = {it["title"].rpartition(": ")[2]: it for it in json.loads(self._panels)[1]}
        for what, panel in panels.items():
            if figure is None or figure in what.split():
                return _plots.panel(panel, axes)
        raise ValueError(f"there is no error in {figure!r} to plot; these samplers give {', '.join(panels)}")


def _flat(result: Mapping[str, Any]) -> Cells:
    for name, value in result.items():
        if name == "warnings":
            yield name, " ".join(value)
        elif isinstance(value, dict):
            yield from ((f"{name}_{part}", it) for part, it in value.items())
        elif value is not None or name == "memory":
            yield name, value
