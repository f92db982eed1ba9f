"""A session's subscriptions, and the Publish requests that wait for their messages."""

from collections import deque
from operator import attrgetter

from asyncua import ua

from shopsim.opcua.stack import limits
from shopsim.opcua.stack.basics import BlamelessError, errors, status
from shopsim.opcua.stack.channel import Request
from shopsim.opcua.stack.subscription import Subscription


class Publisher:
    def __init__(self) -> None:
        self.subscriptions: dict[int, Subscription] = {}  # the one that has sent last is last
        self._requests: deque[tuple[Request, list[ua.StatusCode]]] = deque()  # with their acknowledgements' results
        self._farewells: deque[tuple[int, ua.NotificationMessage]] = deque(maxlen=limits.SUBSCRIPTIONS)
        self._taken_away: deque[int] = deque(maxlen=limits.SUBSCRIPTIONS)  # the ids of those that got a farewell

    @property
    def is_asked(self) -> bool:
        """Whether a request waits that can still be answered."""
        while self._requests and ((first := self._requests[0][0]).overdue or not first.channel.is_open):
            self._requests.popleft()[0].refuse(status("BadTimeout"))
        return bool(self._requests)

    def find(self, number: int) -> Subscription:
        """Another session's subscription is as unknown as one that does not exist."""
        if number not in self.subscriptions:
            if number in self._taken_away:
                raise BlamelessError("BadSubscriptionIdInvalid", "its client may not have heard of its end yet")
            raise errors.BadSubscriptionIdInvalid
        self.subscriptions[number].keep_alive()
        return self.subscriptions[number]

    def add_request(self, request: Request, acknowledged: list[ua.StatusCode]) -> None:
        if len(self._requests) >= len(self.subscriptions) + limits.SPARE_PUBLISH_REQUESTS:
            self._requests.popleft()[0].refuse(status("BadTooManyPublishRequests"))
        self._requests.append((request, acknowledged))
        for subscription in self.subscriptions.values():
            subscription.keep_alive()
        self.send_what_is_due()

    def remove(self, subscription: Subscription, farewell: str = "") -> None:
        """`farewell` names the status code that tells the client why."""
        del self.subscriptions[subscription.id]
        if farewell:
            self._taken_away.append(subscription.id)
            self._farewells.append((subscription.id, subscription.status_message(status(farewell))))
        self.send_what_is_due()

    def send_what_is_due(self) -> None:
        """The highest priority goes first, and equal ones take turns."""
        while self._farewells and self.is_asked:
            self._answer(*self._farewells.popleft(), available=[], more=False)
        while self.is_asked and (due := [own for own in self.subscriptions.values() if own.due]):
            chosen = max(due, key=attrgetter("priority"))
            self.subscriptions[chosen.id] = self.subscriptions.pop(chosen.id)
            message = chosen.next_message(self._requests[0][0].most_bytes // 2)
            self._answer(chosen.id, message, list(chosen.unacknowledged), chosen.due)
        if not self.subscriptions:
            self.refuse_requests("BadNoSubscription")

    def refuse_requests(self, reason: str, handle: int | None = None) -> int:
        """All, or those with this RequestHandle. Returns how many."""
        refused = [own for own in self._requests if handle in (None, own[0].handle)]
        for own in refused:
            self._requests.remove(own)
            own[0].refuse(status(reason))
        return len(refused)

    def _answer(self, number: int, message: ua.NotificationMessage, available: list[int], more: bool) -> None:
        request, acknowledged = self._requests.popleft()
        request.answer("Publish", request.encode(ua.PublishResult(number, available, more, message, acknowledged)))
