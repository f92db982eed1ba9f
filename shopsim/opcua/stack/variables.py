"""Variables whose values change: when they last did, who watches them, and their history."""

from array import array
from bisect import bisect_left
from collections.abc import Callable, MutableSequence
from typing import Any

from asyncua import ua

from shopsim.opcua.stack import clock, limits
from shopsim.opcua.stack.basics import GOOD, NO_VALUE, StatusError, Type, errors, status
from shopsim.opcua.stack.parameters import Parameter, is_text, type_of

Watcher = Callable[[ua.DataValue], None]


def same(one: Any, other: Any) -> bool:
    """NaN is the same as NaN."""
    return bool(one == other or (one != one and other != other))


class History:
    """The last values of a variable, in the order of their moments."""

    def __init__(self, spec: Parameter) -> None:
        self.moments = array("q")
        self.values: MutableSequence[Any] = array("d") if spec.kind == Type.Double and not spec.array else []

    def add(self, moment: int, value: Any) -> None:
        moments, values = self.moments, self.values
        if not moments or moments[-1] < moment:
            moments.append(moment)
            values.append(value)
        elif moments[index := bisect_left(moments, moment)] == moment:
            values[index] = value
        else:
            moments.insert(index, moment)
            values.insert(index, value)
        if len(moments) > limits.KEPT_VALUES:
            del moments[0], values[0]


class Variable:
    """Its value is worked out anew whenever its source may have changed and somebody asks."""

    writable = False

    def __init__(
        self,
        spec: Parameter,
        read: Callable[[], Any],
        last_change: Callable[[], int] = clock.now,
        quality: Callable[[], str] | None = None,
        historized: bool = False,
    ) -> None:
        """`last_change` is that of the source. `quality` names the status code of each value that is read or sent."""
        self.spec = spec
        self.watchers: dict[Watcher, None] = {}
        self.history = History(spec) if historized else None
        self._read, self._last_change, self._quality = read, last_change, quality
        self._value = read()
        self._changed_at = self._looked_at = last_change()
        if self.history:
            self.history.add(self._changed_at, self._value)

    def refresh(self) -> None:
        """Look at the source, and tell the watchers of a change."""
        moment = self._last_change()
        if moment != self._looked_at:
            self._looked_at, value = moment, self._read()
            if not same(value, self._value):
                self._change(value, moment)

    def record(self) -> None:
        """Look at the source, and add a new value to the history. Reading adds none, so history is the same for all."""
        if (value := self._read()) != self._value:
            self._change(value, self._last_change())
        if self.history and value != self.history.values[-1]:
            self.history.add(self._changed_at, value)

    def current(self) -> ua.DataValue:
        self.refresh()
        return self._as_data_value()

    def _change(self, value: Any, moment: int) -> None:
        self._value, self._changed_at = value, moment
        if self.watchers:
            data = self._as_data_value()
            for watcher in list(self.watchers):
                watcher(data)

    def _as_data_value(self) -> ua.DataValue:
        code = status(self._quality()) if self._quality else GOOD
        value = NO_VALUE if code.is_bad() else self.spec.variant(self._value)
        return ua.DataValue(value, code, clock.as_date(self._changed_at), clock.as_date(clock.now()))


class WritableVariable(Variable):
    """A single value that clients set."""

    writable = True

    def __init__(self, spec: Parameter, value: Any, allowed: tuple[float, float] | None = None) -> None:
        super().__init__(spec, lambda: value, clock.LastChange(), historized=True)
        self._allowed = allowed

    def write(self, data: ua.DataValue) -> None:
        """A client may give the SourceTimestamp, but neither the ServerTimestamp nor a status."""
        given, value = data.Value, data.Value.Value
        if clock.as_moment(data.ServerTimestamp) is not None or data.StatusCode not in (None, GOOD):
            raise errors.BadWriteNotSupported
        if given.VariantType != self.spec.kind or given.is_array:
            raise StatusError("BadTypeMismatch", f"the value must be {self.spec.kind.name}, not {type_of(given)}")
        if self._allowed and not self._allowed[0] <= value <= self._allowed[1]:
            raise StatusError("BadOutOfRange", "the value must be from {:g} to {:g}".format(*self._allowed))
        if given.VariantType == Type.String and not (
            is_text(value := value or "") and len(value) <= limits.TEXT_LENGTH
        ):
            raise StatusError("BadOutOfRange", f"the text must be UTF-8, of up to {limits.TEXT_LENGTH:,} characters")
        moment = clock.as_moment(data.SourceTimestamp)
        self._change(value, clock.now() if moment is None else moment)
        assert self.history
        self.history.add(self._changed_at, value)
