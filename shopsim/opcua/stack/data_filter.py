"""Which changes of a value a client hears of (OPC 10000-4, DataChangeFilter; OPC 10000-8 for percentages)."""

import math
from typing import Any, NamedTuple

from asyncua import ua
from asyncua.ua.uaprotocol_auto import DataChangeFilter  # what is decoded; the one in `ua` is a subclass

from shopsim.opcua.stack.basics import errors, is_absent
from shopsim.opcua.stack.space import Space
from shopsim.opcua.stack.variables import same


class DataFilter(NamedTuple):
    trigger: ua.DataChangeTrigger = ua.DataChangeTrigger.StatusValue
    deadband: float | None = None

    def passes(self, new: ua.DataValue, last_queued: ua.DataValue) -> bool:
        if new.StatusCode != last_queued.StatusCode:
            return True
        if self.trigger == ua.DataChangeTrigger.Status:
            return False
        value, last = new.Value.Value, last_queued.Value.Value
        if same(value, last):
            by_time = self.trigger == ua.DataChangeTrigger.StatusValueTimestamp and self.deadband is None
            return by_time and new.SourceTimestamp != last_queued.SourceTimestamp
        if self.deadband is None or not (isinstance(value, int | float) and isinstance(last, int | float)):
            return True
        return not abs(value - last) <= self.deadband  # written so for NaN


def data_filter(space: Space, target: ua.ReadValueId, wanted: Any) -> DataFilter:
    """Raises the status code with which the filter is refused."""
    if is_absent(wanted):
        return DataFilter()
    if target.AttributeId != ua.AttributeIds.Value or isinstance(wanted, ua.EventFilter):
        raise errors.BadFilterNotAllowed
    if not isinstance(wanted, DataChangeFilter):
        raise errors.BadMonitoredItemFilterUnsupported
    if wanted.DeadbandType == ua.DeadbandType.None_:
        return DataFilter(wanted.Trigger)
    if not space.is_of_type(target.NodeId, "Number"):
        raise errors.BadFilterNotAllowed
    if wanted.DeadbandType == ua.DeadbandType.Absolute and 0 <= wanted.DeadbandValue < math.inf:
        return DataFilter(wanted.Trigger, wanted.DeadbandValue)
    span = space.property(target.NodeId, "EURange")
    if wanted.DeadbandType == ua.DeadbandType.Percent and span and 0 <= wanted.DeadbandValue <= 100:
        return DataFilter(wanted.Trigger, wanted.DeadbandValue / 100 * (span.High - span.Low))
    raise errors.BadDeadbandFilterInvalid
