import assert from "node:assert/strict";
import { eventually } from "../tab.js";

export default async function ({ machine, open }) {
  const tab = await open();
  // A lit name is dark on a light ground.
  const lit = (selector, name) =>
    eventually(async () => {
      const tags = await Promise.all(["left", "right"].map((each) => tab.painted(selector, each)));
      assert.deepEqual(tags.filter(({ ink }) => ink < "#8").map(({ text }) => text), name ? [name] : []);
    });
  await tab.isConnected();
  await machine("scan 3");
  await tab.shows("#viewer-caption", /Layer 3/);

  // Each name lies on its own part, and pointing at a part shows its row.
  for (const name of ["left", "right"]) {
    const { x, y } = await tab.painted("#viewer", name);
    const [xMm] = await tab.bedAt(x, y);
    assert.equal(xMm < 8, name === "left");
    await tab.shows("#pointer", new RegExp(`Solid.* ${name}$`));
    await tab.shows("#parts .lit", new RegExp(`^${name} `));
  }
  await tab.page.hover("#banner");
  await lit("#viewer", null);
  const plain = await tab.survey("#viewer");
  await tab.page.hover("#parts [data-part=left]");
  await lit("#viewer", "left");
  assert.ok((await tab.survey("#viewer")).sum > plain.sum, "it is outlined");

  // While the form asks about scrapping one part, no other can be taken for it.
  await tab.page.click("#viewer", { position: await tab.pointOf([12, 5]) });
  await tab.press("Stop judging");
  await tab.shows("#prompt", /Stop judging right/);
  await tab.page.hover("#parts [data-part=left]");
  await lit("#viewer", "right");
  await tab.press("Cancel");
  await tab.press("right");

  await tab.page.hover("#banner");
  await tab.page.fill("#layer-number", "30");
  await tab.page.keyboard.press("Enter");
  await tab.page.hover("#parts [data-part=right]");
  await tab.painted("#viewer", "right, not in this layer");

  await tab.press("3D model");
  await tab.press("Turn");
  await tab.page.hover("#parts [data-part=right]");
  await lit("#model", "right");
  await tab.page.hover("#model", { position: await tab.painted("#model", "left") });
  await tab.shows("#parts .lit", /^left /);
}
