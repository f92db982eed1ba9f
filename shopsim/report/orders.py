"""Which orders are late, and why, in words."""

from collections import Counter
from collections.abc import Callable
from functools import cache, cached_property

from shopsim.domain.demand import Kept
from shopsim.domain.shop import Shop
from shopsim.journal.history import History
from shopsim.journal.time_split import WAITING, TimeSplit, TimeSplitter
from shopsim.report.words import counted, duration, moment, percent

_NAMES = {
    "work": "work",
    "rework": "rework",
    "setup": "setups",
    "transport": "transport",
    "blocked": "blocking",
    "down": "breakdowns",
    "closed": "closed hours",
    "waiting_for_crew": "waiting for a crew",
    "waiting_for_parts": "waiting for parts",
}
_NO_LOSSES = ("work", "transport", "closed")  # no schedule could save them
_LATEST = 5


def name_of_use(use: str) -> str:
    return _NAMES.get(use) or f"waiting for {use.removeprefix(WAITING)}"


class Orders:
    """The orders of a run or a static schedule. The time of each is split only when that is asked for."""

    def __init__(self, shop: Shop, history: History, kept_of: Callable[[str], Kept]) -> None:
        self.shop = shop
        self.history = history
        self.kept_of = kept_of
        self.split_of: Callable[[str], TimeSplit] = cache(lambda order: self._splitter.split(order))

    @property
    def have_due_dates(self) -> bool:
        """Whether any completed order has one."""
        return bool(self.history.lateness)

    @cached_property
    def ranked(self) -> list[str]:
        """From the latest to the earliest. Those without a due date or a completion follow, the slowest first."""
        orders, lateness = self.history.by_order, self.history.lateness
        others = [name for name in orders.jobs if name not in lateness]
        others.sort(key=lambda name: orders.jobs[name].release - orders.completions.get(name, 0))
        return [*sorted(lateness, key=lambda name: -lateness[name]), *others]

    def answer(self) -> list[str]:
        """Sentences, the first of which is the headline."""
        return [self._headline(), *self._losses(), *self._left_out()]

    def latest(self) -> list[tuple[str, ...]]:
        """The few latest, under a row of headings."""
        late, jobs, scale = self.history.late_orders, self.history.by_order.jobs, self.shop.scale
        rows = [
            (name, moment(jobs[name].due or 0, scale), self.length(late[name]), self.cause(name))
            for name in self.ranked[: min(_LATEST, len(late))]
        ]
        return [("Order" if len(late) <= _LATEST else "Latest orders", "Due", "Late by", "Main cause"), *rows]

    def cause(self, order: str) -> str:
        """Why an order is late; empty if it is not."""
        if order not in self.history.late_orders:
            return ""
        job, split = self.history.by_order.jobs[order], self.split_of(order)
        if (job.due or 0) <= job.release:
            return "Due before it could start"
        if job.release + split.uses.get("work", 0) + split.uses.get("transport", 0) > (job.due or 0):
            return "Its work alone takes too long"
        if split.too_tight or not (losses := _losses_in(split)):
            return "Too few working hours"
        use, ticks = losses.most_common(1)[0]
        name, slipped = name_of_use(use), losses.total() < self.history.late_orders[order] and "closed" in split.uses
        return f"{name[0].upper()}{name[1:]}: {self.length(ticks)}" + ", then closed hours" * slipped

    def length(self, ticks: int) -> str:
        """All are said alike, so that they can be compared."""
        return duration(self.shop.scale.units(ticks), self.shop.scale.unit, beside=self._longest_stay)

    @cached_property
    def _splitter(self) -> TimeSplitter:
        return TimeSplitter(self.shop, self.history)

    @cached_property
    def _longest_stay(self) -> float:
        orders = self.history.by_order
        stays = (end - orders.jobs[name].release for name, end in orders.completions.items())
        return self.shop.scale.units(max(stays, default=0))

    def _headline(self) -> str:
        late, count = self.history.late_orders, len(self.history.lateness)
        if not count:
            return f"No {'completed ' * self._has_unfinished}order has a due date, so none is late."
        orders = counted(count, "order") + " with a due date" * (count < len(self.history.last_lots))
        if not late:
            return f"All {orders} are on time." if count > 1 else f"The {orders.replace('1', 'one', 1)} is on time."
        longest = self.length(max(late.values()))
        if len(late) == 1:
            return f"1 of {orders} is late, by {longest}."
        return f"{len(late):,} of {orders} are late, by up to {longest}."

    def _losses(self) -> list[str]:
        splits = [self.split_of(name) for name in self.history.late_orders]
        if len(splits) < 2:
            return []
        hopeless = sum(split.too_tight for split in splits)
        sentences = [f"{hopeless:,} of them would be late even without waiting."] if hopeless else []
        losses = Counter[str]()
        for split in splits:
            losses.update(_losses_in(split))
        if losses and hopeless < len(splits):
            use, ticks = losses.most_common(1)[0]
            share = percent(ticks / losses.total())
            sentences.append(f"The late orders lose most time to {name_of_use(use)}: {share} of all that they lose.")
        return sentences

    def _left_out(self) -> list[str]:
        """What the headline does not count."""
        orders = self.history.by_order
        fates = Counter(orders.status(name) for name in orders.jobs if name not in orders.completions)
        words = {"cancelled": "cancelled", "scrapped": "scrapped", "open": "still open"}
        parts = [f"{fates[status]:,} {word}" for status, word in words.items() if fates[status]]
        sentences = [f"Not counted: {', '.join(parts)}."] if parts else []
        if self.have_due_dates and (undated := len(orders.completions) - len(self.history.lateness)):
            sentences.append(f"The figures take {counted(undated, 'order')} without a due date as on time.")
        return sentences

    @property
    def _has_unfinished(self) -> bool:
        return len(self.history.last_lots) < len(self.history.by_order.jobs)


def _losses_in(split: TimeSplit) -> Counter[str]:
    return Counter({use: ticks for use, ticks in split.uses.items() if use not in _NO_LOSSES})
