#!/usr/bin/env python3
"""Reproduces the tables and the comparison of Can M. Le's paper on edge sampling.

    tools/paper.py target/release/cn-ooc DATA --plots docs/images

DATA holds graphs/ and hypergraphs/ with the public files that docs/paper.md lists. Tables go to
stdout as Markdown, and plots to the folder given. It needs matplotlib and networkx.
"""

import argparse
import json
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import mean
from typing import Any

import networkx
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

# The paper's figures: α, clustering and mean degree, by number of nodes.
GIRG = {
    100: (1.84, 0.59, 27.64),
    500: (2.34, 0.53, 36.42),
    1000: (2.49, 0.52, 38.89),
    2000: (2.59, 0.52, 40.89),
    4000: (2.65, 0.52, 42.57),
}
GIRG_GRAPHS = 20
# The file, and the paper's figures in the same order.
REAL = {
    "Karate club": ("karate.graph", (1.46, 0.57, 4.59)),
    "Dolphins": ("soc-dolphins.mtx", (1.65, 0.26, 5.13)),
    "Political blogs": ("polblogs.graph", (3.04, 0.32, 22.44)),
    "Facebook ego": ("facebook_combined.txt.gz", (1.96, 0.61, 43.69)),
    "Astrophysics": ("ca-AstroPh.txt.gz", (1.96, 0.63, 21.10)),
    "Enron email": ("email-Enron.txt.gz", (1.59, 0.50, 10.02)),
    "Twitter": ("twitter_combined.rebuilt.txt.gz", (2.33, 0.57, 33.02)),
    "DBLP": ("com-dblp.ungraph.noheader.txt.gz", (1.40, 0.63, 6.62)),
}
HYPERGRAPHS = {
    "House committees": "hyperedges-house-committees.txt",
    "High school contacts": "hyperedges-contact-high-school-classes.txt",
}
FIGURES = ("alpha", "clustering", "mean_degree")

REAL_TAUS, REAL_PROBES = (10, 20, 30, 40, 50), 20
BLOCK_TAUS, BLOCK_PROBES = (10, 30, 50, 130, 210), 50
BLOCK_SHARES, BLOCK_RHOS = ("1,9,10", "1,4,5", "1,1,1"), (0.01, 0.1)
# Colour and marker.
METHODS = {
    "UN": ("#777777", "x"),
    "CNA": ("#e69f00", "^"),
    "CN": ("#c25400", "o"),
    "independent": ("#0068a8", "s"),
    "balanced": ("#007a58", "D"),
}

Summary = dict[str, Any]


@dataclass
class Program:
    """Runs cn-ooc in a scratch folder."""

    binary: Path
    folder: Path

    def __call__(self, *arguments: object, store: str = "exact") -> Summary:
        command = [str(word) for word in (self.binary, *arguments)]
        command += ["--store", store, "--json", "--quiet"]
        done = subprocess.run(command, cwd=self.folder, check=True, stdout=subprocess.PIPE)
        return dict(json.loads(done.stdout))

    def stats(self, graph: Path, *flags: str) -> Summary:
        self("build", graph, "--force", *flags)
        self("count")
        return self("stats")

    def generate(self, *arguments: object) -> Path:
        self("generate", *arguments, "-o", "generated.tsv")
        return self.folder / "generated.tsv"


@dataclass
class Comparison:
    """The errors of every method on one kind of graph, for each τ and repeat."""

    title: str
    taus: Sequence[int]
    probes: int
    errors: dict[tuple[str, int], list[float]] = field(default_factory=lambda: defaultdict(list))
    shares: dict[int, list[float]] = field(default_factory=lambda: defaultdict(list))
    degrees: list[float] = field(default_factory=list)
    unconverged: int = 0

    def add_repeat(self, run: Program, graph: Path, seed: int) -> None:
        self.degrees.append(run.stats(graph)["mean_degree"])
        run("build", graph, "--force", store="estimated")
        estimate = ("--method", "estimate", "--probes", self.probes, "--seed", seed)
        run("count", *estimate, store="estimated")

        def measure(method: str, tau: int, *flags: object, store: str = "exact") -> Summary:
            sampled = run("sample", *flags, "--seed", seed, "-o", "sample.tsv", store=store)
            measured = run("verify", "sample.tsv")
            self.errors[method, tau].append(measured["error"])
            self.unconverged += not measured["converged"]
            return sampled

        for tau in self.taus:
            measure("UN", tau, "--tau", tau, "--score", "uniform")
            measure("CNA", tau, "--tau", tau, store="estimated")
            sampled = measure("CN", tau, "--tau", tau)
            self.shares[tau].append(sampled["edges_kept"] / sampled["edges"])
            # Our schemes make no draws, so they get as many distinct edges as CN ended up with.
            for scheme in ("independent", "balanced"):
                measure(scheme, tau, "--keep", sampled["edges_kept"], "--scheme", scheme)

    def curve(self, method: str) -> list[float]:
        return [mean(self.errors[method, tau]) for tau in self.taus]

    def rows(self, taus: Iterable[int]) -> Iterable[list[object]]:
        for tau in taus:
            errors = [f"{mean(self.errors[method, tau]):.3f}" for method in METHODS]
            yield [self.title, tau, f"{mean(self.shares[tau]):.0%}", *errors]


