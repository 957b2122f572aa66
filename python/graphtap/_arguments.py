"""Keywords, and the flags of the commands that they stand for."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from datetime import timedelta
from typing import Any, Literal, TypedDict

Column = str | int
"""A name, a pointer such as `/payer/id`, or a position from 0."""
Size = str | int
"""Such as `"64MiB"`, or bytes."""
Duration = str | timedelta
"""Such as `"1h"`."""
Deletions = Literal["ignore", "edge", "row"]
Progress = bool | Callable[[float | None], object] | None
"""Whether long work shows its progress, or a function that is told the share that is done."""


class Reading(TypedDict, total=False):
    source: Column | None
    target: Column | None
    members: Column | None
    max_members: int
    edges: str
    where: str | None
    time_format: str
    skip_bad_lines: bool
    format: str
    delimiter: str
    header: bool
    skip_lines: int
    comments: str
    encoding: str
    progress: Progress


class Undirected(Reading, total=False):
    bipartite: bool


class Adding(Undirected, total=False):
    directed: bool
    graph: str


class Deleting(TypedDict, total=False):
    deletions: Deletions
    delete_when: str
    key: Column | Sequence[Column]


class Counting(Adding, Deleting, total=False):
    memory: Size | None
    seed: int
    distinct: bool
    time: Column
    step: Duration
    grace: Duration


class Alerting(Undirected, Deleting, total=False):
    graph: str
    memory: Size
    group_size: int
    group_density: float
    hub_degree: int
    hub_factor: float
    half_life: Duration


_COLUMNS = ("source", "target", "members", "time", "key")
_DURATIONS = ("window", "step", "grace", "span", "half_life")
_SWITCHES = ("directed", "bipartite", "distinct", "shuffle", "skip_bad_lines")
_KEYWORDS = {
    *Counting.__annotations__,
    *Alerting.__annotations__,
    "window",
    "span",
    "sampler",
    "runs",
    "points",
}
_SPELLINGS = {"--no-header": "header=False", "--node": "names", "--header": "header=True"}
_PHRASES = {
    "this command": "this function",
    "`graphtap estimate` can": "estimate can",
    "`Deletions::Row`": "deletions='row'",
}


def flags(keywords: Mapping[str, object], column: Callable[[object], str] = str) -> list[tuple[str, str]]:
    """A list gives its flag once for each item."""
    given = []
    for keyword, value in keywords.items():
        if value is None or (value is False and keyword in _SWITCHES):
            continue
        spell = column if keyword in _COLUMNS else _text
        texts = [spell(item) for item in (value if isinstance(value, (list, tuple)) else [value])]
        if keyword in _DURATIONS:
            # As pandas writes them.
            texts = [re.sub(r"(?<=\d)[DH]$", lambda unit: unit[0].lower(), text) for text in texts]
        given += [
            (keyword.replace("_", "-"), text) for text in ([",".join(texts)] if keyword == "key" else texts)
        ]
    return given


def _text(value: Any) -> str:
    if type(value).__name__ == "timedelta64":
        value = value.astype("timedelta64[ms]").item()
    if isinstance(value, timedelta):
        return f"{value // timedelta(milliseconds=1)}ms"
    return str(value)


def in_keywords(message: str) -> str:
    """Makes `skip_bad_lines=True` of `--skip-bad-lines`, and so on. What the message quotes stays as it is."""

    def pair(match: re.Match[str]) -> str:
        source, target = (int(end) - 1 if end.isdigit() else end for end in match.groups())
        return f"source={source!r}, target={target!r}"

    def keyword(match: re.Match[str]) -> str:
        name = match[0].removeprefix("--").replace("-", "_")
        if name in _KEYWORDS and match[0] not in _SPELLINGS:
            return f"{name}=True" if name in _SWITCHES else f"{name}="
        return _SPELLINGS.get(match[0], match[0])

    message = re.sub(r"--source (?!and )(\S+) --target ([\w.-]+)", pair, message)
    message = re.sub(r"--(deletions|grace|format|comments) (row|edge|text|none|\d\w+)\b", r"\1='\2'", message)
    for ours, theirs in _PHRASES.items():
        message = message.replace(ours, theirs)
    return re.sub(r'"(?:[^"\\]|\\.)*"|(?<![\w/-])--[a-z][a-z-]*', keyword, message)
