"""Making the next piece on another core while this one is used."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")


def one_ahead(pieces: Iterator[T]) -> Iterator[T]:
    with ThreadPoolExecutor(1) as thread:
        piece = next(pieces, None)
        while piece is not None:
            following = thread.submit(next, pieces, None)
            yield piece
            piece = following.result()
