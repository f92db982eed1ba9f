"""Seeded requests that are well-formed, and odd: mostly real ids, among the extremes of every type."""

import asyncio
import json
import math
import random
from collections import Counter, defaultdict
from dataclasses import fields, is_dataclass
from datetime import UTC, datetime
from enum import Enum
from functools import cache
from typing import get_args, get_origin, get_type_hints

from asyncua import ua

from shopsim.opcua.model.standard import STRUCTS
from tests.opcua.orders import order
from tests.opcua.wire import field, standard

# With how often each is sent.
SERVICES = {
    **dict.fromkeys(["CreateSession", "ActivateSession", "Cancel", "GetEndpoints", "FindServers", "AddNodes"], 0.3),
    **dict.fromkeys(["DeleteNodes", "QueryFirst", "HistoryUpdate", "RegisterNodes", "UnregisterNodes"], 0.3),
    **dict.fromkeys(["CreateSubscription", "ModifySubscription", "SetPublishingMode", "DeleteSubscriptions"], 1),
    **dict.fromkeys(["TransferSubscriptions", "Republish", "SetTriggering", "DeleteMonitoredItems", "BrowseNext"], 1),
    **dict.fromkeys(["Read", "Write", "Browse", "TranslateBrowsePathsToNodeIds", "SetMonitoringMode"], 2),
    **dict.fromkeys(["Publish", "ModifyMonitoredItems", "HistoryRead"], 3),
    "CreateMonitoredItems": 8,
    "Call": 16,
}
_DOUBLES = [0.0, -0.0, 1.0, 2.5, 10.0, 50.0, 600.0, 6000.0, -1.0, 1e-300, 1e18, 1e308, math.inf, -math.inf, math.nan]
_TEXTS = [
    None,
    "",
    " ",
    "0",
    "1:2",
    "%",
    "[^",
    "\0",
    "é\U0001f600",
    "x" * 5000,
    "[]",
    "{}",
    "nan",
    "1e999",
    "-3",
    "2.5",
]
_DATES = [ua.get_win_epoch(), *(datetime(year, 1, 1, tzinfo=UTC) for year in (1602, 1969, 2001, 2026, 2200, 9999))]
_BITS = {"Byte": 8, "UInt16": 16, "UInt32": 32, "UInt64": 64, "Int16": -16, "Int32": -32, "Int64": -64}
_SCALARS = [*_BITS, "Boolean", "Double", "String", "ByteString", "DateTime", "NodeId", "LocalizedText", "QualifiedName"]
_EVENT_FIELDS = ["Message", "Severity", "Time", "EventId", "EventType", "2:Seq", "5:JobOrder", "AckedState/Id", ""]
# By field: what its ExtensionObject usually holds.
_CONTENTS = {
    "Filter": [ua.DataChangeFilter, ua.EventFilter, ua.EventFilter, None, None],
    "FilterOperands": [ua.LiteralOperand, ua.SimpleAttributeOperand, ua.ElementOperand],
    "HistoryReadDetails": [ua.ReadRawModifiedDetails, ua.ReadEventDetails],
    "UserIdentityToken": [ua.UserNameIdentityToken, ua.AnonymousIdentityToken],
}
_hints = cache(lambda kind: get_type_hints(kind, {"ua": ua, **vars(ua)}))


