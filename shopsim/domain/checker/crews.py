"""The rules for crews. That work goes on only while a person is there is a rule for the machine."""

from collections.abc import Iterator, Sequence
from itertools import accumulate

from shopsim.domain.checker.stops import Stops, closures_until
from shopsim.domain.schedule import Attendance
from shopsim.domain.shop import Shop


def violations(shop: Shop, attendances: Sequence[Attendance]) -> Iterator[str]:
    for crew in shop.crews:
        own = [attendance for attendance in attendances if attendance.crew == crew.name]
        changes = sorted(change for _, _, start, end in own for change in ((start, 1), (end, -1)))
        if (most := max(accumulate(change for _, change in changes), default=0)) > crew.size:
            yield f"{most} people of {crew.name} work at once, but it has {crew.size}"
        closed = Stops(closures_until(crew.calendar, shop.scale, changes[-1][0] if changes else 0))
        for _, machine, start, end in own:
            if closed.covers(start) or closed.working_time(start, end) < end - start:
                yield f"somebody of {crew.name} is at {machine} outside the crew's hours"
