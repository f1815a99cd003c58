#!/usr/bin/env python3
"""Compares samples with NetworKit's sparsifiers at equal size, by what the next tool finds in them.

    tools/compare.py target/release/cn-ooc DATA [--share 0.2] [--plot docs/images/compare.png]

DATA holds the public graphs in graphs/. The tables of docs/compare.md go to stdout as Markdown.
It needs igraph, matplotlib, networkit, scikit-learn and scipy.
"""

import argparse
import json
import random
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import igraph
import networkit
import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import eigsh
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score

GRAPHS = {
    "Facebook ego": "facebook_combined.txt.gz",
    "squirrel": "musae_squirrel_edges.csv",
    "AstroPh": "ca-AstroPh.txt.gz",
    "ogbl-ddi": "ogbl-ddi.edge.csv.gz",
}
RIVALS = {
    "Local Degree": networkit.sparsification.LocalDegreeSparsifier,
    "Local Similarity": networkit.sparsification.LocalSimilaritySparsifier,
    "Forest Fire": lambda: networkit.sparsification.ForestFireSparsifier(0.6, 5.0),
    "Random Edge": networkit.sparsification.RandomEdgeSparsifier,
}
# Each column's title, and its format.
COLUMNS = {
    "Kept": ".1%",
    "Spectral error": ".2f",
    "PageRank, L1": ".3f",
    "Modularity": ".1%",
    "Clusters, ARI": ".2f",
    "Inside": ".0%",
    "Pieces": ",.0f",
    "Stretch": ".2f",
    "Made in, s": ".2f",
    "Speed-up": ".1f",
}
PANELS = {
    "Spectral error": "lower is better",
    "PageRank, L1": "lower is better",
    "Modularity": "higher is better",
    "Stretch": "lower is better",
}
BACKBONES = ["local-degree", "local-similarity", "jaccard", "triangles"]
CLUSTERS, LEIDEN_SEEDS, SOURCES = 8, 3, 100
NEIGHBOURS, USERS, HIDDEN_SHARE = 10, 1000, 0.1

Floats = NDArray[np.float64]
Figures = dict[str, float]


@dataclass
class Tool:
    """The binary, with one store in a scratch folder."""

    binary: Path
    folder: Path

    def run(self, *arguments: object) -> dict[str, Any]:
        words = [*map(str, (self.binary, *arguments)), "--store", "store", "--json", "--quiet"]
        answer: dict[str, Any] = json.loads(subprocess.check_output(words, cwd=self.folder))
        return answer

    def write(self, graph: igraph.Graph) -> str:
        edges = zip(graph.get_edgelist(), graph.es["weight"], strict=True)
        (self.folder / "edges.tsv").write_text("".join(f"{u}\t{v}\t{w}\n" for (u, v), w in edges))
        return "edges.tsv"

    def largest_component(self, path: Path) -> igraph.Graph:
        """Leaves it in the store, under the numbers that it has in the result."""
        self.run("build", path, "--force")
        self.run("count")
        self.run("export", "-o", "counts.tsv")
        pairs = np.loadtxt(self.folder / "counts.tsv", dtype=np.int64, usecols=(0, 1))
        ends = np.unique(pairs, return_inverse=True)[1].reshape(-1, 2)
        graph = igraph.Graph(edges=ends).connected_components().giant()
        graph.es["weight"] = 1.0
        started = time.perf_counter()
        self.run("build", self.write(graph), "--columns", "1,2", "--force")
        self.run("count")
        graph["seconds"] = time.perf_counter() - started
        return graph

    def sample(self, whole: igraph.Graph, *flags: object) -> igraph.Graph:
        seconds = self.run("sample", *flags, "-o", "sample.tsv")["seconds"]
        rows = np.loadtxt(self.folder / "sample.tsv")
        sample = igraph.Graph(n=whole.vcount(), edges=rows[:, :2].astype(np.int64))
        sample.es["weight"], sample["seconds"] = rows[:, 2].tolist(), whole["seconds"] + seconds
        return sample

    def spectral_error(self, sample: igraph.Graph) -> float:
        """With the one factor on all weights that suits the sample best."""
        if not sample.is_connected():
            return 1.0
        found = self.run("verify", self.write(sample))
        low, high = found["lambda_min"], found["lambda_max"]
        return float((high - low) / (high + low))


