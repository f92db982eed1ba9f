// A minimal MES that knows only the companion specifications: node client.js URL OPERATIONS
// It orders each job that a machine offers as a work master, until so many job orders have ended.
import opcua from "node-opcua-client";

const { AttributeIds, DataType, OPCUAClient, TimestampsToReturn, VariantArrayType, constructEventFilter, makeBrowsePath, ofType } = opcua;
const ENDED = 5;
const [url, operations] = [process.argv[2], Number(process.argv[3])];
const client = OPCUAClient.create({ applicationName: "node MES", endpointMustExist: false, connectionStrategy: { maxRetry: 0 } });

await client.withSessionAsync(url, async (session) => {
  const uris = await session.readNamespaceArray();
  const [di, machinery, jobs, isa95] = ["DI/", "Machinery/", "Machinery/Jobs/", "ISA95-JOBCONTROL_V2/"]
    .map((name) => uris.indexOf(`http://opcfoundation.org/UA/${name}`));
  const find = async (start, path) => (await session.translateBrowsePath(makeBrowsePath(start, path))).targets[0].targetId;
  const read = async (nodeId) => (await session.read({ nodeId, attributeId: AttributeIds.Value })).value.value;
  const noComment = { dataType: DataType.LocalizedText, arrayType: VariantArrayType.Array, value: [] };
  const call = async (object, name, ...inputArguments) => {
    const result = await session.call({ objectId: object, methodId: await find(object, `/${isa95}:${name}`), inputArguments });
    if (!result.statusCode.isGood()) throw new Error(`${name}: ${result.statusCode}`);
    return result.outputArguments.map((argument) => argument.value);
  };
  const accepted = ([status]) => status[0] === 0 && status[1] === 1;

  const report = { machines: [], states: [], ended: [], responses: [] };
  const subscription = await session.createSubscription2({ requestedPublishingInterval: 20, publishingEnabled: true });
  const watch = (nodeId, attributeId, filter) =>
    subscription.monitor({ nodeId, attributeId }, { samplingInterval: 0, queueSize: 1000, filter }, TimestampsToReturn.Both);
  const folder = await find("i=85", `/${machinery}:Machines`);
  const machines = [];
  for (const { nodeId } of (await session.browse({ nodeId: folder, referenceTypeId: "Organizes", browseDirection: 0 })).references) {
    const blocks = await find(nodeId, `/${machinery}:MachineryBuildingBlocks`);
    const [control, results] = await Promise.all(
      ["JobOrderControl", "JobOrderResults"].map((name) => find(blocks, `/${jobs}:JobManagement/${jobs}:${name}`)),
    );
    report.machines.push(await read(await find(nodeId, `/${di}:Identification/${di}:SerialNumber`)));
    const state = await watch(await find(blocks, `/${machinery}:MachineryItemState/CurrentState`), AttributeIds.Value);
    state.on("changed", (value) => report.states.push(value.value.value.text));
    const filter = constructEventFilter([`${isa95}:JobOrder`, `${isa95}:JobState`], ofType(`ns=${isa95};i=1006`));
    (await watch(results, AttributeIds.EventNotifier, filter)).on("changed", ([order, states]) => {
      if (states.value[0].stateNumber === ENDED) report.ended.push([results, order.value.jobOrderID]);
    });
    const [offers, orders] = await Promise.all(["WorkMaster", "JobOrderList"].map((name) => find(control, `/${isa95}:${name}`)));
    machines.push({ control, offers, orders });
  }

  for (let sent = 0; report.ended.length < operations; await new Promise((resolve) => setTimeout(resolve, 10))) {
    for (const { control, offers, orders } of sent < operations ? machines : []) {
      const offer = (await read(offers)).find(({ parameters }) => parameters.some(({ ID }) => ID === "Step")); // products have none
      if (!offer || (await read(orders)).some(({ state }) => state[0].stateNumber !== ENDED)) continue;
      const value = await session.constructExtensionObject(opcua.coerceNodeId(`ns=${isa95};i=3008`), { jobOrderID: offer.ID });
      const order = { dataType: DataType.ExtensionObject, value };
      const done = sent++ % 2
        ? accepted(await call(control, "StoreAndStart", order, noComment))
        : accepted(await call(control, "Store", order, noComment)) &&
          accepted(await call(control, "Start", { dataType: DataType.String, value: offer.ID }, noComment));
      if (!done) throw new Error(`${offer.ID} was refused`);
    }
  }
  for (const [results, value] of report.ended) {
    const [response] = await call(results, "RequestJobResponseByJobOrderID", { dataType: DataType.String, value });
    report.responses.push([response.jobOrderID, response.jobState[0].stateText.text]);
  }
  console.log(JSON.stringify({ machines: report.machines, states: report.states, responses: report.responses }));
  await subscription.terminate();
});
