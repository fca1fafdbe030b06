import assert from "node:assert/strict";
import { eventually } from "../tab.js";

export default async function ({ machine, open }) {
  const watcher = await open();
  await watcher.isConnected();
  for (const order of ["scan 1", "scan-holed 3"]) await machine(order);
  await watcher.shows("#banner-figures", /Layer 2 /);
  await watcher.operate("Correct the layer number", { layer: "5000", by: "day shift" });
  await watcher.shows("#prompt", /^$/);
  await machine("scan 1");
  // In steps, each with its own deadline, since the daemon stores every layer that it skips.
  for (let layers = 500; layers < 5000; layers += 500) {
    await eventually(async () => assert.ok(parseInt(await watcher.text("#tally .unknown")) > layers));
  }
  await watcher.shows("#tally", /2 go 1 no-go 4997 unknown/);

  // Neither the requests nor the document grow with the layers.
  let requests = 0;
  const tab = await open("", (page) => page.on("request", (request) => (requests += /\/layers/.test(request.url()))));
  await tab.shows("#viewer-caption", /Layer 5000/);
  assert.ok(requests < 10, `${requests} requests`);
  assert.ok((await tab.page.locator("*").count()) < 700);

  // One layer in 5,000 is narrower than a pixel, and can still be seen and pressed.
  await eventually(async () => assert.ok((await tab.survey("#strip-whole")).orange > 20));
  await tab.page.click("#strip-whole", { position: { x: 4, y: 8 } });
  await tab.shows("#findings-title", /Layer 2 No-go/);
}
