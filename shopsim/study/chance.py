"""Whether runs can differ from seed to seed. Where they cannot, results are facts and need no statistics."""

from collections.abc import Iterator

from shopsim.control.spec import PolicySpec
from shopsim.domain.demand import Product, Step
from shopsim.domain.distributions import Distribution
from shopsim.domain.scenario import ListedJob, Scenario


def has_chance(scenario: Scenario) -> bool:
    """Whether the plant draws anything that can come out in more than one way."""
    shop = scenario.shop
    products = shop.demand.products if scenario.arrivals and shop.demand else ()
    routed: list[Product | ListedJob] = [*products, *scenario.jobs]
    return (
        any(stage.noise_cv for stage in shop.stages)
        or any(source.shuffle and len(source.route) > 1 for source in routed)
        or any(
            0 < chance < 1
            for source in routed
            for step in source.route
            if step.inspection
            for chance in (step.inspection.rework, step.inspection.scrap)
        )
        or any(map(_varies, set(_distributions(scenario, routed))))
    )


def may_vary(policy: PolicySpec) -> bool:
    """Whether it may decide otherwise in the same situation: by the wall clock, or by whatever a user's code does."""
    return policy.code is not None or "seconds" in policy.options


def _distributions(scenario: Scenario, routed: list[Product | ListedJob]) -> Iterator[Distribution]:
    shop = scenario.shop
    for machine in shop.machine.values():
        if machine.breakdowns:
            yield from (machine.breakdowns.between, machine.breakdowns.repair)
    if scenario.arrivals and (demand := shop.demand):
        yield from filter(None, (demand.mix, demand.between, demand.weight, demand.due_factor, demand.quantity))
    steps = {id(step): step for source in routed for step in source.route if isinstance(step, Step)}
    for step in steps.values():
        for name in shop.eligible(step):
            yield from step.on(name)


def _varies(distribution: Distribution) -> bool:
    parameters = distribution.parameters
    match distribution.family:
        case "constant" | "uniform" | "triangular":
            return len(set(parameters)) > 1
        case "choice":
            return len({value for value, share in zip(parameters, distribution.shares, strict=True) if share}) > 1
        case "normal" | "lognormal":
            return parameters[1] > 0
        case _:
            return distribution.mean > 0
