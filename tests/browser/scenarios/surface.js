import assert from "node:assert/strict";
import { eventually } from "../tab.js";

export default async function ({ machine, open }) {
  await machine("kill");
  await machine("save-image bed_1.png 0");
  await machine("save-image bed_2.png 0.3");
  await machine("save-image bed_3.png 0");
  await machine("start run --config build.toml --watch in --data images");
  const tab = await open("#tab=findings");
  await tab.shows("#findings-title", /Layer 3 bed_3.png Go/);
  await tab.bannerSays("NO-GO", /Layer 2: .*porous/);
  await tab.shows("#link", /Reading in/);

  await tab.shows("#catalogue", /^2 Porous ?no-go left 1 layer/);
  await tab.page.click("#catalogue .part");
  await tab.shows("#legend", /Porous Bulging Dull/);
  await tab.shows("#parts", /left.*Here \d+% porous.* right/);
  await tab.shows("#trends figure[title^=Porous]", /Porous [1-9]\d/);
  await tab.painted("#trends figure[title^=Porous] canvas", "8");
  await tab.pointAt([4, 7]);
  await tab.shows("#pointer", /(Porous|Bulging).* left/);
  await tab.pointAt([12, 7]);
  await tab.shows("#pointer", /Sound.* right/);
  await tab.press("left");
  await tab.shows("#parts", /Porous [1-9]\d.* Bulging .* Dull .* Unmelted .* Unknown 0 mm²/);

  // The deviations have no colour for it, and must not look clean.
  await tab.press("Deviation");
  await tab.shows("#legend", /Missing/);
  await tab.painted("#viewer", "Porous: left");
  await tab.press("Show", "#findings");
  await tab.shows("#legend", /Porous/);

  await machine("kill");
  await machine("start view --data images");
  await tab.page.reload();
  await tab.bannerSays("STORED", /2 parts: 1 no-go, 1 unknown Ends at layer 3 of 40/);
  await tab.painted("#viewer", "right");
  await tab.press("left");
  await eventually(async () => assert.equal(await tab.text("#parts .buttons"), "Report"));
  for (const name of ["Operate", "Acknowledge", "Add note"])
    assert.equal(await tab.page.getByRole("button", { name }).count(), 0, name);
}
