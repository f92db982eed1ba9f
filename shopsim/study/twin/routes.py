"""The routes that the jobs of one replication really take, with their nominal times and their noise.

Whether a step fails does not depend on the schedule. So rework is known in advance, and becomes further operations.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from shopsim.planning.arrays import NONE, Floats, Ints, Table, blank_table
from shopsim.planning.twin.built_in import RouteTerms
from shopsim.planning.twin.order_work import LotTerms, lot_terms
from shopsim.planning.twin.state import PASSED, REWORK, SCRAP
from shopsim.plant.draws import Draws, Keys
from shopsim.plant.passes import EVEN, draw_noise, draw_times, pass_name, visit_name
from shopsim.study.twin.catalogue import Catalogue, visit_numbers


class Routes(NamedTuple):
    """By operation, job after job."""

    job: Ints
    step: Ints  # its row of the catalogue's P
    first_time: Ints  # where its times begin
    noise: Floats
    verdict: Ints
    terms: Table
    lot_terms: Table  # blank if no order is split
    times: Ints  # on each machine that can do an operation


def ranges(first: Ints, counts: Ints) -> Ints:
    """`range(first, first + count)` for each pair, one behind the other."""
    return np.arange(counts.sum()) + (first - (counts.cumsum() - counts)).repeat(counts)


class RouteDrawer:
    """Its arrays have a row for each step of each job, with those that were done before the run."""

    def __init__(self, catalogue: Catalogue, draws: Draws, source: Ints, keys: Keys, quantity: Floats) -> None:
        """The arguments are by job."""
        self._catalogue = catalogue
        self._draws = draws
        self._stages = catalogue.shop.stages
        written = catalogue.problem.jobs.take(source)  # an index would copy the rows field by field
        counts = written["end"] - written["first"]
        self._end = counts.cumsum()
        self._start = self._end - counts + catalogue.sources["steps_done"][source]
        self._job = np.arange(len(source)).repeat(counts)
        self._keys, self._quantity = keys[self._job], quantity[self._job]
        self._step = ranges(written["first"], counts)
        self._visit = self._visit_as_written = catalogue.visits[self._step]
        self._repeats = np.zeros(len(self._step), np.int64)
        if catalogue.sources["shuffle"].any():
            self._shuffle(np.flatnonzero(catalogue.sources["shuffle"][source][self._job]))
        self.has_inspections = bool(catalogue.steps["inspected"][self._step].any())

    def draw(self) -> Routes:
        """Each round is what the jobs know of their routes from one rework to the next."""
        start, end, rounds = self._start, self._end, []
        while len(start):
            rows = ranges(start, end - start)
            known = self._as_known(rows, end - start)
            reworked = np.flatnonzero(known.verdict == REWORK)
            rounds.append(_up_to(known, reworked))
            start = rows[reworked] - self._catalogue.steps["back"][known.step[reworked]]
            end = self._end[known.job[reworked]]
            self._repeats[ranges(start, rows[reworked] + 1 - start)] += 1
        return rounds[0] if len(rounds) == 1 else _joined(rounds)

    def _shuffle(self, rows: Ints) -> None:
        lots = np.zeros(len(self._step))
        for name, own in self._by_name(rows, self._visit[rows]):
            lots[rows[own]] = self._draws.sample(EVEN, self._keys[rows[own]], "shuffle", name)
        order = np.lexsort((lots, self._job))
        self._step, self._visit_as_written = self._step[order], self._visit_as_written[order]
        self._visit = visit_numbers(self._job, self._catalogue.problem.P["stage"][self._step], len(self._stages))

    def _as_known(self, rows: Ints, counts: Ints) -> Routes:
        """`counts` says how many of the rows each job has."""
        catalogue, repeats = self._catalogue, self._repeats[rows]
        step = np.where(repeats > 0, catalogue.steps["again"][self._step[rows]], self._step[rows])
        P = catalogue.problem.P
        first_option = P["first_option"][step]
        choices = P["end_option"][step] - first_option
        first_time, times = choices.cumsum() - choices, catalogue.problem.M["time"][ranges(first_option, choices)]
        self._draw_times(rows, step, first_time, times)
        means, shortest = np.add.reduceat(times, first_time) / choices, np.minimum.reduceat(times, first_time)
        terms = _terms(means, shortest, P["stage"][step], counts)
        of_lots = blank_table(LotTerms, len(rows))
        if catalogue.has_lots:
            of_lots = lot_terms(shortest, choices * catalogue.problem.stages["batch"][P["stage"][step]], counts)
        noise, verdicts = self._noise(rows, step), self._verdicts(rows, step)
        return Routes(self._job[rows], step, first_time, noise, verdicts, terms, of_lots, times)

    def _draw_times(self, rows: Ints, step: Ints, first_time: Ints, times: Ints) -> None:
        catalogue, random = self._catalogue, self._catalogue.steps["random"][step]
        visits = np.where(self._repeats[rows] > 0, self._visit[rows], self._visit_as_written[rows])
        for number, drawn in _groups(random) if catalogue.random_steps else ():
            for name, own in self._by_name(rows[drawn], visits[drawn]) if number != NONE else ():
                chosen = rows[drawn[own]]
                ticks = draw_times(
                    self._draws, catalogue.shop, catalogue.random_steps[number], name, self._keys[chosen],
                    self._quantity[chosen],
                )  # fmt: skip
                for machine, column in enumerate(ticks):
                    times[first_time[drawn[own]] + machine] = column

    def _noise(self, rows: Ints, step: Ints) -> Floats:
        noise, stage = np.ones(len(rows)), self._catalogue.problem.P["stage"][step]
        noisy = np.flatnonzero(np.array([own.noise_cv > 0 for own in self._stages])[stage])
        for name, own in self._by_name(rows[noisy], self._visit[rows[noisy]]):
            cv = self._stages[stage[noisy[own[0]]]].noise_cv
            noise[noisy[own]] = draw_noise(self._draws, cv, name, self._keys[rows[noisy[own]]])
        return noise

    def _verdicts(self, rows: Ints, step: Ints) -> Ints:
        """Of each job's failures only the first, as it does not come to the others."""
        verdicts, steps = np.full(len(rows), PASSED), self._catalogue.steps
        inspected = np.flatnonzero(steps["inspected"][step])
        for name, own in self._by_name(rows[inspected], self._visit[rows[inspected]], first_has_number=True):
            drawn = self._draws.sample(EVEN, self._keys[rows[inspected[own]]], "verdict", name)
            chances = steps[step[inspected[own]]]
            failures = [drawn < chances["scrap"], drawn > 1 - chances["rework"]]
            verdicts[inspected[own]] = np.select(failures, [SCRAP, REWORK], PASSED)
        failed = np.flatnonzero(verdicts != PASSED)
        verdicts[failed[1:][np.diff(self._job[rows[failed]]) == 0]] = PASSED
        return verdicts

    def _by_name(self, rows: Ints, visits: Ints, first_has_number: bool = False) -> Iterator[tuple[str, Ints]]:
        """The places in `rows` whose draws belong to one name: that of a visit, or of a pass through it."""
        repeats = self._repeats[rows]
        passes = int(repeats.max(initial=0)) + 1
        for code, own in _groups(visits * passes + repeats):
            visit, repeat = divmod(code, passes)
            earlier_visits, stage = divmod(visit, len(self._stages))
            name = visit_name(self._stages[stage].name, earlier_visits + 1)
            yield pass_name(name, repeat) if repeat or first_has_number else name, own


