"""The functions that read all their data."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, overload

from . import _native
from ._arguments import Adding, Alerting, Column, Counting, Duration, Size, Undirected
from ._calls import own_nodes, run
from ._console import warn
from ._evaluation import Evaluation
from ._nodes import Nodes
from ._records import ALERT_COLUMNS, ESTIMATE_COLUMNS, Alert, Estimate
from ._sample import Sample
from ._tables import Records
from ._values import name

if TYPE_CHECKING:
    from typing_extensions import Unpack


@overload
def estimate(
    data: Any, sampler: str | None = None, *, window: None = None, **options: Unpack[Counting]
) -> Estimate: ...
@overload
def estimate(
    data: Any, sampler: list[str], *, window: Duration | None = None, **options: Unpack[Counting]
) -> Records[Estimate]: ...
@overload
def estimate(
    data: Any, sampler: str | None = None, *, window: Duration, **options: Unpack[Counting]
) -> Records[Estimate]: ...
def estimate(
    data: Any,
    sampler: str | list[str] | None = None,
    *,
    window: Duration | None = None,
    **options: Unpack[Counting],
) -> Estimate | Records[Estimate]:
    """Estimates the figures of a graph in one pass. They are exact while it fits in `memory`.

    >>> estimate([("ada", "bo"), ("bo", "cy"), ("cy", "ada")]).triangles.value
    1

    Args:
        data: A pandas, Polars or Arrow frame, a NumPy array, pairs, a networkx graph, or paths.
        sampler: A method, such as `"exact"` or `"gsh-t:p=0.01,q=0.01"`, or a list of them. It is `"profile"` by
            default.
        window: The length of a window of the column `time`, such as `"7d"`. With `step` the windows slide.
        options: The flags of `graphtap estimate`, such as `source`, `target`, `memory`, `seed`, `where`,
            `directed`, `bipartite`, `deletions` and `delete_when`.

    Returns:
        One estimate, or a list of them if there are windows or a list of samplers.
    """
    records = Records(
        map(Estimate._of, run(_native.estimate, data, options, sampler=sampler, window=window)),
        ESTIMATE_COLUMNS,
    )
    return records if window is not None or isinstance(sampler, (list, tuple)) else records[0]


def nodes(
    data: Any,
    names: Iterable[object] | str | int | None = None,
    *,
    sampler: str | None = None,
    window: Duration | None = None,
    **options: Unpack[Counting],
) -> Nodes:
    """Gives the degree, triangles and clustering of every node, by falling degree, or of those in `names`.

    The count is exact, unless `memory` is given and the graph outgrows it. Only named nodes have figures then.
    The other arguments are those of `estimate`.
    """
    asked = None
    if names is not None:
        asked = (
            [*map(name, names)]
            if isinstance(names, Iterable) and not isinstance(names, str)
            else [name(names)]
        )
        if not asked:
            raise ValueError("names is empty; leave it out to get every node")
    return Nodes(*run(_native.nodes, data, options, node=asked, sampler=sampler, window=window))


def alerts(data: Any, *, time: Column, span: Duration, **options: Unpack[Alerting]) -> Records[Alert]:
    """Finds the dense groups and rising hubs that appear within `span`, in data that is in the order of `time`.

    The first span raises no alert, since it shows what is usual. `options` are the flags of `graphtap alerts`.
    """
    return Records(map(Alert._of, run(_native.alerts, data, options, time=time, span=span)), ALERT_COLUMNS)


def sample(
    data: Any,
    sampler: str,
    *,
    memory: Size | None = None,
    seed: int = 0,
    distinct: bool = False,
    **options: Unpack[Undirected],
) -> Sample:
    """Samples a subgraph.

    For one that looks like the graph, use `"induced-edge:nodes=N"`, or in bounded memory `"pies:nodes=N"`.
    """
    keywords = {"sampler": sampler, "memory": memory, "seed": seed, "distinct": distinct}
    names, edges, chances, warnings = run(_native.sample, data, options, **keywords)
    for warning in warnings:
        warn(warning)
    held = [*map(own_nodes(data), names)]
    return Sample(sampler, held, [(held[source], held[target]) for source, target in edges], chances)


def evaluate(
    data: Any,
    sampler: str | Sequence[str] | None = None,
    *,
    memory: Size | Sequence[Size] | None = None,
    runs: int = 20,
    seed: int = 0,
    shuffle: bool = False,
    distinct: bool = False,
    points: int = 1,
    back_in_time: float | None = None,
    **options: Unpack[Adding],
) -> Evaluation:
    """Runs each sampler under each budget with `runs` seeds, and scores it against the exact answer.

    With no sampler and no budget, it tries `"profile"` under budgets that suit the graph. The graph is kept in
    memory. The arguments are the flags of `graphtap evaluate`.
    """
    report, panels = run(
        _native.evaluate,
        data,
        options,
        sampler=sampler,
        memory=memory,
        runs=runs,
        seed=seed,
        shuffle=shuffle,
        distinct=distinct,
        points=points,
        back_in_time=back_in_time,
    )
    return Evaluation._of(report, _panels=panels)
