"""Data frames, record arrays and plain arrays, as tables whose columns the native part chooses.

It sees the first values of each column, and only those that it chooses are converted in full.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from . import _chunks
from ._chunks import Array, as_array, stretches
from ._native import Source

Keywords = dict[str, Any]

# The rule for columns looks no further than this.
TOP_ROWS, TOP_COLUMNS = 1000, 64


def table(
    names: Sequence[Any],
    shape: tuple[int, int],
    values: Callable[[int, slice], Any],
    *,
    index: Sequence[int] = (),
    stream: Callable[[list[int]], Any] | None = None,
) -> Source:
    """`values` gives some rows of a column. `stream` may give whole columns faster."""
    rows, width = shape

    def top(column: int) -> _chunks.Column:
        # A column that cannot be read is an error only once it is chosen.
        with contextlib.suppress(Exception):
            if column < TOP_COLUMNS or column in index:
                return _chunks.column(values(column, slice(0, min(rows, TOP_ROWS))))
        return []

    def select(chosen: list[int]) -> Source:
        if stream is not None and (selected := stream(chosen)) is not None:
            return Source.stream(selected, [])
        return Source.chunks(
            _chunks.of_ids(*(values(column, part) for column in chosen)) for part in stretches(rows)
        )

    return Source.table([str(name) for name in names], list(map(top, range(width))), index, select)


def of_pandas(frame: Any) -> Source:
    """A frame or a series. Its index follows its columns, as in its Parquet file."""
    import pandas

    frame = frame.to_frame() if isinstance(frame, pandas.Series) else frame
    levels = [] if isinstance(frame.index, pandas.RangeIndex) else list(frame.index.names)
    own = frame.shape[1]
    names = [
        *frame,
        *(f"__index_level_{at}__" if it is None else it for at, it in enumerate(levels)),
    ]

    def series(column: int, rows: slice) -> Any:
        if column < own:
            return frame.iloc[rows, column]
        return frame.index[rows].get_level_values(column - own).to_series()

    def values(column: int, rows: slice) -> Array:
        part = series(column, rows)
        # A nullable integer would else become a float, and lose digits.
        array: Array = (
            part if isinstance(part.dtype, np.dtype) else part.astype(object)
        ).to_numpy()
        return array

    def stream(chosen: list[int]) -> Any:
        kinds = [series(column, slice(0)).dtype for column in chosen]
        is_numpy = [isinstance(kind, np.dtype) for kind in kinds]
        if all(is_numpy) or any(kind == np.dtype(object) for kind in kinds):
            return None
        columns = {str(it): series(it, slice(None)).array for it in chosen}
        # PyArrow may be missing, or refuse the type.
        with contextlib.suppress(ImportError, TypeError, ValueError, AttributeError):
            return pandas.DataFrame(columns, copy=False).__arrow_c_stream__()

    shape = (len(frame), len(names))
    return table(names, shape, values, index=range(own, len(names)), stream=stream)


def of_polars(frame: Any) -> Source:
    """A Polars frame."""

    def values(column: int, rows: slice) -> Any:
        return frame.to_series(column)[rows].to_list()

    def stream(chosen: list[int]) -> Any:
        selected = frame[:, chosen]
        is_arrow = all(
            str(kind) not in ("Int128", "UInt128", "Object", "Null") for kind in selected.dtypes
        )
        return selected.__arrow_c_stream__() if is_arrow else None

    return table(frame.columns, frame.shape, values, stream=stream)


def of_stream(data: Any) -> Source:
    """Anything with an Arrow stream. PyArrow remembers the index of a pandas frame."""
    metadata = getattr(getattr(data, "schema", None), "pandas_metadata", None) or {}
    index = [name for name in metadata.get("index_columns", ()) if isinstance(name, str)]
    return Source.stream(data.__arrow_c_stream__(), index)


def of_arrays(data: Any, keywords: Keywords, weights: Array | None) -> Source:
    """An array of edges or of records, a pair of arrays, or a dictionary of them."""
    names, columns = columns_of(data, keywords, weights)
    if weights is not None:
        columns = [*columns, weights]
        keywords["weight_column"] = str(len(columns))
    if any(it.ndim == 0 or len(it) != len(columns[0]) for it in columns):
        raise ValueError("the two ends and the weights must be arrays of one axis and one length")
    shape = (len(columns[0]), len(columns))
    return table(names, shape, lambda column, rows: columns[column][rows])


def columns_of(
    data: Any, keywords: Keywords, weights: Array | None
) -> tuple[Sequence[str], list[Array]]:
    """The names of the columns, if they have any, and those, with an edge in each row."""
    if isinstance(data, Mapping) and "edge_index" in data:
        if weights is None and "edge_weight" in data:
            ends = [*as_array(data["edge_index"]), as_array(data["edge_weight"])]
            return ["source", "target", "weight"], ends
        return [], list(as_array(data["edge_index"]))
    if isinstance(data, Mapping) and data:
        return list(data), [as_array(values) for values in data.values()]
    if not isinstance(data, (list, tuple)) and not hasattr(data, "__array__"):
        raise TypeError(
            f"cannot read a graph from {type(data).__name__}; give a path, an array of edges, a "
            "SciPy sparse matrix, a NetworkX or igraph graph, or a table with an Arrow stream"
        )
    is_told = keywords.get("columns") is not None
    if isinstance(data, tuple) and len(data) == 2 and not is_told:
        pair = [as_array(ids) for ids in data]
        if pair[0].shape == pair[1].shape == (2,) and pair[0][1] != pair[1][0]:
            raise either_way("a tuple of two pairs")
        # Two short tuples are rather two edges with their weights.
        if not (pair[0].shape == (3,) and all(isinstance(it, tuple) for it in data)):
            return [], pair
    array = as_array(data)
    if array.dtype.names:
        return array.dtype.names, [
            array[name].reshape(-1, *array.dtype[name].shape) for name in array.dtype.names
        ]
    if array.size == 0:
        return [], list(np.empty((2, 0), dtype=np.uint64))
    # A list has an edge in each item.
    is_by_row = is_told or isinstance(data, (list, tuple))
    if array.shape == (2, 2) and not is_by_row and array[0, 1] != array[1, 0]:
        raise either_way("an array of 2 by 2")
    # Weights in an array of their own, or in the third column, say how many edges there are.
    if array.shape == (2, 3) and not is_by_row and weights is not None:
        return [], list(array if len(weights) == 3 else array.T)
    if array.shape == (2, 3) and not is_by_row and not keywords["weights"]:
        raise either_way("an array of 2 by 3")
    if array.ndim == 2 and (array.shape[1] in (2, 3) or is_told):
        return [], list(array.T)
    if array.ndim == 2 and len(array) == 2:
        return [], list(array)
    raise ValueError(
        f"the array has the shape {array.shape}, and edges are E by 2, E by 3 or 2 by E; give "
        "`columns` to name the ends, or an adjacency matrix as scipy.sparse.csr_array(matrix)"
    )


def either_way(what: str) -> ValueError:
    """The refusal of data that can be read in two ways."""
    return ValueError(
        f"{what} may have an edge in each row or in each column; give `columns=(1, 2)` if it is "
        "each row, or {'edge_index': data} if it is each column"
    )
