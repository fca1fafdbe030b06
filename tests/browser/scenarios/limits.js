import assert from "node:assert/strict";
import { eventually } from "../tab.js";

const MISSING = "#trends figure[title^=Missing] canvas";

export default async function ({ machine, open }) {
  const tab = await open();
  let layer = 0;
  const restartWith = async (lines) => {
    await tab.shows("#banner-figures", new RegExp(`Layer ${layer} `));
    await machine("kill");
    await tab.shows("#link-state", /Not known/);
    await machine(`configure ${lines}`);
    await machine("start");
    await tab.isConnected();
  };
  const scan = (order) => machine(order).then(() => layer++);
  await tab.isConnected();
  await scan("scan 1");
  await restartWith("[gauge] no_go_area_mm2=50");
  await scan("scan-holed 1");
  await restartWith("[gauge]");
  await scan("scan 1");
  await tab.shows("#banner-figures", /Layer 3 /);

  // The loose limit is written over the middle layer, whose hole is therefore not marked as over it.
  const { width } = await tab.page.locator(MISSING).boundingBox();
  await eventually(async () => {
    const [loose, now] = [await tab.painted(MISSING, "50"), await tab.painted(MISSING, "0.5")];
    assert.ok(width / 3 < loose.x && loose.x < width / 2 && now.x > loose.x);
    assert.equal((await tab.survey(MISSING)).orange, 0);
  });
  await scan("scan-holed 1");
  await tab.shows("#viewer-caption", /Layer 4 /);
  await eventually(async () => assert.ok((await tab.survey(MISSING)).orange > 0));
}
