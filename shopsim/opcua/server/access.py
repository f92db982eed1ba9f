"""Who may log in, and which client is in control."""

from collections.abc import Callable
from typing import Any, Protocol

from shopsim.domain.errors import InputError
from shopsim.opcua.security import Security
from shopsim.opcua.server.faults import FaultInjector
from shopsim.opcua.server.service import OutOfTurnError
from shopsim.opcua.stack.basics import BlamelessError, StatusError
from shopsim.opcua.stack.methods import CALLER
from shopsim.opcua.stack.space import Handler

LAPSE_SECONDS = 30  # for which a session may be silent and still keep others from control
_MOST_REPORTED = 100  # refused certificates


class Caller(Protocol):
    client_name: str

    @property
    def may_control(self) -> bool: ...

    @property
    def connected(self) -> bool: ...

    @property
    def silent_seconds(self) -> float: ...


class Access:
    def __init__(self, faults: FaultInjector) -> None:
        self.faults = faults
        self._holder: Caller | None = None
        self._name = self._token = ""

    @property
    def controller(self) -> str:
        """The name of the client in control. One that has been silent is in control again unless another has come."""
        holder = self._holder
        is_there = holder and holder.connected and holder.may_control and holder.silent_seconds < LAPSE_SECONDS
        return self._name if is_there else ""

    @property
    def is_caller_in_control(self) -> bool:
        return CALLER.get() is self._holder

    def take(self, name: str, token: str, caller: Caller | None = None) -> str:
        """Returns the refusal. With its earlier `token`, a client takes over from a session that it has lost."""
        caller = caller or CALLER.get()
        if self.controller and caller is not self._holder and not (token and token == self._token):
            return f"{self._name} is in control"
        self._holder, self._name, self._token = caller, name[:200] or "a client", token
        return ""

    def release(self) -> None:
        if self.is_caller_in_control:
            self._holder = None

    def commanding(self, handler: Handler, may_be_rejected: bool = False) -> Handler:
        """A first command takes control if nobody has it. `may_be_rejected` refers to the fault."""

        def call(*arguments: Any) -> Any:
            if not self.is_caller_in_control and (refusal := self.take(CALLER.get().client_name, "")):
                raise StatusError("BadLocked", refusal)
            if may_be_rejected and self.faults.strikes("reject", handler.__name__):
                raise BlamelessError("BadResourceUnavailable", "the fault reject has struck")
            return handler(*arguments)

        return call


def with_status_codes(handler: Handler) -> Handler:
    """For a method of the service, which raises shopsim's own errors."""

    def call(*arguments: Any) -> Any:
        try:
            return handler(*arguments)
        except OutOfTurnError as error:
            raise StatusError("BadSequenceNumberInvalid", str(error)) from None
        except InputError as error:
            raise StatusError("BadInvalidArgument", str(error)) from None

    return call


class PlantLogins:
    """Says once of each refused certificate where it went."""

    def __init__(self, security: Security, report: Callable[[str], None]) -> None:
        self._security, self._report = security, report
        self._reported: set[bytes] = set()
        self.knows = security.knows

    def trusts(self, certificate: bytes, client_name: str) -> bool:
        refusal = self._security.pki.refusal(certificate)
        if refusal and certificate not in self._reported and len(self._reported) < _MOST_REPORTED:
            self._reported.add(certificate)
            self._report(f"refused the client {client_name[:80]!r}: its certificate {refusal}")
        return not refusal
