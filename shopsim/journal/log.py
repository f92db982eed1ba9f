"""A run's events in little memory."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, repeat
from typing import Any

from shopsim.domain.events import Event

_PER_PAGE = 2000


class EventLog:
    """Older events are kept as columns, in a third of the space."""

    def __init__(self, events: Iterable[Event] = ()) -> None:
        self._pages: list[Sequence[Sequence[Any]]] = []
        self._latest = list(events)

    def extend(self, events: Iterable[Event]) -> None:
        if len(self._latest) > _PER_PAGE:
            numbers, *columns = zip(*self._latest[:-1], strict=True)
            self._pages.append([range(numbers[0], numbers[-1] + 1), *columns])
            del self._latest[:-1]
        self._latest += events

    @property
    def last(self) -> Event | None:
        return self._latest[-1] if self._latest else None

    def __iter__(self) -> Iterator[Event]:
        return map(tuple.__new__, repeat(Event), self.rows())

    def rows(self) -> Iterator[tuple[Any, ...]]:
        """The events as plain tuples, which is quicker."""
        return chain(chain.from_iterable(zip(*page, strict=True) for page in self._pages), self._latest)
