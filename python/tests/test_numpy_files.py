"""The command reads and writes the files of NumPy and SciPy themselves."""

import gzip
from pathlib import Path

import cn_ooc
import numpy as np
import pytest
import scipy.sparse as sp
from support import kept, write_list, written


def graph_in(path, **keywords):
    result = cn_ooc.sparsify(path, keep=1.0, quiet=True, **keywords)
    return result.summary["nodes"], kept(result)


def as_pairs(edges, weights):
    return dict(zip(map(frozenset, edges.tolist()), weights.tolist(), strict=True))


def test_arrays_of_any_type_shape_and_order(edges, weights):
    expected = (120, as_pairs(edges, np.ones(len(edges))))
    for dtype in ("i1", ">u2", "<i4", ">i8", "u8", "f2", ">f4"):
        for array in (edges, edges.T):
            for order in "CF":
                np.save("edges.npy", array.astype(dtype, order=order))
                assert graph_in("edges.npy") == expected
    Path("edges.gz").write_bytes(gzip.compress(Path("edges.npy").read_bytes()))
    with open("three.npy", "wb") as file:
        np.lib.format.write_array(file, np.c_[edges, weights], version=(3, 0))
    assert graph_in("edges.gz") == graph_in("three.npy", weights=False) == expected
    assert graph_in("three.npy")[1] == as_pairs(edges, weights)
    np.savez("edges.npz", edges)
    assert graph_in("edges.npz") == expected
    # The pickled array is never opened.
    np.savez_compressed(
        "data.npz", edge_index=edges.T, edge_weight=weights, num_nodes=122, y=[None]
    )
    assert graph_in("data.npz") == (122, as_pairs(edges, weights))


@pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")
def test_sparse_matrices_of_every_format(edges, weights):
    half = sp.coo_array((weights, edges.T), shape=(122, 122))
    whole = half + half.T
    in_halves = sp.coo_array((np.r_[weights, weights] / 2, np.r_[edges, edges].T), shape=(122, 122))
    for matrix in (
        whole.tocsr(),
        whole.tocsc(),
        half,
        in_halves,
        whole.todia(),
        whole.tobsr((2, 61)),
    ):
        for compressed in (False, True):
            sp.save_npz("matrix.npz", matrix, compressed)
            assert graph_in("matrix.npz") == (122, as_pairs(edges, weights))
    assert graph_in("matrix.npz", weights=False) == (122, as_pairs(edges, np.ones(len(edges))))


def test_repeated_entries_are_what_scipy_makes_of_them():
    places = ([0, 0, 1, 1], [1, 1, 2, 2])
    for values in ([2, -2, 1, 2], [True] * 4):
        matrix = sp.coo_array((values, places), shape=(3, 3))
        sp.save_npz("matrix.npz", matrix)
        dense = matrix.toarray()
        expected = as_pairs(np.argwhere(dense), dense[dense != 0])
        assert graph_in("matrix.npz") == graph_in(matrix) == (3, expected)


def test_an_ogb_file_keeps_its_nodes_and_holds_one_graph(edges):
    np.savez("one.npz", edge_index=edges.T, num_nodes_list=[130], num_edges_list=[len(edges)])
    assert graph_in("one.npz")[0] == 130
    np.savez("two.npz", edge_index=edges.T, num_nodes_list=[130, 130])
    with pytest.raises(ValueError, match="graphs"):
        graph_in("two.npz")


def test_a_large_rectangular_matrix_goes_in_and_out(command):
    whole = sp.random_array((700, 1300), density=0.2, format="csr", rng=0)
    for matrix in (whole, whole.tocsc()):
        sp.save_npz("matrix.npz", matrix)
        assert "--bipartite" in command("run matrix.npz --keep 100%", fails=True)
        command("run matrix.npz --bipartite --keep 100% -o back.npz")
        assert (sp.load_npz("back.npz") != whole).nnz == 0


def test_outputs_hold_the_sample_under_its_labels(edges, command):
    write_list("graph.tsv", *edges.T)
    command("run graph.tsv --nodes 122 --keep 900 --store cn-ooc.store")
    for name in ("sample.npz", "sample.npy"):
        command(f"sample --keep 900 -o {name}")
        assert command(f"verify {name}")["error"] == command("verify sparsifier.tsv")["error"]
    matrix, records = sp.load_npz("sample.npz"), np.load("sample.npy")
    assert matrix.shape == (122, 122) and (matrix != matrix.T).nnz == 0
    assert as_pairs(np.c_[matrix.row, matrix.col], matrix.data) == written()
    assert as_pairs(np.c_[records["source"], records["target"]], records["weight"]) == written()
    command("export -o counts.npz")
    assert sp.load_npz("counts.npz").sum() == 6 * command("count")["triangles"]
    command("generate ring --nodes 50 --reach 2 -o ring.npy")
    command("generate ring --nodes 50 --reach 2 -o ring.npz")
    assert np.load("ring.npy").shape == (100, 2) and graph_in("ring.npy") == graph_in("ring.npz")
    write_list("names.tsv", ["a", "b"], ["b", "c"])
    assert "integer labels" in command("run names.tsv --keep 2 -o names.npz", fails=True)


def test_broken_and_doubtful_files_are_refused(edges):
    for array, cause in [
        (np.array([[0, 1, 5], [1, 2, 7]]), "each row or in each column"),
        (np.array([[0, 1], [1, 2.5], [2, 3]]), "not a whole number"),
        (np.array([[0, 1], [2, 3]]), "each row or in each column"),
        (np.array([[0, 1], [1, None]]), "pickled"),
        (np.ones((4, 4), int), "shape"),
    ]:
        np.save("bad.npy", array)
        with pytest.raises(ValueError, match=cause):
            graph_in("bad.npy")
    np.savez("bad.npz", a=edges, b=edges)
    with pytest.raises(ValueError, match='`member="NAME.npy"`'):
        graph_in("bad.npz")
    assert graph_in("bad.npz", member="b.npy")[0] == 120
    for indptr in ([0, 2, 1, 2], [0, 1, 2], [0, 1, 2, 9]):
        np.savez("bad.npz", format=b"csr", shape=(3, 3), data=[1, 1], indices=[1, 2], indptr=indptr)
        with pytest.raises(ValueError, match="fit together"):
            graph_in("bad.npz")


def test_no_damage_to_an_array_causes_a_panic():
    np.save("edges.npy", np.array([(0, 1, 0.5), (1, 2, 2)], "i2,u1,f4"))
    whole = Path("edges.npy").read_bytes()
    for place in range(len(whole)):
        Path("cut.npy").write_bytes(whole[:place])
        with pytest.raises(ValueError):
            graph_in("cut.npy", format="npy")
        Path("bent.npy").write_bytes(whole[:place] + b"9" + whole[place + 1 :])
        try:
            assert len(graph_in("bent.npy")[1]) <= 2
        except ValueError as error:
            assert "bent.npy" in str(error)