def print_table(title: str, head: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n## {title}\n")
    for row in [head, ["---"] * len(head), *rows]:
        print("|", " | ".join(map(str, row)), "|", flush=True)


def triple(figures: Iterable[float], digits: int = 2) -> str:
    alpha, clustering, degree = figures
    return f"{alpha:.{digits}f}, {clustering:.2f}, {degree:.2f}"


def girg_table(run: Program) -> None:
    def averaged(nodes: int, norm: str) -> str:
        model = ("girg", "--nodes", nodes, "--norm", norm, "--seed")
        graphs = [run.stats(run.generate(*model, seed)) for seed in range(GIRG_GRAPHS)]
        return triple(mean(stats[key] for stats in graphs) for key in FIGURES)

    rows = (
        [nodes, triple(paper), averaged(nodes, "euclidean"), averaged(nodes, "max")]
        for nodes, paper in GIRG.items()
    )
    print_table("GIRG: α, clustering, mean degree", ["n", "Paper", "Euclidean", "Max norm"], rows)


def real_table(run: Program, data: Path) -> None:
    def row(name: str, graph: Path, paper: Iterable[float]) -> list[object]:
        stats = run.stats(graph)
        ours = triple((stats[key] for key in FIGURES), digits=3)
        return [
            name,
            f"{stats['nodes']:,}",
            triple(paper),
            ours,
            f"{stats['alpha_lower_bound']:.3f}",
        ]

    rows = []
    for name, (file, paper) in REAL.items():
        rows.append(row(name, data / "graphs" / file, paper))
        if name == "Political blogs":
            rows.append(row("… its largest component", largest_component(run), paper))
    head = ["Graph", "n", "Paper", "Here", "Lower bound on α"]
    print_table("Real networks: α, clustering, mean degree", head, rows)


def largest_component(run: Program) -> Path:
    """Of the graph in the store."""
    run("export", "-o", "whole.tsv")
    graph = networkx.read_edgelist(run.folder / "whole.tsv", data=False)
    largest = graph.subgraph(max(networkx.connected_components(graph), key=len))
    networkx.write_edgelist(largest, run.folder / "largest.txt", data=False)
    return run.folder / "largest.txt"


def curvature_table(run: Program, data: Path) -> None:
    rows = []
    for name in ("Karate club", "Dolphins"):
        run.stats(data / "graphs" / REAL[name][0])
        stats = run("stats", "--curvature")
        values = [f"{stats['curvature'][key]:.6f}" for key in ("min", "mean", "max")]
        signs = ", ".join(str(stats["curvature"][key]) for key in ("negative", "zero", "positive"))
        rows.append(
            [name, *values, signs, f"{stats['alpha']:.3f}", f"{stats['alpha_upper_bound']:.3f}"]
        )
    head = ["Graph", "Min", "Mean", "Max", "Negative, zero, positive edges", "α", "Upper bound"]
    print_table("Curvature", head, rows)


def hypergraph_table(run: Program, data: Path) -> None:
    rows = []
    for name, file in HYPERGRAPHS.items():
        stats = run.stats(data / "hypergraphs" / file, "--hypergraph")
        run("sample", "--eps", 0.2, "-o", "sample.tsv")
        counts = [f"{stats[key]:,.0f}" for key in ("edges", "total_weight", "max_hyperdegree")]
        alphas = [f"{stats[key]:.6f}" for key in ("alpha_tilde", "alpha")]
        rows.append([name, *counts, *alphas, f"{run('verify', 'sample.tsv')['error']:.3f}"])
    head = ["Hypergraph", "Pairs", "Σ W", "d", "α̃", "Σ scores / n", "Error at `--eps 0.2`"]
    print_table("Hypergraphs", head, rows)


def present(title: str, comparisons: Sequence[Comparison], taus: Sequence[int], plot: Path) -> None:
    rows = (row for comparison in comparisons for row in comparison.rows(taus))
    print_table(title, ["Graph", "τ", "Edges CN kept", *METHODS], rows)
    degrees = [mean(comparison.degrees) for comparison in comparisons]
    unconverged = sum(comparison.unconverged for comparison in comparisons)
    print(f"\nMean degrees: {min(degrees):.0f} to {max(degrees):.0f}.", end=" ")
    print(f"Measurements that did not converge: {unconverged}.")

    columns = min(3, len(comparisons))
    lines = len(comparisons) // columns
    figure = Figure(figsize=(9, 0.7 + 2.7 * lines), layout="constrained")
    figure.subplots(lines, columns, sharex=True, sharey=True)
    for axes, comparison in zip(figure.axes, comparisons, strict=True):
        for method, (colour, marker) in METHODS.items():
            curve = comparison.curve(method)
            axes.plot(comparison.taus, curve, color=colour, marker=marker, ms=4, label=method)
        axes.set(title=comparison.title, xlabel="τ, draws for each node", ylabel="Error")
        axes.set(yscale="log", xticks=comparison.taus)
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter("")
        axes.grid(which="both", alpha=0.2)
        axes.label_outer()
    legend = figure.axes[0].get_legend_handles_labels()
    figure.legend(*legend, loc="outside upper center", ncols=len(METHODS), frameon=False)
    figure.savefig(plot, dpi=90)


def compare_real(run: Program, data: Path, repeats: int, plots: Path) -> None:
    comparisons = []
    for name in ("Political blogs", "Facebook ego"):
        comparisons.append(Comparison(name, REAL_TAUS, REAL_PROBES))
        for seed in range(repeats):
            comparisons[-1].add_repeat(run, data / "graphs" / REAL[name][0], seed)
    present("Error on real networks", comparisons, REAL_TAUS, plots / "paper-real.png")
    ahead = all(
        ours < uniform
        for comparison in comparisons
        for method in ("CN", "CNA")
        for ours, uniform in zip(comparison.curve(method), comparison.curve("UN"), strict=True)
    )
    print(f"CN and CNA are {'' if ahead else 'NOT '}both ahead of UN at every τ.")


def compare_blocks(run: Program, repeats: int, plots: Path) -> None:
    comparisons = []
    for rho in BLOCK_RHOS:
        for shares in BLOCK_SHARES:
            title = f"{shares.replace(',', ':')}, ρ = {rho}"
            comparisons.append(Comparison(title, BLOCK_TAUS, BLOCK_PROBES))
            for seed in range(repeats):
                graph = run.generate("blocks", "--shares", shares, "--rho", rho, "--seed", seed)
                comparisons[-1].add_repeat(run, graph, seed)
    present("Error on the block model", comparisons, (10, 50), plots / "paper-blocks.png")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parts = ["tables", "real", "blocks"]
    parser.add_argument("binary", type=Path, help="the cn-ooc program")
    parser.add_argument("data", type=Path, help="the folder of public graphs")
    parser.add_argument("--plots", type=Path, default=Path(), help="the folder for the plots")
    parser.add_argument("--repeats", type=int, default=10, help="samples behind each error")
    parser.add_argument("--only", choices=parts, nargs="+", default=parts, help="parts to run")
    flags = parser.parse_args()
    if flags.repeats < 1:
        parser.error("--repeats must be 1 or more")
    data = flags.data.resolve()
    flags.plots.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        run = Program(flags.binary.resolve(), Path(folder))
        if "tables" in flags.only:
            girg_table(run)
            real_table(run, data)
            curvature_table(run, data)
            hypergraph_table(run, data)
        if "real" in flags.only:
            compare_real(run, data, flags.repeats, flags.plots)
        if "blocks" in flags.only:
            compare_blocks(run, flags.repeats, flags.plots)


if __name__ == "__main__":
    main()
