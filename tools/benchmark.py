#!/usr/bin/env python3
"""Reproduces the figures of docs/performance.md, as Markdown tables. Linux only.

    tools/benchmark.py BINARY commands [GRAPH...] [--baseline BINARY] [--memory SIZE]
                                                  build, count, --fit and verify, without and with
                                                  weights, and in turns with any other binary
    tools/benchmark.py BINARY peers [GRAPH...]    beside DuckDB and NetworKit, at 512M
    tools/benchmark.py BINARY backbones [GRAPH...]
                                                  from text to output, beside NetworKit, at 512M
    tools/benchmark.py BINARY refining [GRAPH...] [--memory SIZE]
                                                  --fit without and with --refine
    tools/benchmark.py BINARY threads [GRAPH...]  each stage on one thread and on all, at 2G
    tools/benchmark.py BINARY scale [SCALE...] [--weighted] [--only fit] [--baseline BINARY]
                                                  R-MAT piped into the pipeline, at 2G
    tools/benchmark.py BINARY ring [NODES]        exactness on a ring of reach 64, at 2G

A GRAPH is rmat or groups, which `cn-ooc generate` makes, or a file of integer pairs with a space or
a tab between them. The default is those two. It works in a temporary folder inside the current
one. `--ram GIB` takes all other RAM away from the machine, page cache included, if it has no swap.
It needs GNU time; `peers` and `backbones` also need duckdb, networkit and numpy.
"""

import argparse
import contextlib
import itertools
import json
import mmap
import os
import re
import shlex
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

GENERATED = {
    "rmat": "rmat --scale 20 --edge-factor 16",
    "groups": "groups --nodes 100000 --edges 20000000",
}
WEIGHTS = "{ print $1, $2, 1 + ($1 + $2) % 7 }"
DUCKDB = """
import sys, duckdb
graph, separator = sys.argv[1:]
duckdb.sql("SET memory_limit = '512MiB'; SET enable_progress_bar = false")
duckdb.execute('''
    COPY (SELECT DISTINCT least(a, b) AS u, greatest(a, b) AS v
          FROM read_csv(?, delim = ?, header = false, columns = {a: 'UBIGINT', b: 'UBIGINT'})
          WHERE a <> b ORDER BY u, v) TO 'pairs.parquet' ''', [graph, separator])
"""
NETWORKIT_GRAPH = """
import time, duckdb, networkit, numpy
pairs = duckdb.sql("FROM 'pairs.parquet'").fetchnumpy()
labels, ends = numpy.unique([pairs["u"], pairs["v"]], return_inverse=True)
graph = networkit.Graph(len(labels))
graph.addEdges(tuple(ends.reshape(2, -1).astype(numpy.uint64)))
graph.indexEdges()
"""
NETWORKIT_BACKBONES = """
module = networkit.sparsification
for sparsifier in (module.LocalDegreeSparsifier, module.LocalSimilaritySparsifier):
    started = time.perf_counter()
    sparsifier().getSparsifiedGraphOfSize(graph, 0.1)
    print(time.perf_counter() - started)
"""
NETWORKIT_TRIANGLES = """
score = networkit.sparsification.TriangleEdgeScore(graph)
started = time.perf_counter()
score.run()
print(time.perf_counter() - started, sum(score.scores()) // 3)
"""


@dataclass
class Run:
    """One whole process of cn-ooc."""

    seconds: float
    peak_bytes: int
    summary: dict[str, Any]
    io: dict[str, int]
    scratch_bytes: int
    log: str


