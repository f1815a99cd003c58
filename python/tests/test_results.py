"""Nodes come back under their own ids, in every form."""

import itertools
import pickle
import runpy
from pathlib import Path

import cn_ooc
import duckdb
import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.io
import scipy.linalg
import scipy.sparse as sp
from support import kept, write_list, written

SPELLINGS = {
    "small": int,
    "sparse": lambda node: 10**12 * node,
    "64-bit": lambda node: 2**64 - 1 - node,
    "text": lambda node: f"Zoë {node:03}",
    "digits": str,
    "negative": lambda node: -node,
    "tuples": lambda node: (node % 7, node),
    "sets": lambda node: frozenset([node]),
    "mixed": lambda node: str(node - 1) if node % 2 else node,
}


def pairs_of(graph):
    return {frozenset((u, v)): weight for u, v, weight in graph.edges(data="weight")}


@pytest.mark.parametrize("kind", SPELLINGS)
def test_a_graph_object_keeps_its_nodes_and_their_order(edges, kind):
    spell, whole = SPELLINGS[kind], nx.Graph()
    whole.add_nodes_from(map(spell, reversed(range(122))))
    whole.add_edges_from((spell(u), spell(v)) for u, v in edges.tolist())
    graph = cn_ooc.Graph.build(whole)
    result = graph.sparsify(keep=0.4)
    expected, sample, vertices = kept(result), result.to_networkx(), result.to_igraph()
    assert list(sample) == list(whole) == vertices.vs["name"] == result.nodes.tolist()
    assert pairs_of(sample) == expected and all(whole.has_edge(*pair) for pair in expected)
    assert {
        frozenset(vertices.vs[edge.tuple]["name"]): edge["weight"] for edge in vertices.es
    } == expected

    u, v = (list(ends) for ends in zip(*whole.edges, strict=True))
    assert result.weights_of(v, u).tolist() == [
        expected.get(frozenset(it), 0) for it in whole.edges
    ]
    assert result.weights_of(u[0], v[0]) == expected.get(frozenset((u[0], v[0])), 0)
    others = [sample, vertices, result.to_scipy()]
    assert {graph.verify(other)["error"] for other in others} == {graph.verify(result)["error"]}


@pytest.mark.parametrize("kind", ["small", "sparse", "64-bit", "text", "digits"])
def test_arrays_and_tables_keep_their_ids(edges, command, kind):
    u, v = ([SPELLINGS[kind](node) for node in ends] for ends in edges.T.tolist())
    write_list("graph.tsv", u, v)
    command("run graph.tsv --keep 1000 --store made")
    expected, columns = written(spell=type(u[0])), {"u": np.array(u), "v": np.array(v)}
    holders = [
        np.array([u, v]),
        list(zip(u, v, strict=True)),
        pd.DataFrame(columns),
        pl.DataFrame(columns),
    ]
    for data in holders + ([] if kind == "digits" else ["graph.tsv"]):
        result = cn_ooc.sparsify(data, keep=1000)
        assert kept(result) == expected
        mask = result.weights_of(pd.Series(columns["u"]), columns["v"]) > 0
        assert (
            set(map(frozenset, itertools.compress(zip(u, v, strict=True), mask))) == expected.keys()
        )
    rows = duckdb.sql("FROM result").fetchall()
    assert {frozenset(row[:2]): row[2] for row in rows} == expected
    assert (
        pl.DataFrame(result).rows()
        == rows
        == [tuple(row.values()) for row in pa.table(result).to_pylist()]
    )
    result.write("ours.tsv")
    assert Path("ours.tsv").read_bytes() == Path("sparsifier.tsv").read_bytes()


def test_a_matrix_comes_back_in_its_shape_with_the_error_that_was_measured(edges, weights):
    half = sp.coo_matrix((weights, edges.T), shape=(122, 122))
    whole = (half + half.T).tocsr()
    result = cn_ooc.sparsify(whole, eps=0.5, fit=True)
    sample = result.to_scipy()
    assert isinstance(sample, sp.csr_matrix) and sample.shape == (122, 122)
    assert (sample != sample.T).nnz == 0 and sample.nnz == 2 * result.edges_kept < whole.nnz / 2
    assert sample.has_canonical_format and sample.indices.dtype == np.int32
    assert np.array_equal(np.ravel(sample[result.source, result.target]), result.weight)
    assert result.to_igraph().vcount() == 122 and "name" not in result.to_igraph().vs.attributes()
    laplacians = [sp.csgraph.laplacian(it).toarray()[2:-1, 2:-1] for it in (sample, whole)]
    error = np.abs(scipy.linalg.eigvalsh(*laplacians) - 1).max()
    assert result.measured_error <= error + 1e-9 and error <= min(0.5, 1.02 * result.measured_error)