class OddRequests:
    def __init__(self, session, server, seed):
        """The server is asked only which nodes, methods and names there are, and which step is next."""
        self.session, self.outcomes = session, Counter()
        self._random = random.Random(seed)
        self._pick = self._random.choice
        self._service = server.service
        space, scenario = server.stack.space, server.service.scenario
        self._variables = list(space.variables)
        self._notifiers = [
            node for node in server.stack.nodes.added if space.attribute(node, ua.AttributeIds.EventNotifier)
        ]
        self._nodes = [*server.stack.nodes.added, *map(ua.NodeId, range(100)), *map(ua.NodeId, range(2000, 2300))]
        self._methods = [(owner, nodeid, own) for nodeid, by in space.methods.items() for owner, own in by.items()]
        self._methods += [own for own in self._methods if "Store" in str(own[1]) or own[0].Identifier == "Plant"] * 2
        jobs = [job.id for job in scenario.jobs] + list("uvwxyz")
        self._names = {
            "Job": jobs,
            "Jobs": jobs,
            "JobOrderID": jobs,
            "product": [own.name for own in scenario.products],
        }
        self._names |= {"Machine": list(scenario.shop.machine), "Stage": list(scenario.shop.stage)}
        self._given_out = defaultdict(list)  # by field: ids that responses have had
        self._publishing = set()

    async def send(self, count):
        for service in self._random.choices(list(SERVICES), list(SERVICES.values()), k=count):
            kind = type(getattr(ua, f"{service}Request")().Parameters)
            sending = self._send(service, vars_of(self._any(kind)))
            if service == "Publish":  # its answer may take an hour
                self._publishing.add(asyncio.create_task(sending))
            else:
                await sending

    async def close(self):
        for task in self._publishing:
            task.cancel()
        ends = await asyncio.gather(*self._publishing, return_exceptions=True)
        assert [end for end in ends if isinstance(end, Exception) and not isinstance(end, TimeoutError)] == []

    async def _send(self, service, parameters):
        try:
            response = await self.session.send(service, **parameters)
        except ua.UaStatusCodeError as refusal:
            self.outcomes[service, type(refusal).__name__] += 1
            return
        for result in getattr(response, "Results", None) or [response]:
            code = result if isinstance(result, ua.StatusCode) else getattr(result, "StatusCode", ua.StatusCode())
            self.outcomes[service, code.name] += 1
            for name in ("SubscriptionId", "MonitoredItemId", "ContinuationPoint"):
                if service != "Publish" and (given := getattr(result, name, None)):
                    self._given_out[name] = [given, *self._given_out[name][:5]]

    def _usually(self):
        return self._random.random() < 0.9

    def _any(self, kind, name="", depth=0):
        """A value of a type, for the field of that name."""
        if get_origin(kind) is list:
            sizes = [0, 1, 1, 1, 1, 2, 2, 2, 3] if depth < 7 else [0]
            return [self._any(get_args(kind)[0], name, depth + 1) for _ in range(self._pick(sizes))]
        if get_args(kind):  # it is optional
            return self._any(get_args(kind)[0], name, depth + 1) if self._random.random() < 0.3 else None
        if self._usually() and (likely := self._likely(kind, name)) is not None:
            return likely
        if kind is ua.ExtensionObject:
            content = self._pick(_CONTENTS[name] if name in _CONTENTS and self._usually() else [ua.Range, None])
            return self._any(content, "", depth + 1) if content else ua.ExtensionObject()
        if kind is ua.Variant:
            return self._variant(self._pick(_SCALARS), array=not self._usually())
        if issubclass(kind, Enum):
            return self._pick(list(kind)) if self._random.random() < 0.98 else 77
        if (listed := self._extremes(kind.__name__)) is not None:
            return self._pick(listed)
        assert is_dataclass(kind), kind
        own = [own.name for own in fields(kind) if own.init and own.name != "Encoding"]
        return kind(**{name: self._any(_hints(kind)[name], name, depth + 1) for name in own})

    def _likely(self, kind, name):
        """What a client that means well might send; None if anything will do."""
        pick, ids = self._pick, self._given_out[name.replace("Triggering", "Monitored").removesuffix("s")]
        if ids or (name.startswith("LinksTo") and (ids := self._given_out["MonitoredItemId"])):
            return pick(ids)
        if kind is ua.CallMethodRequest:
            owner, nodeid, method = pick(self._methods)
            return ua.CallMethodRequest(owner, nodeid, [self._argument(spec) for spec in method.inputs])
        if kind in (ua.ReadValueId, ua.HistoryReadValueId):
            nodes, attribute = pick([(self._variables, "Value"), (self._notifiers, "EventNotifier")])
            return kind(pick(nodes), ua.AttributeIds[attribute]) if kind is ua.ReadValueId else kind(pick(nodes))
        if kind is ua.WriteValue:
            tag = pick([node for node in self._variables if "/Tags/" in str(node)])
            return kind(tag, ua.AttributeIds.Value, None, ua.DataValue(self._variant(pick(["Double", "String"]))))
        if kind is ua.SimpleAttributeOperand:
            return field(pick(_EVENT_FIELDS))
        return {
            ua.ViewDescription: ua.ViewDescription(),
            ua.TimestampsToReturn: ua.TimestampsToReturn.Both,
            ua.NodeId: standard("References") if name == "ReferenceTypeId" else pick(self._nodes),
        }.get(kind, pick(self._names[name]) if name in self._names else None)

    def _extremes(self, name):
        if bits := _BITS.get(name):
            return [0, 1, 1, 2, 3, 13, 100, *([2**bits - 1] if bits > 0 else [-1, -(2 ** (-bits - 1))])]
        return {
            "Boolean": [False, True],
            "Double": _DOUBLES,
            "String": _TEXTS,
            "ByteString": [None, b"", b"\xff" * 16],
            "DateTime": _DATES,
            "NodeId": [ua.NodeId(), ua.NodeId("x", 2), ua.NodeId(b"x", 999), self._pick(self._nodes)],
            "ExpandedNodeId": [ua.ExpandedNodeId()],
            "StatusCode": [ua.StatusCode(), ua.StatusCode(2**32 - 1)],
            "LocalizedText": [ua.LocalizedText(self._pick(_TEXTS))],
            "QualifiedName": [ua.QualifiedName(own, 2) for own in (None, "State", "Plant", "Default Binary")],
        }.get(name)

    def _variant(self, name, array=False, of_field=""):
        kind = getattr(ua, name)
        return ua.Variant(self._any(list[kind] if array else kind, of_field), ua.VariantType[name], is_array=array)

    def _argument(self, spec):
        if self._random.random() < 0.03:
            return self._any(ua.Variant)
        if spec.name == "JobOrder":
            return ua.Variant(self._job_order() if self._usually() else self._any(STRUCTS["JobOrder"], depth=4))
        if spec.name in ("Order", "Commands") and self._usually():
            return ua.Variant(json.dumps(self._record() if spec.name == "Order" else [self._record(), self._record()]))
        if spec.name == "Epoch" and self._usually():
            return ua.Variant(self._service.link.epoch + 1)
        if spec.kind == ua.VariantType.ExtensionObject:
            return spec.variant([self._any(STRUCTS["State"]) for _ in range(self._pick([0, 1, 2]))])
        return self._variant(spec.kind.name, spec.array, spec.name or "SubscriptionId")

    def _job_order(self):
        pick, jobs = self._pick, self._names["Job"]
        given = order(
            pick(jobs), pick([None, pick(jobs), *self._names["product"] * 2]), lot=pick([None, None, *jobs[-3:]])
        )
        given.StartTime, given.EndTime, given.Priority = pick(_DATES), pick([None, *_DATES]), self._any(ua.Int16)
        names = self._random.sample(["Step", "Quantity", "RunsPlanned", "OrderNumbers"], pick([0, 0, 1, 1, 2]))
        values = (pick([ua.Variant(pick([1, 2, 3])), self._any(ua.Variant)]) for _ in names)
        given.JobOrderParameters = [STRUCTS["Parameter"](ID=a, Value=b) for a, b in zip(names, values, strict=True)]
        return given

    def _record(self):
        """A command, or an entry under `jobs`, with one odd value or none."""
        pick, place = self._pick, {name.lower(): self._pick(self._names[name]) for name in ("Job", "Stage", "Machine")}
        entry = {"id": pick(self._names["Job"]), "product": pick(self._names["product"])}
        record = pick([entry, {"kind": "dispatch", **place}, {"kind": "wake", "at": 50}, {"kind": "recall", **place}])
        odd = pick(["", "", "step", "join", "not_before", "at", "due", "release", "quantity", "after", *record])
        return record | ({odd: pick([*_DOUBLES, *_TEXTS, True, [], {}, 10**30])} if odd else {})


def vars_of(structure):
    return {own.name: getattr(structure, own.name) for own in fields(structure)}
