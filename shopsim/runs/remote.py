"""Controlling a plant that another process serves."""

from collections.abc import Callable

from shopsim.control.policy import control, effort_of
from shopsim.control.spec import PolicySpec
from shopsim.journal.log import EventLog
from shopsim.journal.view import ShopView
from shopsim.opcua.client import Connection
from shopsim.runs.result import RunResult
from shopsim.runs.run import StoppedRun


def drive(connection: Connection, policy: PolicySpec, watch: Callable[[ShopView], None] | None = None) -> RunResult:
    """The plant's seed stays unknown to the controller."""
    decider, journal = policy.make(), EventLog()
    effort = effort_of(decider)
    with connection:
        result = RunResult(
            connection.link.shop, journal, effort, {"policy": str(policy), "seed": None, "link": "opcua"}, None
        )
        try:
            control(connection.link, decider, watch, policy.make, journal)
        except KeyboardInterrupt:
            raise StoppedRun(result) from None
        connection.call("ReportDecisions", effort.cp_improved, effort.cp_proved, effort.committed, effort.as_planned)
        connection.call("ReportEffort", str(policy), effort.replans, effort.cp_solves, effort.fallbacks)
    return result