@pytest.mark.parametrize("threads", [1, 2, 3, 9])
def test_a_matrix_has_sorted_rows_whatever_the_threads(edges, threads):
    for data, bipartite in ((edges, False), (edges * 5, True), ([(3, 8)], False)):
        result = cn_ooc.sparsify(data, keep=0.4, threads=threads, bipartite=bipartite)
        matrix = result.to_scipy()
        naive = sp.coo_array((result.weight, (result.source, result.target)), matrix.shape)
        assert matrix.has_canonical_format
        assert (matrix != (naive if bipartite else naive + naive.T)).nnz == 0


def test_pairs_that_are_not_kept_weigh_nothing_and_the_wrong_type_is_refused(edges):
    result = cn_ooc.sparsify(edges, keep=1.0)
    assert result.weights_of([1, 1, -1, 999, 1.5], [1, 999, 2, 998, 2]).tolist() == [0] * 5
    assert result.weights_of([], []).shape == (0,)
    with pytest.raises(TypeError, match="text"):
        result.weights_of(["1"], ["2"])
    with pytest.raises(ValueError, match="shape"):
        result.weights_of([1, 2], [1, 2, 3])


def test_a_bipartite_graph_keeps_its_sides():
    whole = sp.csr_array(np.random.default_rng(3).random((60, 90)) < 0.7)
    whole.resize(61, 93)
    graph = cn_ooc.Graph.build(whole, bipartite=True)
    result = graph.sparsify(keep=0.5)
    sample = result.to_scipy()
    assert (
        sample.shape == (61, 93) and sample.multiply(whole).nnz == sample.nnz == result.edges_kept
    )
    rows, columns = whole.nonzero()
    assert np.array_equal(result.weights_of(rows, columns), sample[rows, columns])
    assert graph.verify(sample)["error"] == graph.verify(result)["error"] < 1
    assert result.to_networkx().has_edge((0, result.source[0]), (1, result.target[0]))
    assert sum(result.to_igraph().vs["type"]) == 93 and result.to_igraph().is_bipartite()

    frame = pd.DataFrame({"user": rows, "item": [f"i{column}" for column in columns]})
    result = cn_ooc.sparsify(frame, bipartite=True, keep=0.5)
    assert result.source.dtype == np.int64 and set(result.target) <= set(frame["item"])
    assert (result.weights_of(frame["user"], frame["item"]) > 0).sum() == result.edges_kept


def test_a_matrix_file_comes_back_in_its_shape_and_positions(command):
    matrix = sp.coo_array(([2.0, 3.0], ([1, 4], [0, 1])), shape=(6, 6))
    matrix = (matrix + matrix.T).toarray()
    scipy.io.mmwrite("in.mtx", sp.coo_array(matrix))
    sp.save_npz("in.npz", sp.coo_array(matrix))
    for name in ("in.mtx", "in.npz"):
        graph = cn_ooc.Graph.build(name)
        assert np.array_equal(graph.sparsify(keep=1.0).to_scipy().toarray(), matrix)
        assert graph.verify(sp.csr_array(matrix))["error"] < 1e-9
        for output, load in ((f"{name}.npz", sp.load_npz), (f"{name}.mtx", scipy.io.mmread)):
            command(f"run {name} --keep 100% -o {output}")
            assert np.array_equal(load(output).toarray(), matrix)
            assert graph.verify(output)["error"] < 1e-9


def test_the_matrix_of_a_graph_object_has_the_order_of_its_nodes():
    whole = nx.Graph([(2, 0), (0, 1)])
    graph, matrix = cn_ooc.Graph.build(whole), nx.to_scipy_sparse_array(whole)
    assert graph.verify(matrix)["error"] < 1e-9
    assert (graph.sparsify(keep=1.0).to_scipy() != matrix).nnz == 0


def test_graph_objects_come_back_with_their_attributes():
    whole = nx.Graph([("a", "b", {"kind": "road", "weight": 2.0})], title="map")
    whole.nodes["a"]["colour"] = "red"
    for data in (whole, cn_ooc.sparsify(whole, keep=1.0).to_igraph()):
        sample = cn_ooc.sparsify(data, keep=1.0).to_networkx()
        assert sample.graph == {"title": "map"} and sample.nodes["a"]["colour"] == "red"
        assert sample.edges["a", "b"] == {"kind": "road", "weight": 2.0}


