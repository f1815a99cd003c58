"""Writes a starting corpus for the fuzz targets into fuzz/corpus. Needs pyarrow."""

import bz2
import gzip
import io
import lzma
import zipfile
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

TABLES = [
    "# a comment\n" + "".join(f"{7**k} {k}\n" for k in range(25)),
    "".join(f"{k},{k * k},{k / 4}\r\n" for k in range(25)),
    'A title\n\n,source,target,weight\n0,"a, ""b""","c\nd",0.5\n1,c,Zoë,2\n',
    'sep=;\n"from";"to"\n"1";1,0;2e+01\n"2";-3;007\n',
    "#node1\tnode2\tscore\na\t#b\t1,5\n#b\tNA\t0\n",
    "a b {'weight': 0.5}\rb c {}\r",
]
FORMATS = [
    "%%MatrixMarket matrix coordinate real general\n% labels: a.labels\n3 3 2\n1 2 .5\n3 2 1\n",
    "%MatrixMarket matrix coordinate pattern symmetric\n% 3 3 2\n1 2\n3 2\n",
    "4 2\n3\n\n1 4\n3\n",
    "2 1 111 2\n9 8 8 2 5\n9 8 8 1 5\n",
    "2 3 11\n9 1 2 3\n9 3 1\n1\n1\n1\n",
    "c x\np sp 3 2\na 1 2 7\nn 1 1\ne 2 3 1\n",
    '*Vertices 3 1\n1 "a"\n2 b\n3 c\n*Arcs\n1 2 .5\n*Edgeslist\n1 2 3\n*Matrix\n0 1\n*Vector\n',
    'graph [ node [ id 1 label "a&#65;" g [ x 1 ] ] edge [ source 1 target 2 value 3 ] ]',
    '<?xml version="1.0" encoding="latin1"?><graphml><key id="w" attr.name="weight"><default>2'
    '</default></key><graph><node id="a"/><edge source="a" target="b&amp;"><data key="w">1'
    "</data></edge></graph></graphml>",
]


def containers():
    text = TABLES[1].encode()
    yield from (gzip.compress(text), bz2.compress(text), lzma.compress(text, preset=0))
    yield pa.compress(text, "zstd", asbytes=True)
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as members:
        members.writestr("a.csv", text)
    yield archive.getvalue()
    table = pa.table({"source": [1, 2, 3], "target": ["a", "b", "a"], "weight": [0.5, 1.0, 2.0]})
    delta = {"source": "DELTA_BINARY_PACKED", "target": "DELTA_LENGTH_BYTE_ARRAY"}
    for flags in (
        {"compression": "none"},
        {"compression": "snappy", "data_page_version": "2.0"},
        {"compression": "none", "use_dictionary": False, "column_encoding": delta},
    ):
        file = io.BytesIO()
        pq.write_table(table, file, store_schema=False, write_statistics=False, **flags)
        yield file.getvalue()


def padded(texts):
    """The targets choose their flags by the input's length, so each text comes in several."""
    return [(text + "\n" * extra).encode() for text in texts for extra in range(12)]


seeds = {"tables": padded(TABLES), "formats": padded(FORMATS), "containers": containers()}
for target, inputs in seeds.items():
    folder = Path(__file__).parent / "corpus" / target
    folder.mkdir(parents=True, exist_ok=True)
    for number, content in enumerate(inputs):
        (folder / f"seed-{number}").write_bytes(content)
