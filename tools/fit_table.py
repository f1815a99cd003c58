#!/usr/bin/env python3
"""Prints the table of docs/choosing.md: the share of edges that each way of sampling keeps.

    tools/fit_table.py target/release/cn-ooc DATA [--oracle ORACLE.py]

DATA holds the public graphs in graphs/. ORACLE.py is any script that answers
`ORACLE.py error GRAPH SPARSIFIER` with JSON that has an "error". With it, each fitted sample of a
small enough graph is checked, and the exit status is 1 if one exceeds its error.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

GRAPHS = {
    "ogbl-ddi": "ogbl-ddi.edge.csv.gz",
    "mouse retina": "bn-mouse_retina_1.txt.gz",
    "squirrel": "musae_squirrel_edges.csv",
    "Facebook ego": "facebook_combined.txt.gz",
    "Twitter ego": "twitter_combined.rebuilt.txt.gz",
    "political blogs": "polblogs.graph",
    "AstroPh": "ca-AstroPh.txt.gz",
    "Enron": "email-Enron.txt.gz",
    "DBLP": "com-dblp.ungraph.noheader.txt.gz",
}
ERRORS = (0.5, 0.2)
ORACLE_NODES = 8000  # A dense factor of more takes too long.
COLUMNS = (
    "Graph",
    "Edges",
    "Mean degree",
    "E",
    "`--eps E`",
    "`--eps E --fit`",
    "Measured error",
    "Measurements",
    "Dense error",
)


@dataclass
class Bench:
    """Runs the binary on one store in a scratch folder."""

    binary: Path
    oracle: Path | None
    folder: Path

    def run(self, *arguments: object) -> dict[str, Any]:
        store = self.folder / "store"
        return ask(self.binary, *arguments, "--store", store, "--json", "--quiet")

    def dense_error(self, sample: Path, nodes: int) -> float | None:
        if self.oracle is None or nodes > ORACLE_NODES:
            return None
        graph = self.folder / "graph.tsv"
        self.run("export", "-o", graph)
        return float(ask(sys.executable, self.oracle, "error", graph, sample)["error"])

    def print_rows(self, name: str, path: Path) -> bool:
        """Prints a graph's rows, and says whether the oracle agreed with all of them."""
        built = self.run("build", path, "--force")
        self.run("count")
        nodes, edges = built["nodes"], built["edges"]
        sample, agreed = self.folder / "sample.tsv", True
        for eps in ERRORS:
            guaranteed = self.run("sample", "--eps", eps, "-o", sample)
            fitted = self.run("sample", "--eps", eps, "--fit", "-o", sample)
            dense = self.dense_error(sample, nodes)
            agreed &= dense is None or dense <= eps
            print_row(
                name,
                f"{edges:,}",
                f"{2 * edges / nodes:.0f}",
                str(eps),
                share(guaranteed["edges_kept"], edges),
                share(fitted["edges_kept"], edges),
                f"{fitted['measured_error']:.4f}",
                str(fitted["measurements"]),
                "" if dense is None else f"{dense:.4f}",
            )
        return agreed


def ask(*command: object) -> dict[str, Any]:
    words = [str(word) for word in command]
    done = subprocess.run(words, stdout=subprocess.PIPE, text=True, check=False)
    if done.returncode != 0:
        sys.exit(f"failed: {' '.join(words)}")
    answer: dict[str, Any] = json.loads(done.stdout)
    return answer


def share(kept: int, edges: int) -> str:
    text = f"{kept / edges:.1%}"
    return ">99.9%" if text == "100.0%" and kept < edges else text


def print_row(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("binary", type=Path)
    parser.add_argument("data", type=Path)
    parser.add_argument("--oracle", type=Path)
    flags = parser.parse_args()
    print_row(*COLUMNS)
    print_row("---", *["---:"] * (len(COLUMNS) - 1))
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(flags.binary.resolve(), flags.oracle, Path(folder))
        graphs = flags.data / "graphs"
        agreed = [bench.print_rows(name, graphs / file) for name, file in GRAPHS.items()]
    return 0 if all(agreed) else 1


if __name__ == "__main__":
    sys.exit(main())
