"""A graph on disk, and the one call that does the whole job."""

from __future__ import annotations

import inspect
import json
import time
import warnings
import weakref
from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

from . import _inputs, _native
from ._cached import cached_property
from ._ids import Ids, Naming
from ._jobs import Path, Resources, absolute
from ._results import CommonNeighbours, Scores, Sparsifier

READING = (
    "format member header labels separator encoding comments decimal_comma skip_lines "
    "skip_missing laplacian"
)


class Graph:
    """An undirected graph in a store on disk, with its common neighbours counted.

    Make one with `Graph.build` or `Graph.open`. A temporary store goes when the graph is closed or
    collected, and a `with` block closes it.
    """

    def __init__(self, store: _native.Store, naming: Naming, resources: Resources) -> None:
        self._store, self._naming, self._resources = store, naming, resources
        self._sizes = store.sizes()
        self.summary: dict[str, Any] | None = None
        """After `build`, the dictionary of `cn-ooc build --json`. It says what was read."""
        self._finalizer = weakref.finalize(self, store.close)

    @classmethod
    def build(
        cls,
        data: Any,
        *,
        store: Path | None = None,
        force: bool = False,
        weights: Any = None,
        duplicates: str | None = None,
        nodes: int | None = None,
        bipartite: bool | None = None,
        hypergraph: bool = False,
        group_by: str | int | None = None,
        similarity: str | None = None,
        max_group: int | None = None,
        laplacian: bool = False,
        skip_missing: bool = False,
        columns: Sequence[str | int] | str | None = None,
        format: str | None = None,
        member: str | None = None,
        header: bool | None = None,
        labels: str | None = None,
        separator: str | None = None,
        encoding: str | None = None,
        comments: str | None = None,
        decimal_comma: bool = False,
        skip_lines: int = 0,
        kernel: str | None = None,
        method: str | None = None,
        probes: int | None = None,
        threshold: float | None = None,
        seed: int = 0,
        memory: int | str | None = None,
        threads: int | None = None,
        tmp_dir: Path | None = None,
        quiet: bool = False,
    ) -> Graph:
        """Sorts `data` into a store and counts it. Direction, repeats and self-loops are dropped.

        A projection stores only who is in which group, and is counted once something needs that.

        Keywords are the flags of `cn-ooc build` and `cn-ooc count`. The main ones:

        Args:
            data: A path or a list of paths; an array of edges, E by 2 or 2 by E, or a pair of
                arrays; a SciPy sparse matrix; a NetworkX or igraph graph; or a table with an Arrow
                stream, as from pandas, Polars, PyArrow or DuckDB.
            store: The folder to keep it in. Without one it is temporary.
            force: Replaces a store that holds another graph.
            weights: Those that the data has are read, unless this is False. It may name a column or
                an attribute, and True insists that there be some. For an array, also an array.
            duplicates: "max", "sum" or "refuse", for a pair that has several weights.
            skip_missing: Drops the rows that lack an end.
            nodes: The nodes are 0 to `nodes` − 1, with or without edges.
            bipartite: The two ends are separate sets of nodes, even where their ids coincide.
                False says that they are one set, whatever the names of their columns suggest.
            group_by: The rows that share this column are one group, and the graph joins the
                members of each. For a matrix or a bipartite graph object, 1 or 2 is the side that
                holds the groups.
            hypergraph: `data` is a list of groups, such as baskets, or a file with one to a line.
            similarity: The weight of two members: "count", "cosine", "association", "fractional"
                or "jaccard".
            max_group: Leaves out the groups that have more members.
            columns: The two ends, by name or counted from 1. In pandas a number may be a name.
            memory: What the work may add to this process, such as "2G". It holds for later calls.
            tmp_dir: Where to spill. By default beside `store`, or else in the system's temporary
                folder, which may be in RAM.
            quiet: Shows no progress, and gives no warning of what was ignored.

        Raises:
            ValueError: The data or a keyword is wrong. The message says how.
            MemoryError: `memory` is too small. The message names a size that will do.
            OSError: A file cannot be read or written.
        """
        return cls._build(dict(locals()))

    @classmethod
    def _build(cls, keywords: dict[str, Any], sample: dict[str, Any] | None = None) -> Graph:
        """From all the keywords of `build`. For one `sample`, it counts only if that needs it."""
        memory, threads, quiet = keywords["memory"], keywords["threads"], keywords["quiet"]
        tmp_dir, store, labels = keywords["tmp_dir"], keywords["store"], keywords["labels"]
        resources = Resources(memory, threads, absolute(tmp_dir), absolute(store), quiet)
        source, naming = _inputs.read(keywords.pop("data"), keywords)
        with resources.job() as job:
            built, summary, notices, is_text = _native.Store.build(
                job, resources.store, source, keywords, sample
            )
        first, second = (it or labels == "text" for it in is_text)
        # Only the members become nodes.
        by_group = {"1": (second, second), "2": (first, first)}
        naming = replace(naming, is_text=by_group.get(keywords["group_by"], (first, second)))
        graph = cls(built, naming, resources)
        graph.summary = json.loads(summary)
        for notice in [] if quiet else notices:
            warnings.warn(notice, stacklevel=3)
        return graph

    @classmethod
    def open(
        cls,
        store: Path,
        *,
        memory: int | str | None = None,
        threads: int | None = None,
        tmp_dir: Path | None = None,
        quiet: bool = False,
    ) -> Graph:
        """Opens a store, also one that the command made, and counts it if it has no counts.

        Its ids are integers if all its labels are, and else strings.
        """
        resources = Resources(memory, threads, absolute(tmp_dir), absolute(store), quiet)
        with resources.job() as job:
            return cls(_native.Store.open(job, str(resources.store)), Naming(), resources)

    def close(self) -> None:
        """Lets go of the store, and removes it if it is temporary. Its sparsifiers stay whole."""
        self._finalizer()

    def __enter__(self) -> Graph:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        nodes, edges = self._sizes
        return f"<Graph: {nodes:,} nodes, {'uncounted' if edges is None else f'{edges:,}'} edges>"

    @cached_property
    def _ids(self) -> Ids:
        with self._resources.job() as job:
            return Ids(self._naming, *self._store.labels(job), self._store.counts_from_one())

    def sparsify(
        self,
        *,
        eps: float | None = None,
        fit: bool = False,
        keep: float | str | None = None,
        draws: float | None = None,
        tau: float | None = None,
        refine: bool = False,
        scheme: str | None = None,
        score: str | None = None,
        cap: int | None = None,
        seed: int = 0,
        top: int | None = None,
        mutual: bool = False,
        directed: bool = False,
        min_weight: float | None = None,
        backbone: str | None = None,
        connected: bool = False,
        pin: Any = None,
    ) -> Sparsifier:
        """Keeps a weighted sample of the edges, or the strongest at their own weights.

        Give one of `eps`, `keep`, `draws` and `tau`, or else `top` or `min_weight`.

        Args:
            eps: With `fit`, the smallest sample found whose **measured** error is at most this.
                Alone, the paper's sample, whose error is **guaranteed** with probability 1 − 1/n,
                and which keeps nearly every edge of most graphs.
            keep: A share such as 0.1 or "10%", or a number of edges such as 50_000. **Nothing** is
                promised of the error; `verify` measures it.
            draws: The number of draws of the paper's method. `tau` gives it for each node.
            refine: Spends more time for a smaller sample with `fit`, or a lower error with `keep`.
            scheme: "multinomial", "independent" or "balanced".
            score: "cn", "degree", "uniform" or "blend".
            cap: Counts at most this many common neighbours for an edge.
            seed: The same graph, keywords and seed give the same edges as the command.
            top: Keeps an edge that is among the `top` best of either end, or with `mutual` of both.
                Best is heaviest, or in a plain graph highest in Jaccard.
            directed: With `top`, gives each node's own best as arcs, best first.
            min_weight: Keeps the edges of at least this weight, or only those among the `top`.
            backbone: With `keep`, exactly the edges that score highest in "local-similarity",
                "local-degree", "disparity", "jaccard", "triangles" or "weight".
            connected: With those, also keeps the best edges that keep every component whole.
            pin: Pairs, in any form that `build` reads, which a sample by `fit` or `keep` must hold.
                Beside those two, the edges of `top` and `min_weight` are pinned too.
        """
        keywords, reading = with_size(dict(locals())), {"is_sparsifier": True, "weights": False}
        pins = None if pin is None else (self._source(pin, reading), reading)
        with self._resources.job() as job:
            sample = self._store.sample(job, keywords, pins)
        return Sparsifier(sample, self._ids, self._resources)

    def _source(self, edges: Any, keywords: dict[str, Any]) -> _native.Source:
        """Edges between the nodes of this graph."""
        if isinstance(edges, Sparsifier):
            return _native.Source.chunks(edges._as_chunks(self._ids))
        return _inputs.read(edges, keywords, self._ids)[0]

    def verify(
        self,
        other: Any,
        *,
        eps: float | None = None,
        weights: Any = None,
        columns: Sequence[str | int] | str | None = None,
        duplicates: str | None = None,
        preconditioner: str | None = None,
        max_steps: int | None = None,
        seed: int = 0,
        **reading: Any,
    ) -> dict[str, Any]:
        """Measures the spectral error of `other`: a `Sparsifier`, or anything that `build` reads.

        Returns the dictionary of `cn-ooc verify --json`. Unless `converged` is true, `error` is
        only a lower bound, and None stands for infinity. With `eps`, `passed` says whether the
        error was shown to be at most that. Another `seed` gives an independent second opinion.
        Weights are read if `other` has any. It also takes the keywords of `build` that say how to
        read a file, such as `encoding`.
        """
        keywords, started = {**locals(), **reading, "is_sparsifier": True}, time.monotonic()
        if unknown := set(reading) - set(READING.split()):
            raise TypeError(f"verify() got an unexpected keyword argument {min(unknown)!r}")
        source = self._source(other, keywords)
        with self._resources.job() as job:
            return figures(self._store.verify(job, source, keywords), started)

    def stats(self, *, curvature: bool | int = False, seed: int = 0) -> dict[str, Any]:
        """The dictionary of `cn-ooc stats --json`. `curvature` is True or a number of edges."""
        edges, started = None if isinstance(curvature, bool) else curvature, time.monotonic()
        with self._resources.job() as job:
            return figures(self._store.stats(job, curvature is not False, edges, seed), started)

    def common_neighbours(self) -> CommonNeighbours:
        """Every edge with its number of common neighbours, as the arrays (source, target, t)."""
        with self._resources.job() as job:
            source, target, counts = self._store.counts(job)
        return CommonNeighbours(self._ids.of(0, source), self._ids.of(1, target), counts)

    def scores(self, backbone: str, *, seed: int = 0) -> Scores:
        """Every edge with its score in a `backbone`, as the arrays (source, target, score)."""
        with self._resources.job() as job:
            source, target, scores = self._store.scores(job, backbone, seed)
        return Scores(self._ids.of(0, source), self._ids.of(1, target), scores)


