import assert from "node:assert/strict";
import { eventually } from "../tab.js";

export default async function ({ machine, open }) {
  const tab = await open("#tab=findings");
  const listed = (...layers) =>
    eventually(async () => assert.deepEqual(await tab.page.locator("#catalogue .layer").allInnerTexts(), layers));
  await tab.isConnected();
  await tab.shows("#catalogue-end", /No findings/);
  for (const order of ["scan 1", "scan-hole 2 4 0.625", "scan 2", "scan-hole 11 6 2", "scan 2", "scan-hole 3 10 1", "scan 2"])
    await machine(order);

  await listed("5", "8", "2");
  await tab.press("Layers");
  await listed("2", "5", "8");
  await tab.page.click("[data-value=layer][data-do=sort]");
  await listed("8", "5", "2");
  await tab.page.selectOption("#filter-part", { label: "left" });
  await listed("8", "2");
  await tab.page.check("#filters [name=no_go]");
  await listed("8");

  await tab.page.click("#catalogue .area");
  await tab.shows("#viewer-caption", /Layer 8 Not live/);
  await tab.isCentredOn([3.5, 10.5]);
  await tab.page.goBack();
  await listed("8");

  // The largest defect has most of the orange.
  await tab.press("3D model");
  await tab.press("Turn");
  await tab.shows("#model-caption", /Layers 1–10/);
  await eventually(async () => assert.ok((await tab.survey("#model")).orange > 100));
  await tab.page.click("#model", { position: (await tab.survey("#model")).place });
  await tab.shows("#viewer-caption", /Layer 5 Not live/);
  await tab.isCentredOn([12, 7]);
}
