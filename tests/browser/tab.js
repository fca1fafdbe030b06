// One tab of the page, as an operator sees and works it.

import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";

export const DEADLINE_MS = 60_000;

/** Repeats `check` until it no longer throws. */
export async function eventually(check) {
  const deadline = Date.now() + DEADLINE_MS;
  for (;;) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() > deadline) throw error;
      await sleep(100);
    }
  }
}

export class Tab {
  constructor(page) {
    this.page = page;
  }

  async text(selector) {
    return (await this.page.locator(selector).innerText()).replace(/\s+/g, " ").trim();
  }

  shows(selector, pattern) {
    return eventually(async () => assert.match(await this.text(selector), pattern));
  }

  bannerSays(word, reason = /./) {
    return eventually(async () => {
      assert.equal(await this.text("#banner-word"), word);
      assert.match(await this.text("#banner-text"), reason);
    });
  }

  /** Opening a port drops what was sent before, so a scenario waits for this before it scans. */
  isConnected() {
    return this.shows("#link-state", /Idle/);
  }

  press(name, within = "body") {
    return this.page.locator(within).getByRole("button", { name, exact: true }).first().click();
  }

  /** Fills in the open form, and sends it. */
  async answer(fields) {
    for (const [name, value] of Object.entries(fields))
      await this.page.fill(`#prompt [name=${name}]`, value);
    await this.page.click("#prompt .primary");
  }

  /** The place on the bed that the viewer reads out at a point of its canvas. */
  async bedAt(x, y) {
    await this.page.hover("#viewer", { position: { x, y } });
    return (await this.text("#pointer"))
      .replaceAll("−", "-")
      .match(/-?[\d.]+/g)
      .map(Number);
  }

  /** The viewer's red, green and blue at a place on the bed. */
  async colourAt(xMm, yMm) {
    const [from, to] = [await this.bedAt(100, 100), await this.bedAt(400, 400)];
    const place = [xMm, yMm].map(
      (mm, axis) => 100 + (300 * (mm - from[axis])) / (to[axis] - from[axis]),
    );
    const read = (canvas, [x, y]) => [
      ...canvas.getContext("2d").getImageData(x, y, 1, 1).data.slice(0, 3),
    ];
    return this.page.locator("#viewer").evaluate(read, place);
  }

  /** How many pixels of a canvas have the hue of what is missing, and a sum that changes with any. */
  survey(selector) {
    return this.page.locator(selector).evaluate((canvas) => {
      const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
      let [orange, sum] = [0, 0];
      for (let i = 0; i < data.length; i += 4) {
        if (data[i] > 1.4 * data[i + 1] && data[i + 1] > 1.2 * data[i + 2]) orange++;
        sum += data[i];
      }
      return { orange, sum };
    });
  }
}
