"""Edges that come back, under the user's own ids."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _chunks, _native
from ._cached import cached_property
from ._chunks import Array, Chunk
from ._ids import ABSENT, Ids
from ._jobs import Path, Resources
from ._objects import Original

# A CSR matrix has an offset for each row, so beyond this many rows most must be nodes.
ROWS_ALWAYS_AFFORDABLE = 1 << 24


def arrow_stream(**columns: Array) -> object:
    """The columns as a capsule. Ids that are not numbers go as text."""

    def plain(values: Array) -> object:
        if values.dtype != object:
            return values
        places: dict[Any, int] = {}
        indices = np.fromiter(
            (places.setdefault(it, len(places)) for it in values), np.uint32, len(values)
        )
        return indices, [str(value) for value in places]

    return _native.arrow_stream([(name, plain(values)) for name, values in columns.items()])


# Not a tuple, which PyArrow would take for a list of unnamed columns.
@dataclass(frozen=True, eq=False)
class CommonNeighbours:
    """Each edge once, and the number `t` of neighbours that its ends share.

    It unpacks to the three arrays, and is an Arrow stream.
    """

    source: Array
    target: Array
    t: NDArray[np.int64]

    def __iter__(self) -> Iterator[Array]:
        return iter((self.source, self.target, self.t))

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """The three arrays as a table."""
        return arrow_stream(source=self.source, target=self.target, t=self.t)


@dataclass(frozen=True, eq=False)
class Scores:
    """Each edge once, and its `score` in a backbone.

    It unpacks to the three arrays, and is an Arrow stream.
    """

    source: Array
    target: Array
    score: NDArray[np.float64]

    def __iter__(self) -> Iterator[Array]:
        return iter((self.source, self.target, self.score))

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """The three arrays as a table."""
        return arrow_stream(source=self.source, target=self.target, score=self.score)


class Sparsifier:
    """A weighted sample of a graph. Its edges stay on disk until they are asked for.

    `print` says what is known of its error. It is also an Arrow stream with the columns `source`,
    `target` and `weight`, as for `pyarrow.table(result)` or `polars.DataFrame(result)`. One made
    with `directed=True` holds arcs, and gives directed graphs and a matrix of their rows.
    """

    def __init__(self, sample: _native.Sample, ids: Ids, resources: Resources) -> None:
        self._sample, self._ids, self._resources = sample, ids, resources
        figures, self._text = sample.summary()
        self.summary: dict[str, Any] = json.loads(figures)
        """The dictionary of `cn-ooc sample --json`."""
        self._is_directed: bool = self.summary["directed"]

    def __reduce__(self) -> tuple[Any, ...]:
        with self._resources.job() as job:
            return unpickle, (self._sample.to_bytes(job), self._ids, self._resources)

    def __str__(self) -> str:
        return self._text

    def __repr__(self) -> str:
        known = "error neither measured nor guaranteed"
        if self.measured_error is not None:
            known = f"measured error {self.measured_error:.4f}"
        elif self.guaranteed_eps is not None:
            known = f"error at most {self.guaranteed_eps} by theorem, not measured"
        kept = f"{self.edges_kept:,} {'arcs from' if self._is_directed else 'of'}"
        edges = "uncounted" if self.summary["edges"] is None else f"{self.summary['edges']:,}"
        return f"<Sparsifier: {kept} {edges} edges, {known}>"

    @property
    def edges_kept(self) -> int:
        """The number of edges."""
        return int(self.summary["edges_kept"])

    @property
    def measured_error(self) -> float | None:
        """The error that `fit` or `refine` measured, or None."""
        error: float | None = self.summary["measured_error"]
        return error

    @property
    def guaranteed_eps(self) -> float | None:
        """The error that a theorem promises with probability 1 − 1/n, or None."""
        error: float | None = self.summary["guaranteed_eps"]
        return error

    @cached_property
    def _edges(self) -> tuple[Array, Array, Array]:
        with self._resources.job() as job:
            return self._sample.edges(job)

    @cached_property
    def source(self) -> Array:
        """One end of each edge. In a bipartite graph it is the one from the first column."""
        return self._end(0)

    @cached_property
    def target(self) -> Array:
        """The other end of each edge."""
        return self._end(1)

    def _end(self, end: int) -> Array:
        numbers, ids = self._edges[end], self._ids
        return ids.of_either_side(numbers) if self._is_directed else ids.of(end, numbers)

    @cached_property
    def weight(self) -> NDArray[np.float64]:
        """The weight of each edge."""
        return self._edges[2].copy()

    @property
    def nodes(self) -> Array | tuple[Array, Array]:
        """Every node's id: in the order of a graph object, and else sorted. A pair if bipartite."""
        ids = [side.ids.copy() for side in self._ids.sides]
        return (ids[0], ids[1]) if self._ids.is_bipartite else ids[0]

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """The edges as a table."""
        return arrow_stream(source=self.source, target=self.target, weight=self.weight)

    def write(
        self, path: Path, *, output_format: str | None = None, formula_guard: bool = True
    ) -> None:
        """Writes the edges as `cn-ooc sample -o` does, in the format that the name says."""
        with self._resources.job() as job:
            self._sample.write(job, os.fspath(path), output_format, formula_guard)

    def to_pandas(self) -> Any:
        """A `pandas.DataFrame` with the columns `source`, `target` and `weight`."""
        import pandas

        return pandas.DataFrame(
            {"source": self.source, "target": self.target, "weight": self.weight}
        )

    def to_scipy(self) -> Any:
        """The symmetric adjacency matrix, in CSR form. A bipartite graph's is rectangular.

        A matrix comes back in its own shape and positions. Integer ids in a list of edges are the
        indices, and if they are very far apart the form is COO. Other ids, and the nodes of a graph
        object, have the order of `nodes`.
        """
        import scipy.sparse

        ids, is_symmetric = self._ids, not (self._ids.is_bipartite or self._is_directed)
        if ids.is_bipartite and self._is_directed:
            raise ValueError("the matrix of a bipartite graph cannot hold both directions")
        index_of, shape = ids.indices()
        family = "matrix" if ids.naming.is_spmatrix else "array"
        if max(shape) >= 2**63:
            raise ValueError(
                "an id is too large for an index of SciPy; use source, target and weight"
            )
        if max(shape) >= 2**31 or shape[0] > max(ROWS_ALWAYS_AFFORDABLE, 16 * len(index_of)):
            row, column = (index_of[end].astype(np.int64) for end in self._edges[:2])
            weight = self._edges[2].copy()
            if is_symmetric:
                row, column, weight = np.r_[row, column], np.r_[column, row], np.r_[weight, weight]
            return getattr(scipy.sparse, f"coo_{family}")((weight, (row, column)), shape=shape)
        entries = self.edges_kept * (2 if is_symmetric else 1)
        weight, columns = np.empty(entries), np.empty(entries, np.uint32)
        with self._resources.job() as job:
            offsets = self._sample.matrix(
                job, index_of.astype(np.uint32), shape[0], weight, columns
            )
        # scikit-learn takes only 32-bit indices.
        parts = (
            weight,
            columns.view(np.int32),
            offsets.astype(np.int32 if len(weight) < 2**31 else np.int64),
        )
        return getattr(scipy.sparse, f"csr_{family}")(parts, shape=shape)

    def _node_names(self) -> list[Any]:
        """Those of a bipartite graph are pairs (side, id) if the sides share an id."""
        sides = [side.ids.tolist() for side in self._ids.sides]
        if len(sides) == 2 and not set(sides[0]).isdisjoint(sides[1]):
            sides = [[(end, node) for node in side] for end, side in enumerate(sides)]
        return [node for side in sides for node in side]

    def _places(self) -> tuple[list[int], list[int]]:
        """The ends of the edges, as places in `_node_names`."""
        source, target = (self._ids.places_among_all(end).tolist() for end in self._edges[:2])
        return source, target

    def _sides(self) -> list[int]:
        return [end for end, side in enumerate(self._ids.sides) for _ in side.ids]

    def to_networkx(self) -> Any:
        """A `networkx.Graph` with every node, and the edge attribute `weight`.

        The other attributes of a graph object are copied. The nodes of a bipartite graph have the
        attribute `bipartite`, and are pairs (side, id) if the two sides share an id.
        """
        import networkx

        graph = networkx.DiGraph() if self._is_directed else networkx.Graph()
        names = self._node_names()
        original = Original(self._ids.naming.original)
        graph.graph.update(original.of_graph())
        graph.add_nodes_from((name, original.of_node(name)) for name in names)
        if self._ids.is_bipartite:
            networkx.set_node_attributes(graph, dict(zip(names, self._sides())), "bipartite")
        edges = zip(*self._places(), self._edges[2].tolist())
        graph.add_edges_from(
            (names[u], names[v], {**original.of_edge(names[u], names[v]), "weight": weight})
            for u, v, weight in edges
        )
        return graph

    def to_igraph(self) -> Any:
        """An `igraph.Graph` with every node in the order of `nodes`, and the attribute `weight`.

        Unless the ids are the vertices' indices, they are the attribute `name`. A bipartite graph
        has its sides one after the other, and the attribute `type`. The other attributes of a
        graph object are copied.
        """
        import igraph

        names = self._node_names()
        original, edges = Original(self._ids.naming.original), list(zip(*self._places()))
        graph = igraph.Graph(len(names), edges, self._is_directed, graph_attrs=original.of_graph())
        if original.data is not None:
            set_attributes(graph.vs, [original.of_node(name) for name in names])
            set_attributes(graph.es, [original.of_edge(names[u], names[v]) for u, v in edges])
        graph.es["weight"] = self._edges[2].tolist()
        if names != list(range(len(names))):
            graph.vs["name"] = names
        if self._ids.is_bipartite:
            graph.vs["type"] = [bool(side) for side in self._sides()]
        return graph

    @cached_property
    def _sorted(self) -> tuple[Array, Array]:
        keys = self._keys(*self._edges[:2])
        order = np.argsort(keys)
        # A last key that no pair has spares the search a bound.
        return np.append(keys[order], np.uint64(2**64 - 1)), np.append(self._edges[2][order], 0.0)

    def weights_of(self, u: Any, v: Any) -> NDArray[np.float64]:
        """The new weight of each pair (u[i], v[i]), in either direction, and 0 if it is not kept.

        `weights_of(u, v) > 0` is the mask for your own rows. In a bipartite graph, `u` is of the
        first column and `v` of the second. An arc of `directed=True` is found only from u to v.
        """
        one, other = self._ids.side(0).find(u), self._ids.side(1).find(v)
        if one.shape != other.shape and one.ndim and other.ndim:
            raise ValueError(f"u has the shape {one.shape}, and v has {other.shape}")
        (keys, weights), wanted = self._sorted, self._keys(one, other)
        places = np.searchsorted(keys, wanted)
        is_kept = (one != ABSENT) & (other != ABSENT) & (keys[places] == wanted)
        return np.where(is_kept, weights[places], 0.0)[()]

    def _keys(self, one: Array, other: Array) -> Array:
        """One number for each arc, or for each pair of nodes whichever way round it is."""
        if not self._is_directed:
            one, other = np.maximum(one, other), np.minimum(one, other)
        keys: Array = one.astype(np.uint64) << np.uint64(32) | other.astype(np.uint64)
        return keys

    def _as_chunks(self, graph: Ids) -> Iterator[Chunk]:
        """The edges in the labels of `graph`, which need not be the one that was sampled."""
        labels, known = self._ids.labels, graph.naming.label_of
        if graph is not self._ids and known is not None:
            nodes = self._ids.of(0, np.arange(len(labels))).tolist()
            labels = np.array([str(known.get(it, f"unknown node {it!r}")) for it in nodes], object)
        source, target, weight = self._edges
        for part in _chunks.stretches(len(weight)):
            yield _chunks.of_ids(labels[source[part]], labels[target[part]], weight[part])


def unpickle(sample: bytes, ids: Ids, resources: Resources) -> Sparsifier:
    """The inverse of `Sparsifier.__reduce__`. The old folders may not be on this machine."""
    tmp_dir = resources.tmp_dir if os.path.isdir(resources.tmp_dir or "") else None
    resources = replace(resources, tmp_dir=tmp_dir, store=None)
    with resources.job() as job:
        return Sparsifier(_native.Sample.from_bytes(job, sample), ids, resources)


def set_attributes(sequence: Any, attributes: list[dict[str, Any]]) -> None:
    """Gives the vertices or the edges of an igraph graph one dictionary each."""
    for name in dict.fromkeys(name for each in attributes for name in each):
        sequence[str(name)] = [each.get(name) for each in attributes]
