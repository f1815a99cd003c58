#!/usr/bin/env python3
"""Shows that NetworkX, igraph, SciPy and DuckDB read cn-ooc's outputs as one weighted graph.

    tools/read_back.py target/release/cn-ooc

It samples a graph under three kinds of label, writes each sample in every format, and reads each
file with the recipes of docs/outputs.md. Weights must come back bit for bit. It needs networkx,
igraph, scipy and duckdb, and exits with 1 if any reading differs.
"""

import argparse
import contextlib
import csv
import itertools
import random
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import duckdb
import igraph
import networkx
import scipy.io

Graph = dict[frozenset[str], float]
Reader = Callable[[Path], Graph]

NODES = 300
AWKWARD = [
    "Ng, A.",
    'say "hi"',
    "tab\there",
    "two\nlines",
    "#hash",
    "%percent",
    " padded ",
    "=1+1",
    "'=1+1",
    "@home",
    "-1",
    "007",
    "Zoë",
    "<b>&amp;",
]
LABELS = {
    "one to n": [str(node + 1) for node in range(NODES)],
    "64-bit": [str(2**64 - 1 - 977 * node) for node in range(NODES)],
    "awkward": AWKWARD + [f"node {node}" for node in range(NODES - len(AWKWARD))],
}


def graph_of(edges: Iterable[tuple[object, object, float]]) -> Graph:
    listed = [(frozenset((str(u), str(v))), weight) for u, v, weight in edges]
    if len(dict(listed)) != len(listed):
        raise ValueError("an edge repeats")
    return dict(listed)


def tsv_rows(path: Path) -> list[list[str]]:
    with path.open(newline="", encoding="utf-8") as lines:
        return list(csv.reader(lines, delimiter="\t"))


def with_csv_module(path: Path) -> Graph:
    return graph_of((u, v, float(weight)) for u, v, weight in tsv_rows(path))


def with_networkx(path: Path) -> Graph:
    return graph_of(networkx.read_weighted_edgelist(path).edges(data="weight"))


def with_networkx_quoted(path: Path) -> Graph:
    graph = networkx.Graph()
    graph.add_weighted_edges_from((u, v, float(weight)) for u, v, weight in tsv_rows(path))
    return graph_of(graph.edges(data="weight"))


def from_igraph(graph: igraph.Graph) -> Graph:
    names = graph.vs["name"]
    return graph_of((names[edge.source], names[edge.target], edge["weight"]) for edge in graph.es)


def with_igraph(path: Path) -> Graph:
    return from_igraph(igraph.Graph.Read_Ncol(str(path), weights=True, directed=False))


def with_igraph_quoted(path: Path) -> Graph:
    edges = ((u, v, float(weight)) for u, v, weight in tsv_rows(path))
    return from_igraph(igraph.Graph.TupleList(edges, weights=True))


def with_networkx_graphml(path: Path) -> Graph:
    return graph_of(networkx.read_graphml(path).edges(data="weight"))


def with_igraph_graphml(path: Path) -> Graph:
    return from_igraph(igraph.Graph.Read_GraphML(str(path)))


def with_scipy(path: Path) -> Graph:
    matrix = scipy.io.mmread(path)
    beside = path.with_name(path.name.split(".")[0] + ".labels")
    labels = [str(index + 1) for index in range(matrix.shape[0])]
    if beside.exists():
        labels = [label for (label,) in tsv_rows(beside)]
    if (matrix != matrix.T).nnz:
        raise ValueError("the matrix is not symmetric")
    entries = zip(matrix.row, matrix.col, matrix.data, strict=True)
    return graph_of((labels[i], labels[j], weight) for i, j, weight in entries if i > j)


def without_guard(label: str) -> str:
    return re.sub(r"^'(?='*(?:[=+@\t\r]|-(?![0-9]+(\.[0-9]+)?\Z)))", "", label)


