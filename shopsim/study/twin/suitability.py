"""Which replications the twin can run exactly as the plant would. Asking does not load the compiled kernels."""

from shopsim.control.rules.rule import Rule
from shopsim.control.spec import PolicySpec
from shopsim.domain.crossing import Crossing
from shopsim.domain.scenario import Outage, Scenario


def suits_twin(scenario: Scenario, policy: PolicySpec) -> bool:
    """docs/studies.md lists the exceptions."""
    shop, rule = scenario.shop, None if policy.code else policy.make()
    if not isinstance(rule, Rule) or shop.no_wait or not scenario.job_count:
        return False
    if shop.has_batches and rule.min_batch > 1:
        return False
    if any(crew.name not in shop.crews_at_work for crew in shop.crews):
        return False
    routes = [*(product.route for product in scenario.products), *(job.route for job in scenario.jobs)]
    inspections = {step.inspection for route in routes for step in route if step.inspection}
    if any(own.rework for own in inspections) and may_deadlock(scenario):
        return False
    return not _urgency_may_change(scenario, any(own.scrap for own in inspections))


def may_deadlock(scenario: Scenario) -> bool:
    """Once all orders are known, however their steps are shuffled."""
    crossing = Crossing(scenario.shop)
    for job in scenario.jobs:
        crossing.add_route(job.route, job.steps_done, job.shuffle)
    return crossing.found


def _urgency_may_change(scenario: Scenario, has_scrap: bool) -> bool:
    """Whether parts may inherit other terms from their assemblies during the run than at its start."""
    linked = {name for job in scenario.jobs if job.after for name in (job.id, *job.after)}
    changed = {event.job for event in scenario.script if not isinstance(event, Outage)}
    changed |= {job.id for job in scenario.jobs if job.announced}
    return bool(linked) and (has_scrap or not linked.isdisjoint(changed))
