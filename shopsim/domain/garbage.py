"""Sparing the garbage collector's time."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def rare_collections(objects: int = 200_000) -> Iterator[None]:
    """A run or a large table piles up small objects that are no garbage. Searching them takes a third of the time."""
    usual = gc.get_threshold()
    gc.set_threshold(max(usual[0], objects) if usual[0] else 0, *usual[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual)
