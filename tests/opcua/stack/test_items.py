"""The MonitoredItem Service Set of OPC 10000-4, for values."""

import asyncio
from datetime import UTC, datetime
from itertools import pairwise

import pytest
from asyncua import ua

from tests.opcua.bench import BENCH, COUNTER, LEVEL, NOTE, STATE, break_and_repair, numbers
from tests.opcua.wire import codes, deadband, errors, event_filter, standard, wire
from tests.shops import shop

OVERFLOW = 0x480


async def watching(session, node=COUNTER, **settings):
    """The subscription and its item, after the initial 0 has been reported."""
    await session.write(node, 0.0)
    subscription = await session.subscription()
    item = await subscription.watch(node, **settings)
    assert await session.heard() == [0]
    return subscription, item


@pytest.mark.parametrize(
    ("node", "chosen", "refusal"),
    [
        (STATE, deadband("Absolute", 1), "BadFilterNotAllowed"),
        ("Plant/Paused", deadband("Absolute", 1), "BadFilterNotAllowed"),
        (COUNTER, deadband("Percent", 10), "BadDeadbandFilterInvalid"),  # it has no EURange
        (LEVEL, deadband("Percent", 101), "BadDeadbandFilterInvalid"),
        (LEVEL, deadband("Absolute", -1), "BadDeadbandFilterInvalid"),
        (LEVEL, deadband("Absolute", float("nan")), "BadDeadbandFilterInvalid"),
        (LEVEL, ua.DataChangeFilter(DeadbandType=7), "BadDeadbandFilterInvalid"),
        (LEVEL, event_filter("Message"), "BadFilterNotAllowed"),
        (LEVEL, ua.AggregateFilter(), "BadMonitoredItemFilterUnsupported"),
        ("Plant/Nothing", deadband("Absolute", 1), "BadNodeIdUnknown"),
        ("Plant", deadband("Absolute", 1), "BadAttributeIdInvalid"),
    ],
)
async def test_a_filter_that_does_not_fit_is_refused_and_the_plant_goes_on(bench, node, chosen, refusal):
    async with wire(bench) as w:
        assert codes([await (await w.subscription()).watch(node, Filter=chosen)]) == [refusal]
        await break_and_repair(w)
        assert await w.heard() == []


@pytest.mark.parametrize(("node", "chosen"), [(COUNTER, deadband("Absolute", 2)), (LEVEL, deadband("Percent", 1))])
async def test_a_deadband_counts_from_the_last_queued_value(bench, node, chosen):
    async with wire(bench) as w:
        await watching(w, node, Filter=chosen)
        await w.write(node, *numbers(1, 2, 3, 4, 5, 6))
        assert await w.heard() == [3, 6]


async def test_a_change_of_status_passes_any_deadband(shopsim_plant):
    plant = shopsim_plant(BENCH | {"faults": {"bad_value": 0.5}}, speed=1, paused=True)
    async with wire(plant.url) as w:
        await (await w.subscription()).watch("Machines/M/Failures", Filter=deadband("Absolute", 1000))
        await break_and_repair(w, times=20)
        statuses = [one.Value.StatusCode.name for one in await w.notifications()]
    assert set(statuses) == {"Good", "BadSensorFailure"} and len(statuses) > 4
    assert all(one != other for one, other in pairwise(statuses))


async def test_a_deadband_on_an_oee_that_is_sometimes_bad_leaves_the_run_alone(shopsim_plant):
    jobs = {f"J{number}": {"S": 2, "release": 3 * number} for number in range(20)}
    plant = shopsim_plant(shop({"S": 1}, jobs, faults={"bad_value": 0.5}), speed=60_000, paused=True, policy="fifo")
    async with wire(plant.url) as w:
        await (await w.subscription()).watch("Machines/S-1/OEE", Filter=deadband("Absolute", 0.01))
        plant.resume()
        assert plant.wait(30)
        heard = await w.heard()
    assert None in heard and any(heard) and plant.result().kpis["jobs_completed"] == 20


