"""HistoryRead, for raw values and for events (OPC 10000-11)."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from itertools import chain, islice
from typing import Any, NamedTuple

from asyncua import ua

from shopsim.opcua.stack import clock, limits
from shopsim.opcua.stack.basics import GOOD, NO_VALUE, Results, StatusError, each, errors, status
from shopsim.opcua.stack.event_filter import EventFilter
from shopsim.opcua.stack.events import Events
from shopsim.opcua.stack.selection import checked_timestamps, index_range, with_timestamps, within
from shopsim.opcua.stack.sessions import Session
from shopsim.opcua.stack.space import Space

_NEVER = 2**62


class _Span(NamedTuple):
    """It runs from `first` up to `last`, which is left out unless the two are equal. None is an open end."""

    first: int | None
    last: int | None
    backwards: bool

    @classmethod
    def of(cls, details: Any) -> "_Span":
        """With only an end, it runs back from there."""
        start, end = clock.as_moment(details.StartTime), clock.as_moment(details.EndTime)
        if start is None and end is not None:
            return cls(end, None, True)
        return cls(start, end, start is not None and end is not None and start > end)

    def keys(self) -> tuple[int, int]:
        """Both ends as `key` has them."""
        first = -_NEVER if self.first is None else self.key(self.first)
        return first, _NEVER if self.last is None else max(self.key(self.last), first + 1)

    def key(self, moment: int) -> int:
        """Rises in the direction of reading."""
        return -moment if self.backwards else moment


class _Reading(NamedTuple):
    """What is still to be sent of one node's history."""

    nodeid: ua.NodeId
    entries: Iterator[Any]
    page_size: int
    container: Callable[[list[Any]], Any]


class Histories:
    def __init__(self, space: Space, events: Events) -> None:
        self._space, self._events = space, events

    def read(self, session: Session, request: ua.HistoryReadParameters) -> Results:
        details = request.HistoryReadDetails
        of_events, timestamps = isinstance(details, ua.ReadEventDetails), checked_timestamps(request.TimestampsToReturn)
        if timestamps == ua.TimestampsToReturn.Neither and not of_events:
            raise errors.BadTimestampsToReturnInvalid

        def read_one(wanted: ua.HistoryReadValueId) -> ua.HistoryReadResult:
            self._space.node(wanted.NodeId)
            reading = session.history_points.take(wanted.ContinuationPoint) if wanted.ContinuationPoint else None
            if reading and reading.nodeid != wanted.NodeId:
                raise errors.BadContinuationPointInvalid
            if request.ReleaseContinuationPoints:
                return ua.HistoryReadResult(GOOD)
            return _page(session, reading or self._begin(wanted, details, timestamps))

        session.history_points.begin_request()
        most = limits.EVENT_HISTORIES if of_events else limits.OPERATIONS
        return each(request.NodesToRead, read_one, ua.HistoryReadResult, most)

    def _begin(self, wanted: ua.HistoryReadValueId, details: Any, timestamps: Any) -> _Reading:
        if isinstance(details, ua.ReadEventDetails):
            entries, container = self._events_of(wanted.NodeId, details), ua.HistoryEvent
        elif isinstance(details, ua.ReadRawModifiedDetails) and not details.IsReadModified:
            part, values = index_range(wanted.IndexRange), self._values_of(wanted.NodeId, details)
            entries, container = (with_timestamps(within(own, part), timestamps) for own in values), ua.HistoryData
        else:
            raise errors.BadHistoryOperationUnsupported
        size = min(details.NumValuesPerNode or limits.HISTORY_PAGE, limits.HISTORY_PAGE)
        return _Reading(wanted.NodeId, entries, size, container)

    def _values_of(self, nodeid: ua.NodeId, details: ua.ReadRawModifiedDetails) -> Iterator[ua.DataValue]:
        variable, span = self._space.variables.get(nodeid), _Span.of(details)
        if variable is None or variable.history is None:
            raise errors.BadHistoryOperationUnsupported
        spec, past = variable.spec, list(zip(variable.history.moments, variable.history.values, strict=True))
        if span.backwards:
            past.reverse()
        keys, (first, last) = [span.key(moment) for moment, _ in past], span.keys()
        begin, end = bisect_left(keys, first), bisect_left(keys, last)
        before, after = [], []
        if details.ReturnBounds and span.first is not None:  # the value at or before the start
            begin = bisect_right(keys, first) - 1
            before = [_missing_bound(span.first)] if begin < 0 else []
        if details.ReturnBounds and span.last is not None:  # the value at or after the end
            after = [_missing_bound(span.last)] if end == len(keys) else []
            end += 1
        found = (_past_value(spec.variant(value), GOOD, moment) for moment, value in past[max(0, begin) : end])
        return chain(before, found, after)

    def _events_of(self, nodeid: ua.NodeId, details: ua.ReadEventDetails) -> Iterator[ua.HistoryEventFieldList]:
        if not self._space.attribute(nodeid, ua.AttributeIds.EventNotifier):
            raise errors.BadHistoryOperationUnsupported
        chosen, span = EventFilter(self._space, details.Filter), _Span.of(details)
        if chosen.status != GOOD:
            raise StatusError(chosen.status.name, chosen.complaint)
        first, last = span.keys()
        found = [
            own for own in self._events.history() if first <= span.key(own.moment) < last and nodeid in own.notifiers
        ]
        described = (notice.fields() for notice in (reversed(found) if span.backwards else found))
        return (ua.HistoryEventFieldList(chosen.select(fields)) for fields in described if chosen.passes(fields))


def _page(session: Session, reading: _Reading) -> ua.HistoryReadResult:
    page, point = list(islice(reading.entries, reading.page_size + 1)), None
    if len(page) > reading.page_size:
        point = session.history_points.keep(reading._replace(entries=chain([page.pop()], reading.entries)))
    return ua.HistoryReadResult(GOOD if page else status("GoodNoData"), point, reading.container(page))


def _past_value(value: ua.Variant, code: ua.StatusCode, moment: int) -> ua.DataValue:
    date = clock.as_date(moment)
    return ua.DataValue(value, code, date, date)


def _missing_bound(moment: int) -> ua.DataValue:
    return _past_value(NO_VALUE, status("BadBoundNotFound"), moment)
