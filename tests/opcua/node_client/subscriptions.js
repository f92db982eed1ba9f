// What OPC 10000-4 demands of subscriptions: node subscriptions.js URL
// It runs against the plant and against reference_server.js, and prints "ok" or the failure of each case as JSON.
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import opcua from "node-opcua";

const { AttributeIds, DataChangeFilter, DataType, DeadbandType, MonitoringMode, TimestampsToReturn } = opcua;
const client = opcua.OPCUAClient.create({ applicationName: "node MES", endpointMustExist: false, connectionStrategy: { maxRetry: 0 } });
await client.connect(process.argv[2]);

const COUNTER = "Plant/Tags/counter", LEVEL = "Plant/Tags/level", NOTE = "Plant/Tags/note";
const OVERFLOW = 0x480;
const SETTLE = 60; // ms in which a server has seen a change

class Session {
  static opened = [];

  static async open() {
    const self = new Session();
    self.raw = await client.createSession();
    self.ns = (await self.raw.readNamespaceArray()).indexOf("urn:shopsim");
    Session.opened.push(self);
    return self;
  }

  id = (path) => `ns=${this.ns};s=${path}`;
  send = (service, request) => promisify(this.raw[service]).call(this.raw, request);
  read = (path, indexRange) => this.raw.read({ nodeId: this.id(path), attributeId: AttributeIds.Value, indexRange });

  async write(path, ...values) {
    for (const value of values) {
      const dataType = typeof value === "string" ? DataType.String : DataType.Double;
      const wanted = { nodeId: this.id(path), attributeId: AttributeIds.Value, value: { value: { dataType, value } } };
      assert.equal((await this.raw.write(wanted)).name, "Good");
      await sleep(15); // node-opcua's server merges changes that follow each other at once
    }
  }

  async call(method, ...values) {
    const inputArguments = values.map((value) => ({ dataType: typeof value === "string" ? "String" : "Double", value }));
    const result = await this.raw.call({ objectId: this.id("Plant"), methodId: this.id(`Plant/${method}`), inputArguments });
    assert.equal(result.statusCode.name, "Good");
  }

  async breakAndRepair(times = 1) {
    while (times--) {
      await this.call("BreakMachine", "M", 0);
      await this.call("RepairMachine", "M");
    }
  }

  async subscribe(settings) {
    const usual = { requestedPublishingInterval: 50, requestedMaxKeepAliveCount: 2, requestedLifetimeCount: 1000 };
    const { subscriptionId } = await this.send("createSubscription", { ...usual, publishingEnabled: true, ...settings });
    return (this.subscriptionId = subscriptionId);
  }

  async watch(path, settings = {}, { mode = "Reporting", attribute = "Value" } = {}) {
    const item = {
      itemToMonitor: { nodeId: this.id(path), attributeId: AttributeIds[attribute] },
      monitoringMode: MonitoringMode[mode],
      requestedParameters: { clientHandle: 1, samplingInterval: 0, queueSize: 100, discardOldest: true, ...settings },
    };
    const subscriptionId = this.subscriptionId ?? (await this.subscribe());
    const request = { subscriptionId, timestampsToReturn: TimestampsToReturn.Both, itemsToCreate: [item] };
    return (await this.send("createMonitoredItems", request)).results[0];
  }

  listen = (filter, settings) => this.watch("Plant", { filter, ...settings }, { attribute: "EventNotifier" });

  async watchFromZero(path, settings) {
    await this.write(path, 0);
    const item = await this.watch(path, settings);
    assert.deepEqual(await this.heard(), [0]);
    return item;
  }

  async message() {
    const response = await this.send("publish", { subscriptionAcknowledgements: [] });
    return response.notificationMessage.notificationData.flatMap((part) => part.monitoredItems ?? part.events);
  }

  // All up to the next keep-alive.
  async notifications() {
    await sleep(SETTLE);
    const found = [];
    for (let more; (more = await this.message()).length; ) found.push(...more);
    return found;
  }

