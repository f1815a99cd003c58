"""Graphs of NetworkX and igraph: their edges on the way in, and their attributes coming back."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np

from . import _chunks
from ._chunks import Array, stretches
from ._ids import Ids, Naming, labels_for, object_array
from ._native import Source

Keywords = dict[str, Any]
Attributes = dict[str, Any]
Edges = Iterator[tuple[Array, Array, "list[Any] | None"]]


def attribute_of(weights: Any, keywords: Keywords) -> str | None:
    """The edge attribute of a graph object that holds the weights, if they are read."""
    if not isinstance(weights, (str, bool, type(None))):
        raise TypeError("for a graph object, `weights` is True, False or names an attribute")
    if keywords.get("group_by") and weights is None:
        # Memberships have ratings only when those are asked for.
        return None
    return weights if isinstance(weights, str) else None if weights is False else "weight"


def read_networkx(
    data: Any, keywords: Keywords, weights: Any, graph: Ids | None
) -> tuple[Source, Naming]:
    """A NetworkX graph of any class. An edge without the attribute weighs 1."""
    nodes, attribute = list(data), attribute_of(weights, keywords)
    place_of = {node: place for place, node in enumerate(nodes)}
    if isinstance(weights, str) and not any(weights in it for *_, it in data.edges(data=True)):
        raise ValueError(f"no edge has the attribute {weights!r}")
    # Parallel edges add up, as in the library's own Laplacian.
    is_weighted = attribute is not None and (
        data.is_multigraph() or any(w != 1 for *_, w in data.edges(data=attribute, default=1))
    )

    def edges() -> Edges:
        rest = iter(data.edges(data=attribute if is_weighted else False, default=1))
        while part := list(itertools.islice(rest, _chunks.CHUNK_EDGES)):
            source, target = (np.array([place_of[edge[end]] for edge in part]) for end in (0, 1))
            yield source, target, [edge[2] for edge in part] if is_weighted else None

    keywords["weights"] = is_weighted
    if keywords.get("group_by"):
        sides = [side for _, side in data.nodes(data="bipartite")]
        return read_projection(data, nodes, sides, edges(), keywords)
    return read_objects(data, nodes, edges(), keywords, graph)


def read_igraph(
    data: Any, keywords: Keywords, weights: Any, graph: Ids | None
) -> tuple[Source, Naming]:
    """An igraph graph. Its ids are the vertices' names if they have any, and else their indices."""
    nodes, attribute = igraph_nodes(data), attribute_of(weights, keywords)
    if len(set(nodes)) < len(nodes):
        raise ValueError("two vertices have the same name; rename them, or delete the attribute")
    if weights and attribute not in data.es.attributes():
        raise ValueError(f"the edges have no attribute {attribute!r}")
    weight = None
    if attribute in data.es.attributes():
        weight = [1 if it is None else it for it in data.es[attribute]]
    elif attribute is not None and data.has_multiple():
        weight = [1] * data.ecount()
    ends = np.fromiter(itertools.chain.from_iterable(data.get_edgelist()), np.int64).reshape(-1, 2)
    edges = ((ends[at, 0], ends[at, 1], weight and weight[at]) for at in stretches(len(ends)))
    keywords["weights"] = weight is not None
    if keywords.get("group_by"):
        sides = data.vs["type"] if "type" in data.vs.attributes() else [None]
        return read_projection(data, nodes, sides, edges, keywords)
    return read_objects(data, nodes, edges, keywords, graph)


def igraph_nodes(data: Any) -> list[Hashable]:
    """The ids of an igraph graph's vertices."""
    return list(data.vs["name"] if "name" in data.vs.attributes() else range(data.vcount()))


