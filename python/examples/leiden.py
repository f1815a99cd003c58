"""Finds planted communities with igraph's Leiden, in a graph and in a sample of its edges."""

import random
import time

import cn_ooc
import igraph

random.seed(0)
GROUPS, SIZE = 12, 400
chances = [[0.4 if one == other else 0.02 for other in range(GROUPS)] for one in range(GROUPS)]
whole = igraph.Graph.SBM(chances, [SIZE] * GROUPS)
planted = [vertex // SIZE for vertex in range(whole.vcount())]

started = time.perf_counter()
result = cn_ooc.sparsify(whole, eps=0.5, fit=True)
print(f"{result!r} in {time.perf_counter() - started:.1f} s")

for name, graph, weights in (("whole", whole, None), ("sample", result.to_igraph(), "weight")):
    started = time.perf_counter()
    found = graph.community_leiden("modularity", weights=weights).membership
    seconds = time.perf_counter() - started
    agreement = igraph.compare_communities(planted, found, method="adjusted_rand")
    print(
        f"{name}: agreement with the planted groups {agreement:.3f}, "
        f"modularity in the whole graph {whole.modularity(found):.3f}, {seconds:.2f} s"
    )
