"""Creating, changing and moving subscriptions (OPC 10000-4, Subscription Service Set)."""

import secrets
from dataclasses import dataclass
from itertools import count

from asyncua import ua

from shopsim.opcua.stack import limits
from shopsim.opcua.stack.basics import GOOD, Results, each, errors
from shopsim.opcua.stack.channel import Request
from shopsim.opcua.stack.disturbances import Disturbances
from shopsim.opcua.stack.items import Outbox
from shopsim.opcua.stack.sessions import Session
from shopsim.opcua.stack.subscription import Subscription


@dataclass
class _Entry:
    subscription: Subscription
    owner: Session  # which may have been closed
    serial: int  # ids are random, so faults go by this


class Subscriptions:
    def __init__(self, faults: Disturbances) -> None:
        self._faults = faults
        self._entries: dict[int, _Entry] = {}
        self._serials = count(1)

    def create(self, session: Session, request: ua.CreateSubscriptionParameters) -> ua.CreateSubscriptionResult:
        self._make_room()
        serial, number = next(self._serials), self._unguessable_id()
        outbox = Outbox(self._faults.tampering(serial, lambda: self._entries[number].owner.channel.cut()))
        subscription = session.publisher.subscriptions[number] = Subscription(number, outbox, self._end_cycle)
        subscription.enabled = request.PublishingEnabled
        self._entries[number] = _Entry(subscription, session, serial)
        return ua.CreateSubscriptionResult(number, *subscription.configure(request))

    def modify(self, session: Session, request: ua.ModifySubscriptionParameters) -> ua.ModifySubscriptionResult:
        return ua.ModifySubscriptionResult(*session.publisher.find(request.SubscriptionId).configure(request))

    def set_publishing_mode(self, session: Session, request: ua.SetPublishingModeParameters) -> Results:
        def switch(number: int) -> None:
            session.publisher.find(number).enabled = request.PublishingEnabled

        return each(request.SubscriptionIds, switch)

    def publish(self, session: Session, request: Request, wanted: ua.PublishParameters) -> None:
        """The answer follows when a subscription has a message."""

        def acknowledge(message: ua.SubscriptionAcknowledgement) -> None:
            session.publisher.find(message.SubscriptionId).acknowledge(message.SequenceNumber)

        listed = wanted.SubscriptionAcknowledgements
        session.publisher.add_request(request, list(each(listed, acknowledge)) if listed else [])

    def republish(self, session: Session, request: ua.RepublishParameters) -> ua.NotificationMessage:
        kept = session.publisher.find(request.SubscriptionId).unacknowledged
        if request.RetransmitSequenceNumber not in kept:
            raise errors.BadMessageNotAvailable
        return kept[request.RetransmitSequenceNumber]

    def transfer(self, session: Session, request: ua.TransferSubscriptionsParameters) -> Results:
        def take_over(number: int) -> ua.TransferResult:
            if (entry := self._entries.get(number)) is None:
                raise errors.BadSubscriptionIdInvalid
            if not session.is_same_client(entry.owner):
                raise errors.BadUserAccessDenied
            subscription = entry.subscription
            if entry.owner is not session:
                entry.owner.publisher.remove(subscription, farewell="GoodSubscriptionTransferred")
                entry.owner, session.publisher.subscriptions[number] = session, subscription
            subscription.keep_alive()
            if request.SendInitialValues:
                subscription.resend_values()
            return ua.TransferResult(GOOD, list(subscription.unacknowledged))

        return each(request.SubscriptionIds, take_over, ua.TransferResult)

    def delete(self, session: Session, request: ua.DeleteSubscriptionsParameters) -> Results:
        return each(request.SubscriptionIds, lambda number: self._remove(session.publisher.find(number)))

    def delete_all_of(self, session: Session) -> None:
        for subscription in list(session.publisher.subscriptions.values()):
            self._remove(subscription)

    def _end_cycle(self, subscription: Subscription) -> None:
        entry = self._entries[subscription.id]
        publisher = entry.owner.publisher
        if publisher.is_asked:
            subscription.keep_alive()
        if subscription.has_expired or (subscription.due and publisher.is_asked and self._expires_early(entry)):
            self._remove(subscription, farewell="BadTimeout")
        elif subscription.due:
            publisher.send_what_is_due()

    def _expires_early(self, entry: _Entry) -> bool:
        return self._faults.strikes("expire_subscription", f"subscription {entry.serial}", "subscriptions")

    def _remove(self, subscription: Subscription, farewell: str = "") -> None:
        subscription.close()
        self._entries.pop(subscription.id).owner.publisher.remove(subscription, farewell)

    def _make_room(self) -> None:
        """The oldest subscription whose client has gone gives way."""
        if len(self._entries) < limits.SUBSCRIPTIONS:
            return
        abandoned = next((own for own in self._entries.values() if not own.owner.connected), None)
        if abandoned is None:
            raise errors.BadTooManySubscriptions
        self._remove(abandoned.subscription, farewell="BadTimeout")

    def _unguessable_id(self) -> int:
        """Anonymous clients can take over each other's subscriptions if they know the ids."""
        while (number := 1 + secrets.randbelow(2**31 - 1)) in self._entries:
            pass
        return number
