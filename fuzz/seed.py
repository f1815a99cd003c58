"""Writes a starting corpus for the fuzz targets into fuzz/corpus. Needs pyarrow and scipy."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import scipy.sparse

TABLES = [
    "# a comment\n" + "".join(f"{7**k} {k}\n" for k in range(25)),
    "".join(f"{k},{k * k},{k / 4}\r\n" for k in range(25)),
    'A title\n\n,source,target,weight\n0,"a, ""b""","c\nd",0.5\n1,c,Zoë,2\n',
    'sep=;\n"from";"to"\n"1";1,0;2e+01\n"2";-3;007\n',
    "#node1\tnode2\tscore\na\t#b\t1,5\n#b\tNA\t0\n",
    "a b {'weight': 0.5}\rb c {}\r",
    "(np.int64(1), 'a\\'', {'weight': 0.5})\n((0, 1), \"b\", {}),\n",
    "time|Person1Id|Person2Id\n2024-01-05|1|2\n#N/A|2|3\n",
    "0 1 2\n1 2 3\n2 3 4\n3 4 0\n4 0 1\n",
]
FORMATS = [
    "%%MatrixMarket matrix coordinate real general\n% labels: a.labels\n3 3 2\n1 2 .5\n3 2 1\n",
    "%MatrixMarket matrix coordinate pattern symmetric\n% 3 3 2\n1 2\n3 2\n",
    "%%MatrixMarket matrix coordinate real symmetric\n%9 9 3\n2 2 3\n1 1 1D+0\n2 1 -1\n2 2 1\n",
    'A title\n*Vertices 2\n1 "a "b" c" 0 0\n2 "&#34;\\""\n*Arcslist\n1 -2\n',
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
LISTS = [
    "#w.py\n# GMT now\n# \n0 1 2\n1 2 # c\n2\n",
    "1: [2, 3]\n2\t3,-1\n",
    'a\tpp\t"b c"\td\n#e\n',
]
FOLDERS = [
    b'{"add":{"path":"a%2Ecsv","deletionVector":null}}\n{"remove":{"path":"b"}}\xffu,v\n1,2\n',
    b"\xffsrc,dst\n1,2\n\xffdst,n\n2,3\n",
]


def archives() -> Iterator[bytes]:
    matrix = FORMATS[1].encode()
    for form in (tarfile.USTAR_FORMAT, tarfile.GNU_FORMAT, tarfile.PAX_FORMAT):
        for members in (
            {"g/g_b.mtx": matrix, "g/g.mtx": matrix},
            {"g.v": b"1\n", "é" * 45 + "/" + "g" * 20 + ".e.gz": gzip.compress(b"1 2\n")},
        ):
            file = io.BytesIO()
            with tarfile.open(fileobj=file, mode="w", format=form) as archive:
                for name, content in members.items():
                    header = tarfile.TarInfo(name)
                    header.size = len(content)
                    archive.addfile(header, io.BytesIO(content))
            yield file.getvalue().rstrip(b"\0")


def containers() -> Iterator[bytes]:
    text = TABLES[1].encode()
    yield from (gzip.compress(text), bz2.compress(text), lzma.compress(text, preset=0))
    yield pa.compress(text, "zstd", asbytes=True)
    for method in (zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA):
        archive = io.BytesIO()
        with zipfile.ZipFile(archive, "w", method) as members:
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
    columns = {
        "n": pa.array([1.5, None], pa.float32()).cast(pa.float16()),
        "p": pa.array([b"a" * 16, b"b" * 16], pa.binary(16)),
        "q": ["ab", "ac"],
    }
    table = pa.table(columns, metadata={"pandas": '{"index_columns": ["p", "q"]}'})
    file = io.BytesIO()
    prefixes = {"q": "DELTA_BYTE_ARRAY"}
    pq.write_table(table, file, compression="none", use_dictionary=False, column_encoding=prefixes)
    yield file.getvalue()


def arrays() -> Iterator[bytes]:
    edges = np.array([[0, 1], [1, 2], [2, 5]])
    records = np.rec.fromarrays([*edges.T, np.ones(3, "f4")], names="source,target,weight")
    for array in (edges, np.asfortranarray(edges.T, ">u2"), edges.astype("f8"), records):
        np.save(file := io.BytesIO(), array)
        yield file.getvalue()
    np.savez(file := io.BytesIO(), edge_index=edges.T, edge_weight=np.ones(3), num_nodes=7)
    yield file.getvalue()
    matrix = scipy.sparse.coo_array((np.ones(3), edges.T), shape=(6, 6))
    for form in ("coo", "csr", "bsr", "dia"):
        scipy.sparse.save_npz(file := io.BytesIO(), matrix.asformat(form), compressed=False)
        yield file.getvalue()


def padded(texts: list[str]) -> list[bytes]:
    """The targets choose their flags by the input's length, so each text comes in several."""
    return [(text + "\n" * extra).encode() for text in texts for extra in range(12)]


seeds: dict[str, Iterable[bytes]] = {
    "tables": padded(TABLES),
    "formats": padded(FORMATS),
    "containers": [*containers(), *arrays()],
    "archives": archives(),
    "lists": padded(LISTS),
    "folders": FOLDERS,
}
for target, inputs in seeds.items():
    folder = Path(__file__).parent / "corpus" / target
    folder.mkdir(parents=True, exist_ok=True)
    for number, content in enumerate(inputs):
        (folder / f"seed-{number}").write_bytes(content)
