"""Overlap the reading of a file with the work on what was read."""

from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from typing import TypeVar

T = TypeVar("T")


def read_ahead(pieces: Generator[T, None, None]) -> Generator[T, None, None]:
    """Yield the same pieces, while a thread reads and inflates the next."""
    with closing(pieces), ThreadPoolExecutor(1) as pool:
        pending = pool.submit(next, pieces, None)
        while (piece := pending.result()) is not None:
            pending = pool.submit(next, pieces, None)
            yield piece
