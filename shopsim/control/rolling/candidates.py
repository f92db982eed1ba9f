"""What a machine might begin next: the few choices that are worth trying on the futures."""

import math
from collections.abc import Iterable, Sequence
from itertools import islice

from shopsim.control.rolling.openings import Next, Opening
from shopsim.control.rolling.tentative import TentativePlan
from shopsim.journal.view import ShopView

_RUNNERS_UP = 4  # of the rule's best jobs that are ready,
_COMING = 2  # and of those that will be soon
_WASTE = 0.2  # of an operation's time
_CUSHION = 0.6  # standard deviations by which a job is expected before its machine, to count as sure to be there

Batch = tuple[Next, ...]  # what a machine begins: one operation, several together, or nothing


def among_ready(view: ShopView, plan: TentativePlan, opening: Opening, allowed: Sequence[Next]) -> list[Batch]:
    """The rule's choice first, which may be nothing; then the plan's, and the rule's next best."""
    ready = [own for own in allowed if own.ready <= opening.time]
    planned = {slot.key for slot in plan.next_batch_on(opening.machine)}
    by_rule = tuple(own for own in opening.by_rule if own in ready)
    by_plan = tuple(own for own in ready if (own.job.job.id, own.step) in planned)
    runners_up = (_with_mates(view, own, ready) for own in _thrifty(view, opening, ready)[:_RUNNERS_UP])
    return [by_rule, *([by_plan] if by_plan else []), *runners_up]


def among_coming(view: ShopView, opening: Opening, allowed: Sequence[Next]) -> list[Batch]:
    """Those that are worth waiting for."""
    ready = [own for own in allowed if own.ready <= opening.time]
    coming = _thrifty(view, opening, [own for own in allowed if own.ready > opening.time])
    return [_with_mates(view, own, [*ready, *coming]) for own in coming[:_COMING]]


def surer_than_the_rule(view: ShopView, opening: Opening, allowed: Sequence[Next], mean_time: float) -> list[Batch]:
    """A job to put in place of the rule's, if that is expected only just in time. `mean_time` is that of an operation.

    A machine stands idle if its frozen job comes late. So this is the rule's next best that is sure to be there, or
    else the first to come. Where machines differ there is none, as earlier jobs may be waiting for a better machine.
    """

    def is_sure(own: Next) -> bool:
        before_and_here = own.job.job.operations[max(0, own.step - 1) : own.step + 1]
        scatter = mean_time * math.hypot(*(view.shop.stage[step.stage].noise_cv for step in before_and_here))
        return own.ready <= max(view.now, opening.time - _CUSHION * scatter)

    if not (opening.is_interchangeable and opening.by_rule) or is_sure(by_rule := opening.by_rule[0]):
        return []
    earlier = [own for own in allowed if own.ready < by_rule.ready]
    surest = next(filter(is_sure, earlier), None) or min(earlier, key=lambda own: own.ready, default=None)
    return [(surest,)] if surest else []


def _thrifty(view: ShopView, opening: Opening, operations: Sequence[Next]) -> list[Next]:
    """Those that waste little more of the machine's time than the rule's choice: by waiting, a setup, or being slow.

    Lost capacity goes on costing for longer than a future lasts, so the futures would think too well of the others.
    """

    def waste(own: Next) -> float:
        operation, machine = own.job.job.operations[own.step], opening.machine
        setup = view.shop.stage[own.stage].setup_time(machine.next_family, own.family)
        idle = max(0, own.ready - opening.time) / view.shop.stage[own.stage].batch
        return idle + setup + operation.times[machine.name] - min(operation.times.values())

    usual = waste(opening.by_rule[0]) if opening.by_rule else 0
    return [own for own in operations if waste(own) <= usual + _WASTE * own.job.mean_times[own.step]]


def distinct(batches: Iterable[Batch]) -> list[Batch]:
    """The order within a batch makes no difference."""
    found: dict[frozenset[Next], Batch] = {}
    for batch in batches:
        found.setdefault(frozenset(batch), batch)
    return list(found.values())


def _with_mates(view: ShopView, first: Next, others: Iterable[Next]) -> Batch:
    mates = (own for own in others if own is not first and (own.stage, own.family) == (first.stage, first.family))
    return first, *islice(mates, view.shop.stage[first.stage].batch - 1)
