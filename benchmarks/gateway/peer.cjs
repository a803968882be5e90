// One charging session with ocpp-rpc as the charger. It fails on any frame that the strict mode does not pass.

const { RPCClient } = require("ocpp-rpc");

const [endpoint, version] = process.argv.slice(2);
const client = new RPCClient({ endpoint, identity: version, protocols: [`ocpp${version}`], strictMode: true, maxReconnects: 20 });
const timestamp = () => new Date().toISOString();
const seen = new Set();

function fail(error) {
  console.error(error);
  process.exit(1);
}

function answer(method, params) {
  if (method === "GetConfiguration") return {};
  if (method === "GetVariables") return { getVariableResult: params.getVariableData.map((one) => ({ ...one, attributeStatus: "UnknownVariable" })) };
  if (method === "SetVariables") return { setVariableResult: params.setVariableData.map(({ component, variable }) => ({ component, variable, attributeStatus: "Accepted" })) };
  return { status: "Accepted" };
}

const hasProfile = new Promise((resolve) => {
  client.handle(({ method, params }) => {
    seen.add(method);
    if (method === "SetChargingProfile" && JSON.stringify(params).includes('"limit":16')) setTimeout(resolve, 2000);
    return answer(method, params);
  });
});
for (const event of ["strictValidationFailure", "badMessage"]) client.on(event, fail);

async function session16() {
  await client.call("BootNotification", { chargePointVendor: "peer", chargePointModel: "peer" });
  await client.call("StatusNotification", { connectorId: 1, errorCode: "NoError", status: "Preparing" });
  await client.call("Authorize", { idTag: "A" });
  const { transactionId } = await client.call("StartTransaction", { connectorId: 1, idTag: "A", meterStart: 0, timestamp: timestamp() });
  await hasProfile;
  await client.call("MeterValues", { connectorId: 1, transactionId, meterValue: [{ timestamp: timestamp(), sampledValue: [{ value: "5" }] }] });
  await client.call("StopTransaction", { transactionId, meterStop: 9, timestamp: timestamp() });
}

async function session201() {
  const idToken = { idToken: "A", type: "ISO14443" };
  const event = (eventType, seqNo, more) => client.call("TransactionEvent", {
    eventType, seqNo, timestamp: timestamp(), triggerReason: "Trigger", transactionInfo: { transactionId: "t1" }, ...more,
  });
  await client.call("BootNotification", { reason: "PowerUp", chargingStation: { vendorName: "peer", model: "peer" } });
  await client.call("StatusNotification", { evseId: 1, connectorId: 1, connectorStatus: "Occupied", timestamp: timestamp() });
  await client.call("Authorize", { idToken });
  await event("Started", 0, { idToken, evse: { id: 1 } });
  await hasProfile;
  await event("Updated", 1, { meterValue: [{ timestamp: timestamp(), sampledValue: [{ value: 5 }] }] });
  await event("Ended", 2);
}

async function main() {
  await client.connect();
  await (version === "1.6" ? session16() : session201());
  await client.call("Heartbeat", {});
  await client.close();
  console.log(`OCPP ${version} passed, with ${[...seen].sort().join(", ")}`);
}

main().catch(fail);
