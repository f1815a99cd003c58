"""Shrinks huge graphs while keeping their Laplacian spectrum.

    result = cn_ooc.sparsify(data, eps=0.5, fit=True)
    result.measured_error, result.to_scipy()

`data` is a path, an array of edges, a SciPy sparse matrix, a NetworkX or igraph graph, or a table
with an Arrow stream. Nodes come back under their own ids. Keywords are the flags of the `cn-ooc`
command, and give the same edges.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

from ._native import VERSION as __version__

if TYPE_CHECKING:
    from . import pyg as pyg
    from ._graph import Graph, sparsify
    from ._results import CommonNeighbours, Scores, Sparsifier
else:
    # The command starts here too, and NumPy would take 20 MB of its --memory.
    def __getattr__(name: str) -> object:
        if name == "pyg":
            return importlib.import_module(".pyg", __name__)
        if name in __all__:
            module = "._graph" if name in ("Graph", "sparsify") else "._results"
            return getattr(importlib.import_module(module, __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = ["CommonNeighbours", "Graph", "Scores", "Sparsifier", "__version__", "sparsify"]
