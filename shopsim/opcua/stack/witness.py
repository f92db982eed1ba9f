"""Which refusals are a client's mistakes, and who asked for what."""

from collections import deque
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from asyncua import ua

from shopsim.opcua import names
from shopsim.opcua.stack.basics import Id
from shopsim.opcua.stack.causes import usual_cause
from shopsim.opcua.stack.space import Space

# Refusals that a correct client meets, by service.
_ORDINARY = {
    # It asks whether something optional is there.
    "Read": {"BadAttributeIdInvalid"},
    "FindServersOnNetwork": {"BadServiceUnsupported"},
    # It finds out what has outlasted a lost connection (OPC 10000-4, Re-establishing connections).
    "ActivateSession": {"BadSessionIdInvalid"},
    "Republish": {"BadMessageNotAvailable", "BadSubscriptionIdInvalid"},
    "TransferSubscriptions": {"BadSubscriptionIdInvalid"},
    # It closes what has ended already.
    "CloseSession": {"BadSessionIdInvalid"},
    "DeleteSubscriptions": {"BadSubscriptionIdInvalid"},
    # Publish requests are sent ahead, so they cross the end of a session or a subscription.
    "Publish": {
        "BadSessionIdInvalid",
        "BadSecureChannelIdInvalid",
        "BadSubscriptionIdInvalid",
        "BadSequenceNumberUnknown",
    },
}
_LOOKING = ("Read", "Browse", "TranslateBrowsePathsToNodeIds")
_REMEMBERED_CALLS = 1000


class Sender(NamedTuple):
    """Of a request. What is not known is empty."""

    client: str = ""
    session: int | None = None
    user: str = ""


class Mistake(NamedTuple):
    """`client`, `node` and `cause` may hold any text that a client has sent, of any length."""

    sender: Sender
    service: str
    method: str
    node: str
    status: str
    cause: str


class Witness:
    """Hears of every refusal, and passes on those that a correct client would not have met."""

    def __init__(self, space: Space, name_mistake: Callable[[Mistake], None]) -> None:
        self._space, self._name_mistake = space, name_mistake
        self._unanswered: deque[int] = deque(maxlen=_REMEMBERED_CALLS)

    def expect_repeats(self, calls: Iterable[ua.CallMethodRequest]) -> None:
        """Their reply was lost. The client is right to send them again, and may then be refused."""
        self._unanswered.extend(map(_fingerprint, calls))

    def hear(self, sender: Sender, service: str, operation: Any, status: str, cause: str) -> None:
        """`operation` is None if the whole request is refused. Without a `cause`, the status has its usual one."""
        node = _node_of(operation)
        is_probe = status == "BadNodeIdUnknown" and service in _LOOKING and _may_be_standard(node)
        if is_probe or status in _ORDINARY.get(service, ()) or self._is_repeat(operation):
            return
        is_named = status == "BadNodeIdUnknown" and isinstance(node.Identifier, str)
        if is_named and (meant := Id(node.Identifier, names.OWN)) in self._space:
            cause = f"there is no such node; did you mean {meant.to_string()}?"
        where = "" if node is None else node.to_string()
        method = self._method_of(operation)
        self._name_mistake(Mistake(sender, service, method, where, status, cause or usual_cause(service, status)))

    def _is_repeat(self, operation: Any) -> bool:
        if not (self._unanswered and isinstance(operation, ua.CallMethodRequest)):
            return False
        if is_repeat := (call := _fingerprint(operation)) in self._unanswered:
            self._unanswered.remove(call)
        return is_repeat

    def _method_of(self, operation: Any) -> str:
        is_offered = isinstance(operation, ua.CallMethodRequest) and operation.MethodId in self._space.methods
        return self._space.name(operation.MethodId) if is_offered else ""


def _fingerprint(call: ua.CallMethodRequest) -> int:
    return hash(repr(call))


def _node_of(operation: Any) -> Any:
    """None if it is about no node."""
    operation = getattr(operation, "ItemToMonitor", operation)
    fields = (field for field in ("NodeId", "ObjectId", "StartingNode") if hasattr(operation, field))
    return next((getattr(operation, field) for field in fields), None)


def _may_be_standard(node: ua.NodeId) -> bool:
    """Whether a specification may define it. A server need not have all that they do."""
    if node.NamespaceIndex == 0:
        return node.Identifier in ua.ObjectIdNames and not node.is_null()
    return node.NamespaceIndex in names.STANDARD and isinstance(node.Identifier, int)
