"""Every kind of input gives the command's edges, and bad input an exception with its cause."""

import sqlite3

import cn_ooc
import duckdb
import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse as sp
from cn_ooc import _arcs
from support import kept, whole, write_list, written


def matrix_of(edges, weights):
    half = sp.coo_array((weights, edges.T), shape=(122, 122))
    return (half + half.T).tocsr()


def holders(edges, weights):
    """The same weighted graph on the nodes 0 to 121, each with the keywords that it needs."""
    matrix, told = matrix_of(edges, weights), {"nodes": 122}
    columns = {
        "kind": ["a"] * len(edges),
        "src": edges[:, 0],
        "dst": edges[:, 1],
        "weight": weights,
    }
    frame = pd.DataFrame(columns)
    for name in ("csr", "csc", "coo", "lil", "dok", "bsr"):
        yield matrix.asformat(name), {}
    yield sp.csr_matrix(sp.triu(matrix), dtype=np.float32), {}
    yield sp.coo_array((np.r_[weights, weights] / 2, np.r_[edges, edges].T), shape=(122, 122)), {}
    yield sp.diags_array(matrix.sum(axis=1)) - matrix, {"laplacian": True}
    yield nx.from_scipy_sparse_array(matrix), {}
    yield nx.from_scipy_sparse_array(matrix, create_using=nx.MultiDiGraph), {}
    yield igraph.Graph(122, edges.tolist(), edge_attrs={"w": weights}), {"weights": "w"}
    yield edges, {"nodes": 122, "weights": weights}
    yield (edges[:, 1], edges[:, 0]), {"nodes": 122, "weights": weights.astype(">f4")}
    yield np.c_[edges, weights], told
    yield np.c_[edges, weights].tolist(), told
    yield frame, told
    yield frame.sample(frac=1, random_state=0).astype({"src": "category", "dst": "UInt8"}), told
    yield pl.DataFrame(columns), told
    yield pa.Table.from_batches(pa.table(columns).to_batches(max_chunksize=77)), told
    query = "SELECT weight::DECIMAL(9, 2) AS w, src::HUGEINT AS a, dst::DOUBLE AS b FROM frame"
    yield duckdb.sql(query), {"nodes": 122, "weights": "w", "columns": ("a", "b")}
    yield "graph.tsv", told


def test_every_holder_gives_the_edges_of_the_command(edges, weights, command):
    write_list("graph.tsv", *edges.T, weights)
    summary = command("run graph.tsv --nodes 122 --keep 30% --seed 5")
    for data, keywords in holders(edges, weights):
        result = cn_ooc.sparsify(data, keep=0.3, seed=5, **keywords)
        assert kept(result) == written(), type(data)
        assert result.summary["nodes"] == summary["nodes"] == 122


@pytest.mark.parametrize(
    ("keywords", "flags"),
    [
        ({"eps": 0.5, "fit": True}, "--eps 0.5 --fit"),
        ({"eps": 0.7}, "--eps 0.7"),
        ({"keep": 900, "refine": True}, "--keep 900 --refine"),
        (
            {"keep": "25%", "scheme": "independent", "cap": 9},
            "--keep 25% --scheme independent --cap 9",
        ),
        ({"draws": 1e4, "score": "degree"}, "--draws 1e4 --score degree"),
        ({"tau": 9, "method": "estimate", "probes": 5}, "--tau 9 --method estimate --probes 5"),
    ],
)
def test_keywords_are_the_flags(edges, command, keywords, flags):
    write_list("graph.tsv", *edges.T)
    summary = command(f"run graph.tsv --nodes 122 --seed 3 {flags}")
    # A matrix of ones is a plain graph.
    result = cn_ooc.sparsify(matrix_of(edges, np.ones(len(edges))), seed=3, **keywords)
    assert kept(result) == written()
    assert {**result.summary, "seconds": 0} == {**summary, "seconds": 0}
    assert (result.measured_error, result.guaranteed_eps) == (
        summary["measured_error"],
        summary["guaranteed_eps"],
    )


def test_any_integer_type_byte_order_and_stride(edges):
    expected = kept(cn_ooc.sparsify(edges, keep=700))
    unaligned = np.frombuffer(b"." + edges.tobytes(), edges.dtype, offset=1).reshape(-1, 2)
    arrays = [
        edges[::-1, ::-1],
        np.repeat(edges, 3, axis=1)[:, ::3],
        unaligned,
        edges.astype(object),
    ]
    for dtype in ("i1", "u1", ">i2", "<u2", ">i4", "u4", ">i8", ">u8", "f2", ">f8"):
        arrays += [edges.astype(dtype), edges.T.astype(dtype, order="C")]
    for array in arrays:
        assert kept(cn_ooc.sparsify(array, keep=700)) == expected, array.dtype


