"""What Python's own objects stand for in a column."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Hashable, Mapping
from contextlib import suppress
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal
from typing import Any
from uuid import UUID

_EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)
_EXACT_FLOATS = 2**53
_ENCODER = json.JSONEncoder()


def name(node: object) -> str:
    """The text by which a node is known. 7, 7.0 and "7" are one node."""
    if type(node) is str:
        return node
    value = _plain(node)
    if isinstance(value, (str, int)) and not isinstance(value, bool):
        return str(value)
    raise ValueError(f"an id is a string or an exact integer, not {node!r}")


def as_json(value: object) -> str:
    return _ENCODER.encode(_plain(value))


def _plain(value: Any) -> object:
    """Types that JSON lacks are written as in MongoDB's extended JSON, which graphtap reads."""
    kind = type(value)
    if value is None or kind in (str, int, bool):
        return value
    if kind.__name__ in ("NAType", "NaTType", "MaskedConstant"):
        return None
    if kind.__module__ == "numpy":
        unit = {"M": "datetime64[ms]", "m": "timedelta64[ms]"}.get(value.dtype.kind)
        if value.dtype.kind == "f" and value.ndim == 0 and value + 1 == value:
            return {"$numberDouble": "inf"}
        return _plain((value.astype(unit) if unit else value).tolist())
    if kind.__module__.startswith("pyarrow") and hasattr(value, "as_py"):
        return _plain(value.as_py())
    if kind.__name__ == "Period":
        return _plain(value.start_time)
    if isinstance(value, float):
        if math.isfinite(value):
            return int(value) if value.is_integer() and abs(value) < _EXACT_FLOATS else value
        return None if math.isnan(value) else {"$numberDouble": repr(value)}
    if isinstance(value, Decimal):
        return int(value) if value.is_finite() and value == value.to_integral() else _plain(float(value))
    if isinstance(value, (date, timedelta)):
        return {"$date": _since_epoch(value) // timedelta(milliseconds=1)}
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, (list, set)):
        return [_plain(item) for item in value]
    if isinstance(value, (bytes, bytearray)):
        return _of_bytes(bytes(value))
    # These name a node, as in networkx's grids.
    if isinstance(value, (tuple, frozenset)):
        items = [_plain(item) for item in value]
        return str(tuple(items if isinstance(value, tuple) else sorted(items, key=repr)))
    if isinstance(value, (str, int)):
        return str.__str__(value) if isinstance(value, str) else int(value)
    # What can't be a key, such as a Series, is no node. An object is refused as an id.
    return str(value) if isinstance(value, Hashable) else {}


def _of_bytes(value: bytes) -> str:
    """As in a column of Arrow's."""
    if not re.search(rb"^hex:|[\x00-\x1f\x7f]", value):
        with suppress(UnicodeDecodeError):
            return value.decode()
    return str(UUID(bytes=value)) if len(value) == 16 else f"hex:{value.hex()}"


def _since_epoch(time: date | timedelta) -> timedelta:
    """A time without a zone is in UTC, as it is in a file."""
    if isinstance(time, timedelta):
        return time
    if not isinstance(time, datetime):
        return time - _EPOCH.date()
    return (time if time.tzinfo else time.replace(tzinfo=timezone.utc)) - _EPOCH
