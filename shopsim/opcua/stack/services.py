"""The way of a request: to its session, to its service, and back as a response or a status code."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from asyncua import ua

from shopsim.opcua.stack.attributes import Attributes
from shopsim.opcua.stack.basics import ON_REFUSAL, StatusError, errors, ns0, refuse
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
from shopsim.opcua.stack.witness import Sender, Witness

_NODE_MANAGEMENT = ("AddNodes", "AddReferences", "DeleteNodes", "DeleteReferences")
_DISCOVERY = {"GetEndpoints": get_endpoints, "FindServers": find_servers}
_WITH_SESSION = ("Publish", "Call", *_NODE_MANAGEMENT)  # besides the plain services
_SUFFIX = "Request_Encoding_DefaultBinary"
_SERVICES = {ns0(name): name.removesuffix(_SUFFIX) for name in ua.ObjectIdNames.values() if name.endswith(_SUFFIX)}


@dataclass
class _CloseSessionParameters:
    DeleteSubscriptions: ua.Boolean = False


class Services:
    def __init__(
        self,
        space: Space,
        events: Events,
        sessions: Sessions,
        faults: Disturbances,
        follow_ups: FollowUps,
        witness: Witness | None,
    ) -> None:
        self._follow_ups, self._witness = follow_ups, witness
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

    async def serve(self, request: Request) -> None:
        name, session = _SERVICES.get(request.kind, "an unknown service"), self._sessions.by_token.get(request.token)
        self._listen(name, Sender(session.client_name, session.number, session.user) if session else Sender())
        try:
            await self._route(name, request)
        except Exception as error:
            request.refuse(refuse(None, error))

    def _listen(self, service: str, sender: Sender) -> None:
        """Has the witness hear of the present request's refusals."""
        if self._witness:
            ON_REFUSAL.set(partial(self._witness.hear, sender, service))

    async def _route(self, name: str, request: Request) -> None:
        result: Any
        if name in _DISCOVERY:
            result = await _DISCOVERY[name](request.channel, _parameters(name, request))
        elif name == "CreateSession":
            wanted = _parameters(name, request)
            self._listen(name, Sender(wanted.ClientDescription.ApplicationName.Text or ""))
            result = await self._sessions.create(request, wanted)
        elif name == "ActivateSession":
            result = self._sessions.activate(request, _parameters(name, request))
        elif name == "CloseSession":
            self._close_session(request)
            result = None
        elif name not in self._plain and name not in _WITH_SESSION:
            raise errors.BadServiceUnsupported
        else:
            session = self._active_session(name, request)
            if name == "Publish":
                return self._subscriptions.publish(session, request, _parameters(name, request))
            if name == "Call":
                return self._call(session, request)
            if name in _NODE_MANAGEMENT:
                raise StatusError("BadUserAccessDenied", "no client may add or delete nodes or references")
            result = self._plain[name](session, _parameters(name, request))
        return request.answer(name, request.encode(result))

    def _active_session(self, service: str, request: Request) -> Session:
        session = self._sessions.find(request)
        if self._faults.strikes("expire_session", f"session {session.number}", "sessions", detail=service):
            self._sessions.expire(session)
            return self._sessions.find(request)  # which refuses it now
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
            if is_lost := self._faults.strikes("cut", method, "calls"):
                request.channel.cut()
            elif not (is_lost := self._faults.strikes("lose_reply", method, "calls")):
                request.answer("Call", body)
            if self._witness and (is_lost or not request.channel.is_open):
                self._witness.expect_repeats(wanted.MethodsToCall)
        finally:
            self._follow_ups.after_method()
            self._follow_ups.after_request()


def _parameters(service: str, request: Request) -> Any:
    return decode(getattr(ua, f"{service}Parameters"), request.body)


def _cancel(session: Session, request: ua.CancelParameters) -> ua.CancelResult:
    """Only Publish requests are ever outstanding."""
    return ua.CancelResult(session.publisher.refuse_requests("BadRequestCancelledByClient", request.RequestHandle))
