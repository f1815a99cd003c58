from pathlib import Path

import cn_ooc


def kept(result):
    """The weight of each edge, by its two ids."""
    rows = zip(result.source.tolist(), result.target.tolist(), result.weight.tolist(), strict=True)
    return {frozenset((u, v)): weight for u, v, weight in rows}


def whole(data, **keywords):
    """The graph that `data` is read as."""
    return kept(cn_ooc.sparsify(data, keep=1.0, quiet=True, **keywords))


def written(path="sparsifier.tsv", spell=int):
    rows = (line.split("\t") for line in Path(path).read_text().splitlines())
    return {frozenset((spell(u), spell(v))): float(weight) for u, v, weight in rows}


def write_list(path, *columns):
    rows = zip(*columns, strict=True)
    Path(path).write_text("".join("\t".join(map(str, row)) + "\n" for row in rows))
