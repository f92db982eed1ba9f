"""The standard Server object: what the server says of itself, and the methods that serve subscriptions."""

from datetime import datetime
from functools import partial
from typing import Any

from asyncua import ua

from shopsim.opcua.stack import clock, limits
from shopsim.opcua.stack.basics import Type, errors, ns0
from shopsim.opcua.stack.events import Events, system_event
from shopsim.opcua.stack.items import EventItem
from shopsim.opcua.stack.methods import CALLER
from shopsim.opcua.stack.nodes import EVENTS_WITH_HISTORY, Nodes
from shopsim.opcua.stack.parameters import Parameter
from shopsim.opcua.stack.space import Method, Space
from shopsim.opcua.stack.variables import Variable

_PROFILES = "http://opcfoundation.org/UA-Profile/Server/"
_FACETS = ("StandardDataChangeSubscription", "StandardEventSubscription", "Methods", "DataAccess", "HistoricalRawData")
_CAPABILITIES = {
    "ServerProfileArray": [_PROFILES + facet for facet in _FACETS],
    "LocaleIdArray": ["en"],
    "MinSupportedSampleRate": 0.0,
    "MaxBrowseContinuationPoints": limits.CONTINUATION_POINTS,
    "MaxHistoryContinuationPoints": limits.CONTINUATION_POINTS,
    "MaxSessions": limits.SESSIONS,
    "MaxSubscriptions": limits.SUBSCRIPTIONS,
    "MaxSubscriptionsPerSession": limits.SUBSCRIPTIONS,
    "MaxMonitoredItems": limits.SESSIONS * limits.MONITORED_ITEMS,
    "MaxMonitoredItemsPerSubscription": limits.MONITORED_ITEMS,
    "MaxMonitoredItemsQueueSize": limits.QUEUE_SIZE,
    "MaxSelectClauseParameters": limits.FILTER_PARTS,
    "MaxWhereClauseParameters": limits.FILTER_PARTS,
    "OperationLimits_MaxNodesPerHistoryReadEvents": limits.EVENT_HISTORIES,
    # 0 says that they have no limit of their own.
    **dict.fromkeys(("MaxQueryContinuationPoints", "MaxArrayLength", "MaxStringLength", "MaxByteStringLength"), 0),
}
_HISTORY_UPDATES = (
    "InsertData ReplaceData UpdateData DeleteRaw DeleteAtTime "
    "InsertEvent ReplaceEvent UpdateEvent DeleteEvent InsertAnnotation"
)
_HISTORY_CAPABILITIES = {
    "AccessHistoryDataCapability": True,
    "AccessHistoryEventsCapability": True,
    "ServerTimestampSupported": True,
    "MaxReturnDataValues": limits.HISTORY_PAGE,
    "MaxReturnEventValues": limits.HISTORY_PAGE,
    **{f"{update}Capability": False for update in _HISTORY_UPDATES.split()},
}
_CONSTANTS = {
    "Server_Auditing": False,
    "Server_ServerDiagnostics_EnabledFlag": False,
    "Server_ServerRedundancy_RedundancySupport": ua.RedundancySupport.None_.value,
    "Server_ServerStatus_SecondsTillShutdown": 0,
    "Server_ServerStatus_ShutdownReason": ua.LocalizedText(),
    **{f"Server_ServerCapabilities_{name}": value for name, value in _CAPABILITIES.items()},
    **{f"HistoryServerCapabilities_{name}": value for name, value in _HISTORY_CAPABILITIES.items()},
}


def describe_server(space: Space, nodes: Nodes) -> None:
    nodes.set(ns0("Server"), ua.AttributeIds.EventNotifier, ua.Variant(EVENTS_WITH_HISTORY, Type.Byte))
    for name, value in _CONSTANTS.items():
        spec = Parameter(name, space.attribute(ns0(name), ua.AttributeIds.DataType), isinstance(value, list))
        nodes.set(ns0(name), ua.AttributeIds.Value, spec.variant(value))
    started, build = _now(), space.attribute(ns0("Server_ServerStatus_BuildInfo"), ua.AttributeIds.Value)

    def server_status() -> ua.ServerStatusDataType:
        return ua.ServerStatusDataType(started, _now(), ua.ServerState.Running, build)

    space.variables[ns0("Server_ServerStatus")] = Variable(Parameter("", ns0("ServerStatusDataType")), server_status)
    space.variables[ns0("Server_ServerStatus_CurrentTime")] = Variable(Parameter("", ns0("UtcTime")), _now)
    _refuse_diagnostics(space, ns0("Server_ServerDiagnostics"))


def _refuse_diagnostics(space: Space, parent: ua.NodeId) -> None:
    """As OPC 10000-5 has it for a server that collects none."""
    for nodeid in space.targets(parent, "HasComponent"):
        if space.node_class(nodeid) == ua.NodeClass.Variable:
            spec = Parameter("", ns0("BaseDataType"))
            space.variables[nodeid] = Variable(spec, lambda: None, quality=lambda: "BadNotReadable")
        _refuse_diagnostics(space, nodeid)


def add_subscription_methods(nodes: Nodes, events: Events) -> None:
    number, item = Parameter("SubscriptionId", ns0("UInt32")), Parameter("MonitoredItemId", ns0("UInt32"))
    numbers = Parameter("", ns0("UInt32"), array=True)
    for owner, name, inputs, outputs, handler in (
        ("Server", "GetMonitoredItems", [number], [numbers, numbers], _monitored_items),
        ("Server", "ResendData", [number], [], _resend_data),
        ("ConditionType", "ConditionRefresh", [number], [], partial(_refresh_conditions, events)),
        ("ConditionType", "ConditionRefresh2", [number, item], [], partial(_refresh_conditions, events)),
    ):
        nodes.implement(ns0(f"{owner}_{name}"), ns0(owner), Method(inputs, outputs, handler, for_observers=True))


def _now() -> datetime:
    return clock.as_date(clock.now())


def _monitored_items(subscription: int) -> tuple[list[int], list[int]]:
    items = CALLER.get().publisher.find(subscription).items
    return list(items), [item.handle for item in items.values()]


def _resend_data(subscription: int) -> None:
    CALLER.get().publisher.find(subscription).resend_values()


def _refresh_conditions(events: Events, number: int, only: int | None = None) -> None:
    """Repeat the last event of each condition that still matters, between a start and an end (OPC 10000-9)."""
    subscription = CALLER.get().publisher.find(number)
    items: list[Any] = list(subscription.items.values()) if only is None else [subscription.item(only)]
    if only is not None and not isinstance(items[0], EventItem):
        raise errors.BadMonitoredItemIdInvalid
    start, end = (system_event(f"Refresh{word}EventType", "Server", f"Refresh{word}", 100) for word in ("Start", "End"))
    for item in items:
        if isinstance(item, EventItem):
            item.tell(start)
            for notice in events.retained.values():
                if item.target.NodeId in notice.notifiers:
                    item.hear(notice.fields())
            item.tell(end)
