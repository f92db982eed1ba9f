"""What a replication gives, whichever engine has run it."""

from typing import Any, Literal, NamedTuple

from shopsim.domain.clock import cpu_time
from shopsim.domain.scenario import Scenario
from shopsim.journal.kpis import Kpis
from shopsim.journal.outcomes import Outcomes
from shopsim.journal.usage import Level


class Outcome(NamedTuple):
    figures: dict[str, Any]
    orders: list[tuple[str, float | None, float | None]]  # the listed ones: id, due, completion
    engine: Literal["simpy", "twin"]


def figures_to_store(
    scenario: Scenario,
    warmup: int,
    orders: Outcomes,
    kpis: Kpis,
    machines: dict[str, dict[str, float]],
    began: float,
) -> dict[str, Any]:
    """`began` is on `cpu_time`."""
    halves, last_release = None, orders.last_release
    if scenario.arrivals and last_release > warmup:
        halves = Level(orders.stays).means([warmup, (warmup + last_release) / 2, last_release]).tolist()
    return {
        "kpis": kpis,
        "machines": machines,
        "wip_halves": halves,
        "solve_seconds": 0,
        "seconds": cpu_time() - began,
    }
