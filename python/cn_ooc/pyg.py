"""A transform for PyTorch Geometric, which this module needs."""

from __future__ import annotations

from typing import Any

import torch
from torch_geometric.data import Data
from torch_geometric.transforms import BaseTransform

from ._arcs import reweigh

__all__ = ["Sparsify"]


class Sparsify(BaseTransform):  # type: ignore[misc, unused-ignore]
    """Keeps a weighted sample of the edges, and leaves the nodes alone.

        data = Sparsify(eps=0.5, fit=True)(data)
        model(data.x, data.edge_index, data.edge_weight)

    It takes the keywords of `cn_ooc.sparsify`. It filters `edge_index` and every edge attribute,
    and sets `edge_weight`, which the model must use. A given `edge_weight` weighs the graph, and
    parallel arcs add up. An edge is kept or dropped in both directions together, and self-loops are
    dropped.
    """

    def __init__(self, **keywords: Any) -> None:
        self.keywords = keywords

    def forward(self, data: Data) -> Data:
        """The graph with fewer edges."""
        if not isinstance(data, Data) or data.edge_index is None:
            raise TypeError("Sparsify takes a homogeneous Data object with an edge_index")
        nodes, old = data.num_nodes, data.edge_weight
        given = None if old is None else old.detach().cpu().double().numpy().ravel()
        weight = reweigh(data.edge_index.cpu().numpy(), given, nodes, self.keywords)
        is_kept = weight > 0

        device = data.edge_index.device
        data = data.edge_subgraph(torch.from_numpy(is_kept).to(device))
        dtype = old.dtype if old is not None and old.is_floating_point() else None
        data.edge_weight = torch.from_numpy(weight[is_kept]).to(
            device, dtype or torch.get_default_dtype()
        )
        # Without features, the number of nodes would be guessed from the edges that are left.
        if data.x is None:
            data.num_nodes = nodes
        return data

    def __repr__(self) -> str:
        return f"Sparsify({', '.join(f'{name}={it!r}' for name, it in self.keywords.items())})"
