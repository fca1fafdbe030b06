import assert from "node:assert/strict";

export default async function ({ machine, open }) {
  const tab = await open();
  const decide = async (part, decision, fields) => {
    await tab.press(part);
    await tab.press("Decide");
    await tab.page.getByLabel(decision).check();
    await tab.answer(fields);
    await tab.shows(`#parts [data-part=${part}] .tag`, new RegExp(decision));
  };
  await tab.isConnected();
  for (const order of ["scan 2", "scan-holed 2", "scan 1"]) await machine(order);
  await tab.shows("#viewer-caption", /Layer 4 Finished/);
  await tab.bannerSays("NO-GO", /Layer 3/);
  await tab.press("Acknowledge", "#banner");
  await tab.answer({ by: "day shift" });
  await tab.bannerSays("FINISHED", /^2 parts: 1 no-go, 1 go 1 no-go layer$/);

  await decide("left", "Reject", { text: "a hole" });
  await tab.operate("Edit the build's details", { machine: "A1-7", powder_lot: "Ti-0412" });
  await tab.shows("#details", /Machine A1-7 Powder lot Ti-0412/);

  // The record is still open once the next build has begun.
  await tab.operate("Start a new build", { name: "second plate" });
  await tab.bannerSays("NOT WATCHING", /first layer/);
  await tab.page.selectOption("#builds", "1");
  await tab.shows("#viewer-caption", /Earlier build/);
  await tab.giveName("quality");
  await decide("right", "Accept", {});
  await tab.press("Serial");
  await tab.answer({ serial: "SN-0042" });
  await tab.shows("#parts", /Serial number SN-0042 Accept quality/);
  await tab.press("Note");
  await tab.answer({ text: "sent to CT" });
  await tab.press("Log");
  await tab.shows("#log", /Note on right sent to CT quality.*Decision on right: Accept.*Decision on left: Reject a hole day shift/);
  const link = await tab.page.locator("#parts").getByRole("link", { name: "Report" }).evaluate((a) => a.href);
  assert.match(await (await tab.page.request.get(link)).text(), /SN-0042/);
  assert.match(link, /build=1&part=right$/);

  // The logger's counter ran on, so the last layer is believed only once its number is confirmed.
  await machine("scan 4");
  await tab.bannerSays("NOT WATCHING", /layer number is in doubt/);
  await tab.press("Acknowledge", "#notices");
  await tab.bannerSays("FINISHED");

  // Switching the logger off after a build is no hazard.
  await machine("unplug");
  await tab.shows("#link-state", /Disconnected/);
  await tab.bannerSays("FINISHED", /^2 parts: 2 go Every layer was a go$/);
}
