"""Call (OPC 10000-4, Method Service Set)."""

from collections.abc import Callable, Sequence
from contextvars import ContextVar
from typing import Any, NamedTuple

from asyncua import ua

from shopsim.opcua.stack.basics import GOOD, Results, StatusError, each, errors, status, tell_of_refusal
from shopsim.opcua.stack.parameters import Parameter, type_of
from shopsim.opcua.stack.sessions import Session
from shopsim.opcua.stack.space import Method, Space

CALLER: ContextVar[Session] = ContextVar("caller")  # for a method's handler


class Failed(NamedTuple):
    """What a handler returns if the method has failed, and its outputs say why."""

    outputs: Any
    mistake: str  # what the client has done wrong; empty if nothing
    code: ua.StatusCode = GOOD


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
            name = "BadArgumentsMissing" if len(given) < len(method.inputs) else "BadTooManyArguments"
            listed = ", ".join(f"{spec.name}: {self._type_name(spec)}" for spec in method.inputs)
            raise StatusError(name, f"it takes ({listed}), and got {len(given)} instead of {len(method.inputs)}")
        fits = [spec.accepts(value) for spec, value in zip(method.inputs, given, strict=True)]
        if not all(fits):
            tell_of_refusal(request, "BadInvalidArgument", self._mismatches(method, given))
            codes = [GOOD if fit else status("BadTypeMismatch") for fit in fits]
            return ua.CallMethodResult(status("BadInvalidArgument"), codes)
        result, code = method.handler(*(value.Value for value in given)), GOOD
        if isinstance(result, Failed):
            result, mistake, code = result
            if mistake:
                tell_of_refusal(request, "Refusal" if code == GOOD else code.name, mistake)
        values = (result,) if len(method.outputs) == 1 else result or ()
        outputs = [spec.variant(value) for spec, value in zip(method.outputs, values, strict=True)]
        return ua.CallMethodResult(code, OutputArguments=outputs)

    def _find(self, owner: ua.NodeId, nodeid: ua.NodeId) -> Method:
        space = self._space
        if method := space.methods.get(nodeid, {}).get(owner):
            return method
        declared = nodeid in space.targets(owner, "HasComponent") and space.node_class(nodeid) == ua.NodeClass.Method
        if declared:
            raise StatusError("BadNotExecutable", f"the method {space.name(nodeid)} is declared here, but not offered")
        raise StatusError("BadMethodInvalid", f"the object has no method {nodeid.to_string()}")

    def _mismatches(self, method: Method, given: Sequence[ua.Variant]) -> str:
        return "; ".join(
            f"the argument {spec.name} must be {self._type_name(spec)}, not {type_of(value)}"
            for spec, value in zip(method.inputs, given, strict=True)
            if not spec.accepts(value)
        )

    def _type_name(self, spec: Parameter) -> str:
        return self._space.name(spec.data_type) + "[]" * spec.array
