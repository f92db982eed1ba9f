"""The link to a plant over OPC UA."""

import asyncio
import json
import logging
import time
from collections.abc import Sequence
from types import TracebackType
from typing import Any, Self

from asyncua import Client, ua

from shopsim.domain.commands import Command
from shopsim.domain.errors import RunError
from shopsim.domain.events import Event
from shopsim.domain.link import Reply
from shopsim.domain.records import command_record, read_event
from shopsim.opcua import names
from shopsim.opcua.loop import LoopThread

logging.getLogger("asyncua").addHandler(logging.NullHandler())
_BROKEN = (OSError, TimeoutError, ua.UaError)


class OpcUaLink:
    """Connected inside a `with` block. It waits up to `patience` seconds for a plant that is starting."""

    def __init__(self, url: str, patience: float = 10) -> None:
        names.host_and_port(url)
        self._url = url
        self._patience = patience

    def __enter__(self) -> Self:
        self._loop = LoopThread("shopsim client")
        try:
            self._loop.run(self._connect())
        except BaseException:
            self._loop.close()
            raise
        return self

    def __exit__(self, kind: object, error: object, traceback: TracebackType | None) -> None:
        try:
            self._loop.run(self._client.disconnect())
        except _BROKEN:
            pass
        finally:
            self._loop.close()

    def step(self, epoch: int, commands: Sequence[Command]) -> Reply:
        listed = json.dumps([command_record(command, self.shop.scale) for command in commands])
        refusals, page, last_seq, failure = self._call("Step", epoch, listed)
        if failure:
            raise RunError(failure)
        events = self._events(page)
        while events and events[-1].seq < last_seq:
            events += self._events(self._call("ReadJournal", events[-1].seq)[0])[: last_seq - events[-1].seq]
        return refusals or [], events

    def report_effort(self, policy: str, replans: int, cp_solves: int, fallbacks: int) -> None:
        self._call("ReportEffort", policy, replans, cp_solves, fallbacks)

    def _events(self, page: str) -> list[Event]:
        return [read_event(record, self.shop.scale) for record in json.loads(page)]

    def _call(self, method: str, *arguments: int | str) -> list[Any]:
        request = ua.CallMethodRequest(
            ua.NodeId(names.PLANT, self._ns),
            ua.NodeId(f"{names.PLANT}/{method}", self._ns),
            [ua.Variant(a, ua.VariantType.String if isinstance(a, str) else ua.VariantType.UInt64) for a in arguments],
        )
        try:
            (result,) = self._loop.run(self._client.uaclient.call([request]))
            result.StatusCode.check()
        except ua.uaerrors.BadSequenceNumberInvalid:
            raise RunError(f"the plant at {self._url} is being driven by another controller") from None
        except _BROKEN as error:
            raise RunError(f"lost the plant at {self._url}: {error or type(error).__name__}") from None
        return [value.Value for value in result.OutputArguments]

    async def _connect(self) -> None:
        deadline = time.monotonic() + self._patience
        while True:
            self._client = Client(self._url, timeout=120, watchdog_intervall=120)
            try:
                await self._client.connect()
                break
            except _BROKEN as error:
                if time.monotonic() > deadline:
                    raise RunError(f"no plant answers at {self._url}: {error or type(error).__name__}") from None
                await asyncio.sleep(0.1)
        try:
            self._ns = await self._client.get_namespace_index(names.NAMESPACE)
            shop = await self._client.get_node(ua.NodeId(f"{names.PLANT}/Shop", self._ns)).read_value()
            self.shop = names.SHOP_JSON.validate_json(shop)
        except (ValueError, *_BROKEN):
            await self._client.disconnect()
            raise RunError(f"the server at {self._url} is not a shopsim plant") from None