def test_a_sample_survives_pickling_and_becomes_a_frame(edges):
    result = cn_ooc.sparsify(nx.Graph(edges.astype(str).tolist()), eps=0.5, fit=True)
    copy = pickle.loads(pickle.dumps(result))
    assert (kept(copy), str(copy), copy.summary) == (kept(result), str(result), result.summary)
    assert {frozenset(row[:2]): row[2] for row in copy.to_pandas().to_numpy()} == kept(result)


def test_igraph_takes_our_parquet(edges):
    cn_ooc.sparsify(edges, keep=500).write("sample.parquet")
    assert igraph.Graph.DataFrame(pd.read_parquet("sample.parquet")).ecount() == 500


def test_a_large_unsigned_scalar_finds_its_weight():
    u, v = np.uint64(2**63 + 1), np.uint64(2**63 + 2)
    result = cn_ooc.sparsify(np.array([[u, v, 3]], np.uint64), keep=1.0)
    assert result.weights_of(u, v) == 3 and result.weights_of([u], [v]).tolist() == [3]


def test_a_summary_speaks_of_keywords_and_not_of_flags(edges):
    assert "try `eps=0.5` `fit=True`." in str(cn_ooc.sparsify(edges, eps=0.5))
    assert "`verify` measures" in str(cn_ooc.sparsify(edges, keep=0.5, store="kept"))


def test_the_command_and_the_module_open_each_others_stores(edges, command):
    write_list("graph.tsv", *edges.T)
    command("build graph.tsv --store theirs")
    theirs, ours = cn_ooc.Graph.open("theirs"), cn_ooc.Graph.build(edges, store="ours")
    command("sample --keep 800 --store ours")
    assert kept(theirs.sparsify(keep=800)) == written()
    for found, arguments in [
        (theirs.stats(curvature=20), "stats --curvature 20"),
        (theirs.verify("sparsifier.tsv", eps=0.99), "verify sparsifier.tsv --eps 0.99"),
        (theirs.verify("sparsifier.tsv", seed=7), "verify sparsifier.tsv --seed 7"),
        (ours.verify(pl.DataFrame(ours.sparsify(keep=800))), "verify sparsifier.tsv"),
    ]:
        assert {**found, "seconds": 0} == {**command(f"{arguments} --store ours"), "seconds": 0}
    with pytest.raises(ValueError, match="`force=True`"):
        cn_ooc.Graph.build(edges[1:], store="ours")
    with pytest.raises(FileNotFoundError):
        cn_ooc.Graph.open("nowhere")


def test_common_neighbours_are_those_of_networkx(edges):
    whole = nx.Graph(edges.tolist())
    counts = cn_ooc.Graph.build(igraph.Graph(edges.tolist())).common_neighbours()
    assert len(counts.t) == len(edges) == pa.table(counts).num_rows
    assert counts.t.tolist() == [
        len(nx.common_neighbors(whole, u, v)) for u, v, _ in zip(*counts, strict=True)
    ]


def test_the_transform_filters_edges_and_leaves_nodes(edges):
    pytest.importorskip("torch_geometric")
    import torch
    from torch_geometric.data import Data
    from torch_geometric.utils import is_undirected

    arcs = torch.tensor(np.r_[edges, edges[:, ::-1]].T)
    whole = Data(x=torch.rand(122, 3), edge_index=arcs, edge_attr=arcs.T.float())
    sample = cn_ooc.pyg.Sparsify(keep=0.3)(whole)
    assert torch.equal(sample.x, whole.x) and whole.num_edges == 2 * len(edges)
    assert torch.equal(sample.edge_attr, sample.edge_index.T.float())
    assert is_undirected(sample.edge_index, sample.edge_weight)
    expected = cn_ooc.sparsify(edges, keep=0.3, nodes=122)
    assert sample.num_edges == 2 * expected.edges_kept
    assert np.allclose(sample.edge_weight, expected.weights_of(*sample.edge_index))
    bare = Data(edge_index=arcs[:, :0], num_nodes=5)
    assert cn_ooc.pyg.Sparsify(keep=0.3)(bare).num_nodes == 5


@pytest.mark.parametrize("name", ["basket_communities", "leiden", "spectral_clustering"])
def test_an_example_does_about_as_well_on_the_sample(name, capsys):
    runpy.run_path(str(Path(__file__).parents[1] / "examples" / f"{name}.py"))
    whole, sample = (
        float(line.split(",")[0].split()[-1]) for line in capsys.readouterr().out.splitlines()[1:]
    )
    assert sample > whole - 0.1 > 0.4
