import assert from "node:assert/strict";
import { eventually } from "../tab.js";

export default async function ({ machine, open }) {
  const tab = await open();
  await tab.isConnected();
  await machine("scan 3");
  await tab.shows("#findings-title", /Layer 3/);
  await tab.shows("#advice", /set-up may be wrong .*\[calibration\] flip_x = false .*--amend/);
  const [advice, findings] = await Promise.all(["#advice", "#findings"].map((id) => tab.page.locator(id).boundingBox()));
  assert.ok(advice.y < findings.y);
  assert.equal(await tab.text("#findings-tools"), "Add note");

  await tab.page.context().grantPermissions(["clipboard-read", "clipboard-write"]);
  await tab.press("Copy");
  const copied = () => tab.page.evaluate(() => navigator.clipboard.readText());
  await eventually(async () => assert.equal(await copied(), "flip_x = false"));
}
