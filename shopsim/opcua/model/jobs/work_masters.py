"""What a machine offers to do: products, and the operations that wait for it."""

from collections.abc import Iterable
from itertools import islice
from typing import Any

from asyncua import ua

from shopsim.domain.demand import Product
from shopsim.domain.job import Job
from shopsim.domain.shop import Shop
from shopsim.journal.states import MachineView
from shopsim.journal.view import ShopView
from shopsim.opcua.model.jobs.order import as_parameters
from shopsim.opcua.model.standard import STRUCTS

_MOST_OPERATIONS = 200


def steps_of_product(product: Product, shop: Shop, machine: str) -> list[int]:
    """Those that a machine can do."""
    return [number for number, step in enumerate(product.route, 1) if machine in shop.eligible(step)]


def products_for(products: Iterable[Product], shop: Shop, machine: str) -> list[Product]:
    return [product for product in products if steps_of_product(product, shop, machine)]


def product_master(product: Product, shop: Shop, machine: str) -> Any:
    """Its lists have an entry for each step that the machine can do."""
    numbers = steps_of_product(product, shop, machine)
    steps = [product.route[number - 1] for number in numbers]
    facts = as_parameters(
        RouteLength=len(product.route),
        Steps=numbers,
        Stages=[step.stage for step in steps],
        NominalTimes=[step.on(machine)[0].mean for step in steps],
        TimesPerPiece=[step.on(machine)[1].mean for step in steps],
    )
    return STRUCTS["WorkMaster"](ID=product.name, Description=ua.LocalizedText(product.name), Parameters=facts)


def operation_masters(view: ShopView, machine: MachineView) -> list[Any]:
    """The operations that the machine could begin now and that are not dispatched."""
    waiting = view.centre_of[machine.stage.name].waiting.values()
    listed = islice((job for job in waiting if machine.name in job.operation.times), _MOST_OPERATIONS)
    return [_operation_master(job.job, job.step, machine.name, view.shop) for job in listed]


def _operation_master(job: Job, index: int, machine: str, shop: Shop) -> Any:
    operation, scale = job.operations[index], shop.scale
    stage, due = shop.stage[operation.stage], {} if job.due is None else {"Due": scale.units(job.due)}
    facts = as_parameters(NominalTime=scale.units(operation.times[machine]), Weight=job.weight, **due)
    facts += as_parameters(Step=index + 1, Stage=stage.name)
    if stage.batch > 1 or operation.family:
        facts += as_parameters(Family=job.family(index), BatchSize=stage.batch)
    return STRUCTS["WorkMaster"](ID=job.id, Description=ua.LocalizedText(job.product), Parameters=facts)