@pytest.mark.parametrize(
    ("trigger", "expected"), [("Status", []), ("StatusValue", [1]), ("StatusValueTimestamp", [1, 1])]
)
async def test_the_trigger_says_what_counts_as_a_change(bench, trigger, expected):
    async with wire(bench) as w:
        await watching(w, Filter=ua.DataChangeFilter(ua.DataChangeTrigger[trigger]))
        await w.write(COUNTER, 1.0, 1.0)
        assert await w.heard() == expected


async def test_what_changes_with_time_alone_is_sent_as_it_is_read(shopsim_plant):
    plant = shopsim_plant(shop({"S": 2}, {"A": {"S": 1}, "B": {"S": 3, "release": 1}}))
    step = '[{"kind": "dispatch", "job": "%s", "stage": "S", "machine": "%s"}]'
    async with wire(plant.url) as w:
        await (await w.subscription()).watch("Machines/S-1/OEE")
        for epoch, commands in enumerate(["[]", step % ("A", "S-1"), step % ("B", "S-2")], 1):
            await w.call("Step", epoch, commands)
        assert (await w.heard())[-1] == await w.value("Machines/S-1/OEE") == 1 / 4


async def test_a_subscriber_learns_who_controls_a_plant_in_lock_step(shopsim_plant):
    plant = shopsim_plant(BENCH)
    async with wire(plant.url) as watcher:
        await (await watcher.subscription()).watch("Plant/Controller")
        async with wire(plant.url) as controller:
            await controller.call("TakeControl", "the MES", "")
            assert await watcher.heard() == ["", "the MES"]
        while not (heard := await watcher.heard()):
            pass
        assert heard == [""]


@pytest.mark.parametrize(
    ("size", "discard_oldest", "expected"),
    [
        (3, True, [(4, OVERFLOW), (5, 0), (6, 0)]),
        (3, False, [(1, 0), (2, 0), (6, OVERFLOW)]),
        (1, True, [(6, 0)]),  # a queue of one is a buffer for the latest value
        (1, False, [(6, 0)]),
        (0, True, [(6, 0)]),
    ],
)
async def test_a_full_queue_marks_the_value_next_to_the_gap(bench, size, discard_oldest, expected):
    async with wire(bench) as w:
        await watching(w, QueueSize=size, DiscardOldest=discard_oldest)
        await w.write(COUNTER, *numbers(1, 2, 3, 4, 5, 6))
        assert [(one.Value.Value.Value, one.Value.StatusCode.value) for one in await w.notifications()] == expected


async def test_the_queues_of_a_subscription_that_nobody_empties_overflow_together(bench, monkeypatch):
    monkeypatch.setattr("shopsim.opcua.stack.limits.BACKLOG", 8)
    async with wire(bench) as w:
        subscription, _ = await watching(w, ClientHandle=1)
        await subscription.watch(COUNTER, ClientHandle=2)
        await w.heard()
        for first in (1, 101):
            await w.write(COUNTER, *numbers(*range(first, first + 50)))
            heard = [(one.Value.Value.Value - first, one.Value.StatusCode.value) for one in await w.notifications()]
            assert heard == [(46, OVERFLOW), (47, 0), (48, 0), (49, 0)] * 2


async def test_a_sampling_interval_lets_only_the_latest_value_through(bench):
    async with wire(bench) as w:
        _, item = await watching(w, SamplingInterval=500)
        await w.write(COUNTER, *numbers(1, 2, 3))
        assert item.RevisedSamplingInterval == 500
        await asyncio.sleep(0.6)
        assert await w.heard() == [3]


async def test_a_shorter_sampling_interval_applies_at_once(bench):
    async with wire(bench) as w:
        subscription, item = await watching(w, SamplingInterval=600_000)
        await w.write(COUNTER, 1.0)
        assert await w.heard() == []
        await subscription.change(item, SamplingInterval=0)
        await w.write(COUNTER, 2.0)
        assert await w.heard() == [1, 2]


@pytest.mark.parametrize(
    ("requested", "revised"), [((50, 0), (50, 1)), ((-1, 5), (250, 5)), ((1e99, 10**9), (3_600_000, 10_000))]
)
async def test_the_revised_interval_and_queue_size_are_the_real_ones(bench, requested, revised):
    async with wire(bench) as w:
        subscription = await w.subscription(RequestedPublishingInterval=250)
        item = await subscription.watch(COUNTER, SamplingInterval=requested[0], QueueSize=requested[1])
        assert (item.RevisedSamplingInterval, item.RevisedQueueSize) == revised


