"""Turns whatever holds a user's graph into a source of edges for the native part."""

from __future__ import annotations

import itertools
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from . import _chunks, _objects, _tables
from ._chunks import Array, Chunk, as_array, stretches
from ._ids import Ids, Naming
from ._native import Source

Keywords = dict[str, Any]

MOST_NODES = 2**32 - 1


def is_instance(data: object, module: str, name: str) -> bool:
    """Imports nothing: whoever holds such an object has imported its module."""
    return module in sys.modules and isinstance(data, getattr(sys.modules[module], name, ()))


def read(data: Any, keywords: Keywords, graph: Ids | None = None) -> tuple[Source, Naming]:
    """The edges of `data`, or with a `graph` those of a sparsifier of it.

    It settles what `keywords` say of weights, columns and sides, as the native part takes it.
    """
    weights, columns = keywords.pop("weights", None), keywords.get("columns")
    keywords["weights"] = weights is not None and weights is not False
    keywords["no_weights"] = weights is False
    keywords["no_bipartite"] = keywords.get("bipartite") is False
    if columns is not None:
        pair = columns.split(",") if isinstance(columns, str) else columns
        keywords["columns"] = [column_of(data, column) for column in pair]
    if keywords.get("group_by") is not None:
        keywords["group_by"] = column_of(data, keywords["group_by"])

    if "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(data):
        return read_matrix(data, keywords, weights, graph)
    if is_instance(data, "networkx", "Graph"):
        return _objects.read_networkx(data, keywords, weights, graph)
    if is_instance(data, "igraph", "Graph"):
        return _objects.read_igraph(data, keywords, weights, graph)
    paths = data if isinstance(data, (list, tuple)) else [data]
    is_paths = len(paths) > 0 and all(isinstance(path, (str, os.PathLike)) for path in paths)
    is_table = is_instance(data, "pandas", "DataFrame") or hasattr(data, "__arrow_c_stream__")
    is_array = not (is_paths or is_table or is_instance(data, "pandas", "Series"))
    if isinstance(weights, (str, int)) and not isinstance(weights, bool):
        keywords["weight_column"], weights = column_of(data, weights), None
    if not is_array and not isinstance(weights, (bool, type(None))):
        raise TypeError("for a file or a table, `weights` is True, False or names a column")
    if is_paths:
        return Source.files([os.fspath(path) for path in paths]), Naming()
    if keywords.get("hypergraph") and keywords.get("group_by") is None:
        is_list = isinstance(data, (list, tuple, Mapping, Iterator))
        if not (is_list or is_instance(data, "pandas", "Series")):
            raise ValueError(
                "give a list of groups, or pairs of a group and a member with `group_by=1`"
            )
        if isinstance(data, (list, tuple)) and data and all(map(is_pair, data)):
            raise ValueError(
                "these pairs may be groups of two, or each a group and a member; give them as "
                "sets for the first, or give `group_by=1` for the second"
            )
        if keywords["weights"]:
            raise ValueError("a list of groups has no ratings; give a table with `group_by`")
        keywords["group_by"] = "1"
        groups = data.values() if isinstance(data, Mapping) else data
        return Source.chunks(memberships_of(groups)), Naming()
    if is_array:
        own = None if isinstance(weights, (bool, type(None))) else as_array(weights)
        return _tables.of_arrays(data, keywords, own), Naming()
    if is_instance(data, "pandas", "DataFrame") or is_instance(data, "pandas", "Series"):
        return _tables.of_pandas(data), Naming()
    is_polars = is_instance(data, "polars", "DataFrame")
    return (_tables.of_polars if is_polars else _tables.of_stream)(data), Naming()


def is_pair(item: object) -> bool:
    return isinstance(item, (list, tuple, np.ndarray)) and len(item) == 2


