"""Who may call what: observers read, controllers may pause and disturb the plant, and one client at a time commands."""

from contextvars import ContextVar
from typing import Any, Protocol

from asyncua import ua

from shopsim.domain.errors import InputError
from shopsim.opcua.model.nodes import Handler
from shopsim.opcua.server.faults import FaultInjector
from shopsim.opcua.server.service import OutOfTurnError


class Caller(Protocol):
    client_name: str

    @property
    def may_control(self) -> bool: ...

    @property
    def connected(self) -> bool: ...


CALLER: ContextVar[Caller] = ContextVar("caller")


class Access:
    BUSY = object()  # as a rejection: answer BadResourceUnavailable

    def __init__(self, faults: FaultInjector) -> None:
        self.faults = faults
        self._holder: Caller | None = None
        self._name = self._token = ""

    @property
    def controller(self) -> str:
        """The name of the client in control. Control ends with its connection."""
        return self._name if self._holder and self._holder.connected else ""

    def take(self, name: str, token: str, caller: Caller | None = None) -> str:
        """Returns the refusal. With its earlier `token`, a client takes over from a session that it has lost."""
        caller = caller or CALLER.get()
        if self.controller and caller is not self._holder and not (token and token == self._token):
            return f"{self._name} is in control"
        self._holder, self._name, self._token = caller, name[:200] or "a client", token
        return ""

    async def release(self) -> tuple[()]:
        if CALLER.get() is self._holder:
            self._holder = None
        return ()

    def operating(self, handler: Handler) -> Handler:
        async def call(*arguments: Any) -> Any:
            if not CALLER.get().may_control:
                raise ua.uaerrors.BadUserAccessDenied
            try:
                return await handler(*arguments)
            except OutOfTurnError:
                raise ua.uaerrors.BadSequenceNumberInvalid from None
            except InputError:
                raise ua.uaerrors.BadInvalidArgument from None

        return call

    def commanding(self, handler: Handler, rejection: object = None) -> Handler:
        """A first command takes control if nobody has it. `rejection` is the answer when that fault strikes."""

        async def call(*arguments: Any) -> Any:
            caller = CALLER.get()
            if caller is not self._holder and self.take(caller.client_name, ""):
                raise ua.uaerrors.BadLocked
            if rejection is not None and self.faults.strikes("reject", getattr(handler, "__name__", "")):
                if rejection is self.BUSY:
                    raise ua.uaerrors.BadResourceUnavailable
                return rejection
            return await handler(*arguments)

        return self.operating(call)
