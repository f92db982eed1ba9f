"""The Subscription Service Set of OPC 10000-4."""

import asyncio
import time

import pytest
from asyncua import Client, ua

from tests.opcua.bench import COUNTER, LEVEL, numbers
from tests.opcua.wire import Type, codes, errors, notifications_in, standard, wire


async def counting(session, **settings):
    """A subscription to the counter, which is at 0 and has been reported."""
    await session.write(COUNTER, 0.0)
    subscription = await session.subscription(**settings)
    await subscription.watch(COUNTER)
    assert [one.Value.Value.Value for one in notifications_in(await session.publish())] == [0]
    return subscription


@pytest.mark.parametrize(
    ("requested", "revised"),
    [
        ((250, 30, 10), (250, 30, 10)),
        ((250, 4, 10), (250, 30, 10)),  # a lifetime is at least three keep-alives
        ((-1, 0, 0), (10, 9, 3)),
        ((float("nan"), 2**32 - 1, 2**32 - 1), (10, 15_000, 5000)),
        ((float("inf"), 3, 1), (3_600_000, 3, 1)),
    ],
)
async def test_settings_are_revised_alike_when_created_and_when_modified(bench, requested, revised):
    names = "PublishingInterval", "LifetimeCount", "MaxKeepAliveCount"
    settings = {f"Requested{name}": value for name, value in zip(names, requested, strict=True)}
    async with wire(bench) as w:
        created = (await w.subscription(**settings)).revised
        modified = await (await w.subscription()).send("ModifySubscription", **settings)
    for result in (created, modified):
        assert tuple(getattr(result, f"Revised{name}") for name in names) == revised


async def test_a_modified_publishing_interval_applies_at_once(bench):
    async with wire(bench) as w:
        subscription = await w.subscription(RequestedPublishingInterval=600_000)
        waiting = asyncio.create_task(w.publish())
        assert not (await asyncio.wait([waiting], timeout=0.1))[0]
        await subscription.send("ModifySubscription", RequestedPublishingInterval=10, RequestedLifetimeCount=10_000)
        assert (await waiting).SubscriptionId == subscription.id


async def test_a_keep_alive_comes_after_its_count_and_uses_up_no_sequence_number(bench):
    async with wire(bench) as w:
        await counting(w, RequestedMaxKeepAliveCount=10)
        began = time.monotonic()
        silent = [(await w.publish()).NotificationMessage for _ in range(2)]
        assert time.monotonic() - began > 0.1
        assert [(message.SequenceNumber, message.NotificationData) for message in silent] == [(2, [])] * 2
        await w.write(COUNTER, 1.0)
        assert (await w.publish()).NotificationMessage.SequenceNumber == 2


async def test_a_message_has_no_more_notifications_than_asked_for(bench):
    async with wire(bench) as w:
        await counting(w, MaxNotificationsPerPublish=2)
        await w.write(COUNTER, *numbers(1, 2, 3, 4, 5))
        responses = [await w.publish() for _ in range(3)]
    assert [[one.Value.Value.Value for one in notifications_in(own)] for own in responses] == [[1, 2], [3, 4], [5]]
    assert [response.MoreNotifications for response in responses] == [True, True, False]


async def test_a_message_can_be_had_again_until_it_is_acknowledged(bench):
    async with wire(bench) as w:
        subscription = await counting(w)
        await w.write(COUNTER, 7.0)
        sent = await w.publish()
        assert sent.AvailableSequenceNumbers == [1, 2]
        again = await subscription.send("Republish", RetransmitSequenceNumber=2)
        assert again.NotificationMessage == sent.NotificationMessage
        response = await w.publish((subscription.id, 2), (subscription.id, 9), (0, 1))
        assert codes(response.Results) == ["Good", "BadSequenceNumberUnknown", "BadSubscriptionIdInvalid"]
        assert response.AvailableSequenceNumbers == [1]
        with pytest.raises(errors.BadMessageNotAvailable):
            await subscription.send("Republish", RetransmitSequenceNumber=2)


async def test_while_publishing_is_off_changes_are_queued(bench):
    async with wire(bench) as w:
        subscription = await counting(w)
        off = await w.send("SetPublishingMode", PublishingEnabled=False, SubscriptionIds=[subscription.id, 0])
        assert codes(off.Results) == ["Good", "BadSubscriptionIdInvalid"]
        await w.write(COUNTER, *numbers(1, 2))
        assert await w.heard() == []
        await w.send("SetPublishingMode", PublishingEnabled=True, SubscriptionIds=[subscription.id])
        assert await w.heard() == [1, 2]


async def test_the_subscription_with_the_higher_priority_is_served_first(bench):
    async with wire(bench) as w:
        low, high = [await w.subscription(Priority=own, RequestedMaxKeepAliveCount=1000) for own in (1, 200)]
        await low.watch(COUNTER)
        await high.watch(LEVEL)
        await asyncio.sleep(0.1)
        assert [(await w.publish()).SubscriptionId for _ in range(2)] == [high.id, low.id]


