import assert from "node:assert/strict";
import { eventually } from "../tab.js";

export default async function ({ machine, open }) {
  const tab = await open();
  await tab.isConnected();
  await tab.bannerSays("NOT WATCHING");
  await tab.shows("#viewer-absence", /Waiting for the first layer/);

  await machine("scan 1");
  await tab.bannerSays("GO", /Layer 1 /);
  await tab.shows("#banner-figures", /Layer 1 of 40 Data age \d+ s/);
  await tab.shows("#viewer-caption", /Layer 1 Live/);
  await tab.shows("#parts", /left.*Go.*right.*Go/);
  assert.match(await tab.page.title(), /^GO /);

  await tab.press("Scan");
  const blank = await tab.survey("#scan");
  await machine("begin-scan");
  await tab.shows("#scan-caption", /Scanning layer 2 [45]\d%/);
  await eventually(async () => assert.ok((await tab.survey("#scan")).sum > 2 * blank.sum));
  await machine("end-scan");
  await tab.shows("#scan-caption", /No scan in progress/);

  await tab.press("Layer");
  await machine("lose-scans 1");
  await machine("scan 1");
  await tab.shows("#viewer-caption", /Layer 4 Live/);
  await tab.shows("#tally", /3 go 0 no-go 1 unknown/);
  await tab.shows("#notices", /Unknown: layer 3/);
  await tab.bannerSays("GO", /1 layer unknown/);

  await machine("unplug");
  await tab.bannerSays("NOT WATCHING", /disconnected/);
  await tab.shows("#viewer-caption", /Layer 4 Not current/);
}
