import assert from "node:assert/strict";
import { eventually } from "../tab.js";

export default async function ({ machine, open }) {
  const tab = await open();
  await tab.isConnected();
  await machine("scan 2");
  await tab.shows("#viewer-caption", /Layer 2 /);
  await tab.shows("#link", /Machine's log missing/);
  const plain = await tab.survey("#strip-near");

  await machine("log Builds.State.CurrentBuild.CurrentHeight 0.1");
  await machine("log OPC.PowerSupply.HighVoltage.ArcTrip True");
  await tab.shows("#link", /Machine's log following/);
  await tab.shows("#tally", /0 unknown 1$/);
  await tab.shows("#findings", /arc trip at .*08:15/);
  await eventually(async () => assert.notEqual((await tab.survey("#strip-near")).sum, plain.sum));
  await tab.press("Log");
  await tab.shows("#log", /From the machine's log: layer 2 .*arc trip/);
}
