"""Event filters and event queues (OPC 10000-4)."""

import pytest
from asyncua import ua

from tests.opcua.bench import COUNTER, break_and_repair
from tests.opcua.wire import codes, deadband, element, event_filter, field, own, standard, wire

SERVER = standard("Server")
MESSAGE, SEVERITY, KIND = field("Message"), field("Severity"), field("2:Kind")
EVERY = ["intervention", "machine_down", "M is down", "intervention", "machine_up", "M is up"]
FIRST, SECOND = ua.ElementOperand(1), ua.ElementOperand(2)
SEVERE, ALARM = element("GreaterThan", SEVERITY, 100), element("OfType", standard("ConditionType"))


async def messages(session):
    await break_and_repair(session)
    return [fields[0] for fields in await session.heard()]


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ([], EVERY),
        ([element("Like", MESSAGE, "machine%")], ["machine_down", "machine_up"]),
        ([element("Like", KIND, r"machine\___")], ["machine_up"]),
        ([element("Like", MESSAGE, "M is [^a-m]%")], ["M is up"]),
        ([element("Like", MESSAGE, "*")], []),
        ([element("Equals", KIND, "machine_up")], ["machine_up"]),
        ([element("Equals", SEVERITY, "700")], ["machine_down", "M is down"]),
        ([element("GreaterThanOrEqual", SEVERITY, 700.0)], ["machine_down", "M is down"]),
        ([element("LessThan", SEVERITY, 100)], []),
        ([element("LessThanOrEqual", SEVERITY, 700)], EVERY),
        ([element("Between", SEVERITY, 101, 700)], ["machine_down", "M is down"]),
        ([element("InList", KIND, "machine_up", "nothing", "machine_down")], ["machine_down", "machine_up"]),
        ([element("IsNull", KIND)], ["M is down", "M is up"]),
        ([ALARM], ["M is down", "M is up"]),
        ([element("And", FIRST, SECOND), SEVERE, ALARM], ["M is down"]),
        ([element("Or", FIRST, SECOND), SEVERE, ALARM], ["machine_down", "M is down", "M is up"]),
        # An alarm has no Kind, and the opposite of null is null.
        ([element("Not", FIRST), element("Equals", KIND, "intervention")], ["machine_down", "machine_up"]),
        ([element("Equals", FIRST, 512), element("BitwiseAnd", SEVERITY, 512)], ["machine_down", "M is down"]),
        ([element("Equals", FIRST, 701), element("BitwiseOr", SEVERITY, 1)], ["machine_down", "M is down"]),
        ([element("GreaterThan", MESSAGE, 5)], []),
    ],
)
async def test_a_where_clause_picks_events(bench, where, expected):
    async with wire(bench) as w:
        item = await (await w.subscription()).listen(SERVER, event_filter("Message", where=where))
        assert codes([item]) == ["Good"] and await messages(w) == expected


@pytest.mark.parametrize(
    ("wrong", "refusal", "reason"),
    [
        (element("Equals", SEVERITY), "BadEventFilterInvalid", "BadFilterOperandCountMismatch"),
        (element("Not", ua.ElementOperand(0)), "BadEventFilterInvalid", "BadFilterOperandInvalid"),
        (element("Not", ua.ElementOperand(1)), "BadEventFilterInvalid", "BadFilterOperandInvalid"),
        (element("IsNull", ua.AttributeOperand()), "BadEventFilterInvalid", "BadFilterOperandInvalid"),
        (element("OfType", own("Plant")), "BadEventFilterInvalid", "BadFilterOperandInvalid"),
        (element("Like", MESSAGE, "%" * 500), "BadEventFilterInvalid", "BadFilterOperandInvalid"),
        (element("InView", SERVER), "BadMonitoredItemFilterUnsupported", "BadFilterOperatorUnsupported"),
        (element("Cast", SEVERITY, SERVER), "BadMonitoredItemFilterUnsupported", "BadFilterOperatorUnsupported"),
    ],
)
async def test_a_where_clause_that_cannot_be_applied_is_refused_with_the_reason(bench, wrong, refusal, reason):
    async with wire(bench) as w:
        item = await (await w.subscription()).listen(SERVER, event_filter("Message", where=[wrong]))
    assert codes([item, *item.FilterResult.WhereClauseResult.ElementResults]) == [refusal, reason]


async def test_a_modified_where_clause_replaces_the_old_one_unless_it_is_refused(bench):
    async with wire(bench) as w:
        subscription = await w.subscription()
        item = await subscription.listen(SERVER, event_filter("Message", where=[SEVERE]))
        for where, outcome in (([ALARM], "Good"), ([element("Not")], "BadEventFilterInvalid")):
            assert codes([await subscription.change(item, Filter=event_filter("Message", where=where))]) == [outcome]
            assert await messages(w) == ["M is down", "M is up"]


async def test_a_field_that_an_event_lacks_is_null_and_a_wrong_clause_is_named(bench):
    chosen = event_filter("2:Machine", "ActiveState/Id", "Nothing", where=[SEVERE])
    chosen.SelectClauses += [field("Severity", of="ConditionType"), field("Severity", of="FolderType")]
    async with wire(bench) as w:
        item = await (await w.subscription()).listen(SERVER, chosen)
        assert codes([item, *item.FilterResult.SelectClauseResults]) == ["Good"] * 5 + ["BadTypeDefinitionInvalid"]
        await break_and_repair(w)
        assert await w.heard() == [["M", None, None, None, None], [None, True, None, 700, None]]


@pytest.mark.parametrize(
    ("node", "chosen", "refusal"),
    [
        (SERVER, ua.ExtensionObject(), "BadMonitoredItemFilterInvalid"),
        (SERVER, event_filter(), "BadEventFilterInvalid"),
        (SERVER, deadband("Absolute", 1), "BadFilterNotAllowed"),
        ("Plant/Stages", event_filter("Message"), "BadNotReadable"),
        (COUNTER, event_filter("Message"), "BadAttributeIdInvalid"),
    ],
)
async def test_an_item_that_could_never_get_an_event_is_refused(bench, node, chosen, refusal):
    async with wire(bench) as w:
        assert codes([await (await w.subscription()).listen(node, chosen)]) == [refusal]


@pytest.mark.parametrize(("notifier", "expected"), [("Plant", EVERY), ("Machines/M", EVERY), ("Machines/N", [])])
async def test_an_object_sends_its_own_events(bench, notifier, expected):
    async with wire(bench) as w:
        await (await w.subscription()).listen(notifier, event_filter("Message"))
        assert await messages(w) == expected


@pytest.mark.parametrize(
    ("discard_oldest", "expected"),
    [(True, ["Events were lost", *EVERY[3:]]), (False, [*EVERY[:3], "Events were lost"])],
)
async def test_an_overflow_event_stands_where_events_were_lost(bench, discard_oldest, expected):
    chosen = event_filter("Message", "EventType", where=[element("Like", MESSAGE, "[imM]%")])
    async with wire(bench) as w:
        await (await w.subscription()).listen(SERVER, chosen, QueueSize=3, DiscardOldest=discard_oldest)
        for _ in range(2):
            await break_and_repair(w)
            heard = await w.heard()
            assert [message for message, _ in heard] == expected
            assert dict(heard)["Events were lost"] == standard("EventQueueOverflowEventType")