def read_objects(
    data: Any, nodes: list[Hashable], edges: Edges, keywords: Keywords, graph: Ids | None
) -> tuple[Source, Naming]:
    """A graph object, whose `edges` are given by places in `nodes`."""
    for name in ("bipartite", "hypergraph", "nodes"):
        if keywords.get(name):
            raise ValueError(f"a graph object brings its own nodes; drop `{name}`")
    # Its nodes are what they are, even one that is called NA.
    keywords["labels"] = "text"
    labels = labels_for(nodes)
    if graph and graph.naming.label_of is not None:
        known = graph.naming.label_of
        labels = object_array([str(known.get(node, f"unknown node {node!r}")) for node in nodes])
    declared = (_chunks.of_ids(labels[at], labels[at]) for at in stretches(len(labels)))

    def chunk(source: Array, target: Array, weight: list[Any] | None) -> _chunks.Chunk:
        if not data.is_directed():
            source, target = np.minimum(source, target), np.maximum(source, target)
        return _chunks.of_ids(labels[source], labels[target], weight)

    chunks = itertools.chain(
        (it._replace(has_edges=False) for it in declared), itertools.starmap(chunk, edges)
    )
    return Source.chunks(chunks), Naming(label_of=dict(zip(nodes, labels.tolist())), original=data)


def read_projection(
    data: Any, nodes: list[Hashable], sides: list[Any], edges: Edges, keywords: Keywords
) -> tuple[Source, Naming]:
    """A bipartite graph object, one of whose `sides` holds the groups."""
    if keywords["group_by"] not in ("1", "2") or set(sides) != {0, 1}:
        raise ValueError(
            "to project a graph object, mark each node's side with 0 or 1, in the attribute "
            "`bipartite` of NetworkX or `type` of igraph; then group_by=1 makes the nodes of "
            "side 0 the groups, and group_by=2 those of side 1"
        )
    is_group = np.array(sides, dtype=bool) == (keywords["group_by"] == "2")
    members = list(itertools.compress(nodes, ~is_group))
    labels, member_at = labels_for(members), np.cumsum(~is_group) - 1
    keywords.update(labels="text", group_by="1")

    def chunk(source: Array, target: Array, rating: list[Any] | None) -> _chunks.Chunk:
        for at in np.flatnonzero(is_group[source] == is_group[target])[:1]:
            raise ValueError(f"{nodes[source[at]]!r} and {nodes[target[at]]!r} are on one side")
        group, member = np.where(is_group[source], (source, target), (target, source))
        return _chunks.of_ids(group, labels[member_at[member]], rating)

    declared = (
        _chunks.of_ids(np.zeros(len(labels[at]), dtype=np.uint64), labels[at])
        for at in stretches(len(labels))
    )
    chunks = itertools.chain(
        (it._replace(has_edges=False) for it in declared), itertools.starmap(chunk, edges)
    )
    naming = Naming(label_of=dict(zip(members, labels.tolist())), original=data)
    return Source.chunks(chunks), naming


class Original:
    """The attributes of the graph object that was sampled, as they are now. `data` may be None."""

    def __init__(self, data: Any) -> None:
        self.data, self.is_igraph = data, hasattr(data, "vs")
        self.place_of = (
            {it: at for at, it in enumerate(igraph_nodes(data))} if self.is_igraph else {}
        )

    def of_graph(self) -> Attributes:
        """The graph's own."""
        if self.is_igraph:
            return {name: self.data[name] for name in self.data.attributes()}
        return {} if self.data is None else dict(self.data.graph)

    def of_node(self, node: Hashable) -> Attributes:
        """Those of a node."""
        if node in self.place_of:
            return dict(self.data.vs[self.place_of[node]].attributes())
        return {} if self.data is None or self.is_igraph else dict(self.data.nodes.get(node, {}))

    def of_edge(self, u: Hashable, v: Hashable) -> Attributes:
        """Those of one edge between two nodes, in either direction."""
        if u in self.place_of and v in self.place_of:
            edge = self.data.get_eid(
                self.place_of[u], self.place_of[v], directed=False, error=False
            )
            return {} if edge < 0 else dict(self.data.es[edge].attributes())
        if self.data is None or self.is_igraph:
            return {}
        found = self.data.get_edge_data(u, v) or self.data.get_edge_data(v, u) or {}
        return dict(next(iter(found.values()), {}) if self.data.is_multigraph() else found)
