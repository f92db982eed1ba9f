"""What a status code means for the author of a client, where the refusal itself says no more."""

from asyncua import ua

from shopsim.opcua.stack import limits

_BY_STATUS = {
    "BadNodeIdUnknown": "there is no such node",
    "BadAttributeIdInvalid": "the node does not have this attribute",
    "BadNotWritable": "only the values of tags can be written",
    "BadNotReadable": "the node sends no events",
    "BadWriteNotSupported": "a write may set the value and its SourceTimestamp, "
    "but no index range, ServerTimestamp or status",
    "BadUserAccessDenied": "the user observer may only read and subscribe",
    "BadServiceUnsupported": "the server does not offer this service",
    "BadSessionIdInvalid": "the session has been closed or has timed out, or never existed; create a new one",
    "BadSessionNotActivated": "ActivateSession must come first",
    "BadSecureChannelIdInvalid": "the session belongs to another connection; ActivateSession moves it",
    "BadSubscriptionIdInvalid": "the session has no subscription with this id",
    "BadMonitoredItemIdInvalid": "the subscription has no such item",
    "BadNothingToDo": "the list of operations, or the path, is empty",
    "BadTooManyOperations": f"a request may have {limits.OPERATIONS:,} operations, "
    f"or {limits.EVENT_HISTORIES} for the history of events",
    "BadTooManySessions": f"{limits.SESSIONS} sessions are in use; close those that are no longer needed",
    "BadTooManySubscriptions": f"{limits.SUBSCRIPTIONS} subscriptions are in use; delete those no longer needed",
    "BadTooManyMonitoredItems": f"a session may have {limits.MONITORED_ITEMS:,} monitored items",
    "BadResponseTooLarge": "the response is larger than the client or the server allows; ask for less at once",
    "BadHistoryOperationUnsupported": "only raw values of a Historizing variable and events of a notifier are kept",
    "BadSecurityChecksFailed": "the client's certificate is not trusted",
    "BadIdentityTokenRejected": "a secured server needs a user name and a password, and any other an anonymous login",
    "BadEventIdUnknown": "the EventId is not that of an event of this alarm",
}
_BY_SERVICE = {
    ("CreateSession", "BadUserAccessDenied"): "the server is secured, so the channel must be SignAndEncrypt",
    ("ActivateSession", "BadUserAccessDenied"): "the user name or the password is wrong",
    ("TransferSubscriptions", "BadUserAccessDenied"): "the subscription is another user's or application's",
}


def usual_cause(service: str, status: str) -> str:
    """In the specification's words, unless there are more useful ones."""
    cause = _BY_SERVICE.get((service, status)) or _BY_STATUS.get(status)
    return cause or str(ua.StatusCode(getattr(ua.StatusCodes, status)).doc)
