"""Which orders are late, and why, in words."""

from collections import Counter
from collections.abc import Callable
from functools import cache, cached_property

from shopsim.domain.demand import Kept
from shopsim.domain.job import Job
from shopsim.domain.shop import Shop
from shopsim.journal.history import History
from shopsim.journal.outcomes import missed_orders
from shopsim.journal.time_split import WAITING, TimeSplit, TimeSplitter
from shopsim.report.words import counted, duration, listed, moment, percent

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
_MISSED = {"scrapped": "scrapped", "cancelled": "cancelled", "open": "open and overdue"}


def name_of_use(use: str) -> str:
    return _NAMES.get(use) or f"waiting for {use.removeprefix(WAITING)}"


class Orders:
    """The orders of a run or a static schedule. The time of each is split only when that is asked for."""

    def __init__(
        self, shop: Shop, history: History, kept_of: Callable[[str], Kept], numbers_of: Callable[[Job], list[str]]
    ) -> None:
        """`numbers_of` gives the numbers that a table has for a job's steps, if any."""
        self.shop = shop
        self.history = history
        self.kept_of = kept_of
        self.numbers_of = numbers_of
        self.split_of: Callable[[str], TimeSplit] = cache(lambda order: self._splitter.split(order))

    @property
    def have_due_dates(self) -> bool:
        """Whether any order has met or missed one."""
        return bool(self._judged)

    @cached_property
    def missed(self) -> dict[str, int]:
        """By order that is not on time, whether it is late, lost or overdue: its tardiness."""
        return missed_orders(self.history)

    @cached_property
    def ranked(self) -> list[str]:
        """The late ones from the latest on, the others that are not on time, and those that are.

        The rest follow, the slowest first.
        """
        orders, lateness = self.history.by_order, self.history.lateness
        missed = sorted(self.missed, key=lambda name: (name not in lateness, -self.missed[name]))
        on_time = sorted((name for name in lateness if name not in self.missed), key=lambda name: -lateness[name])
        others = [name for name in orders.jobs if name not in self._judged]
        others.sort(key=lambda name: orders.jobs[name].release - orders.completions.get(name, 0))
        return [*missed, *on_time, *others]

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

    @cached_property
    def _judged(self) -> set[str]:
        """The orders that have met or missed a due date."""
        return {*self.history.lateness, *self.missed}

    def _headline(self) -> str:
        book, late, count = self.history.by_order, self.history.late_orders, len(self._judged)
        if not count and any(job.due is not None for job in book.jobs.values()):
            return "No order with a due date is done or overdue yet."
        if not count:
            return "No order has a due date, so none is late."
        has_undated = any(job.due is None for job in book.jobs.values())
        orders = counted(count, "order") + " with a due date" * has_undated
        only = f"The {orders.replace('1', 'one', 1)}"
        if not self.missed:
            so_far = " so far" * any(book.status(name) == "open" for name in book.jobs)
            return f"All {orders}{so_far} are on time." if count > 1 else f"{only}{so_far} is on time."
        subject = f"{len(self.missed):,} of {orders}" if count > 1 else only
        subject += " is" if len(self.missed) == 1 else " are"
        by = "by " + "up to " * (len(late) > 1) + self.length(max(late.values(), default=0))
        if len(late) == len(self.missed):
            return f"{subject} late, {by}."
        fates = Counter(map(book.status, self.missed))
        parts = [f"{len(late):,} late {by}"] if late else []
        parts += [f"{fates[status]:,} {words}" for status, words in _MISSED.items() if fates[status]]
        return f"{subject} not on time: {listed(parts)}."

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
        fates = Counter(orders.status(name) for name in orders.jobs if name not in self._judged)
        words = {"cancelled": "cancelled", "scrapped": "scrapped"}
        if self.have_due_dates:
            words = {status: f"{status} without a due date" for status in ("completed", *words)}
        parts = [
            f"{fates[status]:,} {text}" for status, text in (words | {"open": "still open"}).items() if fates[status]
        ]
        return [f"Not counted: {', '.join(parts)}."] if parts else []


def _losses_in(split: TimeSplit) -> Counter[str]:
    return Counter({use: ticks for use, ticks in split.uses.items() if use not in _NO_LOSSES})
