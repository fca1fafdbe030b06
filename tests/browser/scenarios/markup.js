import assert from "node:assert/strict";
import { eventually } from "../tab.js";

const NAME = '<img src=x onerror="alert(1)">';

export default async function ({ machine, open }) {
  const tab = await open();
  const showsAsText = async (selector, text = NAME) => {
    await eventually(async () => assert.ok((await tab.text(selector)).includes(text), selector));
    assert.equal(await tab.page.locator("img[src=x], body script").count(), 0);
  };
  await tab.isConnected();
  await machine("scan 1");
  await machine("scan-holed 2");
  for (const selector of ["#banner-reason", "#parts", ".groups"]) await showsAsText(selector);

  await tab.press("3D model");
  await showsAsText("#volumes");

  const script = "</p><script>alert(2)</script>";
  await tab.press("Findings");
  await showsAsText("#catalogue");
  await tab.press(NAME);
  await tab.press("Stop judging");
  await showsAsText("#prompt");
  await tab.answer({ text: script, by: NAME });
  await tab.press("Log");
  await showsAsText("#log", `Stopped judging ${NAME} ${script} ${NAME}`);

  await showsAsText("#operator");
  await tab.operate("Edit the build's details", { machine: NAME });
  await showsAsText("#details");
  await tab.operate("Start a new build", { name: NAME });
  await showsAsText("#builds");
}
