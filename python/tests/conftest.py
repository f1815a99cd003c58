import json
import subprocess
import sys

import numpy as np
import pytest


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """An empty working folder, which also takes the temporary stores."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.delenv("CN_OOC_STORE", raising=False)
    return tmp_path


@pytest.fixture(scope="session")
def edges():
    """Distinct pairs with the smaller end first. Among 0 to 121, the first and last have none."""
    pairs = np.transpose(np.triu_indices(120, 1)) + 1
    return pairs[np.random.default_rng(0).random(len(pairs)) < 0.6]


@pytest.fixture(scope="session")
def weights(edges):
    return np.random.default_rng(1).integers(1, 9, len(edges)) / 4


@pytest.fixture(scope="session")
def command():
    """Runs the command. Gives its summary, or with `fails` its message."""

    def run(arguments, fails=False):
        words = [sys.executable, "-m", "cn_ooc", *arguments.split(), "--json", "--quiet"]
        done = subprocess.run(words, capture_output=True, text=True)
        assert done.returncode == (2 if fails else 0), done.stderr
        return done.stderr if fails else json.loads(done.stdout)

    return run
