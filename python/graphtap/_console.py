"""Notes as warnings, and a line of progress."""

from __future__ import annotations

import inspect
import sys
import time
import warnings

from ._arguments import Progress, in_keywords

_PATIENCE = 2.0
"""Work that takes fewer seconds shows no progress, unless it is asked to."""
_BAR = 30


class GraphtapWarning(UserWarning):
    """Something that graphtap has assumed about the data, or that makes a result doubtful."""


def warn(message: str) -> None:
    """The warning points at the user's own line."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    warnings.warn(in_keywords(message), GraphtapWarning, stacklevel=level)


class Console:
    def __init__(self, progress: Progress) -> None:
        is_watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        self._progress = is_watched if progress is None else progress
        self._started = time.monotonic()
        self._patience = _PATIENCE if progress is None else 0.0
        self._width = 0

    def say(self, line: str) -> None:
        self.clear()
        warn(line.partition(": ")[2])

    def show(self, share: float | None, count: int, noun: str) -> None:
        seconds = time.monotonic() - self._started
        if callable(self._progress):
            self._progress(share)
        elif self._progress and seconds >= self._patience:
            bar = "" if share is None else f"{'█' * round(_BAR * share):░<{_BAR}} {share:4.0%}  "
            self._write(f"{bar}{f'{count:,} {noun}' if noun else 'counting'}  {seconds:.0f} s")

    def clear(self) -> None:
        if self._width:
            self._write("")

    def _write(self, line: str) -> None:
        print(f"\r{line:<{self._width}}", end="" if line else "\r", file=sys.stderr, flush=True)
        self._width = len(line)