def test_a_number_is_the_name_of_a_pandas_column_if_one_has_it(edges, weights):
    frame = pd.DataFrame({0: weights, 1: edges[:, 0], 2: edges[:, 1]})
    expected = kept(cn_ooc.sparsify(edges, weights=weights, keep=700))
    assert kept(cn_ooc.sparsify(frame, columns=(1, 2), weights=0, keep=700)) == expected


def test_inputs_of_many_chunks():
    ends = np.random.default_rng(2).integers(0, 3000, (2, 200_000))
    matrix = sp.coo_array((np.ones(200_000, bool), ends), shape=(3000, 3000))
    expected = kept(cn_ooc.sparsify(ends, keep=0.2, threads=1))
    for data in (matrix.tocsr(), matrix.tocsc(), pa.table({"a": ends[0], "b": ends[1]})):
        assert kept(cn_ooc.sparsify(data, keep=0.2)) == expected


def test_memberships_of_a_table_or_a_matrix(edges, command):
    write_list("rows.tsv", *edges.T)
    command("run rows.tsv --hypergraph --group-by 2 --keep 900")
    frame = pd.DataFrame({"user": edges[:, 0], "item": [f"i{item}" for item in edges[:, 1]]})
    for data, group in ((frame, "item"), (frame, 2), (edges, 2), (edges[:, ::-1], 1)):
        assert kept(cn_ooc.sparsify(data, hypergraph=True, group_by=group, keep=900)) == written()
    wide = np.rec.fromarrays([edges[:, 0] * 0, edges[:, 1], edges[:, 0]], names="day,item,user")
    for columns, group in (((2, 3), 2), ("user,item", "item")):
        result = cn_ooc.sparsify(wide, hypergraph=True, columns=columns, group_by=group, keep=900)
        assert kept(result) == written()


PATH = [(0, 1), (1, 2), (2, 3)]


@pytest.mark.parametrize(
    ("data", "keywords", "cause"),
    [
        (np.array([*PATH, (3, 1.5)]), {}, "1.5 is not a whole number"),
        (np.array([*PATH, (3, np.nan)]), {}, "null"),
        (np.array([*PATH, (3, np.inf)]), {}, "whole number"),
        (np.array([*PATH, (3, 2**25)], "f4"), {}, "lost digits"),
        ([*PATH, (3, None)], {}, "null"),
        ([("a", "b"), ("b", None)], {}, "null"),
        ([("a", "b"), ("b", "")], {}, "empty"),
        (np.ma.masked_equal(PATH, 3), {}, "masked"),
        (np.array(PATH), {"weights": [1, np.nan, 1]}, "NaN"),
        (np.array(PATH), {"weights": [1, -2, 1]}, "negative"),
        (np.array(PATH), {"weights": [1, 2]}, "one length"),
        (np.array(PATH), {"weights": True}, "have none"),
        (np.array(PATH), {"nodes": 3}, "label 3"),
        (np.array([[0, 1], [2, 3]]), {}, "2 by 2"),
        (np.ones((5, 5)), {}, "shape"),
        (np.empty((0, 2), int), {}, "no edges"),
        (sp.csr_array(np.ones((2, 3))), {}, "not square"),
        (sp.csr_array([[0, 1.0], [2.0, 0]]), {"duplicates": "refuse"}, "weights 2.0 and 1.0"),
        (np.array([[0, 1, 5], [1, 2, 7]]), {}, "2 by 3"),
        (([0, 1], [5, 6]), {}, "two pairs"),
        ((np.array([0, 1]), np.array([5, 6])), {}, "two pairs"),
        (pd.DataFrame({"user_id": [1, 1], "item_id": [1, 2]}), {}, "`bipartite=False`"),
        (pd.DataFrame({"a": [0, 1], "b": [1, 2], "zeta": [2.5, 3]}), {}, "`weights=False`"),
        (pd.DataFrame({"source": ["al", "bo"], "target": ["bo", None]}), {}, "`skip_missing=True`"),
        (pa.chunked_array([[{"a": 0, "b": 1}, None]]), {}, "null"),
        (pd.crosstab([*"aabbcc"], [*"xyyzxz"]) * 3, {"bipartite": True}, "table"),
        (sp.csr_array([[0, -1.0], [-1.0, 0]]), {}, "negative"),
        (pa.table({"a": [0, None], "b": [1, 2]}), {}, "row 1 .* null"),
        (pl.DataFrame({"a": ["x", None], "b": ["y", "z"]}), {}, "null"),
        (pd.DataFrame({"a": [0, 0.5], "b": [1, 2]}), {}, "whole number"),
        (pd.DataFrame({"a": [0], "b": [1], "weight": [np.nan]}), {"weights": True}, "NaN"),
        (pd.DataFrame({"a": [0]}), {}, "two columns"),
        (pd.DataFrame({"a": [0], "b": [1]}), {"columns": ("a", "c")}, "no column is called `c`"),
        (pa.table({"a": [[0]], "b": [1]}), {}, "neither a number nor text"),
        (pa.chunked_array([[1, 2]]), {}, "table"),
        (nx.path_graph(3), {"weights": "cost"}, "cost"),
        (PATH, {"hypergraph": True}, "group_by"),
        (np.array(PATH), {"hypergraph": True}, "group_by"),
        (PATH, {"keep": 1.5}, "keep"),
        (PATH, {"keep": -3}, "keep"),
        (PATH, {"eps": 0.5}, "only one"),
        (PATH, {"fit": True}, "`fit=True` needs"),
        (PATH, {"scheme": "best"}, "choose among"),
        (PATH, {"memory": "much"}, "size"),
    ],
)
def test_bad_input_names_its_cause_and_leaves_nothing(folder, data, keywords, cause):
    with pytest.raises(ValueError, match=cause):
        cn_ooc.sparsify(data, **{"keep": 0.5, **keywords})
    assert not list(folder.iterdir())


