"""The strong edges, beside the command's and NetworKit's."""

import pickle

import cn_ooc
import networkit
import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from support import kept, write_list, written


@pytest.mark.parametrize(
    ("keywords", "flags"),
    [
        ({"top": 3, "mutual": True, "connected": True}, "--top 3 --mutual --connected"),
        ({"top": 9, "min_weight": 2}, "--top 9 --min-weight 2"),
        ({"backbone": "disparity", "keep": 0.1}, "--backbone disparity --keep 10%"),
        ({"backbone": "local-similarity", "keep": 300}, "--backbone local-similarity --keep 300"),
        ({"eps": 0.5, "fit": True, "top": 2}, "--eps 0.5 --fit --top 2"),
    ],
)
def test_the_keywords_give_the_edges_of_the_flags(edges, weights, command, keywords, flags):
    write_list("graph.txt", *edges.T, weights)
    summary = command(f"run graph.txt {flags} --seed 4")
    result = cn_ooc.sparsify(edges, weights=weights, seed=4, **keywords)
    assert kept(result) == written() and result.summary.items() <= summary.items()


def test_arcs_keep_their_direction_in_every_form(edges, weights):
    result = cn_ooc.sparsify(edges, weights=weights, top=3, directed=True)
    result = pickle.loads(pickle.dumps(result))
    arcs = dict(zip(zip(result.source, result.target, strict=True), result.weight, strict=True))
    assert len(arcs) == 3 * 120 and any((v, u) not in arcs for u, v in arcs)
    assert dict(result.to_scipy().todok().items()) == arcs
    assert nx.get_edge_attributes(result.to_networkx(), "weight") == arcs
    graph = result.to_igraph()
    assert {tuple(graph.vs[it.tuple]["name"]): it["weight"] for it in graph.es} == arcs
    assert result.weights_of(*edges.T).tolist() == [arcs.get(tuple(it), 0) for it in edges]
    result.write("arcs.graphml")
    assert nx.get_edge_attributes(nx.read_graphml("arcs.graphml", int), "weight") == arcs

    frame = pd.DataFrame({"user": ["al", "al", "bo"], "item": [1, 2, 2], "rating": [5, 3, 4]})
    result = cn_ooc.sparsify(frame, bipartite=True, top=1, directed=True)
    expected = {("al", 1), (1, "al"), ("bo", 2), (2, "bo")}
    assert set(zip(result.source, result.target, strict=True)) == expected
    assert set(result.to_networkx().edges) == expected


def test_pins_come_in_any_form(edges, weights):
    graph = cn_ooc.Graph.build(edges, weights=weights)
    pins = edges[::50]
    forms = [pins, pd.DataFrame(pins, columns=["source", "target"]), nx.Graph(pins.tolist())]
    results = [graph.sparsify(keep=0.2, pin=form) for form in forms]
    assert all(kept(it) == kept(results[0]) for it in results)
    assert results[0].weights_of(*pins.T).tolist() == weights[::50].tolist()
    backbone = graph.sparsify(backbone="disparity", keep=40)
    assert graph.sparsify(keep=0.2, pin=backbone).summary["pinned"] == 40
    with pytest.raises(ValueError, match="lacks 1 pair of `pin`"):
        cn_ooc.sparsify(edges, keep=0.2, pin=np.array([[1, 999]]))


def test_scores_are_those_of_networkit_up_to_ties():
    ends = np.array(nx.powerlaw_cluster_graph(400, 9, 0.6, seed=1).edges)
    theirs = networkit.Graph(400)
    theirs.addEdges(tuple(ends.T.astype(np.uint64).copy()))
    theirs.indexEdges()
    module, graph = networkit.sparsification, cn_ooc.Graph.build(ends)
    triangles = module.TriangleEdgeScore(theirs).run().scores()
    degrees = np.bincount(ends.ravel())
    for name, expected in {
        "triangles": triangles,
        "jaccard": module.JaccardSimilarityAttributizer(theirs, triangles).getAttribute(),
        "local-similarity": module.LocalSimilarityScore(theirs, triangles).run().scores(),
        "local-degree": module.LocalDegreeScore(theirs).run().scores(),
    }.items():
        u, v, scores = graph.scores(name)
        ids = [theirs.edgeId(*pair) for pair in zip(u.tolist(), v.tolist(), strict=True)]
        is_untied = np.ones(len(u), bool)
        if name.startswith("local"):
            jaccard = pa.table(graph.scores("jaccard"))["score"].to_numpy()
            figures = degrees[np.r_[v, u]] if name == "local-degree" else np.r_[jaccard, jaccard]
            is_tied = pd.DataFrame({"node": np.r_[u, v], "figure": figures}).duplicated(keep=False)
            is_untied = ~is_tied.to_numpy().reshape(2, -1).any(axis=0)
        assert is_untied.sum() > 500
        assert scores[is_untied] == pytest.approx(np.array(expected)[ids][is_untied]), name
