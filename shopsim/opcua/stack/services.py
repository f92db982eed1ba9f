"""The way of a request: to its session, to its service, and back as a response or a status code."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from asyncua import ua

from shopsim.opcua.stack.attributes import Attributes
from shopsim.opcua.stack.basics import errors, ns0, status_of
from shopsim.opcua.stack.channel import Request
from shopsim.opcua.stack.decoding import decode
from shopsim.opcua.stack.discovery import find_servers, get_endpoints
from shopsim.opcua.stack.disturbances import Disturbances
from shopsim.opcua.stack.events import Events
from shopsim.opcua.stack.history import Histories
from shopsim.opcua.stack.item_services import MonitoredItems
from shopsim.opcua.stack.methods import FollowUps, Methods
from shopsim.opcua.stack.sessions import Session, Sessions
from shopsim.opcua.stack.space import Space
from shopsim.opcua.stack.subscription_services import Subscriptions
from shopsim.opcua.stack.views import Views

_NODE_MANAGEMENT = ("AddNodes", "AddReferences", "DeleteNodes", "DeleteReferences")
_DISCOVERY = {"GetEndpoints": get_endpoints, "FindServers": find_servers}
_SPECIAL = ("CreateSession", "ActivateSession", "CloseSession", "Publish", "Call")


@dataclass
class _CloseSessionParameters:
    DeleteSubscriptions: ua.Boolean = False


class Services:
    def __init__(
        self, space: Space, events: Events, sessions: Sessions, faults: Disturbances, follow_ups: FollowUps
    ) -> None:
        self._follow_ups = follow_ups
        self._sessions, self._faults = sessions, faults
        self._subscriptions = subscriptions = Subscriptions(faults)
        self._methods = Methods(space)
        attributes, views = Attributes(space), Views(space)
        items = MonitoredItems(space, attributes, events)
        # Each takes the session and the request's parameters, and returns what `Request.encode` takes.
        self._plain: dict[str, Callable[[Session, Any], Any]] = {
            "Cancel": _cancel,
            "Read": attributes.read,
            "Write": attributes.write,
            "HistoryRead": Histories(space, events).read,
            "Browse": views.browse,
            "BrowseNext": views.browse_next,
            "TranslateBrowsePathsToNodeIds": views.translate,
            "RegisterNodes": views.register,
            "UnregisterNodes": views.unregister,
            "CreateSubscription": subscriptions.create,
            "ModifySubscription": subscriptions.modify,
            "SetPublishingMode": subscriptions.set_publishing_mode,
            "Republish": subscriptions.republish,
            "TransferSubscriptions": subscriptions.transfer,
            "DeleteSubscriptions": subscriptions.delete,
            "CreateMonitoredItems": items.create,
            "ModifyMonitoredItems": items.modify,
            "SetMonitoringMode": items.set_mode,
            "SetTriggering": items.set_triggering,
            "DeleteMonitoredItems": items.delete,
        }
        known = (*self._plain, *_DISCOVERY, *_SPECIAL, *_NODE_MANAGEMENT)
        self._names = {ns0(f"{name}Request_Encoding_DefaultBinary"): name for name in known}

    async def serve(self, request: Request) -> None:
        try:
            await self._route(self._names.get(request.kind, ""), request)
        except Exception as error:
            request.refuse(status_of(error))

    async def _route(self, name: str, request: Request) -> None:
        if not name:
            raise errors.BadServiceUnsupported
        result: Any
        if name in _DISCOVERY:
            result = await _DISCOVERY[name](request.channel, _parameters(name, request))
        elif name == "CreateSession":
            result = await self._sessions.create(request, _parameters(name, request))
        elif name == "ActivateSession":
            result = self._sessions.activate(request, _parameters(name, request))
        elif name == "CloseSession":
            self._close_session(request)
            result = None
        else:
            session = self._active_session(name, request)
            if name == "Publish":
                return self._subscriptions.publish(session, request, _parameters(name, request))
            if name == "Call":
                return self._call(session, request)
            if name in _NODE_MANAGEMENT:
                raise errors.BadUserAccessDenied
            result = self._plain[name](session, _parameters(name, request))
        return request.answer(name, request.encode(result))

    def _active_session(self, service: str, request: Request) -> Session:
        session = self._sessions.find(request)
        if self._faults.strikes("expire_session", f"session {session.number}", "sessions", detail=service):
            self._sessions.close(session)
            raise errors.BadSessionIdInvalid
        return session

    def _close_session(self, request: Request) -> None:
        session = self._sessions.find(request, must_be_active=False)
        deletes = decode(_CloseSessionParameters, request.body).DeleteSubscriptions
        self._sessions.close(session)
        if deletes:
            self._subscriptions.delete_all_of(session)

    def _call(self, session: Session, request: Request) -> None:
        wanted = _parameters("Call", request)
        try:
            body = request.encode(self._methods.call(session, wanted, self._follow_ups.after_method))
            method = str(wanted.MethodsToCall[0].MethodId.Identifier)
            if self._faults.strikes("cut", method, "calls"):
                request.channel.cut()
            elif not self._faults.strikes("lose_reply", method, "calls"):
                request.answer("Call", body)
        finally:
            self._follow_ups.after_method()
            self._follow_ups.after_request()


def _parameters(service: str, request: Request) -> Any:
    return decode(getattr(ua, f"{service}Parameters"), request.body)


def _cancel(session: Session, request: ua.CancelParameters) -> ua.CancelResult:
    """Only Publish requests are ever outstanding."""
    return ua.CancelResult(session.publisher.refuse_requests("BadRequestCancelledByClient", request.RequestHandle))