async def test_an_item_that_samples_reports_later_and_a_disabled_one_starts_afresh(bench):
    async with wire(bench) as w:
        subscription, item = await watching(w)
        for mode, written, on_return in (("Sampling", (1, 2), [1, 2]), ("Disabled", (3, 4), [4])):
            assert await subscription.set_mode(item, mode) == ["Good"]
            await w.write(COUNTER, *numbers(*written))
            assert await w.heard() == []
            await subscription.set_mode(item, "Reporting")
            assert await w.heard() == on_return


async def test_a_triggering_item_makes_a_sampling_one_report(bench):
    async with wire(bench) as w:
        subscription, trigger = await watching(w)
        await w.write(LEVEL, 10.0)
        linked = (await subscription.watch(LEVEL, "Sampling")).MonitoredItemId
        link = {"TriggeringItemId": trigger.MonitoredItemId}
        added = await subscription.send("SetTriggering", LinksToAdd=[linked, 999], **link)
        assert codes(added.AddResults) == ["Good", "BadMonitoredItemIdInvalid"]
        await w.write(LEVEL, 20.0)
        assert await w.heard() == []
        await w.write(COUNTER, 1.0)
        await w.write(LEVEL, 30.0)
        assert await w.heard() == [1, 10, 20]
        assert codes((await subscription.send("SetTriggering", LinksToRemove=[linked], **link)).RemoveResults) == [
            "Good"
        ]
        await w.write(COUNTER, 2.0)
        assert await w.heard() == [2]


async def test_modifying_an_item_applies_all_or_nothing(bench):
    async with wire(bench) as w:
        subscription, item = await watching(w, ClientHandle=1)
        await subscription.change(item, ClientHandle=2, Filter=deadband("Absolute", 2))
        refused = await subscription.change(item, ClientHandle=3, Filter=deadband("Percent", 2))
        await w.write(COUNTER, *numbers(1, 3))
        assert codes([refused]) == ["BadDeadbandFilterInvalid"]
        assert [(one.ClientHandle, one.Value.Value.Value) for one in await w.notifications()] == [(2, 3)]


async def test_a_deleted_item_is_silent(bench):
    async with wire(bench) as w:
        subscription, item = await watching(w)
        deleted = await subscription.send("DeleteMonitoredItems", MonitoredItemIds=[item.MonitoredItemId] * 2)
        await w.write(COUNTER, 1.0)
        assert codes(deleted.Results) == ["Good", "BadMonitoredItemIdInvalid"] and await w.heard() == []
        with pytest.raises(errors.BadNothingToDo):
            await subscription.send("DeleteMonitoredItems")


async def test_an_item_with_an_index_range_hears_only_of_that_part(bench):
    async with wire(bench) as w:
        await w.write(NOTE, "abcd")
        subscription = await w.subscription()
        assert codes([await subscription.watch(NOTE, part="2:1")]) == ["BadIndexRangeInvalid"]
        await subscription.watch(NOTE, part="1:2")
        await w.write(NOTE, "xbcx", "xyzx")
        assert await w.heard() == ["bc", "yz"]


async def test_notifications_have_the_timestamps_that_were_asked_for(bench):
    then = datetime(2020, 2, 2, tzinfo=UTC)
    async with wire(bench) as w:
        await w.write(COUNTER, ua.DataValue(9.0, SourceTimestamp=then))
        await (await w.subscription()).watch(COUNTER, timestamps=ua.TimestampsToReturn.Source)
        (one,) = await w.notifications()
        assert (one.Value.SourceTimestamp, one.Value.ServerTimestamp) == (then, None)


async def test_other_attributes_and_the_servers_clock_can_be_watched(bench):
    async with wire(bench) as w:
        subscription = await w.subscription()
        await subscription.watch(COUNTER, attribute="DisplayName")
        assert await w.heard() == ["counter"]
        await subscription.watch(standard("Server_ServerStatus_CurrentTime"))
        times = []
        while len(times) < 2:
            times += await w.heard()
        assert times[0] < times[1] <= datetime.now(UTC)
