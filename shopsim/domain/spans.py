"""Sets of ticks, such as the time in which a machine is down."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from itertools import accumulate

from shopsim.domain.calendar import Span

_NEVER = 2**62


class Spans:
    """The ticks that any of some spans [start, end) covers. `|`, `&` and `~` work as for sets."""

    def __init__(self, spans: Iterable[Span] = ()) -> None:
        self._starts: list[int] = []
        self._ends: list[int] = []
        for start, end in sorted(span for span in spans if span[1] > span[0]):
            if self._ends and start <= self._ends[-1]:
                self._ends[-1] = max(self._ends[-1], end)
            else:
                self._starts.append(start)
                self._ends.append(end)
        self._before = [0, *accumulate(end - start for start, end in self)]

    def __iter__(self) -> Iterator[Span]:
        return zip(self._starts, self._ends, strict=True)

    def __or__(self, other: "Spans") -> "Spans":
        return Spans([*self, *other])

    def __and__(self, other: "Spans") -> "Spans":
        return ~(~self | ~other)

    def __invert__(self) -> "Spans":
        return Spans(zip([0, *self._ends], [*self._starts, _NEVER], strict=True))

    def within(self, start: int, end: int) -> int:
        """How many of the ticks from `start` to `end` are in the set."""
        return self._until(end) - self._until(start) if self._starts else 0

    def _until(self, tick: int) -> int:
        begun = bisect_right(self._starts, tick)
        return self._before[begun] - max(0, self._ends[begun - 1] - tick) if begun else 0