def memberships_of(groups: Iterable[Any]) -> Iterator[Chunk]:
    """Each member of each group, after the group's number."""

    def pairs() -> Iterator[tuple[int, Any]]:
        for number, group in enumerate(groups):
            if isinstance(group, (str, bytes)) or not isinstance(group, Iterable):
                raise TypeError(f"a group is a list or a set of its members, not {group!r}")
            yield from zip(itertools.repeat(number), group)

    rest = pairs()
    while part := list(itertools.islice(rest, _chunks.CHUNK_EDGES)):
        yield _chunks.of_ids(*map(list, zip(*part)))


def column_of(data: Any, column: str | int) -> str:
    """A name, or a number counted from 1. In a pandas frame a number may be a name."""
    if is_instance(data, "pandas", "DataFrame") and not isinstance(column, str) and column in data:
        return str(1 + list(data).index(column))
    return str(column)


def read_matrix(
    matrix: Any, keywords: Keywords, weights: Any, graph: Ids | None
) -> tuple[Source, Naming]:
    """A SciPy sparse matrix. One of zeros and ones is a plain graph."""
    if not isinstance(weights, (bool, type(None))):
        raise TypeError("a matrix brings its own weights, so `weights` is True or False")
    naming = Naming(is_spmatrix=is_instance(matrix, "scipy.sparse", "spmatrix"))
    has_two_sets = graph.is_bipartite if graph else keywords["bipartite"] or keywords["group_by"]
    if matrix.ndim != 2 or (matrix.shape[0] != matrix.shape[1] and not has_two_sets):
        raise ValueError(
            f"the matrix has the shape {matrix.shape}, not square, so it is no adjacency matrix; "
            "give bipartite=True if its rows and columns are two sets of nodes"
        )
    if max(matrix.shape) > MOST_NODES and graph is None:
        raise ValueError(f"the shape {matrix.shape} is past the limit of {MOST_NODES:,} nodes")
    if matrix.format not in ("csr", "csc", "coo"):
        matrix = matrix.tocsr()
    if not matrix.has_canonical_format:
        # An entry that is stored twice is the sum of the two. The user's matrix stays as it is.
        is_huge = max(matrix.shape) > max(16 * matrix.nnz, 1 << 20)
        matrix = matrix.copy() if is_huge else matrix.tocsr(copy=True)
        matrix.sum_duplicates()
    if weights is None and not keywords.get("group_by"):
        values = (matrix.data[part] for part in stretches(matrix.nnz))
        keywords["weights"] = any(((part != 0) & (part != 1)).any() for part in values)
    is_weighted = keywords["weights"] or keywords.get("laplacian")

    def chunk(row: Array, column: Array, value: Array) -> Chunk:
        if not is_weighted and not value.all():
            # A zero is no edge.
            row, column = row[value != 0], column[value != 0]
        if graph:
            row, column = (
                graph.labels_at(end, it, matrix.shape[end]) for end, it in enumerate((row, column))
            )
        return _chunks.of_ids(row, column, value if is_weighted else None)

    nodes = _chunks.of_nodes((0, 0) if graph else matrix.shape)
    declared = (_chunks.of_ids(*ends)._replace(has_edges=False) for ends in nodes)
    return Source.chunks(
        itertools.chain(declared, itertools.starmap(chunk, entries_of(matrix)))
    ), naming


def entries_of(matrix: Any) -> Iterator[tuple[Array, Array, Array]]:
    """The rows, columns and values of a COO, CSR or CSC matrix."""
    for part in stretches(matrix.nnz):
        if matrix.format == "coo":
            yield matrix.row[part], matrix.col[part], matrix.data[part]
            continue
        bounds = np.array([part.start, part.stop - 1], dtype=matrix.indptr.dtype)
        first, last = np.searchsorted(matrix.indptr, bounds, side="right") - 1
        lengths = np.diff(matrix.indptr[first : last + 2].clip(part.start, part.stop))
        outer, inner = np.repeat(np.arange(first, last + 1), lengths), matrix.indices[part]
        row, column = (outer, inner) if matrix.format == "csr" else (inner, outer)
        yield row, column, matrix.data[part]
