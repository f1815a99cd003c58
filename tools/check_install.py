#!/usr/bin/env python3
"""Installs cn-ooc in each of three ways, and runs `demo` outside the checkout.

    tools/check_install.py [--debug]

The ways are `cargo install` from the checkout's git URL, `cargo install` of the packaged crate,
and `pip install` of a wheel. It tests what is committed. --debug builds as the tests do, which
saves most of the compiling.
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

        run(sys.executable, "-m", "venv", folder / "wheel")
        pip = folder / "wheel" / "bin" / "pip"
        profile = f"build-args=--profile={'dev' if debug else 'release'}"
        run(pip, "wheel", "--quiet", "--config-settings", profile, "--wheel-dir", folder, CHECKOUT)
        run(pip, "install", "--quiet", "--no-index", *folder.glob("*.whl"))
        check("wheel", folder / "wheel")


if __name__ == "__main__":
    main()
