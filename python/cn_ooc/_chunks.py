"""Cuts arrays of any type, byte order and stride into chunks of plain ones, and checks the ids."""

from __future__ import annotations

from collections.abc import Iterator
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

CHUNK_EDGES = 1 << 16


class Chunk(NamedTuple):
    """Some edges for the native part. With `names`, the ends are places in that list."""

    source: NDArray[np.uint64]
    target: NDArray[np.uint64]
    weight: NDArray[np.float64] | None
    names: list[str] | None = None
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


def integer_ids(ids: Array) -> NDArray[np.uint64]:
    """The ids, which must be whole numbers from 0 to 2⁶⁴ − 1."""
    if ids.dtype.kind == "O":
        return np.array([integer_id(value) for value in ids], dtype=np.uint64)
    if ids.dtype.kind not in "iuf":
        raise TypeError(f"ids must be integers or text, not {ids.dtype}")
    if ids.dtype.kind == "f":
        is_exact = (ids == np.floor(ids)) & (ids < 2.0 ** min(53, np.finfo(ids.dtype).nmant + 1))
        if not is_exact.all():
            integer_id(float(ids[~is_exact][0]))
            raise ValueError(f"the id {ids[~is_exact][0]} is a float that may have lost digits")
    copy: Array = ids.astype(np.uint64 if ids.dtype.kind == "u" else np.int64)
    if copy.size and copy.min() < 0:
        integer_id(int(copy.min()))
    return copy.view(np.uint64)


def integer_id(value: Any) -> int:
    """One id, or the exception that says what is wrong with it."""
    if isinstance(value, str):
        raise TypeError(f"the id {value!r} is text, and others are numbers; make them one type")
    if not isinstance(value, Real) or value != value:
        raise ValueError(f"an id is null, NaN or no number: {value!r}")
    if value < 0:
        raise ValueError(f"the id {value} is negative; ids are whole numbers from 0, or text")
    if not isinstance(value, Integral) and not float(value).is_integer():
        raise ValueError(f"the id {value} is not a whole number")
    if not isinstance(value, Integral) and float(value) >= 2**53:
        raise ValueError(f"the id {value} is a float that may have lost digits")
    whole: int = int(value)  # type: ignore[call-overload]
    if whole >= 2**64:
        raise ValueError(f"the id {value} does not fit in 64 bits; give the ids as text")
    return whole


def weights_of(values: Array | None) -> NDArray[np.float64] | None:
    """The values as floats. The native part judges them."""
    if values is None:
        return None
    if values.dtype.kind not in "biufO":
        raise TypeError(f"weights must be real numbers, not {values.dtype}")
    return values.astype(np.float64)


def of_ids(source: Array, target: Array, weight: Array | None) -> Chunk:
    """A chunk of the user's own ids."""
    if not (holds_text(source) or holds_text(target)):
        return Chunk(integer_ids(source), integer_ids(target), weights_of(weight))
    places: dict[Any, int] = {}
    ends = []
    for ids in (source, target):
        # Arrays of fixed width are made distinct without a Python object for each edge.
        distinct, inverse = (
            (ids, slice(None)) if ids.dtype == object else np.unique(ids, return_inverse=True)
        )
        names = (distinct if holds_text(ids) else integer_ids(distinct).astype(str)).tolist()
        ends.append(
            np.array([places.setdefault(name, len(places)) for name in names], np.uint64)[inverse]
        )
    for name in places:
        if not isinstance(name, str):
            raise ValueError(f"the id {name!r} is null or no text, and others are text")
    return Chunk(ends[0], ends[1], weights_of(weight), list(places))


def of_nodes(shape: tuple[int, int]) -> Iterator[tuple[Array, Array]]:
    """Pairs of a row and a column of a matrix, in which each row and each column appears."""
    for part in stretches(max(shape) if min(shape) else 0):
        indices = np.arange(part.start, part.stop)
        yield np.minimum(indices, shape[0] - 1), np.minimum(indices, shape[1] - 1)
