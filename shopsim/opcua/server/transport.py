"""asyncua's server with limits, sessions that know their caller, and the link faults of calls."""

import asyncio
import secrets
from collections.abc import Callable
from itertools import count
from typing import Any

from asyncua import Server, ua
from asyncua.common.utils import ServiceError
from asyncua.server.binary_server_asyncio import BinaryServer, OPCUAProtocol
from asyncua.server.internal_session import InternalSession

from shopsim.opcua.model.notices import Filter
from shopsim.opcua.server.access import CALLER
from shopsim.opcua.server.faults import FaultInjector

MOST_SESSIONS = 50
MOST_CONNECTIONS = 64
MOST_SUBSCRIPTIONS = 200
MOST_MESSAGE_BYTES = 16 * 2**20
_CHUNK_BYTES = 65535


class Transport(Server):  # type: ignore[misc]
    def __init__(self, faults: FaultInjector, users: Any = None) -> None:
        super().__init__(user_manager=users)
        self.faults = faults
        self.sessions: list[Session] = []
        self.subscription_numbers = count(1)
        self.read_history: Callable[[Any, Any], Any] | None = None
        self.limits.max_message_size = MOST_MESSAGE_BYTES
        self.limits.max_chunk_count = MOST_MESSAGE_BYTES // _CHUNK_BYTES + 1
        self.iserver.max_connections, self.iserver.max_subscriptions = MOST_CONNECTIONS, MOST_SUBSCRIPTIONS
        self.iserver.create_session = self._open_session
        self.allow_remote_admin(False)

    async def start(self) -> None:
        """As the base class starts, but with our connections."""
        await self._setup_server_nodes()
        await self.iserver.start()
        self.bserver = _Listener(self.iserver, *self._get_bind_socket_info(), self.limits)
        self.bserver.set_policies(self._policies)
        await self.bserver.start()

    def _open_session(self, name: str, **_: Any) -> "Session":
        self.sessions = [session for session in self.sessions if session.state.name != "Closed"]
        for session in self.sessions if len(self.sessions) >= MOST_SESSIONS else ():
            if not session.connected:  # it is kept only in case its client comes back
                self.sessions.remove(session)
                self.bserver.closing_tasks.append(asyncio.create_task(session.close_session()))
                break
        if len(self.sessions) >= MOST_SESSIONS:
            raise ServiceError(ua.StatusCodes.BadTooManySessions)
        self.sessions.append(Session(self, name))
        return self.sessions[-1]


class _Listener(BinaryServer):  # type: ignore[misc]
    def _make_protocol(self) -> OPCUAProtocol:
        return _Connection(self.iserver, self._policies, self.clients, self.closing_tasks, self.limits)


class _Connection(OPCUAProtocol):  # type: ignore[misc]
    def data_received(self, data: bytes) -> None:
        """asyncua would buffer a chunk of any declared size before it checks that size."""
        super().data_received(data)
        if len(self._buffer) > _CHUNK_BYTES and self.transport:
            self.transport.abort()


class Session(InternalSession):  # type: ignore[misc]
    def __init__(self, server: Transport, name: str) -> None:
        inner = server.iserver
        super().__init__(inner, inner.aspace, inner.subscription_service, name)
        self._server = server
        self.client_name = ""
        # asyncua counts its tokens up, and hands a session to any connection that names one.
        self.auth_token, self.external = ua.NodeId(secrets.token_bytes(32), 1), True
        inner.register_external_session(self)

    @property
    def may_control(self) -> bool:
        return bool(self.user.name != "observer")

    @property
    def connected(self) -> bool:
        return self.state.name != "Closed" and self._connection() is not None

    async def create_session(self, params: Any, sockname: Any = None) -> Any:
        self.client_name = params.ClientDescription.ApplicationName.Text or ""
        result = await super().create_session(params, sockname)
        result.MaxRequestMessageSize = MOST_MESSAGE_BYTES
        return result

    async def call(self, params: Any) -> Any:
        faults, method = self._server.faults, str(params[0].MethodId.Identifier) if params else ""
        CALLER.set(self)
        results = await super().call(params)
        if faults.strikes("cut", method, "calls"):
            self._cut()
        elif faults.strikes("lose_reply", method, "calls") and (connection := self._connection()):
            # The processor sends the reply as soon as this returns, with nothing in between.
            processor = connection.processor
            processor.send_response = lambda *_: delattr(processor, "send_response")
        return results

    async def create_subscription(self, params: Any, callback: Any, request_callback: Any = None) -> Any:
        result = await super().create_subscription(params, callback, request_callback)
        subscription = self.subscription_service.subscriptions[result.SubscriptionId]
        self._server.faults.tamper_with(subscription, next(self._server.subscription_numbers), self._cut)
        return result

    async def create_monitored_items(self, params: Any) -> Any:
        results = await super().create_monitored_items(params)
        for item in self.subscription_service.subscriptions[
            params.SubscriptionId
        ].monitored_item_srv._monitored_items.values():
            if item.where_clause_evaluator:
                item.where_clause_evaluator = Filter(self.logger, self.aspace, item.filter.WhereClause)
        return results

    def republish(self, params: Any) -> Any:
        """asyncua's empty success makes reconnecting clients ask for ever."""
        message = super().republish(params)
        if not message.NotificationData:
            raise ServiceError(ua.StatusCodes.BadMessageNotAvailable)
        return message

    async def history_read(self, params: Any) -> Any:
        assert self._server.read_history
        return [self._server.read_history(params.HistoryReadDetails, request) for request in params.NodesToRead]

    def _connection(self) -> Any:
        return next((client for client in self._server.bserver.clients if client.processor.session is self), None)

    def _cut(self) -> None:
        if connection := self._connection():
            connection.transport.abort()
