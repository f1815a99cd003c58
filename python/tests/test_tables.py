"""One table gives one graph, in whatever form it is held."""

import uuid
from decimal import Decimal

import cn_ooc
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support import whole

ENDS = [("source", "target"), ("caller", "callee"), ("from_id", "to_id"), ("gene1", "gene2")]
SPELLINGS = [
    lambda nodes: nodes,
    lambda nodes: nodes * 10**12 + 7,
    lambda nodes: nodes - 20,
    lambda nodes: np.char.add("n", nodes.astype(str)),
]


def random_table(random):
    """Columns in any order, and the graph that they hold, with its labels as text."""
    pairs = np.transpose(np.triu_indices(random.integers(12, 40), 1))
    pairs = random.permutation(pairs)[: random.integers(30, len(pairs))]
    rows, spell = len(pairs), SPELLINGS[random.integers(len(SPELLINGS))]
    ends, weights = [spell(end) for end in pairs.T], np.ones(rows)
    others = {
        "id": np.arange(rows),
        "year": random.integers(1990, 2020, rows),
        "timestamp": random.integers(1_600_000_000, 1_700_000_000, rows),
        "kind": random.choice(["cites", "likes"], rows),
        "length": random.random(rows) + 1,
    }
    columns = {name: values for name, values in others.items() if random.random() < 0.4}
    columns |= zip(ENDS[random.integers(len(ENDS))], ends, strict=True)
    if random.random() < 0.7:
        weights = random.integers(1, 40, rows) / 4
        columns[str(random.choice(["weight", "score", "amount"]))] = weights
    columns = {name: columns[name] for name in random.permutation(list(columns)).tolist()}
    edges = map(frozenset, zip(*(end.astype(str).tolist() for end in ends), strict=True))
    return columns, dict(zip(edges, weights.tolist(), strict=True))


def forms(columns):
    frame = pd.DataFrame(columns)
    records = np.rec.fromarrays(list(columns.values()), names=list(columns))
    frame.to_csv("table.csv", index=False)
    frame.to_csv("indexed.csv")
    frame.sample(frac=1, random_state=0).to_parquet("table.parquet")
    np.save("table.npy", records)
    yield from ("table.csv", "indexed.csv", "table.parquet", "table.npy")
    yield from (columns, records, frame, frame.to_records(), frame.sample(frac=1, random_state=0))
    yield from (pl.DataFrame(columns), pa.table(columns), frame.convert_dtypes())


def as_text(graph):
    return {frozenset(map(str, pair)): weight for pair, weight in graph.items()}


@pytest.mark.parametrize("seed", range(40))
def test_every_form_of_a_table_gives_its_graph(seed):
    columns, expected = random_table(np.random.default_rng(seed))
    for place, data in enumerate(forms(columns)):
        assert as_text(whole(data)) == expected, (place, list(columns))


def test_an_index_is_read_as_in_its_parquet_file():
    rows = {"payer": [*"aabc"], "payee": [*"bbcd"], "amount": [2.5, 3.0, 4.0, 1.5]}
    frame, pairs = pd.DataFrame(rows), list(map(frozenset, ("ab", "bc", "cd")))
    for data, weights in [
        (frame.groupby(["payer", "payee"]).sum(), [5.5, 4, 1.5]),
        (frame[["payer", "payee"]].value_counts(), [2, 1, 1]),
        (frame.set_index("payer"), [5.5, 4, 1.5]),
        (frame[["payer", "payee"]].set_axis(pd.Index([7, 9, 8, 4], name="row")), [1, 1, 1]),
    ]:
        pd.DataFrame(data).to_parquet("twin.parquet")
        assert whole(data) == whole("twin.parquet") == dict(zip(pairs, weights, strict=True))


def test_unused_columns_are_never_converted():
    ends, expected = {"src": [0, 1, 2], "dst": [1, 2, 3]}, whole([(0, 1), (1, 2), (2, 3)])
    polars = pl.DataFrame(ends).with_columns(note=None, key=pl.lit(2**100, pl.Int128))
    pandas = pd.DataFrame({**ends, "note": [1, "a", object()]})
    padded = np.zeros(3, np.dtype([("src", "u1"), ("dst", "i8"), ("day", "M8[D]")], align=True))
    padded["src"], padded["dst"] = ends.values()
    np.save("padded.npy", padded)
    for data in (polars, pandas, padded, "padded.npy"):
        assert whole(data) == whole(data, columns=("src", "dst")) == expected


@pytest.mark.parametrize(
    "spell",
    [
        lambda node: -node,
        Decimal,
        lambda node: bytes([255, node]),
        lambda node: uuid.UUID(int=node),
    ],
)
def test_ids_of_any_type_are_those_of_parquet(spell):
    columns = {"src": [*map(spell, (1, 2, 3))], "dst": [*map(spell, (2, 3, 4))]}
    pq.write_table(pa.table(columns), "twin.parquet")
    expected = as_text(whole("twin.parquet"))
    assert len(expected) == 3
    for data in (pa.table(columns), pd.DataFrame(columns)):
        assert as_text(whole(data)) == expected


def test_two_sets_are_read_as_the_keyword_says():
    frame = pd.DataFrame({"user_id": [1, 1, 2, 2, 3], "item_id": [1, 2, 1, 3, 3]})
    for bipartite, sizes in ((True, (6, 5)), (False, (3, 2))):
        summary = cn_ooc.Graph.build(frame, bipartite=bipartite).summary
        assert (summary["nodes"], summary["edges"]) == sizes


def test_rows_that_lack_an_end_are_skipped_and_counted():
    frame = pd.DataFrame({"source": ["al", "bo", None], "target": ["bo", None, "cy"]})
    for data in (frame, pl.DataFrame(frame), pa.table(frame)):
        summary = cn_ooc.Graph.build(data, skip_missing=True, quiet=True).summary
        assert (summary["edges"], summary["missing_ends"]) == (1, 2)
