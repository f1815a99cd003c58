"""Turns whatever holds a user's graph into a source of edges for the native part."""

from __future__ import annotations

import itertools
import os
import sys
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np

from . import _chunks
from ._chunks import Array, Chunk, as_array, holds_text, stretches
from ._ids import Ids, Naming, labels_for, object_array
from ._native import Source

Keywords = dict[str, Any]
Edges = Iterator[tuple[Array, Array, "Array | None"]]

MOST_NODES = 2**32 - 1


def is_instance(data: object, module: str, name: str) -> bool:
    """Imports nothing: whoever holds such an object has imported its module."""
    return module in sys.modules and isinstance(data, getattr(sys.modules[module], name, ()))


def read(data: Any, keywords: Keywords, graph: Ids | None = None) -> tuple[Source, Naming]:
    """The edges of `data`, or with a `graph` those of a sparsifier of it.

    It settles `weights`, `columns` and `group_by` in `keywords`, as the native part takes them.
    """
    weights, columns = keywords.pop("weights", None), keywords.get("columns")
    keywords["weights"] = weights is not None and weights is not False
    if columns is not None:
        pair = columns.split(",") if isinstance(columns, str) else columns
        keywords["columns"] = [column_of(data, column) for column in pair]
    if keywords.get("group_by") is not None:
        keywords["group_by"] = column_of(data, keywords["group_by"])

    if "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(data):
        return read_matrix(data, keywords, weights, graph)
    if is_instance(data, "networkx", "Graph"):
        return read_networkx(data, keywords, weights, graph)
    if is_instance(data, "igraph", "Graph"):
        return read_igraph(data, keywords, weights, graph)
    paths = data if isinstance(data, (list, tuple)) else [data]
    is_paths = len(paths) > 0 and all(isinstance(path, (str, os.PathLike)) for path in paths)
    if not is_paths and not hasattr(data, "__arrow_c_stream__"):
        return read_array(data, keywords, weights)
    if weights is not None and not isinstance(weights, bool):
        if not isinstance(weights, (str, int)):
            raise TypeError("for a file or a table, `weights` is True or names a column")
        keywords["weight_column"] = column_of(data, weights)
    if is_paths:
        return Source.files([os.fspath(path) for path in paths]), Naming()
    return Source.table(data.__arrow_c_stream__()), Naming()


def column_of(data: Any, column: str | int) -> str:
    """A name, or a number counted from 1. In a pandas frame a number may be a name."""
    if is_instance(data, "pandas", "DataFrame") and not isinstance(column, str) and column in data:
        return str(1 + list(data).index(column))
    return str(column)


def read_array(data: Any, keywords: Keywords, weights: Any) -> tuple[Source, Naming]:
    """An array with an edge in each row or each column, or a pair of arrays."""
    if keywords.get("hypergraph") and keywords.get("group_by") is None:
        raise ValueError("give hyperedges as pairs of a group and a member, with `group_by=1`")
    columns = columns_of(data, keywords)
    names = getattr(getattr(data, "dtype", None), "names", None) or ()

    def find(column: int | str) -> int:
        number = 1 + names.index(column) if column in names else column
        if not (str(number).isdigit() and 1 <= int(number) <= len(columns)):
            raise ValueError(f"there is no column {column} among {len(columns)}, counted from 1")
        return int(number) - 1

    ends = [find(column) for column in keywords.pop("columns", None) or (1, 2)]
    if len(ends) != 2 or ends[0] == ends[1]:
        raise ValueError("`columns` must be two different columns")
    if keywords.get("group_by") is not None:
        if (group := find(keywords["group_by"])) not in ends:
            raise ValueError(
                "`group_by` names neither end; give `columns` with the group and the member"
            )
        keywords["group_by"] = str(1 + ends.index(group))
    if weights is True or (weights is None and len(columns) == 3 and keywords.get("is_sparsifier")):
        weights = 1 + max(ends) + 1
    source, target = columns[ends[0]], columns[ends[1]]
    weight = None
    if weights is not None and weights is not False:
        weight = columns[find(weights)] if isinstance(weights, (int, str)) else as_array(weights)
    if source.ndim != 1 or any(
        it.shape != source.shape for it in (target, weight) if it is not None
    ):
        raise ValueError("the two ends and the weights must be arrays of one axis and one length")
    parts = stretches(len(source))
    chunks = (
        _chunks.of_ids(source[at], target[at], None if weight is None else weight[at])
        for at in parts
    )
    return Source.chunks(chunks), Naming(is_text=(holds_text(source), holds_text(target)))


