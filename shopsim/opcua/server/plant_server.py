"""A plant served over OPC UA."""

import asyncio
import logging
from collections.abc import Callable
from typing import Self

from asyncua import ua

from shopsim.domain.errors import InputError, RunError
from shopsim.opcua import names
from shopsim.opcua.loop import LoopThread
from shopsim.opcua.model.address_space import AddressSpace
from shopsim.opcua.security import Security, is_loopback
from shopsim.opcua.server.access import Access
from shopsim.opcua.server.faults import FaultInjector
from shopsim.opcua.server.service import PlantService
from shopsim.opcua.server.transport import Transport

logging.getLogger("asyncua").addHandler(logging.NullHandler())
_SECURE = ("Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss")


class PlantServer:
    """Listens between entering and leaving the `with` block. Port 0 takes a free one; see `url`."""

    def __init__(
        self,
        service: PlantService,
        endpoint: str = "opc.tcp://127.0.0.1:0",
        security: Security | None = None,
        insecure: bool = False,
        report_fault: Callable[[str], None] | None = None,
    ) -> None:
        self._host, self._port, self._path = names.split_url(endpoint)
        if not (security or insecure or is_loopback(self._host)):
            raise InputError(
                f"{endpoint} can be reached from other computers: secure it with --pki, or pass --insecure"
            )
        self.service = service
        self.access = Access(FaultInjector(service, report_fault))
        self._security = security
        self._pacing: asyncio.Task[None] | None = None
        self.url = endpoint

    def __enter__(self) -> Self:
        self.loop = LoopThread("shopsim server")
        try:
            self.loop.run(self._start())
        except BaseException:
            self.loop.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.loop.run(self._stop())
        self.loop.close()

    @property
    def clients(self) -> int:
        return len(self.transport.bserver.clients)

    async def build(self) -> None:
        """Set everything up, without listening."""
        self.transport = server = Transport(self.access.faults, self._security)
        await server.init()
        server.set_server_name(f"shopsim {self.service.plant.shop.name}")
        await server.set_application_uri(self._security.pki.uri if self._security else "urn:shopsim:plant")
        for uri in names.NAMESPACES:
            await server.register_namespace(uri)
        if self._security:
            await server.load_certificate(self._security.pki.certificate)
            await server.load_private_key(self._security.pki.key)
            server.set_security_policy([getattr(ua.SecurityPolicyType, f"{name}_SignAndEncrypt") for name in _SECURE])
            server.set_identity_tokens([ua.UserNameIdentityToken])
        else:
            server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
            server.set_identity_tokens([ua.AnonymousIdentityToken])
        self.space = AddressSpace(server, self.service, self.access)
        server.read_history = self.space.notices.read_history

    async def _start(self) -> None:
        await self.build()
        server, host = self.transport, f"[{self._host}]" if ":" in self._host else self._host
        server.set_endpoint(f"opc.tcp://{host}:{self._port}{self._path}")
        try:
            await server.start()
        except OSError as error:
            raise RunError(f"cannot listen on {self.url}: {error.strerror or error}") from None
        self.url = f"opc.tcp://{host}:{server.bserver.port}{self._path}"
        for description in server.iserver.endpoints:  # they were made before a free port was known
            description.EndpointUrl, description.Server.DiscoveryUrls = self.url, [self.url]
        await self.service.publish()
        if self.service.link.paced:
            self._pacing = asyncio.create_task(self.service.keep_pace())

    async def _stop(self) -> None:
        if self._pacing:
            self._pacing.cancel()
        await self.service.publish()
        await self.transport.stop()