def with_duckdb(path: Path) -> Graph:
    columns = "columns = {source: 'VARCHAR', target: 'VARCHAR', weight: 'DOUBLE'}"
    columns += """, quote = '"', escape = '"'"""
    if ".parquet" in path.suffixes:
        return graph_of(duckdb.execute("FROM read_parquet(?)", [str(path)]).fetchall())
    if ".tsv" in path.suffixes:
        query = f"FROM read_csv(?, header = false, delim = '\t', {columns})"
        return graph_of(duckdb.execute(query, [str(path)]).fetchall())
    rows = duckdb.execute(f"FROM read_csv(?, header = true, {columns})", [str(path)]).fetchall()
    return graph_of((without_guard(u), without_guard(v), weight) for u, v, weight in rows)


def with_duckdb_guessing(path: Path) -> Graph:
    return graph_of(duckdb.execute("FROM read_csv(?)", [str(path)]).fetchall())


def with_join(path: Path, labels_are_small: bool) -> Graph:
    """Runs the recipe as docs/outputs.md has it, and checks that each row kept its own columns."""
    page = (Path(__file__).parent.parent / "docs" / "outputs.md").read_text(encoding="utf-8")
    recipe = page[page.index("COPY (") :].split(";")[0]
    if not labels_are_small:
        typed = page[page.index("read_csv('edges.csv'") :].split("`")[0]
        recipe = recipe.replace("'edges.csv'", typed)
    with contextlib.chdir(path.parent):
        duckdb.sql(recipe.replace("sparsifier.parquet", path.name))
        rows = duckdb.read_parquet("kept.parquet").fetchall()
    return graph_of((u, v, weight) for u, v, note, weight in rows if note == len(str(u)))


def readings(kind: str) -> list[tuple[str, Reader]]:
    """The file endings and readers that suit a kind of label."""
    texts = [form + wrap for form in ("tsv", "csv") for wrap in ("", ".gz", ".zst")]
    pairs: list[tuple[str, Reader]] = [(ending, with_duckdb) for ending in [*texts, "parquet"]]
    pairs += [("mtx", with_scipy), ("mtx.gz", with_scipy)]
    pairs += [("graphml", with_networkx_graphml), ("graphml.gz", with_networkx_graphml)]
    pairs += [("graphml", with_igraph_graphml)]
    pairs += [("parquet", partial(with_join, labels_are_small=kind == "one to n"))]
    if kind == "awkward":
        return [*pairs, ("tsv", with_networkx_quoted), ("tsv", with_igraph_quoted)]
    if kind == "one to n":
        pairs += [("tsv", with_duckdb_guessing), ("csv", with_duckdb_guessing)]
    return [*pairs, ("tsv", with_networkx), ("tsv.gz", with_networkx), ("tsv", with_igraph)]


def check(binary: Path, kind: str, folder: Path) -> bool:
    def run(*arguments: str) -> None:
        store = ["--store", "graph.store", "--quiet"]
        subprocess.run([binary, *arguments, *store], cwd=folder, check=True)

    coins = random.Random(0)
    edges = [pair for pair in itertools.combinations(LABELS[kind], 2) if coins.random() < 0.9]
    with (folder / "edges.csv").open("w", newline="", encoding="utf-8") as file:
        rows = [(u, v, len(u)) for u, v in edges]
        csv.writer(file, quoting=csv.QUOTE_ALL).writerows([("src", "dst", "note"), *rows])
    run("build", "edges.csv", "--no-weights")
    run("count")
    for ending in {ending for ending, _ in readings(kind)}:
        run("sample", "--tau", "100", "-o", f"sample.{ending}")

    expected = with_csv_module(folder / "sample.tsv")
    every_label = set().union(*expected) == set(LABELS[kind])
    passed = every_label and expected.keys() <= {frozenset(pair) for pair in edges}
    print(f"{kind} labels: {len(expected)} edges, {'of' if passed else 'NOT OF'} the input graph")
    for ending, reader in readings(kind):
        same = reader(folder / f"sample.{ending}") == expected
        name = getattr(reader, "func", reader).__name__
        print(f"  {ending:10} {name:22} {'same' if same else 'DIFFERENT'}")
        passed &= same
    return passed


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("binary", type=Path, help="the cn-ooc program")
    binary = parser.parse_args().binary.resolve()
    passed = True
    for kind in LABELS:
        with tempfile.TemporaryDirectory() as folder:
            passed &= check(binary, kind, Path(folder))
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
