import assert from "node:assert/strict";

export default async function ({ machine, open }) {
  const tab = await open();
  const { keyboard } = tab.page;
  await tab.isConnected();
  for (const order of ["scan 2", "scan-holed 2", "scan-holed 2", "scan 2", "lose-scans 1", "scan 1"]) await machine(order);
  await tab.shows("#viewer-caption", /Layer 8 Live/);

  await keyboard.press("ArrowLeft");
  await tab.shows("#viewer-absence", /No frame arrived/);
  await keyboard.press("ArrowLeft");
  await tab.shows("#viewer-caption", /Layer 6 Not live/);
  await tab.press("Zoom in");
  const looksAt = await tab.bedAt(200, 200);
  await tab.press("Add note");
  await keyboard.type("half a thought");

  await machine("scan 3");
  await tab.shows("#position", /5 behind live/);
  await tab.shows("#banner-figures", /Layer 11 /);
  assert.match(await tab.text("#viewer-caption"), /Layer 6 Not live/);
  assert.deepEqual(await tab.bedAt(200, 200), looksAt);
  assert.equal(await tab.page.inputValue(":focus"), "half a thought");
  await keyboard.press("Escape");

  await tab.page.fill("#layer-number", "1");
  await keyboard.press("Enter");
  await tab.shows("#findings-title", /Layer 1 Go/);
  await tab.press("Next problem");
  await tab.shows("#findings-title", /Layer 3 No-go/);
  const link = await tab.page.getAttribute("#layer-link", "href");
  await keyboard.press("n");
  await tab.shows("#findings-title", /Layer 7 Unknown/);
  assert.ok(await tab.page.isDisabled("#next-problem"));

  await tab.press("Follow live");
  await machine("scan 1");
  await tab.shows("#viewer-caption", /Layer 12 Live/);

  const linked = await open(link);
  await linked.shows("#viewer-caption", /Layer 3 Not live/);
  await linked.page.goto(linked.page.url().replace("build=1", "build=9"));
  await linked.shows("#viewer-absence", /There is no build 9/);
}
