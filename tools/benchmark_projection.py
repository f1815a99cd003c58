#!/usr/bin/env python3
"""Reproduces the figures on projections in docs/performance.md. Linux only.

    tools/benchmark_projection.py BINARY neighbours TABLE   cosine top 20, beside three packages
    tools/benchmark_projection.py BINARY fit TABLE          --eps 0.5 --fit
    tools/benchmark_projection.py BINARY scale [ROWS...]    the same on generated tables, at 2G

TABLE is a CSV file with a header and two columns of integers. Each column is taken as the groups in
turn. `neighbours` needs polars, scipy, similaripy, sp_matmul_rs and sparse_dot_topn.
"""

import argparse
import contextlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path

from benchmark import Run, Tool, table

# They work in single precision, which is their fastest, and write nothing.
READING = """
import sys, numpy, polars, scipy.sparse
rows = polars.read_csv(sys.argv[1])
groups = rows.drop_in_place(sys.argv[2]).rank("dense").to_numpy() - 1
nodes = rows.to_series().rank("dense").to_numpy() - 1
scales = (numpy.bincount(nodes) ** -0.5).astype(numpy.float32)
matrix, threads = scipy.sparse.csr_matrix((scales[nodes], (nodes, groups))), int(sys.argv[3])
"""
# A node is its own best neighbour there, so they are asked for one more.
PRODUCT = "sp_matmul_topn(matrix, matrix.T.tocsr(), top_n=21, sort=True, n_threads=threads)"
PEERS = {
    "sp_matmul_rs": PRODUCT,
    "sparse_dot_topn": PRODUCT,
    "similaripy": "dot_product(matrix, k=21, verbose=False, num_threads=threads)",
}
FIT_HEADER = ["", "Rows", "Pairs", "Edges kept", "Error", "Tries", "s", "Peak MiB"]


def columns_of(path: Path) -> list[str]:
    with path.open() as lines:
        return lines.readline().strip().split(",")


def peer_seconds(name: str, path: Path, column: str) -> float:
    program = f"{READING}import {name}; {name}.{PEERS[name]}"
    threads, started = str(len(os.sched_getaffinity(0))), time.perf_counter()
    subprocess.run([sys.executable, "-c", program, path, column, threads], check=True)
    return time.perf_counter() - started


def neighbours(tool: Tool, path: Path) -> Iterable[list[str]]:
    flags = "--similarity cosine --top 20 --directed -o top.parquet --memory 512M"
    for column in columns_of(path):
        ours, theirs = [], []
        for name in PEERS:
            ours.append(tool.run(f"run {path} --group-by {column} {flags}"))
            theirs.append(peer_seconds(name, path, column))
        median = sorted(ours, key=lambda run: run.seconds)[1]
        times = [f"{seconds:.3g} s" for seconds in [median.seconds, *theirs]]
        ratio = f"{min(theirs) / median.seconds:.1f}"
        yield [f"`--group-by {column}`", *times, ratio, str(median.peak_bytes >> 20)]


def fit_row(name: str, run: Run) -> list[str]:
    sizes = [f"{run.summary[key]:,}" for key in ("memberships", "pairs", "edges_kept")]
    error, tries = f"{run.summary['measured_error']:.4f}", str(run.summary["measurements"])
    return [name, *sizes, error, tries, f"{run.seconds:.1f}", str(run.peak_bytes >> 20)]


def fits(tool: Tool, path: Path) -> Iterable[list[str]]:
    for column in columns_of(path):
        run = tool.run(f"run {path} --group-by {column} --eps 0.5 --fit --memory 512M")
        yield fit_row(f"`--group-by {column}`", run)


def scale(tool: Tool, sizes: list[int]) -> Iterable[list[str]]:
    for rows in sizes:
        tool.run(f"generate memberships --rows {rows} -o rows.csv")
        yield fit_row(
            "generated", tool.run("run rows.csv --group-by 1 --eps 0.5 --fit --memory 2G")
        )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("binary", type=Path)
    parser.add_argument("benchmark", choices=["neighbours", "fit", "scale"])
    parser.add_argument("subjects", nargs="*")
    arguments = parser.parse_args()
    tool, paths = Tool(arguments.binary), [Path(it).resolve() for it in arguments.subjects]
    if arguments.benchmark != "scale" and len(paths) != 1:
        parser.error("give one table")
    with tempfile.TemporaryDirectory(dir=Path.cwd()) as folder, contextlib.chdir(folder):
        if arguments.benchmark == "neighbours":
            table(["", "cn-ooc", *PEERS, "Ratio", "Our peak, MiB"], neighbours(tool, paths[0]))
        elif arguments.benchmark == "fit":
            table(FIT_HEADER, fits(tool, paths[0]))
        else:
            table(FIT_HEADER, scale(tool, list(map(int, arguments.subjects)) or [10**7, 10**8]))


if __name__ == "__main__":
    main()
