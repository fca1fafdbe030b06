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

/** Run in the page: each canvas keeps the texts of its last painting, and where they are. */
export function recordTexts() {
  const { prototype } = CanvasRenderingContext2D;
  const { clearRect, fillText } = prototype;
  prototype.clearRect = function (...box) {
    this.canvas.texts = [];
    clearRect.apply(this, box);
  };
  prototype.fillText = function (text, x, y) {
    this.canvas.texts.push({ text, x, y, ink: this.fillStyle });
    fillText.call(this, text, x, y);
  };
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

  async operate(name, fields) {
    await this.press("Operate");
    await this.press(name);
    await this.answer(fields);
  }

  async giveName(by) {
    await this.page.click("#operator");
    await this.press("Change name");
    await this.answer({ by });
  }

  /** The texts of a canvas's last painting. */
  texts(selector) {
    return this.page.locator(selector).evaluate((canvas) => canvas.texts ?? []);
  }

  /** A text that is painted on a canvas, once it is there. */
  painted(selector, text) {
    return eventually(async () => {
      const texts = await this.texts(selector);
      return texts.find((each) => each.text === text) ?? assert.fail(`no ${text} on ${selector}`);
    });
  }

  /** The position that is read out at a point of a canvas. */
  async bedAt(x, y, selector = "#viewer") {
    await this.page.hover(selector, { position: { x, y } });
    const position = await this.text("#pointer > :first-child");
    return position.replaceAll("−", "-").match(/-?[\d.]+/g).map(Number);
  }

  /** The point of a canvas that shows a place: on the bed, or across and up a section. */
  async pointOf(mm, selector = "#viewer", axes = [0, 1]) {
    const { width, height } = await this.page.locator(selector).boundingBox();
    const [first, second] = [[width / 2 - 60, height / 2 - 30], [width / 2 + 60, height / 2 + 10]];
    const [from, to] = [await this.bedAt(...first, selector), await this.bedAt(...second, selector)];
    const [x, y] = axes.map((axis, i) => first[i] + ((second[i] - first[i]) * (mm[i] - from[axis])) / (to[axis] - from[axis]));
    return { x, y };
  }

  async pointAt(mm, selector = "#viewer", axes = undefined) {
    await this.page.hover(selector, { position: await this.pointOf(mm, selector, axes) });
  }

  /** Drags the ruler between two places on the bed. */
  async drawRuler(fromMm, toMm) {
    const { mouse } = this.page;
    const { x, y } = await this.page.locator("#viewer").boundingBox();
    const [from, to] = [await this.pointOf(fromMm), await this.pointOf(toMm)];
    await this.press("Ruler");
    await mouse.move(x + from.x, y + from.y);
    await mouse.down();
    await mouse.move(x + to.x, y + to.y, { steps: 3 });
    await mouse.up();
  }

  /** Waits until the middle of the viewer shows a place on the bed. */
  isCentredOn([xMm, yMm]) {
    return eventually(async () => {
      const { width, height } = await this.page.locator("#viewer").boundingBox();
      const [x, y] = await this.bedAt(width / 2, height / 2);
      assert.ok(Math.hypot(x - xMm, y - yMm) < 0.5, `the middle is at ${x}, ${y}`);
    });
  }

  /** The viewer's red, green and blue at a place on the bed. */
  async colourAt(...mm) {
    const place = await this.pointOf(mm);
    const read = (canvas, { x, y }) => [
      ...canvas.getContext("2d").getImageData(x, y, 1, 1).data.slice(0, 3),
    ];
    return this.page.locator("#viewer").evaluate(read, place);
  }

  /**
   * Sums up a canvas. `orange` counts the pixels with the hue of what is missing, `place` is the
   * middle of their longest run, and `sum` adds up the red of every pixel, to show any change.
   */
  survey(selector) {
    return this.page.locator(selector).evaluate((canvas) => {
      const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
      const oranges = [];
      let sum = 0;
      for (let i = 0; i < data.length; i += 4) {
        if (data[i] > 1.4 * data[i + 1] && data[i + 1] > 1.2 * data[i + 2]) oranges.push(i / 4);
        sum += data[i];
      }
      let [middle, longest, start] = [0, 0, 0];
      oranges.forEach((pixel, index) => {
        if (pixel !== oranges[index - 1] + 1) start = pixel;
        if (pixel - start > longest) [middle, longest] = [(start + pixel) >> 1, pixel - start];
      });
      const place = { x: middle % canvas.width, y: Math.floor(middle / canvas.width) };
      return { orange: oranges.length, place, sum };
    });
  }
}