def samples(tool: Tool, whole: igraph.Graph, share: float) -> Iterator[tuple[str, igraph.Graph]]:
    size = round(share * whole.ecount())
    yield "cn-ooc --refine", tool.sample(whole, "--keep", size, "--refine")
    plain = tool.sample(whole, "--keep", size)
    yield "cn-ooc", plain
    unweighted = plain.copy()
    unweighted.es["weight"] = 1.0
    yield "cn-ooc, weights ignored", unweighted
    yield "cn-ooc --eps 0.5 --fit --top 2", tool.sample(whole, "--eps", 0.5, "--fit", "--top", 2)
    for name in BACKBONES:
        yield (
            f"cn-ooc {name}",
            tool.sample(whole, "--backbone", name, "--keep", size, "--connected"),
        )

    graph = networkit.Graph(whole.vcount())
    graph.addEdges(tuple(np.array(whole.get_edgelist(), dtype=np.uint64).T.copy()))
    graph.indexEdges()
    for name, rival in RIVALS.items():
        networkit.setSeed(0, False)
        started = time.perf_counter()
        kept = rival().getSparsifiedGraphOfSize(graph, share)
        seconds = time.perf_counter() - started
        sample = igraph.Graph(n=whole.vcount(), edges=list(kept.iterEdges()))
        sample.es["weight"], sample["seconds"] = 1.0, seconds
        yield name, sample


def spectral_clusters(graph: igraph.Graph) -> NDArray[np.int64]:
    """Of the largest piece, by the normalised Laplacian. All other nodes make one more cluster."""
    members = max(graph.connected_components(), key=len)
    adjacency = graph.get_adjacency_sparse(attribute="weight")[members][:, members]
    scale = sparse.diags(np.asarray(adjacency.sum(axis=1)).ravel() ** -0.5)
    start = np.random.default_rng(0).normal(size=len(members))
    vectors = eigsh(scale @ adjacency @ scale, CLUSTERS, which="LA", tol=1e-5, v0=start)[1]
    points = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    labels = np.full(graph.vcount(), CLUSTERS)
    labels[members] = KMeans(CLUSTERS, n_init=10, random_state=0).fit_predict(points)
    return labels


class Findings:
    """What the next tool finds in a graph, and how long PageRank, Leiden and distances take."""

    def __init__(self, graph: igraph.Graph) -> None:
        sources = random.Random(0).sample(range(graph.vcount()), SOURCES)
        random.seed(0)  # igraph draws from this.
        started = time.perf_counter()
        self.ranks: Floats = np.array(graph.pagerank(weights="weight"))
        self.communities = [
            graph.community_leiden("modularity", weights="weight").membership
            for _ in range(LEIDEN_SEEDS)
        ]
        hops = graph.distances(sources)
        self.seconds = time.perf_counter() - started
        self.hops: Floats = np.array(hops, dtype=np.float64)
        self.clusters = spectral_clusters(graph)

    def modularity_in(self, whole: igraph.Graph) -> float:
        return float(statistics.mean(whole.modularity(found) for found in self.communities))


def recalls(tool: Tool, whole: igraph.Graph) -> Figures:
    """Hides some edges, and offers each node those that its neighbours keep most weight to."""
    draws, known = np.random.default_rng(0), whole.copy()
    known.delete_edges(np.flatnonzero(draws.random(whole.ecount()) < HIDDEN_SHARE).tolist())
    tool.run("build", tool.write(known), "--force")
    seen = known.get_adjacency_sparse()
    hidden = whole.get_adjacency_sparse() - seen
    users = draws.permutation(np.flatnonzero(hidden.sum(axis=1)))[:USERS]
    seen, hidden = seen[users], hidden[users].toarray()

    def recall(sample: igraph.Graph) -> float:
        scores = (seen @ sample.get_adjacency_sparse(attribute="weight")).toarray().astype(float)
        scores[seen.nonzero()] = scores[np.arange(len(users)), users] = -1
        offered = np.argpartition(-scores, NEIGHBOURS)[:, :NEIGHBOURS]
        hits = np.take_along_axis(hidden, offered, axis=1).sum(axis=1)
        return float(np.mean(hits / hidden.sum(axis=1).clip(max=NEIGHBOURS)))

    top = tool.sample(whole, "--top", NEIGHBOURS)
    spectral = tool.sample(whole, "--keep", top.ecount())
    return {
        "Kept": top.ecount() / known.ecount(),
        "All edges": recall(known),
        f"`--top {NEIGHBOURS}`": recall(top),
        "`--keep` as many": recall(spectral),
    }


