"""From a twin that has run to the figures of its replication."""

import numpy as np

from shopsim.domain.shop import Shop
from shopsim.journal.kpis import Kpis
from shopsim.journal.outcomes import CANCELLED, COMPLETED, SCRAPPED, Outcomes
from shopsim.planning.arrays import NEVER, NONE, Ints
from shopsim.planning.twin.replication import Usage
from shopsim.planning.twin.state import REWORK, SCRAP, Twin
from shopsim.study.twin.orders import Orders


def job_outcomes(twin: Twin, orders: Orders) -> Outcomes:
    routes, is_done = orders.routes, twin.timing["end"] != NONE
    fate = np.where(twin.jobs["lost"], CANCELLED, COMPLETED)
    fate[routes.job[is_done & (routes.verdict == SCRAP)]] = SCRAPPED
    reworks = np.bincount(routes.job[is_done & (routes.verdict == REWORK)], minlength=len(fate))
    return Outcomes(orders.release, orders.due.copy(), orders.weight.copy(), fate, twin.jobs["completion"], reworks)


def by_order(jobs: Outcomes, first_lot: Ints) -> tuple[Outcomes, Ints]:
    """As `History.by_order`, and each job's place among these. `first_lot` is that of each job's order."""
    firsts, order = np.unique(first_lot, return_inverse=True)
    fate, reworks = np.zeros((2, len(firsts)), np.int64)
    np.maximum.at(fate, order, jobs.fate)  # the worst
    np.add.at(reworks, order, jobs.reworks)
    completed, lost = np.zeros(len(firsts), np.int64), np.full(len(firsts), NEVER)
    np.maximum.at(completed, order, jobs.left)
    np.minimum.at(lost, order, np.where(jobs.fate == fate[order], jobs.left, NEVER))
    # A lot that was lost has missed any later amendment.
    latest = np.lexsort((jobs.fate != COMPLETED, order))[np.bincount(order).cumsum() - np.bincount(order)]
    left = np.where(fate == COMPLETED, completed, lost)
    return Outcomes(jobs.release[latest], jobs.due[latest], jobs.weight[latest], fate, left, reworks), order


def crew_loads(shop: Shop, usage: Usage, ticks: int) -> Kpis:
    """`ticks` is the length of the observed time."""
    loads: Kpis = {}
    for name, (at_work, closed) in zip(shop.crews_at_work, usage.crew_ticks.tolist(), strict=True):
        hours = shop.crew[name].size * (ticks - closed)
        loads[name] = at_work / hours if hours else None
    return {crew.name: loads[crew.name] for crew in shop.crews}


def batch_fills(shop: Shop, twin: Twin, since: int, until: int) -> Kpis:
    if not shop.has_batches:
        return {}
    taken = np.flatnonzero(twin.timing["machine"] != NONE)
    taken = taken[twin.timing["rank"][taken].argsort()]
    timing, stage = twin.timing[taken], twin.problem.P["stage"][taken]
    batch = (~timing["joins"]).cumsum()
    counts = (timing["end"] != NONE) & (since <= timing["start"]) & (timing["start"] <= until)
    found = {
        own: batch[counts & (stage == number)] for number, own in enumerate(shop.stage) if shop.stage[own].batch > 1
    }
    return {
        name: len(own) / len(np.unique(own)) / shop.stage[name].batch if len(own) else None
        for name, own in found.items()
    }