def test_other_failures_have_their_usual_classes():
    for error, data, keywords in [
        (TypeError, 7, {}),
        (TypeError, np.array(PATH, complex), {}),
        (TypeError, PATH, {"seed": "one"}),
        (TypeError, PATH, {"colour": 1}),
        (FileNotFoundError, "missing.txt", {}),
        (MemoryError, PATH, {"memory": "1M"}),
    ]:
        with pytest.raises(error):
            cn_ooc.sparsify(data, keep=0.5, **keywords)


def test_weights_are_read_unless_that_is_turned_off():
    frame = pd.DataFrame({"source": [*"aba"], "target": [*"bcc"], "weight": [1000, 0, 5]})
    assert whole(frame) == {frozenset("ab"): 1000, frozenset("ac"): 5}
    assert whole(frame, weights=False) == dict.fromkeys(map(frozenset, ("ab", "bc", "ac")), 1)


def test_parallel_edges_add_up_and_so_do_directions_that_differ():
    pairs, expected = [(0, 1), (1, 0), (0, 1), (1, 2)], {frozenset((0, 1)): 3, frozenset((1, 2)): 1}
    directed = nx.DiGraph([(0, 1, {"weight": 1}), (1, 0, {"weight": 2}), (1, 2, {"weight": 1})])
    for data in (nx.MultiGraph(pairs), igraph.Graph(pairs), directed):
        assert whole(data) == expected
    assert set(whole(nx.MultiGraph(pairs), weights=False).values()) == {1}


def test_parallel_arcs_keep_their_shares():
    arcs = np.array([[0, 0, 0, 1, 1, 1, 1, 2, 2], [1, 1, 1, 0, 0, 0, 2, 1, 2]])
    assert _arcs.reweigh(arcs, None, 3, {"keep": 1.0}).tolist() == [1] * 8 + [0]


def test_a_key_or_columns_settle_an_array_that_reads_two_ways():
    array = np.array([[0, 1, 5], [1, 2, 7]])
    assert whole(array, columns=(1, 2)) == {frozenset((0, 1)): 5, frozenset((1, 2)): 7}
    assert whole({"edge_index": array}).keys() == set(map(frozenset, array.T.tolist()))


def test_a_stream_is_pulled_on_the_thread_of_the_caller():
    cursor = sqlite3.connect(":memory:").execute("VALUES (0, 1), (1, 2)")
    schema = pa.schema({"a": pa.int64(), "b": pa.int64()})
    batches = (pa.record_batch([[a], [b]], schema=schema) for a, b in iter(cursor.fetchone, None))
    assert len(whole(pa.RecordBatchReader.from_batches(schema, batches))) == 2
