import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { eventually } from "../tab.js";

const [HOLE, MELT, POWDER] = [[4, 8], [12, 7], [12, 13]];
const isOrange = ([red, , blue]) => red > 200 && blue < 100;
const isLight = (colour) => colour.every((level) => level > 200);
const isDark = (colour) => colour.every((level) => level < 60);

export default async function ({ machine, open }) {
  const tab = await open();
  const looks = (place, isRight) =>
    eventually(async () => {
      const colour = await tab.colourAt(...place);
      assert.ok(isRight(colour), `${colour} at ${place} fails ${isRight.name}`);
    });
  await tab.isConnected();
  await machine("scan 9");
  await machine("scan-holed 2");
  await tab.shows("#viewer-caption", /Layer 10/);
  await tab.shows("#banner-figures", /Remaining \d.*ends about/);
  await looks(HOLE, isOrange);

  // The samples fill under 2% of a 16-bit range, so unstretched they would all be black.
  await tab.press("Raw");
  await tab.shows("#legend", /stretched 12\d\d 22\d\d/);
  await looks(MELT, isLight);
  await looks(HOLE, isDark);
  await tab.press("Reference");
  await looks(HOLE, isLight);
  await tab.press("Binary");
  await looks(HOLE, isDark);
  await looks(POWDER, isDark);

  await tab.press("Path");
  await tab.shows("#legend", /Hatch/);
  await tab.press("Exposure");
  await tab.shows("#legend", /J\/mm²/);
  await looks(HOLE, (colour) => !isDark(colour));
  await tab.press("Exposure");
  await tab.press("Deviation");

  await looks(HOLE, isOrange);
  const before = await tab.survey("#viewer");
  await tab.page.click(".group");
  await eventually(async () => assert.ok((await tab.survey("#viewer")).orange > 4 * before.orange));
  await tab.isCentredOn(HOLE);

  const downloading = tab.page.waitForEvent("download");
  await tab.page.getByRole("link", { name: "CLI" }).click();
  assert.match(await readFile(await (await downloading).path(), "utf8"), /\$\$HEADERSTART/);
  const links = await tab.page.locator("#report, #exports a").evaluateAll((all) => all.map((a) => a.href));
  assert.equal(links.length, 6);
  for (const link of links) assert.ok((await tab.page.request.get(link)).ok(), link);

  // 2 x 2 mm in one layer of 0.05 mm, of 6 x 10 mm in ten.
  await tab.press("3D model");
  await tab.shows("#volumes", /left 30 0\.(2|19|21) 0 right 18 0 0/);
  await eventually(async () => assert.ok((await tab.survey("#model")).orange > 100));
  const { sum } = await tab.survey("#model");
  await eventually(async () => assert.notEqual((await tab.survey("#model")).sum, sum, "it turns"));
}
