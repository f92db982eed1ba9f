"""The priority queues in which a rule ranks the jobs that wait at a work centre."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from heapq import heappop, heappush
from typing import Any, NamedTuple

from shopsim.journal.split_order import SplitOrder
from shopsim.journal.states import JobView
from shopsim.journal.view import ShopView


class Entry(NamedTuple):
    """A job in a priority queue."""

    priority: float
    number: int  # of the job, which settles a tie
    serial: int
    job: JobView
    step: int
    basis: Any  # what the priority was worked out for: the job's terms if it is static, and else a machine
    ready_at: int  # a blocked job that gets a buffer place comes again, after its transport


# A queue per set of eligible machines: an idle machine never digs through jobs that it cannot do.
Queues = dict[tuple[str, ...], list[Entry]]


def first_queue(queues: Queues, idle: Sequence[str]) -> list[Entry] | None:
    """The queue with the best first job, of those that an idle machine can serve."""
    best = None
    for machines, queue in queues.items():
        if queue and (best is None or queue[0] < best[0]) and any(name in machines for name in idle):
            best = queue
    return best


class _Line:
    """The lots of one order that belong in one queue. The entries have their priorities among each other."""

    def __init__(self, queue: list[Entry]) -> None:
        self.queue = queue
        self.held: list[Entry] = []  # a heap
        self.let_in: dict[int, Entry] = {}  # by the serial of its entry in the queue, the latest last


class LotLines:
    """Lots under a rule whose queues are kept.

    Each start of a lot changes the priorities of all the others, but not their order among each other. So they wait
    in a line, and only its first is in the queue. That keeps an order of n lots from taking n squared steps.
    """

    def __init__(self, priority: Callable[[JobView, ShopView], float], serials: Iterator[int]) -> None:
        self._priority = priority
        self._serials = serials
        self._lines: dict[SplitOrder, dict[int, _Line]] = {}  # by the identity of their queues
        self._line_of: dict[int, _Line] = {}  # by the serial of each entry in a queue that is up to date
        self._outdated: dict[SplitOrder, None] = {}

    def add(self, order: SplitOrder, entry: Entry, queue: list[Entry]) -> None:
        line = self._lines.setdefault(order, {}).setdefault(id(queue), _Line(queue))
        heappush(line.held, entry)
        self._outdated[order] = None

    def refresh(self, changed: Iterable[SplitOrder], view: ShopView) -> None:
        """Before a decision: rank the first lots anew, of these orders and of those that lots were added to."""
        for order in self._outdated | dict.fromkeys(changed):
            lines = self._lines.get(order, {})
            for key, line in list(lines.items()):
                for serial, entry in line.let_in.items():
                    del self._line_of[serial]
                    heappush(line.held, entry)
                line.let_in.clear()
                if not self._let_in_next(line, view):
                    del lines[key]
            if not lines:
                self._lines.pop(order, None)
        self._outdated.clear()

    def taken_out(self, entry: Entry, view: ShopView) -> bool:
        """Of a lot's entry that has left its queue, whether it was up to date. The next lot then follows it."""
        line = self._line_of.get(entry.serial)
        if line and next(reversed(line.let_in)) == entry.serial:
            self._let_in_next(line, view)
        return line is not None

    def _let_in_next(self, line: _Line, view: ShopView) -> bool:
        while line.held:
            _, _, _, lot, step, terms, ready_at = entry = heappop(line.held)
            if (step, ready_at) == (lot.step, lot.ready_at) and terms is lot.job and view.is_waiting(lot):
                serial = next(self._serials)
                line.let_in[serial], self._line_of[serial] = entry, line
                heappush(line.queue, entry._replace(priority=self._priority(lot, view), serial=serial))
                return True
        return False
