"""The resources of a call, and its progress in a terminal, a notebook or a log."""

from __future__ import annotations

import contextlib
import operator
import os
import shutil
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Union

from . import _native

Path = Union[str, "os.PathLike[str]"]

# Work that ends within this many seconds shows nothing.
PATIENCE = 0.5
LIVE_INTERVAL = 0.2
LOG_INTERVAL = 15.0


def absolute(path: Path | None) -> str | None:
    """The path, safe from a later change of the working folder."""
    return None if path is None else os.path.abspath(path)


@dataclass(frozen=True)
class Resources:
    """What every call on one graph may use."""

    memory: int | str | None
    threads: int | None
    tmp_dir: str | None
    store: str | None
    quiet: bool

    @contextlib.contextmanager
    def job(self) -> Iterator[_native.Job]:
        """One call. It has threads of its own, so it also works in a process that was forked."""
        if self.threads is not None and operator.index(self.threads) < 1:
            raise ValueError("`threads` must be at least 1")
        display = Display(self.quiet)
        memory = None if self.memory is None else str(self.memory)
        try:
            yield _native.Job(memory, self.threads, self.tmp_dir, self.store, display.show)
        finally:
            display.clear()


class Display:
    """One line that is rewritten, or in a log a new one now and then."""

    def __init__(self, quiet: bool) -> None:
        self.quiet = quiet or sys.stderr is None
        shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
        self.in_notebook = hasattr(shell, "kernel")
        self.is_live = self.in_notebook or (not self.quiet and sys.stderr.isatty())
        self.interval = LIVE_INTERVAL if self.is_live else LOG_INTERVAL
        self.due = time.monotonic() + (PATIENCE if self.is_live else LOG_INTERVAL)
        self.waiting: list[str] = []
        self.shown = ""
        self.output: Any = None

    def show(self, line: str | None, notices: list[str]) -> None:
        """Takes the present task and any new notices. The native part calls it often."""
        self.waiting += notices
        if self.quiet or time.monotonic() < self.due:
            return
        self.due = time.monotonic() + self.interval
        if self.waiting:
            self.clear()
            print(*self.waiting, sep="\n", file=sys.stderr, flush=True)
            self.waiting = []
        if line is not None:
            self.draw(f"cn-ooc: {line}")

    def clear(self) -> None:
        """Takes the line away."""
        if self.shown and self.is_live:
            self.draw("")

    def draw(self, line: str) -> None:
        """Replaces the line."""
        if self.in_notebook:
            text = {"text/plain": line}
            if self.output is None:
                self.output = sys.modules["IPython"].display.display(
                    text, raw=True, display_id=True
                )
            else:
                self.output.update(text, raw=True)
        elif self.is_live:
            line = line[: shutil.get_terminal_size().columns - 1]
            print(
                f"\r{line:{len(self.shown)}}", end="" if line else "\r", file=sys.stderr, flush=True
            )
        else:
            print(line, file=sys.stderr, flush=True)
        self.shown = line
