// An MES that knows only the specifications: node mes.js URL [dictionary]
// Against `shopsim serve mes-bench.yaml --strict`, it has lots of the first product made under its own order numbers,
// acknowledges every alarm, and reads the history of a signal.
// With `dictionary`, it learns the structures as clients did before OPC UA 1.04.
import { setTimeout as sleep } from "node:timers/promises";
import opcua from "node-opcua";

const { AttributeIds, DataType, DataTypeExtractStrategy, TimestampsToReturn, constructEventFilter, ofType } = opcua;
const LOTS = { "lot A": 40, "lot B": 250, "lot C": 120 };
const ENDED = 5;
const NO_COMMENT = { dataType: DataType.LocalizedText, arrayType: opcua.VariantArrayType.Array, value: [] };

const client = opcua.OPCUAClient.create({
  applicationName: "node MES",
  endpointMustExist: false,
  connectionStrategy: { maxRetry: 0 },
  dataTypeExtractStrategy: process.argv[3] ? DataTypeExtractStrategy.Force103 : DataTypeExtractStrategy.Force104,
});
await client.connect(process.argv[2]);
const session = await client.createSession();
const subscription = await session.createSubscription2({ requestedPublishingInterval: 20, publishingEnabled: true });
const uris = await session.readNamespaceArray();
const [machinery, jobs, isa95] = ["Machinery/", "Machinery/Jobs/", "ISA95-JOBCONTROL_V2/"]
  .map((name) => uris.indexOf(`http://opcfoundation.org/UA/${name}`));

const find = async (start, path) => (await session.translateBrowsePath(opcua.makeBrowsePath(start, path))).targets[0].targetId;
const read = async (nodeId) => (await session.read({ nodeId, attributeId: AttributeIds.Value })).value.value;
const below = async (nodeId, referenceTypeId) =>
  (await session.browse({ nodeId, referenceTypeId, browseDirection: 0, resultMask: 63 })).references;
const byId = (parameters) => Object.fromEntries(parameters.map(({ ID, value }) => [ID, value.value]));

async function listen(kind, fields, hear) {
  const settings = { queueSize: 1000, filter: constructEventFilter(fields, ofType(kind)) };
  const item = await subscription.monitor({ nodeId: "i=2253", attributeId: AttributeIds.EventNotifier }, settings, TimestampsToReturn.Both);
  item.on("changed", (variants) => hear(...variants.map((variant) => variant.value)));
}

async function command(machine, name, argument) {
  const methodId = await find(machine.control, `/${isa95}:${name}`);
  const { statusCode } = await session.call({ objectId: machine.control, methodId, inputArguments: [argument, NO_COMMENT] });
  if (!statusCode.isGood()) throw new Error(`${name} on ${machine.name}: ${statusCode}`);
}

async function findMachines() {
  const machines = [];
  for (const { nodeId, browseName } of await below(await find("i=85", `/${machinery}:Machines`), "Organizes")) {
    const control = await find(nodeId, `/${machinery}:MachineryBuildingBlocks/${jobs}:JobManagement/${jobs}:JobOrderControl`);
    machines.push({ nodeId, name: browseName.name, control, masters: await read(await find(control, `/${isa95}:WorkMaster`)) });
  }
  return machines;
}

// Each step of each lot goes to one of the machines that can do it. Returns the machine of each order.
async function orderLots(machines) {
  const [{ ID: product, parameters }] = machines[0].masters;
  const canDo = (step) => ({ masters }) => masters.some((own) => own.ID === product && byId(own.parameters).Steps.includes(step));
  const placed = new Map();
  for (const [lot, quantity] of Object.entries(LOTS)) {
    for (let step = 1; step <= byId(parameters).RouteLength; step++) {
      const able = machines.filter(canDo(step));
      const [jobOrderID, machine] = [`WO-${1001 + placed.size}`, able[placed.size % able.length]];
      const value = await session.constructExtensionObject(opcua.coerceNodeId(`ns=${isa95};i=3008`), {
        jobOrderID,
        workMasterID: [{ ID: product }],
        materialRequirements: [{ materialLotID: lot, materialUse: "MaterialProduced", quantity: `${quantity}` }],
      });
      await command(machine, "StoreAndStart", { dataType: DataType.ExtensionObject, value });
      placed.set(jobOrderID, machine);
    }
  }
  return placed;
}

async function readFirstSignal(machine) {
  for (const member of await below(machine.nodeId, "HasComponent")) {
    for (const { nodeId, browseName, typeDefinition } of await below(member.nodeId, "HasComponent")) {
      if (typeDefinition.value !== opcua.VariableTypeIds.AnalogItemType) continue;
      const { historyData } = await session.readHistoryValue(nodeId, new Date(0), new Date(), { returnBounds: false });
      const unit = (await read(await find(nodeId, "/EngineeringUnits"))).displayName.text;
      return { name: browseName.name, unit, values: historyData.dataValues.map((data) => data.value.value) };
    }
  }
}

const [responses, acknowledgements, acknowledged] = [{}, [], []];
await listen(`ns=${isa95};i=1006`, [`${isa95}:JobResponse`], ({ jobOrderID, jobState, jobResponseData, materialActuals }) => {
  if (jobState[0].stateNumber !== ENDED) return;
  const { Step, GoodQuantity, ActualProductionTime } = byId(jobResponseData);
  responses[jobOrderID] = { lot: materialActuals[0].materialLotID, Step, GoodQuantity, ActualProductionTime };
});
const alarmFields = ["ConditionId", "EventId", "SourceName", "Severity", "ActiveState.Id", "AckedState.Id", "Comment"];
await listen("AlarmConditionType", alarmFields, (condition, event, source, severity, active, acked, comment) => {
  if (active && !acked) acknowledgements.push(session.acknowledgeCondition(condition, event, `${source} at ${severity}`));
  if (acked) acknowledged.push(comment.text);
});

const machines = await findMachines();
const placed = await orderLots(machines);
while (Object.keys(responses).length < placed.size) await sleep(20);
for (const [value, machine] of placed) await command(machine, "Clear", { dataType: DataType.String, value });
const left = await Promise.all(machines.map(async ({ control }) => read(await find(control, `/${isa95}:JobOrderList`))));
const answers = (await Promise.all(acknowledgements)).map((status) => status.name);
const signal = await readFirstSignal(machines[0]);
console.log(JSON.stringify({ report: { responses, left: left.flat().length, answers, acknowledged, signal } }));
await session.close(true);
await client.disconnect();
