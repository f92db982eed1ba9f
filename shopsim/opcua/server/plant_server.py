"""A plant served over OPC UA."""

import asyncio
from collections.abc import Callable
from typing import Self

from shopsim.domain.errors import InputError, RunError
from shopsim.opcua import names
from shopsim.opcua.loop import LoopThread
from shopsim.opcua.model.address_space import AddressSpace
from shopsim.opcua.model.machine_nodes import VERSION
from shopsim.opcua.model.plant_nodes import add_plant
from shopsim.opcua.security import Security, is_loopback
from shopsim.opcua.server.access import Access, PlantLogins
from shopsim.opcua.server.faults import FaultInjector
from shopsim.opcua.server.mistakes import MistakeLog
from shopsim.opcua.server.service import PlantService
from shopsim.opcua.stack.methods import FollowUps
from shopsim.opcua.stack.server import Credentials, Identity, Stack


class PlantServer:
    """Listens between entering and leaving the `with` block. Port 0 takes a free one; see `url`."""

    def __init__(
        self,
        service: PlantService,
        endpoint: str = "opc.tcp://127.0.0.1:0",
        security: Security | None = None,
        insecure: bool = False,
        report: Callable[[str], None] = lambda _: None,
        strict: bool = False,
        controller_only: bool = False,
    ) -> None:
        """`report` hears of faults, stalls and refused clients. With `strict`, `mistakes` logs those of clients.

        `controller_only` serves just the Plant object.
        """
        self._address = names.split_url(endpoint)
        if not (security or insecure or is_loopback(self._address[0])):
            raise InputError(
                f"{endpoint} can be reached from other computers: secure it with --pki, or pass --insecure"
            )
        self.service, service.report = service, report
        self.access = Access(FaultInjector(service))
        self.mistakes = MistakeLog(service) if strict else None
        self._security, self._controller_only = security, controller_only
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

    async def build(self) -> None:
        """Set everything up, without listening."""
        security, credentials = self._security, None
        if security:
            logins = PlantLogins(security, self.service.report)
            credentials = Credentials(security.pki.certificate, security.pki.key, logins)
        follow_ups = FollowUps(self.service.publish, self.service.start_held_orders)
        self.stack = Stack(self.access.faults, follow_ups, credentials, self.mistakes.add if self.mistakes else None)
        uri = security.pki.uri if security else "urn:shopsim:plant"
        identity = Identity(f"shopsim {self.service.plant.shop.name}", uri, "shopsim", VERSION)
        await self.stack.build(identity, [namespace.uri for namespace in names.NAMESPACES.values()])
        if self._controller_only:
            add_plant(self.stack.nodes, self.service, self.access)
        else:
            self.space = AddressSpace(self.stack, self.service, self.access)

    async def _start(self) -> None:
        await self.build()
        self.service.publish()
        try:
            self.url = await self.stack.listen(*self._address)
        except OSError as error:
            raise RunError(f"cannot listen on {self.url}: {error.strerror or error}") from None
        if self.service.link.paced:
            self._pacing = asyncio.create_task(self.service.keep_pace())

    async def _stop(self) -> None:
        if self._pacing:
            self._pacing.cancel()
        self.service.publish()
        await self.stack.stop()
