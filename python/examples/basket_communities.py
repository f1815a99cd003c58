"""Finds the departments of a shop from its baskets, with Leiden on a sample of the projection."""

import random
import time

import cn_ooc
import igraph

random.seed(0)
DEPARTMENTS, ITEMS = 10, 200


def basket() -> list[int]:
    """Most of its items are from one department."""
    first, size = ITEMS * random.randrange(DEPARTMENTS), int(100 ** random.random()) + 1
    own = range(first, first + ITEMS)
    return [
        random.choice(own if random.random() < 0.7 else range(DEPARTMENTS * ITEMS))
        for _ in range(size)
    ]


baskets = [basket() for _ in range(5000)]
with cn_ooc.Graph.build(baskets, hypergraph=True, similarity="fractional") as projection:
    started = time.perf_counter()
    sample = projection.sparsify(eps=0.5, fit=True)
    print(f"{sample!r} in {time.perf_counter() - started:.1f} s")
    whole = projection.sparsify(min_weight=0)

planted = [item // ITEMS for item in range(DEPARTMENTS * ITEMS)]
for name, graph in (("whole", whole.to_igraph()), ("sample", sample.to_igraph())):
    started = time.perf_counter()
    found = graph.community_leiden("modularity", weights="weight").membership
    seconds = time.perf_counter() - started
    agreement = igraph.compare_communities(planted, found, method="adjusted_rand")
    print(f"{name}: agreement with the departments {agreement:.3f}, {seconds:.2f} s")