class Tool:
    def __init__(self, binary: Path) -> None:
        self.binary = str(binary.resolve())

    def run(self, arguments: str, *, source: list[str] | None = None, watch: bool = False) -> Run:
        """Runs a command, fed by `source`, and throws away what it writes to stdout."""
        feeder = subprocess.Popen(source, stdout=subprocess.PIPE) if source else None
        command = ["/usr/bin/time", "-f", "%M", "-o", "peak", self.binary, *arguments.split()]
        piped = "-o -" in arguments
        with open("summary", "w") as summary, open("log", "w") as log:
            drain = subprocess.Popen(["cat"], stdin=subprocess.PIPE, stdout=subprocess.DEVNULL)
            started = time.perf_counter()
            process = subprocess.Popen(
                [*command, "--json", "--quiet"],
                stdin=feeder.stdout if feeder else subprocess.DEVNULL,
                stdout=drain.stdin if piped else summary,
                stderr=summary if piped else log,
            )
            scratch = 0
            wait = partial(os.waitid, os.P_PID, process.pid)
            while not wait(os.WEXITED | os.WNOWAIT | (os.WNOHANG if watch else 0)):
                scratch = max(scratch, nameless_bytes(process.pid) + folder_bytes("cn-ooc.store"))
                time.sleep(0.02)
            seconds = time.perf_counter() - started
        # Until it is reaped, a process still shows its counters, and those of its children.
        counters = Path(f"/proc/{process.pid}/io").read_text()
        io = {name: int(value) for name, value in re.findall(r"(\w+): (\d+)", counters)}
        drain.communicate()
        if process.wait() or (feeder and feeder.wait()):
            sys.exit(f"failed: cn-ooc {arguments}\n{Path('log').read_text()}")
        peak = 1024 * int(Path("peak").read_text())
        found = json.loads(Path("summary").read_text())
        return Run(seconds, peak, found, io, scratch, Path("log").read_text())

    def seconds_in(self, arguments: str, folder: Path) -> float:
        """Times a command in `folder`. Unlike `run`, several may go on at once."""
        started = time.perf_counter()
        command = [self.binary, *arguments.split(), "--quiet"]
        ended = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
        if ended.returncode:
            sys.exit(f"failed: cn-ooc {arguments}\n{ended.stderr}")
        return time.perf_counter() - started

    def graph(self, subject: Path) -> Path:
        """The file `subject`, or a new one if its name is that of a generated graph."""
        if subject.name not in GENERATED:
            return subject
        self.run(f"generate {GENERATED[subject.name]} -o {subject.name}.txt")
        return Path(f"{subject.name}.txt").resolve()

    def generator(self, model: str) -> list[str]:
        return [self.binary, "generate", *model.split(), "--quiet"]


def nameless_bytes(parent: int) -> int:
    """The disk taken by the open files without a name of a process's children."""
    total = 0
    with contextlib.suppress(OSError):
        for child in Path(f"/proc/{parent}/task/{parent}/children").read_text().split():
            files = [descriptor.stat() for descriptor in Path(f"/proc/{child}/fd").iterdir()]
            total += sum(512 * file.st_blocks for file in files if file.st_nlink == 0)
    return total


def folder_bytes(folder: str) -> int:
    with contextlib.suppress(OSError):
        return sum(file.stat().st_size for file in Path(folder).rglob("*") if file.is_file())
    return 0


