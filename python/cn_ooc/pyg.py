"""A transform for PyTorch Geometric, which this module needs."""

from __future__ import annotations

from typing import Any

import numpy as np
import torch
from torch_geometric.data import Data
from torch_geometric.transforms import BaseTransform

from ._graph import sparsify

__all__ = ["Sparsify"]


class Sparsify(BaseTransform):  # type: ignore[misc, unused-ignore]
    """Keeps a weighted sample of the edges, and leaves the nodes alone.

        data = Sparsify(eps=0.5, fit=True)(data)
        model(data.x, data.edge_index, data.edge_weight)

    It takes the keywords of `cn_ooc.sparsify`. It filters `edge_index` and every edge attribute,
    and sets `edge_weight`, which the model must use. A given `edge_weight` weighs the graph. An
    edge is kept or dropped in both directions together, and self-loops are dropped.
    """

    def __init__(self, **keywords: Any) -> None:
        self.keywords = keywords

    def forward(self, data: Data) -> Data:
        """The graph with fewer edges."""
        if not isinstance(data, Data) or data.edge_index is None:
            raise TypeError("Sparsify takes a homogeneous Data object with an edge_index")
        source, target = data.edge_index.cpu().numpy()
        nodes, old, weight = data.num_nodes, data.edge_weight, np.zeros(len(source))
        if (source != target).any():
            given = None if old is None else old.detach().cpu().double().numpy().ravel()
            keywords = {"nodes": nodes, "weights": given, **self.keywords}
            weight = sparsify((source, target), **keywords).weights_of(source, target)
        is_kept = weight > 0
        # Copies of one arc share its weight, since a model adds them up.
        arcs = source[is_kept].astype(np.uint64) << np.uint64(32) | target[is_kept].astype(
            np.uint64
        )
        _, arc_of, copies = np.unique(arcs, return_inverse=True, return_counts=True)

        device = data.edge_index.device
        data = data.edge_subgraph(torch.from_numpy(is_kept).to(device))
        dtype = old.dtype if old is not None and old.is_floating_point() else None
        data.edge_weight = torch.from_numpy(weight[is_kept] / copies[arc_of]).to(
            device, dtype or torch.get_default_dtype()
        )
        # Without features, the number of nodes would be guessed from the edges that are left.
        if data.x is None:
            data.num_nodes = nodes
        return data

    def __repr__(self) -> str:
        return f"Sparsify({', '.join(f'{name}={it!r}' for name, it in self.keywords.items())})"
