import assert from "node:assert/strict";

export default async function ({ machine, open }) {
  const [tab, other] = [await open(), await open("#tab=log")];
  await tab.isConnected();
  await machine("scan 2");
  await tab.shows("#findings-title", /Layer 2/);

  await tab.press("Add note");
  await tab.answer({ text: "rake checked", by: "day shift" });
  await other.shows("#log", /\d\d:\d\d:\d\d Note on layer 2 rake checked day shift/);
  await other.shows("#findings", /rake checked/);

  await tab.press("left");
  await tab.press("Stop judging");
  await tab.answer({});
  await other.shows("#parts", /left Scrapped/);
  await machine("scan-holed 2");
  await other.bannerSays("GO", /Layer 3 /);
  await tab.press("Judge again");
  await tab.answer({});
  await other.shows("#log", /Began judging left again/);

  await tab.operate("Correct the layer number", { layer: "10" });
  await other.shows("#log", /number to 10/);
  await machine("scan 1");
  await other.bannerSays("GO", /Layer 10 /);

  // A refusal says why, and keeps what was typed.
  await tab.operate("Correct the layer number", { layer: "4000000000" });
  await tab.shows("#prompt .refusal", /layer/i);
  assert.equal(await tab.page.inputValue("#prompt [name=layer]"), "4000000000");

  await tab.operate("Start a new build", { name: "second plate" });
  await other.shows("#tally", /^0 go/);
  await machine("scan 1");
  // The logger has counted on from the first build.
  await other.bannerSays("NOT WATCHING", /layer number is in doubt/);
  await tab.press("Acknowledge", "#notices");
  await other.bannerSays("GO", /Layer 1 /);

  await tab.page.selectOption("#builds", "1");
  await tab.shows("#viewer-caption", /Layer 10 Earlier build/);
  await tab.shows("#tally", /4 go 0 no-go 6 unknown/);
  await tab.shows("#banner-figures", /Layer 1 of/);
  assert.match(await tab.page.getAttribute("#report", "href"), /build=1$/);
  await tab.press("left");
  await tab.shows("#parts", /Decide/);
  assert.equal(await tab.page.locator("[data-do=stop-judging]").count(), 0);
}
