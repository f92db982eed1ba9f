"""Requests as they go over the wire, without the comforts of a client library."""

from contextlib import asynccontextmanager
from dataclasses import replace

from asyncua import Client, ua
from asyncua.ua.ua_binary import struct_from_binary

from tests.opcua.clients import Guest

Attribute, Mode, Operator, Type = ua.AttributeIds, ua.MonitoringMode, ua.FilterOperator, ua.VariantType
BOTH = ua.TimestampsToReturn.Both
errors = ua.uaerrors


def own(path):
    """The id of one of shopsim's nodes. An id stays as it is."""
    return ua.NodeId(path, 2) if isinstance(path, str) else path


def standard(name):
    return ua.NodeId(getattr(ua.ObjectIds, name))


def codes(results):
    return [getattr(result, "StatusCode", result).name for result in results]


def field(path, of="BaseEventType"):
    """`path` is like AckedState/Id or 2:Kind."""
    names = [ua.QualifiedName.from_string(name) for name in path.split("/") if name]
    return ua.SimpleAttributeOperand(standard(of), names, Attribute.Value if names else Attribute.NodeId)


def element(operator, *operands):
    """Of a where clause. An operand that is none yet becomes a literal."""
    known = ua.SimpleAttributeOperand, ua.ElementOperand, ua.AttributeOperand
    listed = [given if isinstance(given, known) else ua.LiteralOperand(ua.Variant(given)) for given in operands]
    return ua.ContentFilterElement(Operator[operator], listed)


def event_filter(*paths, where=()):
    return ua.EventFilter([field(path) for path in paths], ua.ContentFilter(list(where)))


def deadband(kind, size):
    return ua.DataChangeFilter(ua.DataChangeTrigger.StatusValue, ua.DeadbandType[kind], size)


def _plain(variant):
    return getattr(variant.Value, "Text", variant.Value)


class Wire(Guest):
    async def send(self, service, **parameters):
        """Returns the response's content. A refusal of the whole request is raised."""
        request = getattr(ua, f"{service}Request")()
        if hasattr(request, "Parameters"):
            request.Parameters = replace(request.Parameters, **parameters)
        else:
            request = replace(request, **parameters)
        data = await self.client.uaclient.protocol.send_request(request, 20)
        response = struct_from_binary(getattr(ua, f"{service}Response"), data)
        return getattr(response, "Parameters", response)

    async def read(self, node, attribute="Value", timestamps=BOTH, **settings):
        wanted = ua.ReadValueId(own(node), Attribute[attribute], **settings)
        return (await self.send("Read", TimestampsToReturn=timestamps, NodesToRead=[wanted])).Results[0]

    async def value(self, node):
        return (await self.read(node)).Value.Value

    async def write(self, node, *values, **settings):
        """One after the other. Returns the names of the status codes."""
        data = [value if isinstance(value, ua.DataValue) else ua.DataValue(value) for value in values]
        listed = [ua.WriteValue(own(node), Attribute.Value, Value=one, **settings) for one in data]
        return codes((await self.send("Write", NodesToWrite=listed)).Results)

    async def invoke(self, owner, method, *arguments):
        """Returns the whole result."""
        given = [value if isinstance(value, ua.Variant) else ua.Variant(value) for value in arguments]
        request = ua.CallMethodRequest(own(owner), own(method), given)
        return (await self.send("Call", MethodsToCall=[request])).Results[0]

    async def history(self, node, details, point=None, release=False):
        wanted = [ua.HistoryReadValueId(own(node), ContinuationPoint=point)]
        settings = {"TimestampsToReturn": BOTH, "ReleaseContinuationPoints": release}
        return (await self.send("HistoryRead", HistoryReadDetails=details, NodesToRead=wanted, **settings)).Results[0]

    async def past_values(self, node):
        never = ua.get_win_epoch()
        result = await self.history(node, ua.ReadRawModifiedDetails(False, never, never, 0, False))
        return [data.Value.Value for data in result.HistoryData.DataValues]

    async def subscription(self, **settings):
        """Unless told otherwise, it sends a keep-alive every 10 ms, and lives long."""
        usual = {"RequestedPublishingInterval": 10, "RequestedMaxKeepAliveCount": 1, "RequestedLifetimeCount": 10_000}
        return Subscription(self, await self.send("CreateSubscription", **usual | settings))

    async def publish(self, *acknowledged):
        listed = [ua.SubscriptionAcknowledgement(*pair) for pair in acknowledged]
        return await self.send("Publish", SubscriptionAcknowledgements=listed)

    async def notifications(self):
        """All up to the next keep-alive."""
        found = []
        while more := notifications_in(await self.publish()):
            found += more
        return found

    async def heard(self):
        """The same, as plain values. An event is the list of its fields."""
        return [
            list(map(_plain, one.EventFields)) if isinstance(one, ua.EventFieldList) else _plain(one.Value.Value)
            for one in await self.notifications()
        ]


def notifications_in(response):
    parts = response.NotificationMessage.NotificationData or ()
    return [one for part in parts for one in getattr(part, "MonitoredItems", None) or getattr(part, "Events", [part])]


class Subscription:
    def __init__(self, wire, revised):
        self.wire, self.revised, self.id = wire, revised, revised.SubscriptionId

    async def send(self, service, **parameters):
        return await self.wire.send(service, SubscriptionId=self.id, **parameters)

    async def watch(self, node, mode="Reporting", attribute="Value", part=None, timestamps=BOTH, **settings):
        """Returns the result of creating the item."""
        target = ua.ReadValueId(own(node), Attribute[attribute], part)
        item = ua.MonitoredItemCreateRequest(target, Mode[mode], _parameters(settings))
        return (await self.send("CreateMonitoredItems", TimestampsToReturn=timestamps, ItemsToCreate=[item])).Results[0]

    async def listen(self, notifier, chosen, **settings):
        return await self.watch(notifier, attribute="EventNotifier", Filter=chosen, **settings)

    async def change(self, item, **settings):
        listed = [ua.MonitoredItemModifyRequest(item.MonitoredItemId, _parameters(settings))]
        return (await self.send("ModifyMonitoredItems", TimestampsToReturn=BOTH, ItemsToModify=listed)).Results[0]

    async def set_mode(self, item, mode):
        result = await self.send(
            "SetMonitoringMode", MonitoringMode=Mode[mode], MonitoredItemIds=[item.MonitoredItemId]
        )
        return codes(result.Results)


def _parameters(settings):
    return ua.MonitoringParameters(**{"QueueSize": 1000} | settings)


@asynccontextmanager
async def wire(url, client=None):
    """Its client sends nothing unasked."""
    client = client or Client(url)
    client._watchdog_intervall = 3600
    async with client:
        yield Wire(client)
