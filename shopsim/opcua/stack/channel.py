"""A client's connection: asyncua opens and secures it, and hands its requests to us."""

import time
from collections.abc import Awaitable, Callable, Iterator
from typing import Any

from asyncua import ua
from asyncua.server.binary_server_asyncio import BinaryServer, OPCUAProtocol
from asyncua.server.uaprocessor import UaProcessor
from asyncua.ua.ua_binary import Primitives, nodeid_from_binary, nodeid_to_binary, struct_from_binary, struct_to_binary

from shopsim.opcua.stack import limits
from shopsim.opcua.stack.basics import GOOD, errors, ns0, status

NO_DIAGNOSTICS = Primitives.Int32.pack(0)
_CLOSE = ns0("CloseSecureChannelRequest_Encoding_DefaultBinary")
_HEADER_BYTES = 64


class Request:
    def __init__(self, channel: "Channel", number: int, kind: ua.NodeId, header: ua.RequestHeader, body: Any) -> None:
        self.channel = channel
        self.kind = kind
        self.token = header.AuthenticationToken
        self.handle = header.RequestHandle
        self.body = body
        self.most_bytes = channel.most_bytes  # of its response
        self._number = number
        self._deadline = time.monotonic() + header.TimeoutHint / 1000 if header.TimeoutHint else None

    @property
    def overdue(self) -> bool:
        return self._deadline is not None and time.monotonic() > self._deadline

    def encode(self, content: Any) -> bytes:
        """The body of its response: from nothing, a structure, or the results of its operations."""
        if not isinstance(content, Iterator):
            return b"" if content is None else bytes(struct_to_binary(content))
        parts, size = [], 0
        for result in content:
            parts.append(struct_to_binary(result))
            if (size := size + len(parts[-1])) > self.most_bytes:
                raise errors.BadResponseTooLarge
        return b"".join([Primitives.Int32.pack(len(parts)), *parts, NO_DIAGNOSTICS])

    def answer(self, service: str, body: bytes) -> None:
        if len(body) + _HEADER_BYTES > self.most_bytes:
            self.refuse(status("BadResponseTooLarge"))
        else:
            self._send(f"{service}Response", GOOD, body)

    def refuse(self, code: ua.StatusCode) -> None:
        self._send("ServiceFault", code, b"")

    def _send(self, kind: str, code: ua.StatusCode, body: bytes) -> None:
        header = struct_to_binary(ua.ResponseHeader(RequestHandle=self.handle, ServiceResult=code))
        self.channel.send(nodeid_to_binary(ns0(f"{kind}_Encoding_DefaultBinary")) + header + body, self._number)


Serve = Callable[[Request], Awaitable[None]]


class Channel(UaProcessor):  # type: ignore[misc]
    def __init__(self, inner_server: Any, transport: Any, sizes: Any, serve: Serve) -> None:
        super().__init__(inner_server, transport, sizes)
        self.last_in_session = time.monotonic()  # when it last had an active session, or was opened
        self._serve = serve

    @property
    def is_open(self) -> bool:
        return not self._transport.is_closing()

    @property
    def security(self) -> Any:
        """Its policy, with both certificates."""
        return self._connection.security_policy

    @property
    def most_bytes(self) -> int:
        return int(self._limits.max_message_size)

    async def process_message(self, sequence: Any, body: Any) -> bool:
        """Returns whether the connection stays open."""
        unread = body.copy()
        if (kind := nodeid_from_binary(body)) == _CLOSE:
            return bool(await super().process_message(sequence, unread))
        header = struct_from_binary(ua.RequestHeader, body)
        await self._serve(Request(self, sequence.RequestId, kind, header, body))
        return True

    def send(self, message: bytes, number: int) -> None:
        if self._transport.get_write_buffer_size() > limits.UNREAD_BYTES:
            self.cut()
        if self.is_open:
            self._transport.write(self._connection.message_to_binary(message, request_id=number))

    def cut(self) -> None:
        self._transport.abort()


class _Connection(OPCUAProtocol):  # type: ignore[misc]
    serve: Serve

    def connection_made(self, transport: Any) -> None:
        super().connection_made(transport)
        if self.transport:
            self.processor = Channel(self.iserver, transport, self.limits, self.serve)
            self.processor.set_policies(self.policies)

    def data_received(self, data: bytes) -> None:
        """asyncua would buffer a chunk of any declared size before it checks that size."""
        super().data_received(data)
        if len(self._buffer) > limits.CHUNK_BYTES and self.transport:
            self.transport.abort()


class Listener(BinaryServer):  # type: ignore[misc]
    serve: Serve

    @property
    def channels(self) -> list[Channel]:
        return [connection.processor for connection in self.clients]

    def _make_protocol(self) -> OPCUAProtocol:
        connection = _Connection(self.iserver, self._policies, self.clients, self.closing_tasks, self.limits)
        connection.serve = self.serve
        return connection
