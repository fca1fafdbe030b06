import assert from "node:assert/strict";
import { eventually } from "../tab.js";

function countTones() {
  const { start } = OscillatorNode.prototype;
  window.tones = 0;
  OscillatorNode.prototype.start = function (...when) {
    window.tones++;
    start.apply(this, when);
  };
}

export default async function ({ machine, open }) {
  const first = await open("", (page) => page.addInitScript(countTones));
  const second = await open();
  const acknowledgeButtons = () => second.page.locator("#banner [data-do=acknowledge]").count();
  await first.isConnected();
  await first.press("Sound off");
  await machine("scan 2");
  await first.bannerSays("GO", /Layer 2 /);
  assert.equal(await first.page.evaluate("tones"), 1, "only the tone that confirms the setting");

  await machine("scan-holed 2");
  for (const tab of [first, second]) await tab.bannerSays("NO-GO", /Layer 3: .* missing from left/);
  await eventually(async () => assert.ok((await first.page.evaluate("tones")) > 1));
  await first.press("Acknowledge", "#banner");
  await first.shows("#prompt", /Who acknowledges/);
  await first.answer({ by: "  " });
  assert.equal(await acknowledgeButtons(), 1, "not without a name");
  await first.answer({ by: "night shift" });
  await second.bannerSays("NO-GO", /Acknowledged/);

  // The same defect does not alarm again, unless it grows.
  await machine("scan-holed 2");
  await second.shows("#banner-figures", /Layer 4 /);
  assert.equal(await acknowledgeButtons(), 0);
  await machine("scan-holed 3");
  await second.bannerSays("NO-GO", /Layer 5: .*Acknowledge/);

  // Good layers do not take a no-go down.
  await machine("scan 2");
  await second.shows("#banner-figures", /Layer 7 /);
  await second.bannerSays("NO-GO", /Layer 5: /);

  await second.press("False alarm");
  await second.shows("#prompt", /as night shift/);
  assert.equal(await second.page.locator("#prompt [name=by]").count(), 0, "asked once a browser");
  await second.answer({ text: "a reflection" });
  await first.bannerSays("GO", /3 no-go layers/);
  await first.press("Log");
  await first.shows("#log", /Marked layer 5 as a false alarm a reflection night shift.*Acknowledged layer 3 night shift/);
}
