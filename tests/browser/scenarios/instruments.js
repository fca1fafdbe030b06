import assert from "node:assert/strict";
import { eventually } from "../tab.js";

const [X_Z, Y_Z] = [[0, 2], [1, 2]];

export default async function ({ machine, open }) {
  const tab = await open();
  const reads = (mm, words, selector, axes) =>
    eventually(async () => {
      await tab.pointAt(mm, selector, axes);
      assert.match(await tab.text("#pointer"), words);
    });
  await tab.isConnected();
  for (const order of ["scan 4", "scan-hole 3 9 2", "scan-hole 3 9 2", "scan 4"]) await machine(order);
  await tab.shows("#viewer-caption", /Layer 10 Live/);

  // Playing shows every layer in turn, and stops at the last.
  await tab.page.evaluate(() => {
    const caption = document.querySelector("#viewer-caption strong");
    const seen = (window.seen = []);
    new MutationObserver(() => seen.push(caption.textContent)).observe(caption, { childList: true });
  });
  await tab.press("Deviation");
  await tab.page.keyboard.press("Space");
  const layers = Array.from({ length: 10 }, (_, index) => `Layer ${index + 1}`);
  await eventually(async () => assert.deepEqual(await tab.page.evaluate("seen"), layers));
  await tab.page.getByRole("button", { name: "Play" }).waitFor();

  for (const key of ["g", "5", "Enter"]) await tab.page.keyboard.press(key);
  await tab.shows("#viewer-caption", /Layer 5 /);
  await reads([4, 10], /mm Missing · grey \d+ left/);
  await reads([8, 14], /mm Powder · grey \d+$/);
  await tab.press("Raw");
  await reads([12, 7], /mm 22\d\d counts right/);
  await reads([4, 10], /mm 12\d\d counts left/);
  await tab.press("Deviation");

  // 3 by 4 mm.
  await tab.drawRuler([2, 2], [5, 6]);
  await eventually(async () => {
    const texts = await tab.texts("#viewer");
    assert.ok(texts.some(({ text }) => /^(4\.9|5\.0)\d mm$/.test(text)));
  });

  // The hole is from 3 to 5 mm in X, 9 to 11 mm in Y, and 0.2 to 0.3 mm in Z.
  await tab.press("Cut a section");
  await tab.page.click("#viewer", { position: await tab.pointOf([4, 10.5]) });
  await tab.shows("#section-caption", /^Y = 10\.[45]\d mm$/);
  await reads([4, 0.275], /Missing Layer 6/, "#section", X_Z);
  await reads([4, 0.325], /Solid Layer 7/, "#section", X_Z);
  await reads([12, 0.275], /Powder Layer 6/, "#section", X_Z);
  await eventually(async () => assert.ok((await tab.survey("#section")).orange > 100));
  await tab.press("Along Y");
  await reads([10, 0.225], /Missing Layer 5/, "#section", Y_Z);
  await reads([6, 0.225], /Solid Layer 5/, "#section", Y_Z);
  await tab.page.click("#section", { position: await tab.pointOf([6, 0.125], "#section", Y_Z) });
  await tab.shows("#locator-layer", /layer 3/);

  // It grows with the build, and follows the plan view.
  await machine("scan 1");
  await reads([6, 0.525], /Solid Layer 11/, "#section", Y_Z);
  await tab.page.click("#locator");
  await tab.shows("#section-caption", /^X = (7\.9|8\.0)\d mm$/);
  await reads([10, 0.225], /Powder Layer 5/, "#section", Y_Z);
}
