"""A plant served over OPC UA."""

import json
import logging
import threading
from types import TracebackType
from typing import Any, Self

from asyncua import Server, ua

from shopsim.domain.commands import Command, Dispatch, Recall
from shopsim.domain.errors import InputError, RunError
from shopsim.domain.records import event_lines, read_command
from shopsim.opcua import names
from shopsim.opcua.address_space import AddressSpace
from shopsim.opcua.loop import LoopThread
from shopsim.opcua.nodes import Type, add_method
from shopsim.plant.lockstep import LockStep

logging.getLogger("asyncua").addHandler(logging.NullHandler())


class PlantServer:
    """Listens between entering and leaving the `with` block. Port 0 takes a free one; see `url`."""

    def __init__(self, link: LockStep, endpoint: str = "opc.tcp://127.0.0.1:0") -> None:
        self._host, self._port = names.host_and_port(endpoint)
        self._link = link
        self._endpoint = endpoint
        self.url = ""
        self.over = threading.Event()  # the run has finished or failed
        self.controller: dict[str, Any] = {}  # what the controller has said of itself

    def __enter__(self) -> Self:
        self._loop = LoopThread("shopsim server")
        try:
            self._loop.run(self._start())
        except BaseException:
            self._loop.close()
            raise
        return self

    def __exit__(self, kind: object, error: object, traceback: TracebackType | None) -> None:
        self._loop.run(self._server.stop())
        self._loop.close()

    @property
    def clients(self) -> int:
        return len(self._server.bserver.clients) if self._server.bserver else 0

    async def _start(self) -> None:
        self._server = server = Server()
        await server.init()
        host = f"[{self._host}]" if ":" in self._host else self._host
        server.set_endpoint(f"opc.tcp://{host}:{self._port}")
        server.set_server_name(f"shopsim {self._link.shop.name}")
        server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        server.set_identity_tokens([ua.AnonymousIdentityToken])
        server.allow_remote_admin(False)
        self._space = AddressSpace(server, self._link.shop)
        plant = await self._space.build()
        text, count = Type.String, Type.UInt64
        step_outputs = [("Refusals[]", text), ("Events", text), ("LastSeq", count), ("Failure", text)]
        await add_method(plant, "Step", [("Epoch", count), ("Commands", text)], step_outputs, self._step)
        await add_method(
            plant, "Dispatch", [("Job", text), ("Stage", text), ("Machine", text)], [("Refusal", text)], self._dispatch
        )
        await add_method(plant, "Recall", [("Job", text), ("Stage", text)], [("Refusal", text)], self._recall)
        await add_method(plant, "ReadJournal", [("AfterSeq", count)], [("Events", text)], self._read_journal)
        effort = [("Policy", text), ("Replans", count), ("CpSolves", count), ("Fallbacks", count)]
        await add_method(plant, "ReportEffort", effort, [], self._report_effort)
        try:
            await server.start()
        except OSError as error:
            raise RunError(f"cannot listen on {self._endpoint}: {error.strerror or error}") from None
        assert server.bserver
        self.url = f"opc.tcp://{host}:{server.bserver.port}"

    async def _step(self, epoch: int, listed: str) -> tuple[list[str], str, int, str]:
        link = self._link
        try:
            records = json.loads(listed or "[]")
        except (ValueError, RecursionError):
            records = None
        if not isinstance(records, list):
            raise InputError("commands are a JSON list")
        commands = [read_command(record, link.shop.scale) for record in records]
        try:
            refusals, events = link.step(epoch, commands)
        except InputError:
            raise ua.uaerrors.BadSequenceNumberInvalid from None
        except RunError as failure:
            self.over.set()
            return [], "[]", len(link.plant.journal), str(failure)
        await self._publish()
        if link.plant.finished:
            self.over.set()
        return refusals, self._page(events), events[-1].seq if events else 0, ""

    async def _dispatch(self, job: str, stage: str, machine: str) -> tuple[str]:
        return await self._execute(Dispatch(job, stage, machine))

    async def _recall(self, job: str, stage: str) -> tuple[str]:
        return await self._execute(Recall(job, stage))

    async def _execute(self, command: Command) -> tuple[str]:
        refusal = self._link.plant.execute(command)
        await self._publish()
        return (refusal,)

    async def _read_journal(self, after: int) -> tuple[str]:
        return (self._page(self._link.plant.journal[after : after + names.PAGE]),)

    async def _report_effort(self, policy: str, replans: int, cp_solves: int, fallbacks: int) -> tuple[()]:
        self.controller = {"policy": policy[:500], "replans": replans, "cp_solves": cp_solves, "fallbacks": fallbacks}
        return ()

    async def _publish(self) -> None:
        await self._space.publish(self._link.plant.journal[self._space.last_seq :])

    def _page(self, events: list[Any]) -> str:
        return "[" + ",".join(event_lines(events[: names.PAGE], self._link.shop)) + "]"
