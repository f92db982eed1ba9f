from shopsim.domain.events import Event
from shopsim.journal.log import EventLog


def test_a_log_gives_back_every_event_across_its_pages():
    events = [Event(seq, seq // 3, "kind", f"J{seq % 7}", detail=seq if seq % 2 else None) for seq in range(1, 9001)]
    log = EventLog()
    assert log.last is None and list(log) == []
    for first in range(0, len(events), 700):
        log.extend(events[first : first + 700])
        log.extend([])
        assert log.last == events[: first + 700][-1]
    assert list(log) == events and {type(event) for event in log} == {Event}