  heard = async () => (await this.notifications()).map((one) => one.eventFields?.[0].value.text ?? one.value.value.value);
}

const deadband = (type, deadbandValue) => new DataChangeFilter({ trigger: 1, deadbandType: DeadbandType[type], deadbandValue });

function messagesWhere(operator, field, dataType, value) {
  const filter = opcua.constructEventFilter(["Message"]);
  const filterOperands = [
    new opcua.SimpleAttributeOperand({ typeDefinitionId: "i=2041", browsePath: [field], attributeId: AttributeIds.Value }),
    new opcua.LiteralOperand({ value: { dataType, value } }),
  ];
  filter.whereClause = new opcua.ContentFilter({ elements: [{ filterOperator: opcua.FilterOperator[operator], filterOperands }] });
  return filter;
}

const cases = {
  async "a deadband on a text is refused"(s) {
    assert.equal((await s.watch(NOTE, { filter: deadband("Absolute", 1) })).statusCode.name, "BadFilterNotAllowed");
  },

  async "a change of status passes a deadband"(s) {
    await s.watch("Machines/M/Failures", { filter: deadband("Absolute", 1000) });
    await s.breakAndRepair(12);
    const statuses = new Set((await s.notifications()).map((one) => one.value.statusCode.name));
    assert.deepEqual(statuses, new Set(["Good", "BadSensorFailure"]));
  },

  async "a deadband counts from the last queued value"(s) {
    await s.watchFromZero(COUNTER, { filter: deadband("Absolute", 2) });
    await s.write(COUNTER, 1, 2, 3, 4, 5, 6);
    assert.deepEqual(await s.heard(), [3, 6]);
  },

  async "a percent deadband needs a range"(s) {
    assert.ok((await s.watch(COUNTER, { filter: deadband("Percent", 1) })).statusCode.isBad());
    await s.watchFromZero(LEVEL, { filter: deadband("Percent", 1) });
    await s.write(LEVEL, 1, 2, 3, 4, 5, 6);
    assert.deepEqual(await s.heard(), [3, 6]);
  },

  async "a value that changes with time alone is sent as it is read"(s) {
    await s.watch("Machines/N/OEE", { samplingInterval: 50 });
    await s.call("Dispatch", "A", "S", "N");
    let sent, read;
    do {
      await s.call("Resume");
      await sleep(300);
      await s.call("Pause");
      await sleep(200);
      sent = (await s.heard()).at(-1);
    } while (sent === null); // the plant makes half of its values bad, for the sake of another case
    do read = await s.read("Machines/N/OEE");
    while (read.statusCode.isBad());
    assert.ok(sent < 0.5);
    assert.equal(sent, read.value.value);
  },

  async "an unchanged value keeps its source timestamp"(s) {
    const first = await s.read(COUNTER);
    await sleep(20);
    assert.equal((await s.read(COUNTER)).sourceTimestamp.getTime(), first.sourceTimestamp.getTime());
  },

  async "a transferred subscription goes on, with initial values"(s) {
    await s.watchFromZero(COUNTER);
    const heir = await Session.open();
    const moved = await heir.send("transferSubscriptions", { subscriptionIds: [s.subscriptionId], sendInitialValues: true });
    assert.equal(moved.results[0].statusCode.name, "Good");
    assert.deepEqual(await heir.heard(), [0]);
    await heir.write(COUNTER, 5);
    assert.deepEqual(await heir.heard(), [5]);
  },

  async "a full queue marks the value after the gap"(s) {
    await s.watchFromZero(COUNTER, { queueSize: 3 });
    await s.write(COUNTER, 1, 2, 3, 4, 5, 6);
    const heard = (await s.notifications()).map(({ value }) => [value.value.value, value.statusCode.value]);
    assert.deepEqual(heard, [[4, OVERFLOW], [5, 0], [6, 0]]);
  },

  async "a sampling interval thins out the changes"(s) {
    const item = await s.watchFromZero(COUNTER, { samplingInterval: 500 });
    await s.write(COUNTER, 1, 2, 3, 4, 5, 6);
    await sleep(600);
    const heard = await s.heard();
    assert.deepEqual([item.revisedSamplingInterval, heard.length <= 2, heard.at(-1)], [500, true, 6]);
  },

  async "an item that only samples reports once it may"(s) {
    await s.write(COUNTER, 0);
    const { monitoredItemId } = await s.watch(COUNTER, {}, { mode: "Sampling" });
    await sleep(SETTLE);
    await s.write(COUNTER, 1, 2);
    assert.deepEqual(await s.heard(), []);
    const request = { subscriptionId: s.subscriptionId, monitoringMode: MonitoringMode.Reporting, monitoredItemIds: [monitoredItemId] };
    await s.send("setMonitoringMode", request);
    assert.deepEqual(await s.heard(), [0, 1, 2]);
  },

  async "a message has no more notifications than asked for"(s) {
    await s.subscribe({ maxNotificationsPerPublish: 2 });
    await s.watchFromZero(COUNTER);
    await s.write(COUNTER, 1, 2, 3, 4, 5);
    await sleep(SETTLE);
    assert.deepEqual([(await s.message()).length, (await s.message()).length, (await s.message()).length], [2, 2, 1]);
  },

  async "a modified publishing interval applies"(s) {
    await s.watchFromZero(COUNTER);
    const slower = { requestedPublishingInterval: 400, requestedMaxKeepAliveCount: 2, requestedLifetimeCount: 1000 };
    const revised = await s.send("modifySubscription", { subscriptionId: s.subscriptionId, ...slower });
    await s.write(COUNTER, 1);
    await s.message();
    const began = Date.now();
    await s.message();
    assert.deepEqual([revised.revisedPublishingInterval, Date.now() - began > 300], [400, true]);
  },

  async "a modified where clause replaces the old one"(s) {
    const { monitoredItemId } = await s.listen(messagesWhere("GreaterThan", "Severity", "UInt16", 100));
    await s.breakAndRepair();
    assert.deepEqual(await s.heard(), ["machine_down", "M is down"]);
    const requestedParameters = { queueSize: 100, filter: messagesWhere("LessThan", "Severity", "UInt16", 700) };
    await s.send("modifyMonitoredItems", { subscriptionId: s.subscriptionId, itemsToModify: [{ monitoredItemId, requestedParameters }] });
    await s.breakAndRepair();
    assert.deepEqual(await s.heard(), ["intervention", "intervention", "machine_up", "M is up"]);
  },

  async "a where clause with Like is applied or refused"(s) {
    const item = await s.listen(messagesWhere("Like", "Message", "String", "machine%"));
    await s.breakAndRepair();
    assert.deepEqual(await s.heard(), item.statusCode.isBad() ? [] : ["machine_down", "machine_up"]);
  },

  async "a full queue of events begins with an overflow event"(s) {
    await s.listen(opcua.constructEventFilter(["EventType"]), { queueSize: 3 });
    await s.breakAndRepair();
    assert.equal((await s.notifications())[0].eventFields[0].value.value, opcua.ObjectTypeIds.EventQueueOverflowEventType);
  },

  async "a session cannot delete the subscription of another"(s) {
    await s.watchFromZero(COUNTER);
    const { results } = await (await Session.open()).send("deleteSubscriptions", { subscriptionIds: [s.subscriptionId] });
    await s.write(COUNTER, 1);
    assert.deepEqual([results[0].name, await s.heard()], ["BadSubscriptionIdInvalid", [1]]);
  },
};

const outcomes = {};
for (const [name, check] of Object.entries(cases)) {
  outcomes[name] = await check(await Session.open()).then(() => "ok", (error) => error.message);
  for (const session of Session.opened.splice(0)) await session.raw.close(true);
}
console.log(JSON.stringify({ report: outcomes }));
await client.disconnect();
