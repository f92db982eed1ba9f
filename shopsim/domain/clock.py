"""The computer's clocks, without the time that went into compiling. All reported times and time limits go by these."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from shopsim.domain.garbage import rare_collections

_OBJECTS = 2_000_000  # that the compiler may make between two searches for garbage
_compiler = threading.RLock()
_left_out = {"wall": 0.0, "cpu": 0.0}
_stopped_at: dict[str, float] = {}


def wall_time() -> float:
    """Seconds, as `time.monotonic`."""
    return _stopped_at.get("wall") or time.monotonic() - _left_out["wall"]


def cpu_time() -> float:
    """Seconds, as `time.process_time`."""
    return _stopped_at.get("cpu") or time.process_time() - _left_out["cpu"]


@contextmanager
def compiling() -> Iterator[None]:
    """Both clocks stand still within this block. The first such block says why nothing seems to happen."""
    with _compiler, rare_collections(_OBJECTS):
        _say_so()
        wall, cpu, is_outermost = wall_time(), cpu_time(), not _stopped_at
        _stopped_at.update(wall=wall, cpu=cpu)
        try:
            yield
        finally:
            if is_outermost:
                _left_out.update(wall=time.monotonic() - wall, cpu=time.process_time() - cpu)
                _stopped_at.clear()


@cache
def _say_so() -> None:
    logging.getLogger("shopsim").warning("Compiling for this computer. That takes some seconds, and is done only once.")
