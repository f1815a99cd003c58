from collections.abc import Callable, Iterator, Sequence
from typing import Any, final

import numpy as np
from numpy.typing import NDArray
from typing_extensions import Self

from ._chunks import Chunk, Column

__all__ = ["VERSION", "Job", "Sample", "Source", "Store", "arrow_stream", "command", "labels_of"]

VERSION: str

def command(arguments: Sequence[str], memory_taken: int) -> int: ...
def labels_of(ids: Column) -> list[str | None]: ...
def arrow_stream(columns: Sequence[tuple[str, object]]) -> object: ...

@final
class Job:
    def __new__(
        cls,
        memory: str | None,
        threads: int | None,
        tmp_dir: str | None,
        store: str | None,
        show: Callable[[str | None, list[str]], None],
    ) -> Self: ...

@final
class Source:
    @staticmethod
    def files(paths: Sequence[str]) -> Source: ...
    @staticmethod
    def chunks(chunks: Iterator[Chunk]) -> Source: ...
    @staticmethod
    def stream(stream: object, index: Sequence[str]) -> Source: ...
    @staticmethod
    def table(
        names: Sequence[str],
        top: Sequence[Column],
        index: Sequence[int],
        select: Callable[[list[int]], Source],
    ) -> Source: ...

@final
class Sample:
    def summary(self) -> tuple[str, str]: ...
    def to_bytes(self, job: Job) -> bytes: ...
    @staticmethod
    def from_bytes(job: Job, bytes: bytes) -> Sample: ...
    def edges(
        self, job: Job
    ) -> tuple[NDArray[np.uint32], NDArray[np.uint32], NDArray[np.float64]]: ...
    def matrix(
        self,
        job: Job,
        index_of: NDArray[np.uint32],
        rows: int,
        values: NDArray[np.float64],
        columns: NDArray[np.uint32],
    ) -> NDArray[np.uintp]: ...
    def write(
        self, job: Job, path: str, output_format: str | None, formula_guard: bool
    ) -> None: ...

@final
class Store:
    @staticmethod
    def build(
        job: Job,
        path: str | None,
        source: Source,
        options: dict[str, Any],
        sample: dict[str, Any] | None,
    ) -> tuple[Store, str, list[str], list[bool]]: ...
    @staticmethod
    def open(job: Job, path: str) -> Store: ...
    @staticmethod
    def check_sample(options: dict[str, Any]) -> None: ...
    def close(self) -> None: ...
    def sizes(self) -> tuple[int, int | None]: ...
    def counts_from_one(self) -> bool: ...
    def sample(
        self, job: Job, options: dict[str, Any], pins: tuple[Source, dict[str, Any]] | None
    ) -> Sample: ...
    def verify(self, job: Job, source: Source, options: dict[str, Any]) -> str: ...
    def stats(self, job: Job, with_curvature: bool, edges: int | None, seed: int) -> str: ...
    def labels(self, job: Job) -> tuple[NDArray[np.uint64], list[str], NDArray[np.bool_]]: ...
    def counts(
        self, job: Job
    ) -> tuple[NDArray[np.uint32], NDArray[np.uint32], NDArray[np.int64]]: ...
    def scores(
        self, job: Job, backbone: str, seed: int
    ) -> tuple[NDArray[np.uint32], NDArray[np.uint32], NDArray[np.float64]]: ...
