#!/usr/bin/env python3
"""Builds cn-ooc for ARM, macOS and Windows on x86 Debian, and runs what can be emulated.

    tools/check_platforms.py [STEP...]

    compile   `cargo check` for macOS on ARM and for Windows, with warnings as errors
    arm       the unit tests and the pipeline tests, under qemu-user
    windows   the commands, paths, pipes, a rebuild, Ctrl-C and a killed count, under Wine
    agree     each system opens the others' stores, and all write the same bytes

The default is all four. It installs the Debian packages that a step needs, with sudo unless it is
root. Debian's Rust comes with the standard library's source, so it builds for any target.
"""

import argparse
import gzip
import json
import os
import pty
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

CHECKOUT = Path(__file__).resolve().parent.parent
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", CHECKOUT / "target"))
CROSS = TARGET / "cross"
ARM, MAC, WINDOWS = "aarch64-unknown-linux-gnu", "aarch64-apple-darwin", "x86_64-pc-windows-gnu"
RUST_PACKAGES = ["rustc-web", "cargo-web", "rust-web-src"]
PIPELINE_TESTS = ["build", "count", "fit", "frozen", "node_ids", "verify"]
ENVIRONMENT = {
    "CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER": "aarch64-linux-gnu-gcc",
    "CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER": "qemu-aarch64",
    "QEMU_LD_PREFIX": "/usr/aarch64-linux-gnu",
    "WINEPREFIX": str(CROSS / "wine"),
    "WINEDEBUG": "-all",
    # Without this, a new prefix offers to download a browser and .NET.
    "WINEDLLOVERRIDES": "mscoree=;mshtml=",
    "LC_ALL": "C.UTF-8",
}
# Rust's random numbers come from a library that Wine 8 lacks.
RANDOM_LIBRARY = """
#include <windows.h>
BOOLEAN NTAPI SystemFunction036(PVOID, ULONG);
__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE to, SIZE_T length) {
    return SystemFunction036(to, length);
}
"""


def expect(holds: object, what: str) -> None:
    if not holds:
        sys.exit(f"FAILED: {what}")
    print(f"ok: {what}", flush=True)


def install(*packages: str) -> None:
    def is_missing(name: str) -> bool:
        return (
            b"ok installed" not in subprocess.run(["dpkg", "-s", name], capture_output=True).stdout
        )

    if missing := list(filter(is_missing, packages)):
        root = [*(["sudo"] if os.geteuid() else []), "env", "DEBIAN_FRONTEND=noninteractive"]
        subprocess.run([*root, "apt-get", "update", "-qq"], check=True)
        subprocess.run(
            [*root, "apt-get", "install", "-qq", "--no-install-recommends", *missing], check=True
        )


def cross(command: str, *arguments: str, **variables: str) -> None:
    install(*RUST_PACKAGES)
    subprocess.run(
        ["/usr/bin/cargo", command, "--locked", "-Zbuild-std", "--target-dir", CROSS, *arguments],
        env={**os.environ, "RUSTC_BOOTSTRAP": "1", "RUSTC": "/usr/bin/rustc", **variables},
        cwd=CHECKOUT,
        check=True,
    )


@dataclass
class System:
    """The command, as one system runs it."""

    name: str
    start: list[str | Path]

    def spawn(self, *arguments: str, **options: Any) -> "subprocess.Popen[bytes]":
        return subprocess.Popen([*self.start, *arguments, "--quiet"], **options)

    def attempt(self, *arguments: str, stdin: bytes = b"") -> "subprocess.CompletedProcess[bytes]":
        return subprocess.run([*self.start, *arguments], input=stdin, capture_output=True)

    def output(self, *arguments: str, stdin: bytes = b"") -> bytes:
        done = self.attempt(*arguments, stdin=stdin)
        if done.returncode:
            sys.exit(f"FAILED: {self.name}: {' '.join(arguments)}\n{done.stderr.decode()}")
        return done.stdout

    def json(self, *arguments: str, stdin: bytes = b"") -> Any:
        return json.loads(self.output(*arguments, "--json", stdin=stdin))


@cache
def native() -> System:
    subprocess.run(["cargo", "build", "--locked"], cwd=CHECKOUT, check=True)
    return System("x86", [TARGET / "debug" / "cn-ooc"])


def install_for_arm() -> None:
    install("gcc-aarch64-linux-gnu", "libc6-dev-arm64-cross", "qemu-user")