def _groups(codes: Ints) -> Iterator[tuple[int, Ints]]:
    """Each value, with the places at which it stands."""
    if len(codes) == 0:
        return
    order = codes.argsort(kind="stable")
    cuts = [0, *(np.flatnonzero(np.diff(codes[order])) + 1).tolist(), len(codes)]
    for since, until in pairwise(cuts):
        yield int(codes[order[since]]), order[since:until]


def _terms(means: Floats, shortest: Ints, stage: Ints, counts: Ints) -> Table:
    """Work is added up from the first operation to the last, as a rule does."""
    terms = blank_table(RouteTerms, len(means))
    steps_left = counts.cumsum().repeat(counts) - np.arange(len(means))
    work_left, going_on = means.copy(), np.flatnonzero(steps_left > 1)
    for ahead in range(1, counts.max()):
        work_left[going_on] += means[going_on + ahead]
        going_on = going_on[steps_left[going_on] > ahead + 1]
    terms["time"], terms["shortest"], terms["work_left"], terms["steps_left"] = means, shortest, work_left, steps_left
    for column, values, last in (("work_after", work_left, 0), ("next_time", means, 0), ("next_stage", stage, NONE)):
        terms[column] = np.where(steps_left > 1, np.append(values[1:], last), last)
    return terms


def _up_to(routes: Routes, reworked: Ints) -> Routes:
    """Without the operations behind these, which their jobs do not come to in this round."""
    if len(reworked) == 0:
        return routes
    unreached = ranges(reworked + 1, routes.terms["steps_left"][reworked] - 1)
    return _taken(routes, np.delete(np.arange(len(routes.job)), unreached))


def _joined(rounds: list[Routes]) -> Routes:
    offsets = np.cumsum([0, *(len(own.times) for own in rounds[:-1])])
    shifted = [own._replace(first_time=own.first_time + offset) for own, offset in zip(rounds, offsets, strict=True)]
    routes = Routes(*map(np.concatenate, zip(*shifted, strict=True)))
    return _taken(routes, routes.job.argsort(kind="stable"))


def _taken(routes: Routes, rows: Ints) -> Routes:
    by_operation = {name: getattr(routes, name)[rows] for name in Routes._fields if name != "times"}
    return routes._replace(**by_operation)
