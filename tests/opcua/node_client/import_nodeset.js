// Loads the output of `shopsim nodeset` after the official NodeSets, and lists the arguments of its methods:
// node import_nodeset.js FILE
import opcua from "node-opcua";

const { standard, di, ia, machinery, isa95JobControl, machineryJobs } = opcua.nodesets;
const space = opcua.AddressSpace.create();
await opcua.generateAddressSpace(space, [standard, di, ia, machinery, isa95JobControl, machineryJobs, process.argv[2]]);

const described = (listed) => listed.map(({ name, dataType }) => `${name}:${space.findNode(dataType).browseName.name}`);
const nodes = [...space.getNamespace("urn:shopsim").nodeIterator()];
const methods = nodes
  .filter((node) => node.nodeClass === opcua.NodeClass.Method)
  .map((node) => [node.nodeId.value, [described(node.getInputArguments()), described(node.getOutputArguments())]]);
console.log(JSON.stringify({ report: { nodes: nodes.length, methods: Object.fromEntries(methods) } }));
space.dispose();
