"""A built-in rule as the twin follows it."""

import math

import numpy as np

from shopsim.control.mean_time import mean_operation_time
from shopsim.control.policy import Policy
from shopsim.control.rules import classic, evolved
from shopsim.domain.distributions import lognormal_sigma
from shopsim.domain.shop import Shop
from shopsim.journal.view import ShopView
from shopsim.planning.arrays import NONE, Floats, blank_table, ints, table
from shopsim.planning.twin import built_in
from shopsim.planning.twin.built_in import BuiltIn, RuleOptions, WorkingHours
from shopsim.planning.twin.order_work import NO_LOTS, make_lots
from shopsim.planning.twin.priority import OperationTerms, RuleWeights, TwinRule
from shopsim.study.twin.orders import Orders

_KINDS: dict[type, int] = {
    classic.Fifo: built_in.FIFO,
    classic.Spt: built_in.SPT,
    classic.Wspt: built_in.WSPT,
    classic.Edd: built_in.EDD,
    classic.Slack: built_in.SLACK,
    classic.CriticalRatio: built_in.CRITICAL_RATIO,
    classic.Mod: built_in.MOD,
    classic.Atc: built_in.ATC,
    classic.Atcs: built_in.ATCS,
    classic.Winq: built_in.WINQ,
    evolved.Hildebrandt: built_in.HILDEBRANDT,
    evolved.Ferreira: built_in.FERREIRA,
}


class CompiledRule:
    def __init__(self, shop: Shop, rule: Policy) -> None:
        view, given = ShopView(shop), vars(rule)
        self._options = RuleOptions(
            _KINDS[type(rule)], **{key: given[key] for key in RuleOptions._fields if key in given}
        )
        if shop.demand:
            self._options = self._options._replace(per_tick=self._options.mean_time / mean_operation_time(view))
        self._weights = table(
            RuleWeights, [RuleWeights(given.get("k", 1), 0, given.get("k2", math.inf), given["wait"])]
        )
        self._clock = view.working_clock if given.get("working_time") else None
        self._mean_setup = np.array([classic.mean_setup(stage) for stage in shop.stages], np.float64)
        self._sigma = np.array([lognormal_sigma(stage.noise_cv) for stage in shop.stages])
        number = {name: index for index, name in enumerate(shop.machine)}
        self._machines_of = np.full((len(shop.stages), max(len(stage.machines) for stage in shop.stages)), NONE)
        for row, stage in zip(self._machines_of, shop.stages, strict=True):
            row[: len(stage.machines)] = [number[machine.name] for machine in stage.machines]
        self._hours = WorkingHours(np.zeros((0, 3), np.int64), 0)
        self._hours_until = NONE

    def for_run(self, orders: Orders, weight: Floats, horizon: int) -> TwinRule:
        """Of a run that ends before the horizon. `weight` is by job, and the run may change it."""
        if self._clock and horizon > self._hours_until:
            turns = self._clock.turns_until(horizon + self._clock.foreseen)
            self._hours, self._hours_until = WorkingHours(ints(turns), self._clock.foreseen), horizon
        terms = orders.routes.terms
        operations = blank_table(OperationTerms, len(terms))
        operations["mean_time"], operations["planned_option"] = terms["time"], NONE
        options, work_at = table(RuleOptions, [self._options]), np.zeros(len(self._sigma))
        own = BuiltIn(options, terms, weight, orders.announced, self._hours, self._machines_of, work_at)
        has_lots = (orders.first_lot != np.arange(len(weight))).any()
        lots = make_lots(orders.routes.lot_terms, len(weight)) if has_lots else NO_LOTS
        return TwinRule(
            self._weights, np.zeros(0), operations, 1.0, self._mean_setup, self._sigma, np.zeros((0, 2)), lots, own
        )
