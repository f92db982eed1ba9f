"""Read, Write and Call (OPC 10000-4)."""

import asyncio
from datetime import UTC, datetime

import pytest
from asyncua import ua

from tests.opcua.bench import COUNTER, LEVEL, NOTE, PARTS, STATE, break_and_repair
from tests.opcua.wire import Attribute, Type, codes, errors, own, standard, wire

NAMESPACES = standard("Server_NamespaceArray")


async def test_the_source_timestamp_is_that_of_the_last_change(bench):
    async with wire(bench) as w:
        before = datetime.now(UTC)
        await break_and_repair(w)
        after = datetime.now(UTC)
        first = await w.read(STATE)
        await asyncio.sleep(0.02)
        await w.call("BreakMachine", "N", 0.0)
        await w.call("RepairMachine", "N")
        second = await w.read(STATE)
    assert before <= first.SourceTimestamp == second.SourceTimestamp <= after
    assert first.ServerTimestamp < second.ServerTimestamp


@pytest.mark.parametrize(
    ("wanted", "attribute", "expected"),
    [
        ("Source", "Value", (True, False)),
        ("Server", "Value", (False, True)),
        ("Neither", "Value", (False, False)),
        ("Both", "BrowseName", (False, True)),
    ],
)
async def test_a_read_has_the_timestamps_that_were_asked_for(bench, wanted, attribute, expected):
    async with wire(bench) as w:
        data = await w.read(STATE, attribute, ua.TimestampsToReturn[wanted])
    assert (bool(data.SourceTimestamp), bool(data.ServerTimestamp)) == expected


@pytest.mark.parametrize(
    ("node", "part", "expected"),
    [
        (NAMESPACES, "2", ["urn:shopsim"]),
        (NAMESPACES, "6:99", ["http://opcfoundation.org/UA/Machinery/Jobs/"]),
        (NAMESPACES, "1:2,0:2", ["urn", "urn"]),
        (STATE, "1:2", "dl"),
        (NAMESPACES, "7", "BadIndexRangeNoData"),
        (COUNTER, "0", "BadIndexRangeNoData"),
        (STATE, "0,0", "BadIndexRangeNoData"),
        *((NAMESPACES, wrong, "BadIndexRangeInvalid") for wrong in ("2:2", "3:1", "-1", "a", "1,", " 1")),
    ],
)
async def test_an_index_range_picks_a_part(bench, node, part, expected):
    async with wire(bench) as w:
        data = await w.read(node, IndexRange=part)
    assert (data.Value.Value or data.StatusCode.name) == expected


async def test_the_server_states_its_limits_and_that_it_has_no_diagnostics(bench):
    async with wire(bench) as w:
        sessions = await w.read(standard("Server_ServerCapabilities_MaxSessions"))
        count = await w.read(standard("Server_ServerDiagnostics_ServerDiagnosticsSummary_CurrentSessionCount"))
        assert await w.value(standard("HistoryServerCapabilities_InsertDataCapability")) is False
    assert sessions.Value == ua.Variant(50, Type.UInt32) and codes([count]) == ["BadNotReadable"]


async def test_what_cannot_be_read_is_refused(bench):
    status, binary = standard("Server_ServerStatus"), ua.QualifiedName("Default Binary")
    async with wire(bench) as w:
        results = {
            "BadNodeIdUnknown": await w.read("Nothing"),
            "BadAttributeIdInvalid": await w.read("Plant"),
            "BadDataEncodingInvalid": await w.read(STATE, DataEncoding=binary),
            "BadDataEncodingUnsupported": await w.read(status, DataEncoding=ua.QualifiedName("Default XML")),
            "Good": await w.read(status, DataEncoding=binary),
        }
        assert codes(results.values()) == list(results)
        one = [ua.ReadValueId(own(STATE), Attribute.Value)]
        for refusal, parameters in {
            errors.BadNothingToDo: {},
            errors.BadMaxAgeInvalid: {"MaxAge": -1, "NodesToRead": one},
            errors.BadTimestampsToReturnInvalid: {"TimestampsToReturn": 9, "NodesToRead": one},
            errors.BadTooManyOperations: {"NodesToRead": one * 10_001},
        }.items():
            with pytest.raises(refusal):
                await w.send("Read", **parameters)


@pytest.mark.parametrize(
    ("node", "value"), [(COUNTER, -2.5), (LEVEL, 200.0), (NOTE, "=1+1 <b>"), (PARTS, ua.Variant(65535, Type.UInt16))]
)
async def test_a_tag_keeps_what_was_written(bench, node, value):
    async with wire(bench) as writer, wire(bench) as reader:
        assert await writer.write(node, value) == ["Good"]
        assert await reader.value(node) == getattr(value, "Value", value)


@pytest.mark.parametrize(
    ("node", "value", "refusal"),
    [
        (LEVEL, 200.5, "BadOutOfRange"),
        (LEVEL, float("nan"), "BadOutOfRange"),
        (NOTE, "x" * 4097, "BadOutOfRange"),
        (PARTS, 1, "BadTypeMismatch"),
        (COUNTER, [1.0], "BadTypeMismatch"),
        (COUNTER, None, "BadTypeMismatch"),
        (COUNTER, ua.DataValue(1.0, ua.StatusCode(ua.StatusCodes.Bad)), "BadWriteNotSupported"),
        (STATE, "busy", "BadNotWritable"),
        (NAMESPACES, ["x"], "BadNotWritable"),
        (standard("Server_ServerDiagnostics_EnabledFlag"), True, "BadNotWritable"),
        ("Nothing", 1.0, "BadNodeIdUnknown"),
    ],
)
async def test_a_write_that_is_refused_changes_nothing(bench, node, value, refusal):
    async with wire(bench) as w:
        before = await w.value(node)
        assert await w.write(node, value) == [refusal]
        assert await w.value(node) == before


@pytest.mark.parametrize(
    ("node", "level"), [(STATE, 0b101), (COUNTER, 0b111), (standard("Server_ServerDiagnostics_EnabledFlag"), 0b001)]
)
async def test_the_access_level_says_what_works(bench, node, level):
    async with wire(bench) as w:
        assert (await w.read(node, "AccessLevel")).Value.Value == level


@pytest.mark.parametrize(
    ("owner", "method", "arguments", "refusal"),
    [
        ("Plant", "Plant/RepairMachine", [], "BadArgumentsMissing"),
        ("Plant", "Plant/RepairMachine", ["M", "N"], "BadTooManyArguments"),
        ("Plant", "Plant/RepairMachine", [5], "BadInvalidArgument"),
        ("Plant", "Plant/ReadJournal", [-1], "BadInvalidArgument"),
        ("Machines/M", "Plant/Pause", [], "BadMethodInvalid"),
        ("Plant", "Plant/Time", [], "BadMethodInvalid"),
        ("Nothing", "Plant/Pause", [], "BadNodeIdUnknown"),
        (standard("Server"), standard("Server_RequestServerStateChange"), [], "BadNotExecutable"),
    ],
)
async def test_a_call_that_does_not_fit_its_method_is_refused(bench, owner, method, arguments, refusal):
    async with wire(bench) as w:
        assert codes([await w.invoke(owner, method, *arguments)]) == [refusal]


@pytest.mark.parametrize(
    ("service", "refusal"),
    [
        ("DeleteNodes", "BadUserAccessDenied"),
        ("QueryFirst", "BadServiceUnsupported"),
        ("HistoryUpdate", "BadServiceUnsupported"),
    ],
)
async def test_other_services_are_refused(bench, service, refusal):
    async with wire(bench) as w:
        with pytest.raises(getattr(errors, refusal)):
            await w.send(service)
