// Runs one scenario in Chromium or Firefox. `cargo test --test e2e page:: -- --ignored` starts this,
// and is the machine at the other end of standard input and output (tests/e2e/page/machine.rs).

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import path from "node:path";
import { createInterface } from "node:readline";
import { chromium, firefox } from "playwright-core";
import { DEADLINE_MS, Tab, recordTexts } from "./tab.js";

function findProgram(...names) {
  const folders = process.env.PATH.split(path.delimiter);
  const places = folders.flatMap((folder) => names.map((name) => path.join(folder, name)));
  return places.find(existsSync) ?? assert.fail(`there is no ${names[0]} on PATH`);
}

const BROWSERS = {
  chromium: () =>
    chromium.launch({
      executablePath: findProgram("chromium", "chromium-browser"),
      args: ["--disable-gpu", "--disable-quic", "--disable-background-networking"],
    }),
  // This channel drives an ordinary Firefox, over WebDriver BiDi. Playwright is held at 1.64, since
  // 1.66 sends a command that Firefox ESR 153 does not know.
  firefox: () =>
    firefox.launch({
      channel: "moz-firefox",
      executablePath: findProgram("firefox-esr", "firefox"),
      firefoxUserPrefs: { "network.dns.disabled": true, "network.captive-portal-service.enabled": false },
    }),
};

const lines = createInterface({ input: process.stdin });
const answers = lines[Symbol.asyncIterator]();

async function machine(order) {
  console.log(order);
  return (await answers.next()).value ?? assert.fail(`the machine failed at "${order}"`);
}

const { default: scenario } = await import(`./scenarios/${process.argv[2]}.js`);
const browser = await BROWSERS[process.argv[3]]();
try {
  const origin = await machine("start");
  const context = await browser.newContext({ viewport: { width: 1440, height: 900 } });
  context.setDefaultTimeout(DEADLINE_MS);

  // In every scenario the page must throw nothing, break no policy, and call nobody else.
  const faults = [];
  context.on("weberror", (error) => faults.push(error.error().stack));
  context.on(
    "dialog",
    (dialog) => faults.push(`a dialog: ${dialog.message()}`) && dialog.dismiss(),
  );
  context.on(
    "console",
    (message) => /Policy|Trusted/.test(message.text()) && faults.push(message.text()),
  );
  context.on(
    "request",
    (request) => request.url().startsWith(origin) || faults.push(request.url()),
  );

  async function open(address = "", prepare) {
    const page = await context.newPage();
    await page.addInitScript(recordTexts);
    await prepare?.(page);
    await page.goto(new URL(address, origin).href);
    return new Tab(page);
  }
  try {
    await scenario({ machine, open });
  } finally {
    assert.deepEqual(faults, []);
  }
} finally {
  await browser.close();
  lines.close();
}
