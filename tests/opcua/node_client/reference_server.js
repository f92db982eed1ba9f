// node-opcua's own server with the few nodes that subscriptions.js uses: node reference_server.js PORT PKI_FOLDER
// Only their values are made up here. All services are node-opcua's.
import opcua from "node-opcua";

const { DataType, StatusCodes } = opcua;
const server = new opcua.OPCUAServer({
  host: "127.0.0.1",
  hostname: "127.0.0.1",
  port: Number(process.argv[2]),
  serverCapabilities: { minSupportedSampleRate: 0 }, // so that it reports every change, as the plant does
  securityModes: [opcua.MessageSecurityMode.None],
  securityPolicies: [opcua.SecurityPolicy.None],
  serverCertificateManager: new opcua.OPCUACertificateManager({ rootFolder: process.argv[3] }),
  userCertificateManager: new opcua.OPCUACertificateManager({ rootFolder: `${process.argv[3]}/users` }),
});
await server.initialize();
const space = server.engine.addressSpace;
const own = space.registerNamespace("urn:shopsim");
const plant = own.addObject({ nodeId: "s=Plant", browseName: "Plant", organizedBy: space.rootFolder.objects, eventNotifier: 1 });
const named = (path) => ({ nodeId: `s=${path}`, browseName: path.split("/").at(-1), componentOf: plant });

function variable(path, dataType, value, range) {
  const settings = { ...named(path), dataType, minimumSamplingInterval: 0 };
  const node = range ? own.addAnalogDataItem({ ...settings, engineeringUnitsRange: range }) : own.addVariable(settings);
  node.setValueFromSource({ dataType, value });
  return node;
}

function method(name, types, act) {
  const inputArguments = types.map((type, index) => ({ name: `argument ${index}`, dataType: DataType[type] }));
  const { componentOf, ...identity } = named(`Plant/${name}`);
  own.addMethod(componentOf, { ...identity, inputArguments }).bindMethod(async (_arguments, _context) => {
    act();
    return { statusCode: StatusCodes.Good };
  });
}

function announce(severity, ...messages) {
  for (const text of messages) {
    const message = { dataType: DataType.LocalizedText, value: { text } };
    plant.raiseEvent("BaseEventType", { message, severity: { dataType: DataType.UInt16, value: severity } });
  }
}

variable("Plant/Tags/counter", "Double", 0);
variable("Plant/Tags/level", "Double", 0, { low: 0, high: 200 });
variable("Plant/Tags/note", "String", "none");
const failures = variable("Machines/M/Failures", "Double", 0);
let [failed, minutes, clock] = [0, 1, null];
own.addVariable({
  ...named("Machines/N/OEE"),
  dataType: "Double",
  minimumSamplingInterval: 50,
  value: { get: () => new opcua.Variant({ dataType: DataType.Double, value: 1 / minutes }) },
});

method("BreakMachine", ["String", "Double"], () => {
  failures.setValueFromSource({ dataType: "Double", value: ++failed }, failed % 2 ? StatusCodes.BadSensorFailure : StatusCodes.Good);
  announce(100, "intervention");
  announce(700, "machine_down", "M is down");
});
method("RepairMachine", ["String"], () => announce(100, "intervention", "machine_up", "M is up"));
method("Dispatch", ["String", "String", "String"], () => {});
method("Resume", [], () => (clock = setInterval(() => minutes++, 10)));
method("Pause", [], () => clearInterval(clock));

await server.start();
console.log("listening");
