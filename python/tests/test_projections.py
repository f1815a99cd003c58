"""Projections of whatever holds two sets, beside a dense product."""

import cn_ooc
import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

RANDOM = np.random.default_rng(0)
# A row for each user, and a column for each item.
RATINGS = RANDOM.integers(1, 6, (40, 150)) * (RANDOM.random((40, 150)) < 0.4)
USERS, ITEMS = RATINGS.nonzero()


def cosines(ratings):
    sums = ratings.T @ ratings.astype(float)
    return sums / np.sqrt(np.outer(sums.diagonal(), sums.diagonal())) - np.eye(len(sums))


def assert_projects(data, ratings, **keywords):
    result = cn_ooc.sparsify(data, similarity="cosine", min_weight=0, **keywords)
    found = np.zeros((150, 150))
    found[result.source.astype(int), result.target.astype(int)] = result.weight
    np.testing.assert_allclose(found + found.T, cosines(ratings), atol=1e-12)


@pytest.mark.parametrize("is_rated", [False, True])
def test_tables_matrices_and_graph_objects_give_one_projection(is_rated):
    values = RATINGS[USERS, ITEMS].tolist()
    graph = nx.Graph()
    graph.add_nodes_from(range(150), bipartite=1)
    graph.add_nodes_from((f"user {user}" for user in range(40)), bipartite=0)
    graph.add_weighted_edges_from(
        zip((f"user {user}" for user in USERS), ITEMS.tolist(), values, strict=True)
    )
    other = igraph.Graph.Bipartite([0] * 150 + [1] * 40, np.transpose([ITEMS, USERS + 150]))
    other.es["weight"] = values
    for data, group_by in [
        (pd.DataFrame({"user": USERS, "item": ITEMS, "rating": values}), "user"),
        (sp.csr_array(RATINGS), 1),
        (sp.coo_array(RATINGS.T), 2),
        (graph, 1),
        (other, 2),
    ]:
        ratings, weights = (RATINGS, True) if is_rated else (RATINGS > 0, None)
        assert_projects(data, ratings, group_by=group_by, weights=weights)


def test_baskets_come_in_any_container():
    baskets = [row.nonzero()[0].tolist() for row in RATINGS]
    for data in [baskets, map(set, baskets), dict(enumerate(baskets)), pd.Series(baskets)]:
        assert_projects(data, RATINGS > 0, hypergraph=True)
    words = cn_ooc.sparsify([["tea", "milk"], {"milk", "tea"}, []], hypergraph=True, top=1)
    assert {*words.source, *words.target} == {"tea", "milk"} and list(words.weight) == [2]


def test_a_projection_is_fitted_and_counted_when_asked():
    with cn_ooc.Graph.build(sp.csr_array(RATINGS), group_by=1, max_group=60) as graph:
        assert graph.summary["groups_left_out"] == ((RATINGS > 0).sum(axis=1) > 60).sum() > 0
        assert graph.verify(graph.sparsify(eps=0.7, fit=True), eps=0.7)["passed"]
        assert len(graph.common_neighbours().source) == graph.summary["edges"]


def test_a_graph_object_must_have_two_sides():
    graph = nx.path_graph(3)
    with pytest.raises(ValueError, match="mark each node's side"):
        cn_ooc.sparsify(graph, group_by=1, top=1)
    nx.set_node_attributes(graph, {0: 0, 1: 1, 2: 1}, "bipartite")
    with pytest.raises(ValueError, match="1 and 2 are on one side"):
        cn_ooc.sparsify(graph, group_by=1, top=1)