def columns_of(data: Any, keywords: Keywords) -> Sequence[Array] | Array:
    """The array as columns, with an edge in each row."""
    if isinstance(data, tuple) and len(data) == 2 and all(hasattr(it, "__array__") for it in data):
        return [as_array(ids) for ids in data]
    if not isinstance(data, (list, tuple)) and not hasattr(data, "__array__"):
        raise TypeError(
            f"cannot read a graph from {type(data).__name__}; give a path, an array of edges, a "
            "SciPy sparse matrix, a NetworkX or igraph graph, or a table with an Arrow stream"
        )
    array = as_array(data)
    if array.dtype.names:
        return [array[name] for name in array.dtype.names]
    if array.size == 0:
        return np.empty((2, 0), dtype=np.uint64)
    is_told = keywords.get("columns") is not None or isinstance(data, (list, tuple))
    if array.shape == (2, 2) and not is_told and array[0, 1] != array[1, 0]:
        raise ValueError(
            "an array of 2 by 2 may have an edge in each row or in each column; "
            "give the pair (source, target) instead"
        )
    has_weights = keywords["weights"] or keywords.get("is_sparsifier")
    if array.ndim == 2 and (array.shape[1] == 2 or keywords.get("columns") is not None):
        return array.T
    if array.ndim == 2 and array.shape[1] == 3 and has_weights and (is_told or len(array) > 2):
        return array.T
    if array.ndim == 2 and len(array) == 2 and not (is_told and array.shape[1] == 3):
        return array
    raise ValueError(
        f"the array has the shape {array.shape}, and edges are E by 2 or 2 by E; give weights=True "
        "if a third column weighs them, and an adjacency matrix as scipy.sparse.csr_array(matrix)"
    )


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
    if weights is None:
        values = (matrix.data[part] for part in stretches(matrix.nnz))
        keywords["weights"] = any(((part != 0) & (part != 1)).any() for part in values)

    def chunk(row: Array, column: Array, value: Array | None) -> Chunk:
        ends = [row, column]
        for end in (0, 1):
            if graph and not graph.side(end).are_integers:
                ends[end] = labels_in_order(graph, end, ends[end], matrix.shape[end])
        return _chunks.of_ids(ends[0], ends[1], value)

    nodes = _chunks.of_nodes((0, 0) if graph else matrix.shape)
    declared = (chunk(*ends, None)._replace(has_edges=False) for ends in nodes)
    return Source.chunks(
        itertools.chain(declared, itertools.starmap(chunk, entries_of(matrix)))
    ), naming


def labels_in_order(graph: Ids, end: int, indices: Array, size: int) -> Array:
    """Where ids are not integers, a matrix has the nodes in the order of `to_scipy`."""
    numbers = graph.side(end).numbers
    if size != len(numbers):
        raise ValueError(f"the matrix has {size} rows or columns for {len(numbers)} nodes")
    labels: Array = graph.labels[numbers[indices]]
    return labels


def entries_of(matrix: Any) -> Edges:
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


def attribute_of(weights: Any) -> str | None:
    """The edge attribute of a graph object that holds the weights, if they are read."""
    if not isinstance(weights, (str, bool, type(None))):
        raise TypeError("for a graph object, `weights` is True, False or names an attribute")
    return weights if isinstance(weights, str) else None if weights is False else "weight"


def read_networkx(
    data: Any, keywords: Keywords, weights: Any, graph: Ids | None
) -> tuple[Source, Naming]:
    """A NetworkX graph of any class. An edge without the attribute weighs 1."""
    nodes, attribute = list(data), attribute_of(weights)
    place_of = {node: place for place, node in enumerate(nodes)}
    if isinstance(weights, str) and not any(weights in it for *_, it in data.edges(data=True)):
        raise ValueError(f"no edge has the attribute {weights!r}")
    if weights is None:
        keywords["weights"] = any(w != 1 for *_, w in data.edges(data=attribute, default=1))

    def edges() -> Edges:
        rest = iter(data.edges(data=attribute or False, default=1))
        while part := list(itertools.islice(rest, _chunks.CHUNK_EDGES)):
            source, target = (np.array([place_of[edge[end]] for edge in part]) for end in (0, 1))
            yield source, target, object_array([edge[2] for edge in part]) if attribute else None

    return read_objects(nodes, edges(), keywords, graph)


def read_igraph(
    data: Any, keywords: Keywords, weights: Any, graph: Ids | None
) -> tuple[Source, Naming]:
    """An igraph graph. Its ids are the vertices' names if they have any, and else their indices."""
    has_names, attribute = "name" in data.vs.attributes(), attribute_of(weights)
    nodes = data.vs["name"] if has_names else list(range(data.vcount()))
    if len(set(nodes)) < len(nodes):
        raise ValueError("two vertices have the same name; rename them, or delete the attribute")
    if weights and attribute not in data.es.attributes():
        raise ValueError(f"the edges have no attribute {attribute!r}")
    weight = as_array(data.es[attribute]) if attribute in data.es.attributes() else None
    if weights is None:
        keywords["weights"] = weight is not None and bool((weight != 1).any())
    ends = np.fromiter(itertools.chain.from_iterable(data.get_edgelist()), np.int64).reshape(-1, 2)
    edges = (
        (ends[at, 0], ends[at, 1], None if weight is None else weight[at])
        for at in stretches(len(ends))
    )
    source, naming = read_objects(nodes, edges, keywords, graph)
    return source, Naming(label_of=naming.label_of, has_names=has_names)


def read_objects(
    nodes: list[Hashable], edges: Edges, keywords: Keywords, graph: Ids | None
) -> tuple[Source, Naming]:
    """A graph object, whose `edges` are given by places in `nodes`."""
    for name in ("bipartite", "hypergraph", "nodes"):
        if keywords.get(name):
            raise ValueError(f"a graph object brings its own nodes; drop `{name}`")
    labels = labels_for(nodes)
    if graph and graph.naming.label_of is not None:
        known = graph.naming.label_of
        labels = object_array([str(known.get(node, f"unknown node {node!r}")) for node in nodes])
    declared = (_chunks.of_ids(labels[at], labels[at], None) for at in stretches(len(labels)))
    chunks = itertools.chain(
        (chunk._replace(has_edges=False) for chunk in declared),
        (
            _chunks.of_ids(labels[source], labels[target], weight)
            for source, target, weight in edges
        ),
    )
    return Source.chunks(chunks), Naming(label_of=dict(zip(nodes, labels.tolist())))
