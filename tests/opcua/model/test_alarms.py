"""A breakdown as an alarm (OPC 10000-9), and what it costs a machine's availability."""

import pytest
from asyncua import ua

from tests.opcua.bench import BENCH, break_and_repair
from tests.opcua.orders import run_out
from tests.opcua.wire import Type, codes, element, event_filter, field, own, standard, wire
from tests.shops import shop

ALARM = "Machines/M/Breakdown"
ALARMS = [element("OfType", standard("AlarmConditionType"))]
STATES = event_filter("ActiveState/Id", "AckedState/Id", "Retain", "Severity", where=ALARMS)


@pytest.fixture
def url(shopsim_plant):
    return shopsim_plant(BENCH, speed=1, paused=True).url


async def answer(session, method="AcknowledgeableConditionType_Acknowledge", event=None, comment="on my way"):
    event = event or await session.value(f"{ALARM}/EventId")
    return (await session.invoke(ALARM, standard(method), event, ua.LocalizedText(comment))).StatusCode.name


async def test_an_alarm_is_retained_until_it_is_both_over_and_acknowledged(url):
    async with wire(url) as w:
        await (await w.subscription()).listen(standard("Server"), STATES)
        await w.call("BreakMachine", "M", 0.0)
        assert [await answer(w), await answer(w)] == ["Good", "BadConditionBranchAlreadyAcked"]
        await w.call("RepairMachine", "M")
        assert await w.heard() == [[True, False, True, 700], [True, True, True, 700], [False, True, False, 100]]
        await break_and_repair(w)
        assert await answer(w) == "Good"
        assert await w.heard() == [[True, False, True, 700], [False, False, True, 100], [False, True, False, 100]]


async def test_an_event_names_its_condition_and_only_that_breakdown_can_be_acknowledged_by_it(url):
    chosen = event_filter("EventId", "SourceNode", "Comment", where=ALARMS)
    chosen.SelectClauses.append(field("", of="ConditionType"))
    async with wire(url) as w:
        await (await w.subscription()).listen("Machines/M", chosen)
        await break_and_repair(w, times=2)
        (earlier, *_), _, (latest, source, _, condition), _ = await w.heard()
        assert (source, condition) == (own("Machines/M"), own(ALARM))
        assert [await answer(w, event=event) for event in (earlier, latest)] == ["BadEventIdUnknown", "Good"]
        assert await answer(w, "ConditionType_AddComment", comment="the belt") == "Good"
        assert [comment for _, _, comment, _ in await w.heard()] == ["on my way", "the belt"]


async def test_a_refresh_repeats_the_retained_alarms_for_one_subscription(url):
    async with wire(url) as w, wire(url) as other:
        await break_and_repair(w)
        await answer(w)
        await w.call("BreakMachine", "N", 0.0)
        asking, bystander = await w.subscription(), await other.subscription()
        for subscription in (asking, bystander):
            await subscription.listen(standard("Server"), event_filter("Message", where=ALARMS))
        refresh = standard("ConditionType"), standard("ConditionType_ConditionRefresh")
        results = [await w.invoke(*refresh, ua.Variant(own.id, Type.UInt32)) for own in (asking, bystander)]
        assert codes(results) == ["Good", "BadSubscriptionIdInvalid"]
        assert await w.heard() == [["RefreshStart"], ["N is down"], ["RefreshEnd"]] and await other.heard() == []


async def test_a_disabled_alarm_is_silent_and_catches_up_when_enabled(url):
    async with wire(url) as w:
        await (await w.subscription()).listen("Machines/M", STATES)
        results = [await w.invoke(ALARM, f"{ALARM}/Disable") for _ in range(2)]
        assert codes(results) == ["Good", "BadConditionAlreadyDisabled"]
        await w.call("BreakMachine", "M", 0.0)
        assert await answer(w) == "BadConditionDisabled"
        await w.invoke(ALARM, f"{ALARM}/Enable")
        assert await w.heard() == [[False, True, False, 100], [True, False, True, 700]]


async def test_a_breakdown_at_night_costs_no_availability(shopsim_plant):
    machine = {"machines": ["M"], "calendar": {"shifts": [{"from": "00:00", "to": "04:00"}]}}
    night = [{"at": 240, "machine": "M", "down_for": 1200}]
    plant = shopsim_plant(
        shop({"S": machine}, {"A": {"S": 480}}, start="2030-01-07", events=night), speed=1, paused=True
    )
    async with wire(plant.url) as w:
        await w.call("Dispatch", "A", "S", "M")
        await run_out(w)
        assert await w.value("Plant/Time") == 1440 + 240
        assert [await w.value(f"Machines/M/{name}") for name in ("Availability", "OEE", "Failures")] == [1, 1, 1]
