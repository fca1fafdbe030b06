import assert from "node:assert/strict";
import { eventually } from "../tab.js";

/** Lets a request reach the daemon, and keeps its answer from the page until `meanwhile` is done. */
async function withAnswerHeld({ page }, url, meanwhile) {
  let release;
  const released = new Promise((resolve) => (release = resolve));
  const hold = async (route) => {
    const response = await route.fetch();
    await released;
    await route.fulfill({ response });
  };
  await page.route(url, hold, { times: 1 });
  await meanwhile();
  const finished = page.waitForEvent("requestfinished", (request) => url.test(request.url()));
  release();
  await finished;
  // A later request gives the page the time to act on that answer.
  await page.evaluate(() => fetch("api/v1/status").then((response) => response.text()));
}

export default async function ({ machine, open }) {
  const tab = await open("#tab=model");
  await tab.isConnected();
  for (const order of ["scan 2", "scan-holed 3"]) await machine(order);
  await tab.shows("#model-caption", /Layers 1–3/);

  await tab.press("Turn");
  await eventually(async () => assert.ok((await tab.survey("#model")).orange > 100));
  await withAnswerHeld(tab, /findings\?.*lowest_layer/, async () => {
    await tab.page.click("#model", { position: (await tab.survey("#model")).place });
    await tab.press("Log");
  });
  await eventually(() => assert.match(tab.page.url(), /#tab=log$/));

  await tab.press("Layer");
  await withAnswerHeld(tab, /\/actions$/, async () => {
    await tab.operate("Start a new build", { name: "second plate", by: "day shift" });
    await tab.shows("#viewer-absence", /Waiting for the first layer/);
    await tab.page.selectOption("#builds", "1");
    await tab.shows("#viewer-caption", /Layer 3 Earlier build/);
  });
  await tab.shows("#prompt", /^$/);
  await tab.shows("#viewer-caption", /Layer 3 Earlier build/);
}
