#!/usr/bin/env python3
"""Installs cn-ooc in each of four ways, and runs it outside the checkout.

    tools/check_install.py [--debug]

The ways are `cargo install` from the checkout's git URL and of the packaged crate, and
`pip install` of a wheel and from the git URL, each into a fresh virtual environment. All run
`demo`, and the last two the README's Python example. It tests what is committed. --debug builds as
the tests do, which saves most of the compiling.
"""

import argparse
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parent.parent


def run(*command: str | Path, cwd: Path = CHECKOUT) -> None:
    subprocess.run(command, cwd=cwd, check=True)


def check(way: str, prefix: Path) -> None:
    binary = prefix / "bin" / "cn-ooc"
    demo = json.loads(subprocess.check_output([binary, "demo", "--json", "--quiet"], cwd=prefix))
    if demo["edges_kept"] >= demo["edges"] / 4:
        sys.exit(f"{way}: the demo did not shrink its graph: {demo}")
    print(f"{way}: demo kept {demo['edges_kept']:,} of {demo['edges']:,} edges")


def check_python(way: str, prefix: Path, *arguments: str | Path) -> None:
    run(sys.executable, "-m", "venv", prefix)
    run(prefix / "bin" / "pip", "install", "--quiet", *arguments)
    example = (CHECKOUT / "README.md").read_text(encoding="utf-8").split("```python")[1]
    said = subprocess.check_output(
        [prefix / "bin" / "python", "-c", example.split("```")[0]], cwd=prefix
    )
    if b"Measured error" not in said:
        sys.exit(f"{way}: the README's example measured nothing: {said!r}")
    print(f"{way}: {said.decode().splitlines()[0]}")
    check(way, prefix)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--debug", action="store_true")
    debug = parser.parse_args().debug
    target = Path(os.environ.setdefault("CARGO_TARGET_DIR", str(CHECKOUT / "target")))
    install = ["cargo", "install", "--quiet", "--locked", *(["--debug"] if debug else [])]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run(*install, "--root", folder / "git", "--git", CHECKOUT.as_uri(), "cn-ooc")
        check("git", folder / "git")

        run("cargo", "package", "--quiet", "--locked", "--no-verify", "--allow-dirty")
        crate = max((target / "package").glob("*.crate"), key=os.path.getmtime)
        with tarfile.open(crate) as archive:
            archive.extractall(folder, filter="data")
        run(*install, "--root", folder / "crate", "--path", folder / crate.stem)
        check("crate", folder / "crate")

        profile = ["--config-settings", f"build-args=--profile={'dev' if debug else 'release'}"]
        run(
            sys.executable,
            "-m",
            "pip",
            "wheel",
            "--quiet",
            "--no-deps",
            *profile,
            "-w",
            folder,
            CHECKOUT,
        )
        (wheel,) = folder.glob("*-abi3-*.whl")
        check_python("wheel", folder / "wheel", wheel)
        check_python("pip from git", folder / "pip", *profile, f"git+{CHECKOUT.as_uri()}")


if __name__ == "__main__":
    main()
