"""Hands a job its data, its arguments and its console."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeVar

from ._arguments import flags
from ._chunks import library
from ._console import Console
from ._native import Call
from ._sources import Columns, column_flag, source_of
from ._values import name

T = TypeVar("T")


def run(job: Callable[[Call], T], data: object, options: Mapping[str, Any], **keywords: object) -> T:
    keywords = {**options, **keywords}
    console = Console(options.get("progress"))
    keywords.pop("progress", None)
    source = data if isinstance(data, Columns) else source_of(data, keywords)
    try:
        return job(Call(source, flags(keywords, partial(column_flag, source)), console))
    finally:
        console.clear()


def own_nodes(data: Any) -> Callable[[str], Any]:
    """Gives a networkx graph's node for its name. Other data has only the names."""
    is_graph = library(data) == "networkx" and hasattr(data, "is_directed")
    nodes = {name(node): node for node in data} if is_graph else {}
    return lambda text: nodes.get(text, text)
