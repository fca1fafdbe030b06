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
  for (const selector of ["#banner-reason", "#parts", ".causes"]) await showsAsText(selector);

  await tab.press("3D model");
  await showsAsText("#volumes");

  const script = "</p><script>alert(2)</script>";
  await tab.press("Stop judging");
  await showsAsText("#prompt");
  await tab.answer({ text: script, by: NAME });
  await tab.press("Log");
  await showsAsText("#log", `Stopped judging ${NAME} ${script} ${NAME}`);

  await tab.press("Operate");
  await tab.press("Start a new build");
  await tab.answer({ name: NAME });
  await showsAsText("#builds");
}
