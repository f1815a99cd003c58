#!/usr/bin/env python3
"""Prints the table of docs/choosing.md: the share of edges that each way of sampling keeps.

    tools/fit_table.py target/release/cn-ooc DATA [--oracle ORACLE.py]

DATA holds the public graphs in graphs/. ORACLE.py is any script that answers
`ORACLE.py error GRAPH SPARSIFIER` with JSON that has an "error". It checks each fitted sample of a
small enough graph. The exit status is 1 if a sample exceeds its error.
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
# The constants of --refine were chosen on these.
TUNED_ON = {"mouse retina", "squirrel", "Facebook ego", "Enron"}
ERRORS = (0.5, 0.2)
ORACLE_NODES = 8000  # A dense factor of more takes too long.
COLUMNS = (
    "Graph",
    "Edges",
    "Mean degree",
    "E",
    "`--eps E`",
    "`--eps E --fit`",
    "Its error",
    "With `--refine`",
    "Its error",
)


@dataclass
class Bench:
    """Runs the binary on one store in a scratch folder."""

    binary: Path
    oracle: Path | None
    folder: Path
    agreed: bool = True

    def run(self, *arguments: object) -> dict[str, Any]:
        store = self.folder / "store"
        return ask(self.binary, *arguments, "--store", store, "--json", "--quiet")

    def fit(self, eps: float, nodes: int, *flags: str) -> tuple[int, str]:
        """The edges kept, and their measured error with the second opinion on it."""
        sample, graph = self.folder / "sample.tsv", self.folder / "graph.tsv"
        fitted = self.run("sample", "--eps", eps, "--fit", *flags, "-o", sample)
        if not self.oracle or nodes > ORACLE_NODES:
            return fitted["edges_kept"], f"{fitted['measured_error']:.4f}"
        self.run("export", "-o", graph)
        second = ask(sys.executable, self.oracle, "error", graph, sample)
        self.agreed &= second["error"] <= eps
        return fitted["edges_kept"], f"{fitted['measured_error']:.4f} ({second['error']:.4f})"

    def print_rows(self, name: str, path: Path) -> None:
        built = self.run("build", path, "--force")
        self.run("count")
        nodes, edges, sample = built["nodes"], built["edges"], self.folder / "sample.tsv"
        for eps in ERRORS:
            guaranteed = self.run("sample", "--eps", eps, "-o", sample)
            plain, plain_error = self.fit(eps, nodes)
            refined, refined_error = self.fit(eps, nodes, "--refine")
            print_row(
                name + "*" * (name in TUNED_ON),
                f"{edges:,}",
                f"{2 * edges / nodes:.0f}",
                str(eps),
                share(guaranteed["edges_kept"], edges),
                share(plain, edges),
                plain_error,
                share(refined, edges),
                refined_error,
            )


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
        for name, file in GRAPHS.items():
            bench.print_rows(name, flags.data / "graphs" / file)
    return 0 if bench.agreed else 1


if __name__ == "__main__":
    sys.exit(main())
