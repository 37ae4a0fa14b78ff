"""Overlap the reading of a file with the work on what was read."""

from collections import deque
from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from typing import TypeVar

T = TypeVar("T")

# With only one, the two threads would each wait whenever the other is a little late.
_PIECES_AHEAD = 2


def read_ahead(pieces: Generator[T, None, None]) -> Generator[T, None, None]:
    """Yield the same pieces, while a thread reads and inflates the next."""
    with closing(pieces), ThreadPoolExecutor(1) as pool:
        pending = deque(pool.submit(next, pieces, None) for _ in range(_PIECES_AHEAD))
        try:
            while (piece := pending.popleft().result()) is not None:
                pending.append(pool.submit(next, pieces, None))
                yield piece
        finally:
            pool.shutdown(cancel_futures=True)
