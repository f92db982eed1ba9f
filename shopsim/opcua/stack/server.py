"""asyncua's server, with our services in place of its own."""

import asyncio
import logging
from collections.abc import Callable, Iterable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

from asyncua import Server, ua

from shopsim.opcua.stack import limits
from shopsim.opcua.stack.channel import Listener
from shopsim.opcua.stack.disturbances import Disturbances
from shopsim.opcua.stack.events import Events
from shopsim.opcua.stack.methods import FollowUps
from shopsim.opcua.stack.nodes import Nodes
from shopsim.opcua.stack.server_object import add_subscription_methods, describe_server
from shopsim.opcua.stack.services import Services
from shopsim.opcua.stack.sessions import Logins, Sessions
from shopsim.opcua.stack.space import Space
from shopsim.opcua.stack.witness import Mistake, Witness

logging.getLogger("asyncua").addHandler(logging.NullHandler())
_SECURE = ("Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss")
_HOUSEKEEPING_SECONDS = 0.1


class Identity(NamedTuple):
    """What the server says that it is."""

    name: str
    uri: str
    product: str
    version: str


class Credentials(NamedTuple):
    certificate: Path
    key: Path
    logins: Logins


class Stack:
    """Call `build`, add nodes, and then `listen`. All of it runs on one event loop."""

    def __init__(
        self,
        faults: Disturbances,
        follow_ups: FollowUps,
        credentials: Credentials | None,
        name_mistake: Callable[[Mistake], None] | None,
    ) -> None:
        self.library = server = Server()
        server.limits.max_message_size = limits.MESSAGE_BYTES
        server.limits.max_chunk_count = limits.MESSAGE_BYTES // limits.CHUNK_BYTES + 1
        server.iserver.max_connections = limits.CONNECTIONS
        server.iserver.max_pending_activation_seconds = 0  # it could not see our sessions
        server.disable_clock()
        self.space = Space(server.iserver.aspace)
        self.nodes = Nodes(self.space, server.iserver.node_mgt_service)
        self.events = Events()
        self.chores: list[Callable[[], None]] = []  # run ten times a second
        self._credentials = credentials
        self._sessions = Sessions(server.iserver, credentials.logins if credentials else None)
        witness = Witness(self.space, name_mistake) if name_mistake else None
        self._services = Services(self.space, self.events, self._sessions, faults, follow_ups, witness)

    @property
    def clients(self) -> int:
        return len(self._listener.clients)

    async def build(self, identity: Identity, namespaces: Iterable[str]) -> None:
        server, product = self.library, identity.product
        await server.init()
        server.name, server.product_uri = identity.name, f"urn:{product}"
        server.application_type = ua.ApplicationType.Server
        await server.set_application_uri(identity.uri)
        await server.set_build_info(server.product_uri, product, product, identity.version, "0", datetime.now(UTC))
        for uri in namespaces:
            await server.register_namespace(uri)
        if self._credentials:
            await server.load_certificate(self._credentials.certificate)
            await server.load_private_key(self._credentials.key)
            server.set_security_policy([getattr(ua.SecurityPolicyType, f"{name}_SignAndEncrypt") for name in _SECURE])
            server.set_identity_tokens([ua.UserNameIdentityToken])
        else:
            server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
            server.set_identity_tokens([ua.AnonymousIdentityToken])
        add_subscription_methods(self.nodes, self.events)

    async def listen(self, host: str, port: int, path: str) -> str:
        """Returns the URL. Port 0 takes a free one. Raises OSError."""
        server, in_url = self.library, f"[{host}]" if ":" in host else host
        server.set_endpoint(f"opc.tcp://{in_url}:{port}{path}")
        await server._setup_server_nodes()
        await server.iserver.start()
        describe_server(self.space, self.nodes)
        self._listener: Any = Listener(server.iserver, host, port, server.limits)
        self._listener.serve = self._services.serve
        self._listener.set_policies(server._policies)
        await self._listener.start()
        server.bserver, url = self._listener, f"opc.tcp://{in_url}:{self._listener.port}{path}"
        for description in server.iserver.endpoints:  # they were made before a free port was known
            description.EndpointUrl, description.Server.DiscoveryUrls = url, [url]
        self._housekeeping = asyncio.create_task(self._keep_house())
        return url

    async def stop(self) -> None:
        self._housekeeping.cancel()
        await self.library.stop()

    async def _keep_house(self) -> None:
        """For all that changes with time alone."""
        while True:
            await asyncio.sleep(_HOUSEKEEPING_SECONDS)
            self._sessions.close_idle(self._listener.channels)
            for chore in self.chores:
                chore()
            self.space.refresh_watched()
