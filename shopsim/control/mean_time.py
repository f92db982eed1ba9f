"""The time of a mean operation, which is the yardstick of rules and defaults."""

from shopsim.journal.view import ShopView


def mean_operation_time(view: ShopView) -> float:
    """Nominal ticks, and at least one. It is that of the random orders if the shop has any, and else of the known."""
    shop, work, operations = view.shop, 0.0, 0.0
    if demand := shop.demand:
        quantity = demand.quantity.mean if demand.quantity else 1
        for product in demand.products:
            for step in product.route:
                times = [step.mean_on(machine, quantity) for machine in shop.eligible(step)]
                work += product.share * sum(times) / len(times) / shop.scale.resolution
                operations += product.share
    else:
        for job in view.jobs.values():
            work += job.work_left
            operations += len(job.remaining)
    return max(1, work / operations) if operations else 1
