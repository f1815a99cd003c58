"""Cuts arrays of any type, byte order and stride into chunks of the few that the native part takes.

That part alone decides what is an id and what a weight, as it does for files.
"""

from __future__ import annotations

import datetime
import sys
import uuid
from collections.abc import Iterator
from decimal import Decimal
from numbers import Integral, Real
from typing import Any, NamedTuple, Union

import numpy as np
import numpy.ma  # NumPy would load it on first use, under a lock that a fork could strand.
from numpy.typing import NDArray

Array = NDArray[Any]
# 64-bit integers; floats, with the binary digits of their own type; or a list of `PLAIN` values.
Column = Union[Array, tuple[Array, int], list[Any]]

CHUNK_EDGES = 1 << 16
PLAIN = frozenset({int, float, str, bytes, type(None)})


class Chunk(NamedTuple):
    """Some edges for the native part."""

    source: Column
    target: Column
    weight: Column | None
    # If not, it only declares the ends as nodes.
    has_edges: bool = True


def stretches(length: int) -> Iterator[slice]:
    """Consecutive slices of a chunk's size."""
    starts = range(0, length, CHUNK_EDGES)
    return (slice(start, min(start + CHUNK_EDGES, length)) for start in starts)


def as_array(values: Any) -> Array:
    """A view if possible. A list keeps its Python objects, so no large integer becomes a float."""
    if np.ma.is_masked(values):  # type: ignore[no-untyped-call, unused-ignore]
        raise ValueError("the array has masked values, which are nulls; fill or drop them")
    return np.asarray(values, dtype=object if isinstance(values, (list, tuple)) else None)


def holds_text(ids: Array) -> bool:
    """Whether the ids are strings, going by the first."""
    if ids.dtype.kind == "O":
        return ids.size > 0 and isinstance(ids.flat[0], str)
    return ids.dtype.kind in "UT"


def plain(value: Any) -> Any:
    """The value as one of the `PLAIN` types, if it can be an id or a weight."""
    pandas = sys.modules.get("pandas")
    if pandas is not None and (value is pandas.NA or value is pandas.NaT):
        return None
    if isinstance(value, (np.datetime64, np.timedelta64, datetime.date, datetime.time, uuid.UUID)):
        return str(value)
    if isinstance(value, np.void) and value.dtype.names is None:
        data = value.tobytes()
        return str(uuid.UUID(bytes=data)) if len(data) == 16 else data.hex()
    if isinstance(value, (Integral, np.bool_)):
        return int(value)
    if isinstance(value, Decimal) and value.is_finite() and value == value.to_integral_value():
        return int(value)
    if isinstance(value, (Real, Decimal)):
        return float(value)
    return bytes(value) if isinstance(value, (bytearray, memoryview)) else value


def column(values: Array | list[Any]) -> Column:
    """The values in a form that the native part takes."""
    if not isinstance(values, list):
        kind = values.dtype.kind
        if values.ndim != 1 or kind == "c" or values.dtype.names:
            return [...] * len(values)
        if kind in "bu" or (kind == "i" and not (values.size and values.min() < 0)):
            return values.astype(np.uint64)
        if kind == "i":
            return values.astype(np.int64)
        if kind == "f":
            return values.astype(np.float64), min(53, np.finfo(values.dtype).nmant + 1)
        values = list(values) if kind in "MmV" else values.tolist()
    return values if set(map(type, values)) <= PLAIN else [plain(value) for value in values]


def ids(values: Array | list[Any]) -> Column:
    """As `column`, for one end of some edges."""
    if not isinstance(values, list) and values.dtype.kind == "c":
        raise TypeError(f"ids must be integers or text, not {values.dtype}")
    converted = column(values)
    # The id 1 and the id "1" would become one node.
    if isinstance(converted, list) and {int, str} <= set(map(type, converted)):
        text = next(value for value in converted if isinstance(value, str))
        raise TypeError(f"the id {text!r} is text, and others are numbers; make them one type")
    return converted


def of_ids(source: Any, target: Any, weight: Any = None) -> Chunk:
    """A chunk of two arrays or lists of ids, and perhaps one of weights."""
    if isinstance(weight, np.ndarray) and weight.dtype.kind == "c":
        raise TypeError(f"weights must be real numbers, not {weight.dtype}")
    return Chunk(ids(source), ids(target), None if weight is None else column(weight))


def of_nodes(shape: tuple[int, int]) -> Iterator[tuple[Array, Array]]:
    """Pairs of a row and a column of a matrix, in which each row and each column appears."""
    for part in stretches(max(shape) if min(shape) else 0):
        indices = np.arange(part.start, part.stop)
        yield np.minimum(indices, shape[0] - 1), np.minimum(indices, shape[1] - 1)