def evict(folder: str) -> None:
    for file in filter(Path.is_file, Path(folder).rglob("*")):
        with file.open("rb") as opened:
            os.posix_fadvise(opened.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


@contextlib.contextmanager
def ram_limited_to(gibibytes: float) -> Iterator[None]:
    """Holds all but that much of the available RAM, as if the machine had no more."""
    lines = Path("/proc/meminfo").read_text()
    sizes = {name: 1024 * int(size) for name, size in re.findall(r"(\w+): +(\d+) kB", lines)}
    excess = sizes["MemAvailable"] - int(gibibytes * 2**30)
    if excess <= 0 or sizes["SwapTotal"]:
        sys.exit("--ram needs a machine with more RAM than that, and no swap")
    with mmap.mmap(-1, excess, flags=mmap.MAP_PRIVATE | mmap.MAP_POPULATE) as held:
        held.madvise(mmap.MADV_DONTFORK)
        yield


def median_seconds(runs: list[Run], contenders: int) -> list[float]:
    """The median time of each of the contenders, which took turns."""
    return [
        statistics.median(run.seconds for run in runs[at::contenders]) for at in range(contenders)
    ]


def table(header: list[str], rows: Iterable[list[str]]) -> None:
    print("\n| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|", flush=True)
    for row in rows:
        print("| " + " | ".join(row) + " |", flush=True)


def duckdb_seconds(graph: Path) -> float:
    with graph.open() as lines:
        separator = "\t" if "\t" in lines.readline() else " "
    started = time.perf_counter()
    subprocess.run([sys.executable, "-c", DUCKDB, graph, separator], check=True)
    return time.perf_counter() - started


def with_networkit(program: str) -> list[bytes]:
    """The words that `program` prints, given the graph that DuckDB last wrote."""
    return subprocess.check_output([sys.executable, "-c", NETWORKIT_GRAPH + program]).split()


def networkit_seconds(triangles: int) -> float:
    seconds, found = with_networkit(NETWORKIT_TRIANGLES)
    if float(found) != triangles:
        sys.exit(f"NetworKit found {found!r} triangles, and cn-ooc {triangles}")
    return float(seconds)


def disk_seconds(file: Path) -> float:
    """How long the disk takes to write and sync a copy of `file`."""
    started = time.perf_counter()
    subprocess.run(
        ["dd", f"if={file}", "of=copy", "bs=1M", "conv=fsync", "status=none"], check=True
    )
    seconds = time.perf_counter() - started
    Path("copy").unlink()
    return seconds


def compare(tool: Tool, graph: Path, rounds: int) -> dict[str, str]:
    """The median time of each contender. Rounds take turns, so that noise hits all alike."""
    Path("graph").unlink(missing_ok=True)
    Path("graph").symlink_to(graph)
    with open("text", "w") as text:
        subprocess.run(["sed", "-E", "s/[0-9]+/node&/g", graph], stdout=text, check=True)
    os.sync()
    built, counted = tool.run("build graph --force").summary, tool.run("count").summary
    peaks = []

    def ours(arguments: str) -> Callable[[], float]:
        def seconds() -> float:
            run = tool.run(f"{arguments} --memory 512M")
            peaks.append(run.peak_bytes)
            return run.seconds

        return seconds

    avx2 = {"`count --kernel avx2`": ours("count --force --kernel avx2")}
    contenders: dict[str, Callable[[], float]] = {
        "DuckDB, distinct and sort": partial(duckdb_seconds, graph),
        "`build`": ours("build graph --force"),
        "`build`, text labels": ours("build text --force --store text.store"),
        "NetworKit `TriangleEdgeScore`": partial(networkit_seconds, counted["triangles"]),
        "`count`": ours("count --force"),
        **(avx2 if counted["kernel"] != "scalar" else {}),
        "`count --kernel scalar`": ours("count --force --kernel scalar"),
        "`count --method estimate`": ours("count --force --method estimate"),
        "the same, `--probes 20`": ours("count --force --method estimate --probes 20"),
        "": ours("count --force"),
        "`sample --eps 0.2`": ours("sample --eps 0.2 -o all.tsv"),
        "the same, to `/dev/null`": ours("sample --eps 0.2 -o /dev/null"),
        "`dd conv=fsync` of its output": partial(disk_seconds, Path("all.tsv")),
        "`sample --keep 20%`": ours("sample --keep 20% -o fifth.tsv"),
    }
    times: dict[str, list[float]] = {name: [] for name in contenders}
    for _ in range(rounds):
        for output in Path().glob("*.tsv"):
            output.unlink()
        for name, contender in contenders.items():
            times[name].append(contender())
    median = {name: statistics.median(seconds) for name, seconds in times.items() if name}
    rival = median["NetworKit `TriangleEdgeScore`"]
    return {
        "edges": f"{built['edges']:,}",
        "triangles": f"{counted['triangles']:,}",
        "adjacency, bytes an edge": f"{built['adjacency_bytes'] / built['edges']:.2f}",
        **{name: f"{seconds:.3g} s" for name, seconds in median.items()},
        "DuckDB / `build`": f"{median['DuckDB, distinct and sort'] / median['`build`']:.1f}",
        "NetworKit / `count`": f"{rival / median['`count`']:.1f}",
        **{f"NetworKit / {name}": f"{rival / median[name]:.1f}" for name in avx2 if name in median},
        "largest peak of ours": f"{max(peaks) >> 20} MiB",
    }


def threads(tool: Tool, graph: Path, rounds: int, only: str | None) -> None:
    """Medians of one thread and of all, in turns. The shares come from the binary's own timers.

    As a control, a one-thread process runs on each core at once, each on files of its own. What
    that gains is what the machine gives to work that needs no coordination at all.
    """
    copies = [Path(f"copy{core}") for core in range(len(os.sched_getaffinity(0)))]
    for folder in (Path("parts"), *copies):
        folder.mkdir(exist_ok=True)
    groups = {
        "store": {
            "`build`, 16 gzip parts": f"build {Path('parts').resolve()} --force",
            "`build`": f"build {graph} --force",
            "`count`": "count --force",
        },
        "keep": {"`sample --keep 10%`": "sample --keep 10% -o tenth.tsv"},
        "fit": {
            "`sample --eps 0.5 --fit`": "sample --eps 0.5 --fit -o fitted.tsv",
            "`verify` of that": "verify fitted.tsv",
        },
    }
    commands = groups[only] if only else groups["store"] | groups["keep"] | groups["fit"]
    if only:
        tool.run(f"build {graph} --force")
        tool.run("count")
        for folder in copies:
            shutil.copytree("cn-ooc.store", folder / "cn-ooc.store", dirs_exist_ok=True)
    else:
        compress = ["--filter", "gzip -1 > $FILE.txt.gz"]
        subprocess.run(["split", "-n", "l/16", *compress, graph, "parts/"], check=True)
    os.environ["CN_OOC_TIMINGS"] = "1"

    def clear(arguments: str, folders: list[Path]) -> None:
        # Otherwise a run would pay for writing back, or for freeing, the files of the one before.
        for output in re.findall(r"-o (\S+)", arguments):
            for folder in folders:
                (folder / output).unlink(missing_ok=True)
        os.sync()

    def run(arguments: str) -> Run:
        clear(arguments, [Path()])
        return tool.run(arguments)

    def side_by_side(arguments: str) -> float:
        """The mean time of the copies."""
        clear(arguments, copies)
        with ThreadPoolExecutor(len(copies)) as pool:
            return statistics.mean(pool.map(partial(tool.seconds_in, arguments), copies))

    def share(run: Run, part: str) -> float:
        timed = dict(
            re.findall(r"(\w+)=([\d.]+)", run.log[run.log.index("wall=") :].split("\n")[0])
        )
        return float(timed[part]) / float(timed["wall"])

    def row(name: str) -> list[str]:
        on_all = f"{commands[name]} --memory 2G"
        on_one = f"{on_all} --threads 1"
        runs, controls = [], []
        for _ in range(rounds):
            runs += [run(on_one), run(on_all)]
            controls.append(side_by_side(on_one))
        one, every = median_seconds(runs, 2)
        gains = (f"{one / it:.2f}" for it in (every, statistics.median(controls) / len(copies)))
        shares = (
            f"{statistics.median(share(run, part) for run in runs[::2]):.1%}"
            for part in ("serial", "narrow")
        )
        return [name, f"{one:.3g} s", f"{every:.3g} s", *gains, *shares]

    header = ["One thread", "All", "Ratio", "Control", "Serial", "In steps of under 64 tasks"]
    table([graph.stem, *header], map(row, commands))


def time_commands(tools: list[Tool], graphs: list[Path], memory: str, rounds: int) -> None:
    """Medians of rounds in which the binaries take turns. Each has a store of its own."""
    timed = {
        "`build`": "build input --force",
        "`count`": "count --force",
        "`sample --eps 0.5 --fit`": "sample --eps 0.5 --fit -o fitted.tsv",
        "`verify` of that": "verify fitted.tsv",
    }

    def cell(arguments: str) -> str:
        runs = [
            tool.run(f"{arguments} --store store{number} --memory {memory}")
            for _ in range(rounds)
            for number, tool in enumerate(tools)
        ]
        medians = median_seconds(runs, len(tools))
        return " / ".join(f"{seconds:.3g} s" for seconds in medians)

    def row(graph: Path, is_weighted: bool) -> list[str]:
        program = WEIGHTS if is_weighted else "{ print $1, $2 }"
        with open("input", "w") as lines:
            subprocess.run(["awk", program, graph], stdout=lines, check=True)
        os.sync()
        return [graph.stem + ", weighted" * is_weighted, *map(cell, timed.values())]

    table([memory, *timed], (row(graph, weights) for weights in (False, True) for graph in graphs))


def refining(tool: Tool, graphs: list[Path], memory: str) -> None:
    def row(graph: Path) -> list[str]:
        tool.run(f"build {graph} --force")
        tool.run("count")
        os.sync()
        fit = f"sample --eps 0.5 --fit --memory {memory}"
        plain, refined = tool.run(fit), tool.run(f"{fit} --refine")
        return [
            graph.stem,
            *(f"{run.seconds:.3g} s" for run in (plain, refined)),
            f"{refined.seconds / plain.seconds:.1f}",
            *(f"{run.summary['edges_kept']:,}" for run in (plain, refined)),
            f"{refined.summary['measured_error']:.4f}",
            str(refined.peak_bytes >> 20),
        ]

    header = ["`--fit`", "Refined", "Ratio", "Edges", "Refined", "Its error", "Peak MiB"]
    table([memory, *header], map(row, graphs))


def peers(tool: Tool, graphs: list[Path], rounds: int) -> None:
    columns = [compare(tool, graph, rounds) for graph in graphs]
    rows = ([name, *(column[name] for column in columns)] for name in columns[0])
    table(["", *(graph.stem for graph in graphs)], rows)


def backbones(tool: Tool, graphs: list[Path], rounds: int) -> None:
    """NetworKit takes so long that it runs once, between our rounds."""

    def rows(graph: Path) -> Iterable[list[str]]:
        names = ["local-degree", "local-similarity"]
        commands = [f"run {graph} --backbone {name} --keep 10% --memory 512M" for name in names]
        duckdb_seconds(graph)
        os.sync()
        runs = [tool.run(command) for _ in range(rounds // 2) for command in commands]
        rivals = map(float, with_networkit(NETWORKIT_BACKBONES))
        runs += [tool.run(command) for _ in range(rounds // 2, rounds) for command in commands]
        peak = str(max(run.peak_bytes for run in runs) >> 20)
        for name, ours, theirs in zip(names, median_seconds(runs, 2), rivals, strict=True):
            times = [f"{ours:.3g} s", f"{theirs:.3g} s", f"{theirs / ours:.1f}"]
            yield [graph.stem, f"`{name}`", *times, peak]

    header = ["", "Backbone", "cn-ooc", "NetworKit", "Ratio", "Our peak, MiB"]
    table(header, (row for graph in graphs for row in rows(graph)))


def stage_row(name: str, run: Run, units: int, unit: str) -> list[str]:
    sizes = [run.io["rchar"], run.io["read_bytes"], run.io["wchar"], run.scratch_bytes]
    return [
        name,
        f"{run.seconds:.1f}",
        f"{1e9 * run.seconds / units:.3g} / {unit}",
        f"{run.peak_bytes >> 20}",
        *(f"{size / 1e9:.2f}" for size in sizes),
        str(run.summary.get("passes") or run.summary.get("steps") or ""),
    ]


def stages(tool: Tool, source: list[str], commands: list[str]) -> Iterable[list[str]]:
    built = tool.run("build - --force --memory 2G", source=source, watch=True)
    edges, wedges = built.summary["edges"], built.summary["wedges"]
    yield stage_row("`build -`", built, edges, "edge")
    for command in commands:
        if evicted := command.startswith("evicted "):
            evict("cn-ooc.store")
        arguments = command.removeprefix("evicted ")
        run = tool.run(
            arguments if "--memory" in command else f"{arguments} --memory 2G", watch=True
        )
        name = f"`{arguments.replace(' --force', '')}`" + (", evicted" if evicted else "")
        if (error := run.summary.get("measured_error") or run.summary.get("error")) is not None:
            name += f": error {error:.4f}"
        if tries := run.summary.get("measurements"):
            name += f", {run.summary['edges_kept'] / edges:.1%} kept, tries: {tries}"
        elif "strong" in command:
            name += f": {run.summary['edges_kept'] / edges:.1%} kept"
        if run.summary.get("converged") is False:
            name += ", not converged"
        yield stage_row(name, run, *((wedges, "wedge") if "count" in command else (edges, "edge")))
    lines = edges + built.summary["duplicates"] + built.summary["self_loops"]
    print(
        f"\n{built.summary['nodes']:,} nodes, {edges:,} edges, {wedges:,} wedges,",
        f"{tool.run('count').summary['triangles']:,} triangles.",
        f"Store: {folder_bytes('cn-ooc.store') / edges:.2f} bytes an edge.",
        f"Peak disk in `build`: {built.scratch_bytes / lines:.2f} bytes a line.",
    )


STAGE_HEADER = ["", "s", "ns", "Peak MiB", "GB read", "from disk", "written", "peak disk", "Passes"]


def scale(tool: Tool, size: int, weighted: bool, only_fit: bool, has_extras: bool) -> None:
    print(f"\nScale {size}, {tool.binary}")
    commands = ["count", "sample --eps 0.5 --fit -o fitted.tsv"]
    if not only_fit:
        strong = ["--backbone local-degree --keep 10%", "--backbone local-similarity --keep 10%"]
        commands += ["verify fitted.tsv"]
        commands += [f"sample {flags} -o strong.tsv" for flags in [*strong, "--top 10"]]
    if has_extras and not only_fit:
        commands += [
            "sample --eps 0.2 -o -",
            "sample --keep 10% -o tenth.tsv",
            "count --force --memory 512M",
            "evicted count --force",
        ]
    source = tool.generator(f"rmat --scale {size} --edge-factor 16")
    if weighted:
        source = ["sh", "-c", f"{shlex.join(source)} | {shlex.join(['awk', WEIGHTS])}"]
    table(STAGE_HEADER, stages(tool, source, commands))
    shutil.rmtree("cn-ooc.store")


def ring(tool: Tool, nodes: int) -> None:
    """An edge of step s has t = 127 - s, so each t from 63 to 126 is on one edge for each node."""
    table(STAGE_HEADER, stages(tool, tool.generator(f"ring --nodes {nodes} --reach 64"), ["count"]))
    export = subprocess.Popen([tool.binary, "export", "--quiet"], stdout=subprocess.PIPE)
    program = "{ seen[$3]++ } END { for (t in seen) print t, seen[t] }"
    lines = subprocess.check_output(["awk", program], stdin=export.stdout, text=True).splitlines()
    if export.wait() or sorted(lines) != sorted(f"{t} {nodes}" for t in range(63, 127)):
        sys.exit("the counts are wrong")
    print(f"Each t from 63 to 126 is on exactly {nodes:,} edges.")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("binary", type=Path)
    benchmarks = ["commands", "peers", "backbones", "refining", "threads", "scale", "ring"]
    parser.add_argument("benchmark", choices=benchmarks)
    parser.add_argument("subjects", nargs="*")
    parser.add_argument("--rounds", type=int, default=3, help="where medians are given")
    parser.add_argument("--memory", default="512M", help="for commands and refining")
    parser.add_argument("--baseline", type=Path, help="for commands and scale: it runs in turns")
    parser.add_argument("--ram", type=float, metavar="GIB", help="for everything on the machine")
    parser.add_argument("--weighted", action="store_true", help="for scale: weights from 1 to 7")
    parser.add_argument(
        "--extras-up-to", type=int, default=23, help="the largest scale for more rows"
    )
    parser.add_argument(
        "--only", choices=["keep", "fit"], help="for threads and scale: only --keep, or --fit"
    )
    arguments = parser.parse_intermixed_args()
    tool, subjects = Tool(arguments.binary), arguments.subjects
    tools = [tool, Tool(arguments.baseline)] if arguments.baseline else [tool]
    paths = [Path(subject).resolve() for subject in subjects or GENERATED]
    os.environ.pop("CN_OOC_STORE", None)
    limit = ram_limited_to(arguments.ram) if arguments.ram else contextlib.nullcontext()
    with limit, tempfile.TemporaryDirectory(dir=Path.cwd()) as folder, contextlib.chdir(folder):
        graphs = map(tool.graph, paths)
        if arguments.benchmark == "commands":
            time_commands(tools, list(graphs), arguments.memory, arguments.rounds)
        elif arguments.benchmark == "peers":
            peers(tool, list(graphs), arguments.rounds)
        elif arguments.benchmark == "backbones":
            backbones(tool, list(graphs), arguments.rounds)
        elif arguments.benchmark == "refining":
            refining(tool, list(graphs), arguments.memory)
        elif arguments.benchmark == "threads":
            for graph in graphs:
                threads(tool, graph, arguments.rounds, arguments.only)
        elif arguments.benchmark == "scale":
            for size, each in itertools.product(map(int, subjects or [20, 23, 26]), tools):
                has_extras = size <= arguments.extras_up_to
                scale(each, size, arguments.weighted, arguments.only == "fit", has_extras)
        else:
            ring(tool, int(subjects[0]) if subjects else 16_000_000)


if __name__ == "__main__":
    main()
