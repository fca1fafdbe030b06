import assert from "node:assert/strict";
import { eventually } from "../tab.js";

// `left` swells by 20 µm a layer, and the capture ends before it reaches the limit.
export default async function ({ machine, open }) {
  const tab = await open();
  await tab.isConnected();
  assert.equal(await tab.page.getByRole("button", { name: "Height", exact: true }).count(), 0);
  assert.doesNotMatch(await tab.text("#trends"), /Rise/);

  await machine("kill");
  await machine("start replay swelling/b.cap --config swelling/build.toml");
  await tab.page.reload();
  await tab.shows("#findings-title", /Layer 8/);
  await tab.shows("#notices", /top of left has risen 1\d\d µm.* left before the limit/);
  await tab.shows("#trends figure[title^='Rise: of']", /Rise 1\d\d µm/);
  await tab.painted("#trends figure[title^='Rise: of'] canvas", "200");
  await tab.press("Height");
  await tab.shows("#legend", /Height, µm −300 300/);
  const highest = (least, most) =>
    eventually(async () => {
      const texts = await tab.texts("#profile");
      const um = Number(texts.map(({ text }) => /^Highest (\d+) µm/.exec(text)?.[1]).find(Boolean));
      assert.ok(least <= um && um <= most, `the profile reaches ${um} µm`);
    });
  await highest(130, 175);

  await tab.pointAt([11, 2]);
  await tab.shows("#pointer", /\d+ µm/);
  await tab.drawRuler([3, 2], [11, 2]);
  await highest(0, 30);
  await tab.press("left");
  await tab.shows("#parts", /Rise 1\d\d µm .*Waviness \d+ µm/);
}
