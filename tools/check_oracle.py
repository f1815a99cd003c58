#!/usr/bin/env python3
"""Has an independent oracle measure each scheme's sample of the Facebook graph.

    tools/check_oracle.py BINARY DATA ORACLE

`ORACLE error GRAPH SPARSIFIER` must print JSON with the key `error`. The error must be what was
promised or less, and `cn-ooc verify` must agree with it to 2%.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

SAMPLES = ["--eps 0.2", "--eps 0.5 --scheme independent", "--eps 0.5 --fit"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ["binary", "data", "oracle"]:
        parser.add_argument(name, type=lambda path: Path(path).resolve())
    arguments = parser.parse_args()
    graph = arguments.data / "graphs" / "facebook_combined.txt.gz"
    with tempfile.TemporaryDirectory() as folder:

        def answer(*command: str | Path) -> dict[str, Any]:
            return dict(json.loads(subprocess.check_output(command, cwd=folder)))

        def tool(*command: str | Path) -> dict[str, Any]:
            return answer(arguments.binary, *command, "--store", "store", "--json", "--quiet")

        for flags in map(str.split, SAMPLES):
            kept = tool("run", graph, *flags)["edges_kept"]
            truth = answer(sys.executable, arguments.oracle, "error", graph, "sparsifier.tsv")[
                "error"
            ]
            ours = tool("verify", "sparsifier.tsv")["error"]
            print(f"{' '.join(flags)}: {kept:,} edges, oracle {truth:.4f}, verify {ours:.4f}")
            if truth > float(flags[1]) or abs(ours - truth) > 0.02 * truth:
                sys.exit("the oracle disagrees")


if __name__ == "__main__":
    main()
