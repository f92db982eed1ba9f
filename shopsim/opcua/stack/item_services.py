"""Creating and changing monitored items (OPC 10000-4, MonitoredItem Service Set)."""

from functools import partial
from typing import Any

from asyncua import ua

from shopsim.opcua.stack import limits
from shopsim.opcua.stack.attributes import Attributes
from shopsim.opcua.stack.basics import GOOD, Results, each, errors, is_absent, tell_of_refusal
from shopsim.opcua.stack.data_filter import data_filter
from shopsim.opcua.stack.event_filter import EventFilter
from shopsim.opcua.stack.events import Events
from shopsim.opcua.stack.items import DataItem, EventItem, Item, Mode
from shopsim.opcua.stack.selection import checked_timestamps
from shopsim.opcua.stack.sessions import Session
from shopsim.opcua.stack.space import Space
from shopsim.opcua.stack.subscription import Subscription

_Revision = dict[str, Any]  # the fields that the results of creating and of modifying share


class MonitoredItems:
    def __init__(self, space: Space, attributes: Attributes, events: Events) -> None:
        self._space, self._attributes, self._events = space, attributes, events

    def create(self, session: Session, request: ua.CreateMonitoredItemsParameters) -> Results:
        subscription = session.publisher.find(request.SubscriptionId)
        timestamps = checked_timestamps(request.TimestampsToReturn)
        elsewhere = sum(len(own.items) for own in session.publisher.subscriptions.values() if own is not subscription)

        def create_one(wanted: ua.MonitoredItemCreateRequest) -> ua.MonitoredItemCreateResult:
            if elsewhere + len(subscription.items) >= limits.MONITORED_ITEMS:
                raise errors.BadTooManyMonitoredItems
            item = self._new_item(session, subscription, wanted.ItemToMonitor)
            revision = self._configure(item, subscription, wanted.RequestedParameters, timestamps)
            if revision["StatusCode"] != GOOD:
                return ua.MonitoredItemCreateResult(**revision)
            subscription.items[item.id] = item
            item.set_mode(wanted.MonitoringMode)
            return ua.MonitoredItemCreateResult(MonitoredItemId=item.id, **revision)

        return each(request.ItemsToCreate, create_one, ua.MonitoredItemCreateResult)

    def modify(self, session: Session, request: ua.ModifyMonitoredItemsParameters) -> Results:
        subscription = session.publisher.find(request.SubscriptionId)
        timestamps = checked_timestamps(request.TimestampsToReturn)

        def modify_one(wanted: ua.MonitoredItemModifyRequest) -> ua.MonitoredItemModifyResult:
            item, settings = subscription.item(wanted.MonitoredItemId), wanted.RequestedParameters
            return ua.MonitoredItemModifyResult(**self._configure(item, subscription, settings, timestamps))

        return each(request.ItemsToModify, modify_one, ua.MonitoredItemModifyResult)

    def set_mode(self, session: Session, request: ua.SetMonitoringModeParameters) -> Results:
        subscription = session.publisher.find(request.SubscriptionId)
        return each(request.MonitoredItemIds, lambda number: subscription.item(number).set_mode(request.MonitoringMode))

    def set_triggering(self, session: Session, request: ua.SetTriggeringParameters) -> ua.SetTriggeringResult:
        subscription = session.publisher.find(request.SubscriptionId)
        links = subscription.item(request.TriggeringItemId).triggers
        if not (request.LinksToAdd or request.LinksToRemove):
            raise errors.BadNothingToDo

        def add(number: int) -> None:
            links[number] = subscription.item(number)

        def remove(number: int) -> None:
            if links.pop(number, None) is None:
                raise errors.BadMonitoredItemIdInvalid

        removals = each(request.LinksToRemove, remove) if request.LinksToRemove else ()
        additions = each(request.LinksToAdd, add) if request.LinksToAdd else ()
        return ua.SetTriggeringResult(RemoveResults=list(removals), AddResults=list(additions))  # in this order

    def delete(self, session: Session, request: ua.DeleteMonitoredItemsParameters) -> Results:
        subscription = session.publisher.find(request.SubscriptionId)
        linked = [item.triggers for item in subscription.items.values() if item.triggers]

        def delete_one(number: int) -> None:
            subscription.item(number).set_mode(Mode.Disabled)
            del subscription.items[number]
            for links in linked:
                links.pop(number, None)

        return each(request.MonitoredItemIds, delete_one)

    def _new_item(self, session: Session, subscription: Subscription, target: ua.ReadValueId) -> Item:
        self._attributes.check(target)
        number, outbox = next(subscription.item_ids), subscription.outbox
        if target.AttributeId != ua.AttributeIds.EventNotifier:
            return DataItem(number, target, outbox, self._space, partial(self._attributes.current, session, target))
        if not self._space.attribute(target.NodeId, ua.AttributeIds.EventNotifier):
            raise errors.BadNotReadable
        return EventItem(number, target, outbox, self._events)

    def _configure(
        self, item: Item, subscription: Subscription, wanted: ua.MonitoringParameters, timestamps: Any
    ) -> _Revision:
        """Settings that are refused leave the item as it was."""
        interval, size, filter_result = 0.0, wanted.QueueSize, None
        if isinstance(item, DataItem):
            item.filter, item.timestamps = data_filter(self._space, item.target, wanted.Filter), timestamps
            item.set_interval(interval := self._sampling_interval(wanted.SamplingInterval, subscription))
            size = size or 1
        elif isinstance(item, EventItem):
            chosen = self._event_filter(wanted.Filter)
            if chosen.complaint:  # with a faulty select clause the item works, and that field stays null
                name = "BadEventFilterInvalid" if chosen.status == GOOD else chosen.status.name
                tell_of_refusal(item.target, name, chosen.complaint)
            if chosen.status != GOOD:
                return {"StatusCode": chosen.status, "FilterResult": chosen.result}
            item.filter, filter_result = chosen, chosen.result
            size = {0: limits.QUEUE_SIZE, 1: limits.LEAST_EVENT_QUEUE}.get(size, size)
        item.handle = wanted.ClientHandle
        item.set_queue(size := min(size, limits.QUEUE_SIZE), wanted.DiscardOldest)
        revised = {"RevisedSamplingInterval": interval, "RevisedQueueSize": size}
        return {"StatusCode": GOOD, "FilterResult": filter_result, **revised}

    def _sampling_interval(self, wanted: float, subscription: Subscription) -> float:
        """A negative one stands for the publishing interval."""
        return float(min(wanted, limits.SAMPLING_MS)) if wanted >= 0 else subscription.interval

    def _event_filter(self, wanted: Any) -> EventFilter:
        if not isinstance(wanted, ua.EventFilter):
            raise errors.BadMonitoredItemFilterInvalid if is_absent(wanted) else errors.BadFilterNotAllowed
        return EventFilter(self._space, wanted)
