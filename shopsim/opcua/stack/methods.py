"""Call (OPC 10000-4, Method Service Set)."""

from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, NamedTuple

from asyncua import ua

from shopsim.opcua.stack.basics import GOOD, Results, each, errors, status
from shopsim.opcua.stack.sessions import Session
from shopsim.opcua.stack.space import Method, Space

CALLER: ContextVar[Session] = ContextVar("caller")  # for a method's handler


class Uncertain(NamedTuple):
    """What a handler returns if the method has failed, and its outputs say why."""

    outputs: Any


class FollowUps(NamedTuple):
    """What is done after calls, before any other request is served. The response does not wait for the last ones."""

    after_method: Callable[[], None]
    after_request: Callable[[], None]


class Methods:
    def __init__(self, space: Space) -> None:
        self._space = space

    def call(self, session: Session, request: ua.CallParameters, between: Callable[[], None]) -> Results:
        CALLER.set(session)
        for count, result in enumerate(each(request.MethodsToCall, self._call_one, ua.CallMethodResult), 1):
            yield result
            if count < len(request.MethodsToCall):
                between()

    def _call_one(self, request: ua.CallMethodRequest) -> ua.CallMethodResult:
        method, given = self._find(request.ObjectId, request.MethodId), request.InputArguments or ()
        if not (method.for_observers or CALLER.get().may_control):
            raise errors.BadUserAccessDenied
        if len(given) != len(method.inputs):
            raise errors.BadArgumentsMissing if len(given) < len(method.inputs) else errors.BadTooManyArguments
        fits = [spec.accepts(value) for spec, value in zip(method.inputs, given, strict=True)]
        if not all(fits):
            codes = [GOOD if fit else status("BadTypeMismatch") for fit in fits]
            return ua.CallMethodResult(status("BadInvalidArgument"), codes)
        result, code = method.handler(*(value.Value for value in given)), GOOD
        if isinstance(result, Uncertain):
            result, code = result.outputs, status("Uncertain")
        values = (result,) if len(method.outputs) == 1 else result or ()
        outputs = [spec.variant(value) for spec, value in zip(method.outputs, values, strict=True)]
        return ua.CallMethodResult(code, OutputArguments=outputs)

    def _find(self, owner: ua.NodeId, nodeid: ua.NodeId) -> Method:
        space = self._space
        if method := space.methods.get(nodeid, {}).get(owner):
            return method
        declared = nodeid in space.targets(owner, "HasComponent") and space.node_class(nodeid) == ua.NodeClass.Method
        raise errors.BadNotExecutable if declared else errors.BadMethodInvalid