async def test_a_subscription_that_nobody_asks_expires_and_says_so(bench):
    async with wire(bench) as w:
        subscription = await w.subscription(RequestedLifetimeCount=3)
        await asyncio.sleep(0.3)
        (farewell,) = notifications_in(await w.publish())
        assert farewell.Status.name == "BadTimeout"
        with pytest.raises(errors.BadNoSubscription):
            await w.publish()
        with pytest.raises(errors.BadSubscriptionIdInvalid):
            await subscription.watch(COUNTER)


async def test_waiting_publish_requests_are_bounded_and_end_with_the_last_subscription(bench):
    async with wire(bench) as w:
        subscription = await w.subscription(RequestedPublishingInterval=600_000)
        waiting = asyncio.gather(*(w.publish() for _ in range(23)), return_exceptions=True)
        await asyncio.sleep(0.05)
        await w.send("DeleteSubscriptions", SubscriptionIds=[subscription.id])
        refusals = [type(error).__name__ for error in await waiting]
    assert refusals == ["BadTooManyPublishRequests"] * 2 + ["BadNoSubscription"] * 21


@pytest.mark.parametrize(("initial_values", "expected"), [(True, [0]), (False, [])])
async def test_a_transferred_subscription_goes_on_in_its_new_session(bench, initial_values, expected):
    async with wire(bench) as old, wire(bench) as new:
        subscription = await counting(old)
        moved = await new.send(
            "TransferSubscriptions", SubscriptionIds=[subscription.id, 0], SendInitialValues=initial_values
        )
        assert codes(moved.Results) == ["Good", "BadSubscriptionIdInvalid"]
        assert moved.Results[0].AvailableSequenceNumbers == [1]
        assert await new.heard() == expected
        await new.write(COUNTER, 5.0)
        assert await new.heard() == [5]
        (farewell,) = notifications_in(await old.publish())
        assert farewell.Status.name == "GoodSubscriptionTransferred"


@pytest.mark.parametrize(("deletes", "outcome"), [(False, "Good"), (True, "BadSubscriptionIdInvalid")])
async def test_a_subscription_outlives_its_session_unless_that_deletes_it(bench, deletes, outcome):
    async with wire(bench) as old, wire(bench) as new:
        subscription = await counting(old)
        await old.send("CloseSession", DeleteSubscriptions=deletes)
        await new.write(COUNTER, *numbers(1, 2))
        moved = await new.send("TransferSubscriptions", SubscriptionIds=[subscription.id], SendInitialValues=False)
        assert codes(moved.Results) == [outcome]
        assert deletes or await new.heard() == [1, 2]


async def test_a_session_cannot_touch_the_subscription_of_another(bench):
    stranger = Client(bench)
    stranger.application_uri = "urn:another"
    async with wire(bench) as owner, wire(bench, stranger) as other:
        subscription = await counting(owner)
        number = ua.Variant(subscription.id, Type.UInt32)
        for service, outcome in (
            ("DeleteSubscriptions", "BadSubscriptionIdInvalid"),
            ("SetPublishingMode", "BadSubscriptionIdInvalid"),
            ("TransferSubscriptions", "BadUserAccessDenied"),
        ):
            assert codes((await other.send(service, SubscriptionIds=[subscription.id])).Results) == [outcome]
        for verb in ("Create", "Modify", "Delete"):
            with pytest.raises(errors.BadSubscriptionIdInvalid):
                await other.send(f"{verb}MonitoredItems", SubscriptionId=subscription.id)
        for service in ("ModifySubscription", "Republish", "SetMonitoringMode", "SetTriggering"):
            with pytest.raises(errors.BadSubscriptionIdInvalid):
                await other.send(service, SubscriptionId=subscription.id)
        for method in ("Server_ResendData", "Server_GetMonitoredItems"):
            assert codes([await other.invoke(standard("Server"), standard(method), number)]) == [
                "BadSubscriptionIdInvalid"
            ]
        await owner.write(COUNTER, 1.0)
        assert await owner.heard() == [1]


async def test_the_server_lists_a_subscriptions_items_and_resends_their_values(bench):
    async with wire(bench) as w:
        subscription = await counting(w)
        second = await subscription.watch(LEVEL, "Sampling", ClientHandle=77)
        number = ua.Variant(subscription.id, Type.UInt32)
        ids, handles = (
            await w.invoke(standard("Server"), standard("Server_GetMonitoredItems"), number)
        ).OutputArguments
        assert (ids.Value[1], handles.Value) == (second.MonitoredItemId, [0, 77])
        await w.invoke(standard("Server"), standard("Server_ResendData"), number)
        assert await w.heard() == [0]


async def test_there_is_a_most_of_subscriptions(bench, monkeypatch):
    async with wire(bench) as w:
        monkeypatch.setattr("shopsim.opcua.stack.limits.SUBSCRIPTIONS", 3)
        for _ in range(3):
            await w.subscription()
        with pytest.raises(errors.BadTooManySubscriptions):
            await w.subscription()
