"""Samples a graph that is given as arcs, as graph neural networks hold one."""

from __future__ import annotations

from typing import Any

import numpy as np

from ._chunks import Array
from ._graph import Graph, split_keywords


def reweigh(arcs: Array, weights: Array | None, nodes: int, keywords: dict[str, Any]) -> Array:
    """The new weight of each of the 2 by E `arcs`, and 0 if it is dropped.

    A model adds up parallel arcs, so the graph does too. All arcs of a pair are then scaled by one
    factor, and keep their shares.
    """
    source, target = arcs
    if (source == target).all():
        return np.zeros(len(source))
    if weights is None or keywords.get("weights") is False:
        weights = np.ones(len(source))
    building, sampling = split_keywords({"nodes": nodes, **keywords, "weights": weights})
    with Graph.build({"edge_index": arcs}, **building) as graph:
        whole, sample = graph.sparsify(keep=1.0), graph.sparsify(**sampling)
    before, after = whole.weights_of(source, target), sample.weights_of(source, target)
    scaled: Array = weights * np.divide(after, before, out=np.zeros(len(source)), where=before > 0)
    return scaled
