"""Settings that are each valid, but together describe a shop that cannot work."""

from collections.abc import Iterator, Sequence

from shopsim.domain.calendar import Calendar, Timetable
from shopsim.domain.errors import InputError
from shopsim.domain.scenario import Scenario
from shopsim.domain.shop import Shop
from shopsim.inputs.scenario.tree import Problem


def impossibilities(scenario: Scenario) -> Iterator[Problem]:
    shop = scenario.shop
    if shop.no_wait and (reason := scenario.reason_to_wait()):
        yield ("flow",), f"cannot be no-wait, as {reason}; for a shop without places to wait, give each stage buffer: 0"
    yield from list(_never_open(shop)) or _never_open_together(shop)


def _never_open(shop: Shop) -> Iterator[Problem]:
    for index, stage in enumerate(shop.stages):
        for calendar, name in {own.calendar: own.name for own in stage.machines if own.calendar}.items():
            if cause := _why_closed_for_good([calendar], 0, shop):
                yield ("stages", index), f"has a machine, {name}, whose {cause}"
    for index, crew in enumerate(shop.crews):
        if crew.calendar and (cause := _why_closed_for_good([crew.calendar], 0, shop)):
            yield ("crews", index), f"never works: its {cause}"


def _never_open_together(shop: Shop) -> Iterator[Problem]:
    """An extra shift does not count, as work that is left after it could never be done."""
    for index, stage in enumerate(shop.stages):
        if not (stage.crew and (of_crew := shop.crew[stage.crew].calendar)):
            continue
        for calendar, name in {own.calendar: own.name for own in stage.machines}.items():
            both = [of_crew, calendar] if calendar else [of_crew]
            if _why_closed_for_good(both, max((end for own in both for _, end in own.extra), default=0), shop):
                yield (
                    ("stages", index, "crew"),
                    f"never works at the same time as {name}; change one of their calendars",
                )


def _why_closed_for_good(calendars: Sequence[Calendar], since: int, shop: Shop) -> str:
    try:
        next(Timetable(calendars, shop.scale).closures(since), None)
    except InputError as error:
        return str(error)
    return ""
