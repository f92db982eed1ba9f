"""Real time as moments: whole microseconds since 1970, of which no two are alike."""

import threading
import time
from datetime import UTC, datetime, timedelta

_ORIGIN = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_last = 0
_LOCK = threading.Lock()  # a process may serve several plants


def now() -> int:
    """Later than every earlier answer, even if the computer's clock is set back."""
    global _last
    with _LOCK:
        _last = max(_last + 1, time.time_ns() // 1000)
        return _last


def as_date(moment: int) -> datetime:
    return _ORIGIN + timedelta(microseconds=moment)


def as_moment(date: datetime | None) -> int | None:
    """None for a date that a client has left open, which is the first of 1601 on the wire."""
    return None if date is None or date.year <= 1601 else (date - _ORIGIN) // _MICROSECOND


class LastChange:
    """Called, it gives the moment at which something last changed."""

    def __init__(self) -> None:
        self._moment = now()

    def __call__(self) -> int:
        return self._moment

    def mark(self) -> None:
        self._moment = now()
