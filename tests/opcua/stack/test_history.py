"""HistoryRead (OPC 10000-11)."""

from datetime import UTC, datetime, timedelta

import pytest
from asyncua import ua

from shopsim.testing import serve_plant
from tests.opcua.bench import BENCH, COUNTER, STATE, break_and_repair, numbers
from tests.opcua.clients import visit
from tests.opcua.orders import Orders
from tests.opcua.wire import codes, element, event_filter, field, wire
from tests.shops import shop

OPEN = ua.get_win_epoch()
MISSING = None  # a bound that does not exist


def at(minute):
    return OPEN if minute is None else datetime(2020, 1, 1, tzinfo=UTC) + timedelta(minutes=minute)


def raw(start=None, end=None, most=0, bounds=False):
    return ua.ReadRawModifiedDetails(False, at(start), at(end), most, bounds)


@pytest.fixture(scope="module")
def archive():
    """The counter was 10, 20, 30 and 40 at those minutes. Years later, when the plant began, it was 0."""

    async def fill():
        async with wire(plant.url) as w:
            await w.write(COUNTER, *(ua.DataValue(own, SourceTimestamp=at(own)) for own in numbers(10, 30, 20, 40)))

    with serve_plant(BENCH) as plant:
        visit(fill)
        yield plant.url


@pytest.mark.parametrize(
    ("details", "expected"),
    [
        (raw(10, 40), [10, 20, 30]),  # the start counts, and the end does not
        (raw(40, 10), [40, 30, 20]),
        (raw(20, 20), [20]),
        (raw(15, None, most=2), [20, 30]),
        (raw(None, 35, most=2), [30, 20]),
        (raw(11, 19), []),
        (raw(15, 35, bounds=True), [10, 20, 30, 40]),
        (raw(20, 30, bounds=True), [20, 30]),
        (raw(35, 15, bounds=True), [40, 30, 20, 10]),
        (raw(5, 15, bounds=True), [MISSING, 10, 20]),
    ],
)
async def test_raw_values_are_those_of_the_span(archive, details, expected):
    async with wire(archive) as w:
        result = await w.history(COUNTER, details)
    assert [data.Value.Value for data in result.HistoryData.DataValues] == expected
    assert codes([result]) == ["Good" if expected else "GoodNoData"]
    for data in result.HistoryData.DataValues:
        assert data.StatusCode.name == "BadBoundNotFound" or data.SourceTimestamp == at(data.Value.Value)


async def test_values_come_in_pages(archive):
    async with wire(archive) as w:
        details = raw(0, 60, most=3)
        first = await w.history(COUNTER, details)
        second = await w.history(COUNTER, details, first.ContinuationPoint)
        pages = [[data.Value.Value for data in page.HistoryData.DataValues] for page in (first, second)]
        assert pages == [[10, 20, 30], [40]] and not second.ContinuationPoint
        point = (await w.history(COUNTER, details)).ContinuationPoint
        results = [await w.history(COUNTER, details, point, release=True), await w.history(COUNTER, details, point)]
        assert codes(results) == ["Good", "BadContinuationPointInvalid"]


@pytest.mark.parametrize(
    ("node", "details", "refusal"),
    [
        ("Nothing", raw(0, 60), "BadNodeIdUnknown"),
        ("Nothing", ua.ReadEventDetails(Filter=event_filter("Message")), "BadNodeIdUnknown"),
        ("Plant/RunId", raw(0, 60), "BadHistoryOperationUnsupported"),
        (COUNTER, ua.ReadEventDetails(Filter=event_filter("Message")), "BadHistoryOperationUnsupported"),
        (COUNTER, ua.ReadRawModifiedDetails(IsReadModified=True), "BadHistoryOperationUnsupported"),
        (COUNTER, ua.ReadProcessedDetails(), "BadHistoryOperationUnsupported"),
        ("Plant", ua.ReadEventDetails(), "BadEventFilterInvalid"),
    ],
)
async def test_history_that_does_not_exist_is_refused(archive, node, details, refusal):
    async with wire(archive) as w:
        assert codes([await w.history(node, details)]) == [refusal]


async def test_a_variable_keeps_its_last_thousand_values(bench):
    async with wire(bench) as w:
        await w.write(COUNTER, *numbers(*range(1200)))
        assert await w.past_values(COUNTER) == list(range(200, 1200))


async def test_a_machines_states_have_a_history_although_nobody_watched(shopsim_plant):
    plant = shopsim_plant(shop({"S": {"machines": ["M"]}}, {"A": {"S": 2}, "B": {"S": 1, "release": 5}}), policy="fifo")
    assert plant.wait(30)
    async with wire(plant.url) as w:
        assert await w.past_values(STATE) == ["idle", "busy", "idle", "busy", "idle"]


async def test_job_order_results_have_a_history_of_events(shopsim_plant):
    plant = shopsim_plant(shop({"S": {"machines": ["M"]}}, {"A": {"S": 2}}), policy="fifo")
    assert plant.wait(30)
    async with wire(plant.url) as w:
        details = ua.ReadEventDetails(0, at(0), OPEN, event_filter("5:JobState"))
        events = (await w.history(Orders(w, "M").results, details)).HistoryData.Events
    assert [event.EventFields[0].Value[0].StateText.Text for event in events] == ["AllowedToStart", "Running", "Ended"]


async def test_past_events_are_picked_by_time_and_where_clause(bench):
    chosen = event_filter("2:Kind", where=[element("Like", field("2:Kind"), "machine%")])
    async with wire(bench) as w:
        await break_and_repair(w)
        began = datetime.now(UTC)
        await break_and_repair(w)
        ended = datetime.now(UTC)
        await break_and_repair(w)
        for span, expected in (((began, ended), ["down", "up"]), ((ended, began), ["up", "down"])):
            events = (await w.history("Plant", ua.ReadEventDetails(0, *span, chosen))).HistoryData.Events
            assert [event.EventFields[0].Value for event in events] == [f"machine_{own}" for own in expected]
