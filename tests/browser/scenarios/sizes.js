import assert from "node:assert/strict";

export default async function ({ machine, open }) {
  const tab = await open();
  const { page } = tab;
  const overflows = (selector) =>
    page.locator(selector).evaluate((it) => [it.scrollWidth > it.clientWidth + 1, it.scrollHeight > it.clientHeight + 1]);
  const isInView = (element) => {
    const { x, width, bottom } = element.getBoundingClientRect();
    return element.contains(document.elementFromPoint(x + width / 2, bottom - 2));
  };
  await tab.isConnected();
  for (const order of ["scan 1", "lose-scans 1", "scan-holed 2"]) await machine(order);
  await tab.shows("#viewer-caption", /Layer 3/);
  await tab.shows("#notices", /Unknown/);

  // A cell is a layer's number and no more.
  for (const layer of ["1", "2", "3"]) await tab.painted("#strip-near", layer);

  for (const [width, height] of [[1366, 650], [1024, 700], [1920, 1080]]) {
    await page.setViewportSize({ width, height });
    assert.deepEqual(await overflows("html"), [false, false], `${width} x ${height}`);
    for (const selector of ["#parts li:last-child", "#strip-whole", "#viewer"])
      assert.ok(await page.locator(selector).evaluate(isInView), `${selector} at ${width} x ${height}`);
    await page.locator("#viewer-caption strong").evaluate((it) => (it.textContent = "Layer 3600"));
    assert.equal((await overflows("#viewer-caption strong"))[0], false, `the layer's number at ${width} x ${height}`);
  }

  await page.setViewportSize({ width: 360, height: 740 });
  assert.equal((await overflows("html"))[0], false);
  const lineHeight = await page.locator("#banner-reason").evaluate((it) => parseFloat(getComputedStyle(it).lineHeight));
  const longHeight = await page.locator("#banner-reason").evaluate((it) => {
    it.append(" and more".repeat(20));
    return it.clientHeight;
  });
  assert.ok(longHeight > 4 * lineHeight, "a long reason is not cut short");
  // Both at once: the page may write the banner afresh at any moment, which moves them.
  const [image, controls] = await page.evaluate(() =>
    ["#viewer", "#jump"].map((selector) => document.querySelector(selector).getBoundingClientRect().toJSON()),
  );
  assert.ok(image.width > 300);
  const gap = controls.y - (image.y + image.height);
  assert.ok(gap > 0 && gap < 110, `${gap} px between the image and its controls`);
}
