#!/usr/bin/env python3
"""Reproduces the figures of docs/performance.md for the Python module. Linux only.

    tools/benchmark_python.py array BINARY GRAPH   an array beside `cn-ooc run` on its text, at 512M
    tools/benchmark_python.py stop GRAPH           how long Ctrl-C takes, all through a fit
    tools/benchmark_python.py peers                beside NetworKit and PyGSP, on a small graph

A GRAPH is a file of integer pairs with a space between them. It needs the installed module, and
`peers` also needs networkit and pygsp.
"""

import argparse
import os
import signal
import statistics
import subprocess
import tempfile
import threading
import time
import types
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import cn_ooc
import numpy as np
import scipy.sparse
import scipy.stats


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    started = time.perf_counter()
    result = work()
    return time.perf_counter() - started, result


def mebibytes(figure: str) -> int:
    return int(Path("/proc/self/status").read_text().split(f"{figure}:")[1].split()[0]) >> 10


def load(graph: Path) -> Any:
    return np.fromfile(graph, dtype=np.int64, sep=" ").reshape(-1, 2)


def array(binary: Path, graph: Path) -> None:
    """Medians of nine rounds in turns."""
    edges, rounds = load(graph), []
    command = [str(binary), "run", str(graph), "--keep", "20%", "--memory", "512M", "--quiet"]
    for _ in range(9):
        of_command, _ = timed(lambda: subprocess.run(command, check=True))
        # This starts the peak afresh: see proc_pid_clear_refs(5).
        Path("/proc/self/clear_refs").write_text("5")
        before = mebibytes("VmRSS")
        seconds, matrix = timed(
            lambda: cn_ooc.sparsify(edges, keep=0.2, memory="512M", quiet=True).to_scipy()
        )
        rounds.append((of_command, seconds, mebibytes("VmHWM") - before, 12 * matrix.nnz >> 20))
        del matrix
    of_command, of_module, _, result = map(statistics.median, zip(*rounds, strict=True))
    print(f"cn-ooc run {of_command:.2f} s; module {of_module:.2f} s")
    print(f"It added at most {max(each[2] for each in rounds)} MiB, with a result of {result} MiB.")


def stop(graph: Path) -> None:
    edges, delays = load(graph), []
    for moment in (0.2 * 1.5**step for step in range(30)):
        timer = threading.Timer(moment, os.kill, (os.getpid(), signal.SIGINT))
        started = time.perf_counter()
        timer.start()
        try:
            cn_ooc.sparsify(edges, eps=0.5, fit=True, quiet=True, tmp_dir=".")
            timer.cancel()
            break
        except KeyboardInterrupt:
            delays.append(time.perf_counter() - started - moment)
    print(f"{len(delays)} interruptions took at most {max(delays):.2f} s; left: {os.listdir()}")


def peers() -> None:
    """Each keeps about a fifth of the edges, and `verify` measures what it kept."""
    import networkit
    import pygsp

    subprocess.run(
        "cn-ooc generate groups --nodes 1500 --edges 300000 -o g.npz -q".split(), check=True
    )
    whole = scipy.sparse.load_npz("g.npz").tocsr().astype(float)
    graph, upper = cn_ooc.Graph.build(whole), scipy.sparse.triu(whole).tocoo()
    print(f"{graph!r}\n\n| | s | Edges kept | Measured error |\n|---|---|---|---|")

    def with_networkit(sparsifier: Any) -> Any:
        theirs = networkit.Graph(whole.shape[0])
        theirs.addEdges((upper.row.astype(np.uint64), upper.col.astype(np.uint64)))
        theirs.indexEdges()
        return sparsifier.getSparsifiedGraphOfSize(theirs, 0.2)

    def with_pygsp() -> Any:
        # PyGSP 0.6.1 calls a function that SciPy has removed.
        scipy.stats.itemfreq = lambda values: np.column_stack(np.unique(values, return_counts=True))
        # SciPy would draw from its distribution through a table of 31 GiB.
        scipy.stats.rv_discrete = lambda values, seed: types.SimpleNamespace(
            rvs=partial(np.random.default_rng(seed).choice, values[0], p=values[1])
        )
        # Its size follows from an error to aim at.
        return pygsp.reduction.graph_sparsify(pygsp.graphs.Graph(whole), 0.17, maxiter=1, seed=0).W

    contenders: dict[str, Callable[[], Any]] = {
        "cn-ooc, `keep=0.2`": lambda: cn_ooc.sparsify(whole, keep=0.2).to_scipy(),
        "NetworKit, Local Degree": lambda: with_networkit(
            networkit.sparsification.LocalDegreeSparsifier()
        ),
        "NetworKit, Local Similarity": lambda: with_networkit(
            networkit.sparsification.LocalSimilaritySparsifier()
        ),
        "PyGSP, `graph_sparsify`": with_pygsp,
    }
    for name, contender in contenders.items():
        seconds, sample = timed(contender)
        if not scipy.sparse.issparse(sample):
            # NetworKit's samples have no weights, so all edges share the lost weight equally.
            sample = networkit.algebraic.adjacencyMatrix(sample) * (
                upper.nnz / sample.numberOfEdges()
            )
        found = graph.verify(sample)
        error = f"{'' if found['converged'] else 'at least '}{found['error']:.2f}"
        print(f"| {name} | {seconds:.3g} | {found['edges_kept']:,} | {error} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("benchmark", choices=["array", "stop", "peers"])
    parser.add_argument("paths", nargs="*", type=lambda path: Path(path).resolve())
    arguments = parser.parse_args()
    benchmarks: dict[str, Callable[..., None]] = {"array": array, "stop": stop, "peers": peers}
    with tempfile.TemporaryDirectory(dir=Path.cwd()) as folder:
        os.chdir(folder)
        benchmarks[arguments.benchmark](*arguments.paths)


if __name__ == "__main__":
    main()
