"""Job orders, as an MES sends and reads them."""

from asyncua import ua

from shopsim.opcua.model.standard import STRUCTS
from tests.opcua.clients import until

NO_COMMENT = ua.Variant([], ua.VariantType.LocalizedText)


def values(parameters):
    return {own.ID: own.Value.Value for own in parameters}


def order(name, master=None, quantity=None, lot=None, parameters=None, **fields):
    material = STRUCTS["Material"](MaterialLotID=lot, Quantity=None if quantity is None else str(quantity))
    listed = [STRUCTS["Parameter"](ID=key, Value=ua.Variant(value)) for key, value in (parameters or {}).items()]
    return STRUCTS["JobOrder"](
        JobOrderID=name,
        WorkMasterID=[STRUCTS["WorkMaster"](ID=master)] if master else None,
        MaterialRequirements=[material] if lot or quantity is not None else None,
        JobOrderParameters=listed or None,
        **fields,
    )


class Orders:
    """The job management of one machine."""

    def __init__(self, g, machine):
        self.g, self.machine = g, f"Machines/{machine}"
        path = f"{self.machine}/MachineryBuildingBlocks/JobManagement"
        self.control, self.results = f"{path}/JobOrderControl", f"{path}/JobOrderResults"
        self.last_status = None

    def request(self, method, subject):
        given = [ua.Variant(subject), NO_COMMENT]
        return ua.CallMethodRequest(ua.NodeId(self.control, 2), ua.NodeId(f"{self.control}/{method}", 2), given)

    async def call(self, method, subject="A", priority=0):
        """`subject` is an order or an id. Returns the ReturnStatus."""
        if isinstance(subject, str) and method.startswith("Store"):
            subject = order(subject, Priority=priority)
        (result,) = await self.g.client.uaclient.call([self.request(method, subject)])
        self.last_status = result.StatusCode.name
        return result.OutputArguments[0].Value

    async def refusal(self):
        return await self.g.node(f"{self.machine}/LastRefusal").read_value()

    async def listen(self):
        await self.g.subscribe(events="JobOrderStatusEventType", source=self.g.node(self.results))

    async def heard(self, count):
        await until(lambda: len(self.g.events) >= count)
        return [(values(e.JobResponse.JobResponseData)["Step"], e.JobState[0].StateText.Text) for e in self.g.events]

    async def listed(self, field="Priority"):
        orders = await self.g.node(f"{self.control}/JobOrderList").read_value()
        return [(getattr(own.JobOrder, field), own.State[0].StateText.Text) for own in orders]

    async def offered(self):
        return await self.g.node(f"{self.control}/WorkMaster").read_value()

    async def masters(self):
        return [values(own.Parameters) for own in await self.offered()]

    async def responses(self, *wanted):
        """By JobResponseID: all their data, or the wanted ones."""
        listed = await self.g.node(f"{self.results}/JobOrderResponseList").read_value()
        data = {own.JobResponseID: values(own.JobResponseData) for own in listed}
        return {name: {key: own.get(key) for key in wanted} if wanted else own for name, own in data.items()}


async def run_out(session):
    """Steps a paused plant until nothing more is due."""
    while not await session.call("SingleStep"):
        pass


def ran(plant):
    """The job, machine, start and end of each operation that has ended, in the order of their starts."""
    table = plant.result().operations.dropna(subset="end").sort_values(["start", "machine"])
    return list(table[["job", "machine", "start", "end"]].itertuples(index=False, name=None))