@cache
def emulated() -> System:
    """With the pages of 16 KiB that Apple silicon has."""
    install_for_arm()
    # The tests come with the command, and building both in one way spares a second build.
    cross("test", "--no-run", "--target", ARM, "--test", "integration")
    return System("ARM", ["qemu-aarch64", "-p", "16384", CROSS / ARM / "debug" / "cn-ooc"])


@cache
def under_wine() -> System:
    install("gcc-mingw-w64-x86-64", "wine", "wine64")
    cross("build", "--target", WINDOWS)
    folder = CROSS / WINDOWS / "debug"
    compiler = ["x86_64-w64-mingw32-gcc", "-shared", "-xc", "-", "-ladvapi32", "-o"]
    subprocess.run(
        [*compiler, str(folder / "bcryptprimitives.dll")], input=RANDOM_LIBRARY.encode(), check=True
    )
    # Wine's own processes would hold on to the pipes of the command that started them.
    (CROSS / "wine").mkdir(exist_ok=True)
    for start in (["wineserver", "-p60"], ["wineboot"]):
        subprocess.run(
            start, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
    return System("Windows", ["wine", folder / "cn-ooc.exe"])


def compile_only() -> None:
    # Rust calls its dlltool for the system libraries of Windows, even in a check.
    install("binutils-mingw-w64-x86-64")
    # Checking links nothing, so the C libraries need not be built.
    arguments = ["--config", 'build.rustflags=["-Dwarnings"]']
    for target in (MAC, WINDOWS):
        arguments += ["--target", target]
        for library in ("zstd", "lzma"):
            arguments += ["--config", f'target.{target}.{library}.rustc-link-lib=["{library}"]']
    # One dependency assembles a file and offers no such override, so it gets tools that do nothing.
    idle = {f"{tool}_{target}": "true" for tool in ("CC", "AR") for target in (MAC, WINDOWS)}
    cross("check", *arguments, **idle)


def arm() -> None:
    install_for_arm()
    pipeline = ["--test", "integration", "--", *(f"{name}::" for name in PIPELINE_TESTS)]
    for tests in (["--lib"], pipeline):
        cross("test", "--target", ARM, *tests, CN_OOC_RUNNER="qemu-aarch64")


def windows() -> None:
    system = under_wine()
    demo = system.json("demo")
    expect(
        demo["edges_kept"] < demo["edges"] / 4 and not os.listdir(), "demo, which leaves nothing"
    )

    parts = Path("Zoë's [graph] 図")
    parts.mkdir()
    lines = (
        native().output("generate", "groups", "--nodes", "900", "--edges", "90000").splitlines(True)
    )
    for part in (0, 1):
        (parts / f"Part {part}.txt").write_bytes(b"".join(lines[part::2]))
    on_drive = "Z:" + str(parts.resolve()).replace("/", "\\")
    store = ("--store", f"{on_drive}\\störe")
    built = system.json("build", f"{on_drive}\\part*.TXT", *store)
    expect(built["detected"].startswith("2 files"), "a wildcard, a drive, spaces and other letters")
    expect(system.json("build", f"{parts}/Part ?.txt", *store)["up_to_date"], "unchanged input")
    system.output("count", *store)
    fitted = system.json("sample", "--eps", "0.5", "--fit", *store)
    measured = system.json("verify", "sparsifier.tsv", "--eps", "0.5", *store)
    expect(
        measured["passed"] and measured["edges_kept"] == fitted["edges_kept"], "--fit and verify"
    )
    refusal = system.attempt("export", "-o", f"{parts}\\PART 0.TXT", *store).stderr
    expect(b"also an input" in refusal, "an input in other case is no output")
    expect(
        system.json("sample", "--keep", "9%", "-o", "NUL", *store)["edges_kept"], "writing to NUL"
    )

    piped = system.output(
        "run",
        "-",
        "--eps",
        "0.5",
        "-o",
        "-",
        "--output-format",
        "parquet",
        stdin=gzip.compress(b"".join(lines)),
    )
    system.output("sample", "--eps", "0.5", "-o", "file.parquet", *store)
    expect(piped == Path("file.parquet").read_bytes(), "binary data through stdin and stdout")

    exported = system.output("export", *store)
    with system.spawn("export", *store, stdout=subprocess.PIPE) as reader:
        assert reader.stdout
        first = reader.stdout.read(1)
        rebuilt = system.json("build", "-", "--force", *store, stdin=b"1 2\n")
        is_whole = first + reader.stdout.read() == exported
    expect(rebuilt["edges"] == 1 and is_whole, "a rebuild with --force, under a reader")
    system.output("build", f"{parts}\\Part 0.txt", "--force", *store)
    system.output("count", *store)
    expect(len(os.listdir(parts / "störe")) == 6, "the next writer removes what was open")
    with system.spawn("export", *store, stdout=subprocess.PIPE) as reader:
        assert reader.stdout
        reader.stdout.close()
    expect(reader.returncode == 0, "a closed pipe ends it quietly")
    interrupted(system)
    killed_count(system)


def interrupted(system: System) -> None:
    """Types Ctrl-C at a terminal, which Wine takes for a console."""
    Path("stopped").mkdir()
    process, terminal = pty.fork()
    if process == 0:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        command = [*map(str, system.start), *"generate rmat --scale 22 -o stopped/g.tsv -q".split()]
        os.execvp(command[0], command)
    deadline = time.monotonic() + 60
    while not (begun := os.listdir("stopped")) and time.monotonic() < deadline:
        time.sleep(0.01)
    os.write(terminal, b"\x03")
    status = os.waitpid(process, 0)[1]
    expect(
        begun and status and not os.listdir("stopped"), "Ctrl-C fails, and removes its partial file"
    )


def killed_count(system: System) -> None:
    native().output("generate", "groups", "--nodes", "20000", "--edges", "6000000", "-o", "big.tsv")
    system.output("build", "big.tsv")
    with system.spawn("count", "--memory", "32M") as counting:
        while counting.poll() is None and not Path("cn-ooc.store/counting/0-of-1/state").exists():
            time.sleep(0.005)
        counting.send_signal(signal.SIGSTOP)
        rival = system.attempt("count")
        counting.kill()
    expect(b"another process" in rival.stderr, "a second writer is refused")
    expect(
        b"Resuming after pass" in system.attempt("count", "--memory", "32M").stderr,
        "a killed count resumes",
    )
    native().output("build", "big.tsv", "--store", "native")
    native().output("count", "--store", "native")
    is_same = system.output("export") == native().output("export", "--store", "native")
    expect(
        is_same and len(os.listdir("cn-ooc.store")) == 6, "to the right counts, with nothing left"
    )


def agree() -> None:
    systems = [native(), emulated(), under_wine()]
    # The first is measured in single precision, and the second is weighed by the vector kernels.
    native().output("generate", "rmat", "--scale", "16", "--edge-factor", "6", "-o", "plain")
    pairs = native().output("generate", "groups", "--nodes", "1500", "--edges", "200000").split()
    ends = zip(map(int, pairs[::2]), map(int, pairs[1::2]), strict=True)
    Path("weighted").write_text("".join(f"é{u} é{v} {1.1 ** ((u + v) % 23)}\n" for u, v in ends))
    for graph, flags in (("plain", []), ("weighted", ["--weights"])):
        for system in systems:
            system.output("build", graph, *flags, "--store", system.name, "--force")
            kernel = system.json("count", "--store", system.name)["kernel"]
            expect(
                (kernel == "neon") == (system.name == "ARM"), f"{system.name} counts with {kernel}"
            )
        exports = {
            reader.output("export", "--store", writer.name)
            for reader in systems
            for writer in systems
        }
        expect(len(exports) == 1, f"{graph}: each system exports each store alike")
        for size in ("--eps 0.5", "--keep 30%", "--eps 0.5 --fit", "--eps 0.5 --fit --refine"):
            command = ["sample", *size.split(), "-o", "-", "--store"]
            samples = {it.output(*command, systems[at - 1].name) for at, it in enumerate(systems)}
            expect(len(samples) == 1, f"{graph}: {size} gives the same bytes, from another's store")


def main() -> None:
    steps: dict[str, Callable[[], None]] = {
        "compile": compile_only,
        "arm": arm,
        "windows": windows,
        "agree": agree,
    }
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("steps", nargs="*", metavar="STEP")
    names = parser.parse_args().steps or list(steps)
    if not steps.keys() >= set(names):
        parser.error(f"the steps are {', '.join(steps)}")
    os.environ.update(ENVIRONMENT)
    os.environ.pop("CN_OOC_STORE", None)
    for name in names:
        print(f"\n== {name}", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            os.chdir(folder)
            steps[name]()
            os.chdir(CHECKOUT)


if __name__ == "__main__":
    main()
