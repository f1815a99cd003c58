#!/usr/bin/env python3
"""Prints how many edges `--eps 0.5 --fit` keeps of many kinds of graph, over several seeds.

    tools/benchmark_fit.py BINARY [GRAPH...] [--bipartite] [--baseline BINARY]

A GRAPH is a file or one of the kinds that this script makes, and the default is all of those. Every
sample also has to pass `verify`. With --baseline another binary takes turns with the first. It
needs numpy and scipy.
"""

import argparse
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from fit_table import ask, print_row
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.spatial import Delaunay, KDTree

# A row for each edge: its ends, and perhaps its weight.
Edges = NDArray[np.number[Any]]


def random_graph(random: Generator, nodes: int = 34_000, degree: int = 22) -> Edges:
    ends = np.sort(random.integers(nodes, size=(nodes * degree // 2, 2)), axis=1)
    return np.unique(ends[ends[:, 0] != ends[:, 1]], axis=0)


def linked(random: Generator, parts: list[Edges], size: int, links: int, ring: bool) -> Edges:
    """Gives each part `size` nodes of its own, and `links` edges to the next part or to any."""
    origins = np.repeat(np.arange(len(parts)), links)
    steps = 1 if ring else random.integers(1, len(parts), len(origins))
    between = np.c_[origins, (origins + steps) % len(parts)] * size
    between += random.integers(size, size=between.shape)
    return np.vstack([between, *(part + size * index for index, part in enumerate(parts))])


def bipartite_communities(random: Generator) -> Edges:
    parts: list[Edges] = [np.argwhere(random.random((32, 32)) < 0.9) + [0, 32] for _ in range(200)]
    return linked(random, parts, 64, 3, ring=False)


def random_communities(random: Generator, ring: bool) -> Edges:
    parts = [random_graph(random, 400, 30) for _ in range(50)]
    return linked(random, parts, 400, 3 if ring else 4, ring)


def with_path(random: Generator) -> Edges:
    path = np.arange(33_999, 38_999)
    return np.vstack([random_graph(random), np.c_[path, path + 1]])


def with_leaves(random: Generator) -> Edges:
    hubs = (5_000 * random.random(50_000) ** 3).astype(np.int64)
    return np.vstack([random_graph(random, 5_000, 60), np.c_[hubs, 5_000 + np.arange(50_000)]])


def weighted(edges: Edges, draw: Callable[[int], Edges]) -> Edges:
    return np.column_stack([edges, draw(len(edges))])


def nearest_neighbours(random: Generator, dimensions: int, gaussian: bool = False) -> Edges:
    points = random.normal(size=(20_000, dimensions))
    distances, neighbours = (found[:, 1:] for found in KDTree(points).query(points, 31))
    ends = np.sort(np.c_[np.repeat(np.arange(20_000), 30), neighbours.ravel()], axis=1)
    ends, first = np.unique(ends, axis=0, return_index=True)
    weights = np.exp(-(np.minimum(distances.ravel()[first] / np.median(distances), 5) ** 2))
    return np.c_[ends, weights] if gaussian else ends


def mesh(random: Generator, dimensions: int) -> Edges:
    corners = Delaunay(random.random((30_000, dimensions))).simplices
    sides = [corners[:, [one, other]] for one in range(dimensions + 1) for other in range(one)]
    return np.unique(np.sort(np.vstack(sides), axis=1), axis=0)


def roads(random: Generator) -> Edges:
    edges = mesh(random, 2)
    return edges[random.random(len(edges)) < 0.45]


KINDS: dict[str, Callable[[Generator], Edges]] = {
    "bipartite-communities": bipartite_communities,
    "communities": lambda random: random_communities(random, ring=False),
    "ring-of-communities": lambda random: random_communities(random, ring=True),
    "random": random_graph,
    "pendant-path": with_path,
    "pareto-weights": lambda random: weighted(
        random_graph(random), lambda edges: 1 + random.pareto(1.2, edges)
    ),
    "leaves": with_leaves,
    "neighbours-2d": lambda random: nearest_neighbours(random, 2),
    "neighbours-8d": lambda random: nearest_neighbours(random, 8),
    "gaussian-neighbours": lambda random: nearest_neighbours(random, 3, gaussian=True),
    "mesh-3d": lambda random: mesh(random, 3),
    "roads": roads,
}


def file_of(graph: str, folder: Path) -> Path:
    if graph not in KINDS:
        return Path(graph)
    edges = KINDS[graph](np.random.default_rng(0))
    np.savetxt(folder / "graph.txt", edges, fmt=["%d", "%d", "%.9g"][: edges.shape[1]])
    return folder / "graph.txt"


def row(binaries: list[Path], reading: list[object], folder: Path, seeds: int) -> list[str]:
    sample = folder / "sample.tsv"

    def run(binary: int, *arguments: object) -> dict[str, int]:
        store = folder / f"store{binary}"
        return ask(binaries[binary], *arguments, "--store", store, "--json", "--quiet")

    def fit(binary: int, seed: int) -> tuple[int, float]:
        started = time.perf_counter()
        fitted = run(binary, "sample", "--eps", 0.5, "--fit", "--seed", seed, "-o", sample)
        seconds = time.perf_counter() - started
        if binary == 0:
            run(binary, "verify", sample, "--eps", 0.5)
        return fitted["edges_kept"], seconds

    for binary in range(len(binaries)):
        edges = run(binary, "build", *reading, "--force")["edges"]
        run(binary, "count")
    fits = [[fit(binary, seed) for binary in range(len(binaries))] for seed in range(seeds)]
    cells = [f"{edges:,}"]
    for of_binary in zip(*fits, strict=True):
        sizes, times = zip(*of_binary, strict=True)
        cells += [f"{size(sizes):,}" for size in (min, statistics.median_low, max)]
        cells.append(f"{statistics.mean(times):.2f}")
    return cells


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("binary", type=Path)
    parser.add_argument("graphs", nargs="*", default=list(KINDS), help=", ".join(KINDS))
    parser.add_argument("--baseline", type=Path)
    parser.add_argument("--bipartite", action="store_true", help="read the ends as two sets")
    parser.add_argument("--seeds", type=int, default=5)
    flags = parser.parse_intermixed_args()
    binaries = [binary.resolve() for binary in (flags.binary, flags.baseline) if binary]
    columns = ["Edges", *["Best", "Median", "Worst", "Mean s"] * len(binaries)]
    print_row("Graph", *columns)
    print_row("---", *["---:"] * len(columns))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for graph in flags.graphs:
            reading = [file_of(graph, folder), *["--bipartite"] * flags.bipartite]
            print_row(Path(graph).name, *row(binaries, reading, folder, flags.seeds))


if __name__ == "__main__":
    main()
