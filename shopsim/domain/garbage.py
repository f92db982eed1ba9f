"""Sparing the time of the garbage collector and the allocator."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

_LARGE_BLOCK = 30 * 2**20  # glibc takes no notice of those above 32 MB


@contextmanager
def rare_collections(objects: int = 200_000) -> Iterator[None]:
    """A run or a large table piles up small objects that are no garbage. Searching them takes a third of the time."""
    usual = gc.get_threshold()
    gc.set_threshold(max(usual[0], objects) if usual[0] else 0, *usual[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual)


@cache  # once in a process: a later block would come from the heap, and be filled with zeros
def keep_freed_memory() -> None:
    """For work that frees and allocates the same large arrays again and again, as replications do.

    glibc would return them to the system each time, and fetching them back takes a fifth of the time. Once it has
    freed a large block, it keeps up to twice as much: see M_MMAP_THRESHOLD in mallopt(3). Elsewhere this does nothing.
    """
    bytes(_LARGE_BLOCK)