def figures(text: str, started: float) -> dict[str, Any]:
    """The dictionary of `--json`."""
    return {**json.loads(text), "seconds": time.monotonic() - started}


def with_size(keywords: dict[str, Any]) -> dict[str, Any]:
    """Tells a share from a number of edges, and takes 1e6 for a whole number."""
    keep, draws = keywords.pop("keep", None), keywords.get("draws")
    if isinstance(keep, str):
        keywords["share" if keep.endswith("%") else "keep"] = (
            float(keep[:-1]) / 100 if keep.endswith("%") else int(keep)
        )
    elif isinstance(keep, bool) or not isinstance(keep, (Real, type(None))):
        raise TypeError(f"`keep` is a share such as 0.1 or a number of edges, not {keep!r}")
    elif keep is not None:
        is_count = isinstance(keep, Integral) or (float(keep) > 1 and float(keep).is_integer())
        keywords["keep" if is_count else "share"] = int(float(keep)) if is_count else float(keep)
    if isinstance(draws, float) and draws.is_integer():
        keywords["draws"] = int(draws)
    return keywords


def sparsify(data: Any, **keywords: Any) -> Sparsifier:
    """Builds a graph from `data` and samples it.

        sparsify(data, eps=0.5, fit=True)   # the smallest found with a measured error of 0.5
        sparsify(data, keep=0.1)            # a tenth of the edges, with no promise
        sparsify(data, top=10)              # each node's ten strongest edges

    It takes the keywords of `Graph.build` and of `Graph.sparsify`.
    """
    building, sampling = split_keywords(keywords)
    bound = inspect.signature(Graph.build).bind(data, **building)
    bound.apply_defaults()
    # Pins are read once there is a graph, and change nothing about the counts.
    with Graph._build(dict(bound.arguments), with_size({**sampling, "pin": None})) as graph:
        return graph.sparsify(**sampling)


def split_keywords(keywords: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Those for `Graph.build` and for `Graph.sparsify`. A wrong one is refused before any work."""
    names = inspect.signature(Graph.sparsify).parameters
    sampling = {name: value for name, value in keywords.items() if name in names}
    building = {
        name: value for name, value in keywords.items() if name not in names or name == "seed"
    }
    inspect.signature(Graph.build).bind_partial(**building)
    _native.Store.check_sample(with_size(dict(sampling)))
    return building, sampling