def compare(tool: Tool, whole: igraph.Graph, share: float) -> dict[str, Figures]:
    truth, figures = Findings(whole), {}
    for name, sample in samples(tool, whole, share):
        found = Findings(sample)
        reached = np.isfinite(found.hops) & (truth.hops > 0)
        figures[name] = {
            "Kept": sample.ecount() / whole.ecount(),
            "Spectral error": tool.spectral_error(sample),
            "PageRank, L1": float(np.abs(found.ranks - truth.ranks).sum()),
            "Modularity": found.modularity_in(whole) / truth.modularity_in(whole),
            "Clusters, ARI": adjusted_rand_score(truth.clusters, found.clusters),
            "Inside": 1 - np.mean(igraph.VertexClustering(sample, truth.communities[0]).crossing()),
            "Pieces": len(sample.connected_components()),
            "Stretch": float((found.hops[reached] / truth.hops[reached]).mean()),
            "Made in, s": sample["seconds"],
            "Speed-up": truth.seconds / found.seconds,
        }
    return figures


def plot(results: dict[str, dict[str, Figures]], share: float, path: Path) -> None:
    figure = Figure(figsize=(10, 4.4), layout="constrained")
    panels = figure.subplots(1, len(PANELS), sharey=True)
    methods = list(next(iter(results.values())))
    colour_of = dict.fromkeys(RIVALS, "#777777") | {f"cn-ooc {it}": "#1f5fbf" for it in BACKBONES}
    colours = [colour_of.get(name, "#007a58") for name in methods]
    for panel, (column, hint) in zip(panels, PANELS.items(), strict=True):
        for index, ((graph, rows), marker) in enumerate(zip(results.items(), "os^D", strict=True)):
            heights = np.arange(len(methods)) + 0.14 * (index - 1.5)
            values = [rows[method][column] for method in methods]
            panel.scatter(values, heights, s=18, c=colours, marker=marker, label=graph)
        panel.set_title(f"{column}\n({hint})", fontsize=9)
        panel.grid(axis="x", color="#e4e4e4")
        panel.set_axisbelow(True)
        panel.spines[["top", "right"]].set_visible(False)
    panels[0].set_yticks(range(len(methods)), methods)
    panels[0].invert_yaxis()
    handles, labels = panels[0].get_legend_handles_labels()
    title = f"{share:.0%} of the edges kept, but for the fit. "
    title += "Blue: connected backbones. Grey: NetworKit"
    figure.legend(handles, labels, loc="outside lower center", ncols=4, frameon=False, title=title)
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("binary", type=Path)
    parser.add_argument("data", type=Path)
    parser.add_argument("--share", type=float, default=0.2)
    parser.add_argument("--plot", type=Path)
    flags, results, recall_of = parser.parse_args(), {}, {}
    print(
        "| Graph | Sample | " + " | ".join(COLUMNS) + " |\n|---|---" + "|--:" * len(COLUMNS) + "|"
    )
    with tempfile.TemporaryDirectory() as folder:
        tool = Tool(flags.binary.resolve(), Path(folder))
        for graph, file in GRAPHS.items():
            whole = tool.largest_component((flags.data / "graphs" / file).resolve())
            results[graph] = compare(tool, whole, flags.share)
            recall_of[graph] = recalls(tool, whole)
            for index, (name, figures) in enumerate(results[graph].items()):
                cells = (format(figures[column], form) for column, form in COLUMNS.items())
                print(
                    f"| {'' if index else graph} | {name} | " + " | ".join(cells) + " |", flush=True
                )
    titles = list(recall_of[graph])
    print("\n| Graph | " + " | ".join(titles) + " |\n|---" + "|--:" * len(titles) + "|")
    for graph, figures in recall_of.items():
        print(f"| {graph} | " + " | ".join(f"{it:.1%}" for it in figures.values()) + " |")
    if flags.plot:
        plot(results, flags.share, flags.plot)


if __name__ == "__main__":
    main()
