// The page's modules that need no browser.

import assert from "node:assert/strict";
import { test } from "node:test";
import { deflateSync } from "node:zlib";
import { go } from "../../src/http/page/assets/data/address.js";
import { conditionOf } from "../../src/http/page/assets/data/condition.js";
import { groupsOf } from "../../src/http/page/assets/data/layer.js";
import { duration, figure, fixed } from "../../src/http/page/assets/lib/format.js";
import { Camera } from "../../src/http/page/assets/viewer/camera.js";
import { PartMap } from "../../src/http/page/assets/viewer/part-map.js";
import { readSamples } from "../../src/http/page/assets/viewer/png.js";

/** A grey PNG of rows that are filtered already. Its data is split in two; its CRCs are not read. */
function png(width, bits, rows) {
  const word = (value) => Buffer.from(value.toString(16).padStart(8, "0"), "hex");
  const chunk = (name, data) => [word(data.length), name, data, word(0)];
  const header = Buffer.concat([word(width), word(rows.length), Buffer.of(bits, 0, 0, 0, 0)]);
  const data = deflateSync(Buffer.from(rows.flat()));
  const halves = [data.subarray(0, 5), data.subarray(5)].flatMap((half) => chunk("IDAT", half));
  return new Blob([Buffer.alloc(8), ...chunk("IHDR", header), ...halves, ...chunk("IEND", "")]);
}

test("a PNG keeps all 16 bits through each filter", async () => {
  const rows = [
    [0, 1, 2, 3, 250],
    [1, 1, 200, 1, 100],
    [2, 0, 1, 0, 255],
    [3, 4, 0, 0, 10],
    [4, 1, 5, 1, 1],
  ];
  const { samples } = await readSamples(png(2, 16, rows));
  assert.deepEqual(
    [...samples],
    [0x102, 0x3fa, 0x1c8, 0x22c, 0x1c9, 0x22b, 0x464, 0x351, 0x569, 0x552],
  );
});

test("a PNG's packed samples are taken apart", async () => {
  const { samples } = await readSamples(
    png(3, 4, [
      [0, 0x12, 0x50],
      [0, 0x03, 0x40],
    ]),
  );
  assert.deepEqual([...samples], [1, 2, 5, 0, 3, 4]);
});

const GO = {
  state: "go",
  reason: "fine",
  why_not_watching: null,
  alarms: [],
  verdicts: { go: 1, no_go: 0, unknown: 0 },
};

test("an old go is not believed, though no request has failed", () => {
  assert.equal(conditionOf({ status: GO, failure: null, heardAt: 0, now: 2000 }).state, "go");
  const old = conditionOf({ status: GO, failure: null, heardAt: 0, now: 600_000 });
  assert.equal(old.state, "not-watching");
  assert.match(old.reason, /10 min ago/);
});

test("an open no-go does not hide that a layer is overdue", () => {
  const alarms = [4, 9].map((layer) => ({
    kind: "no-go",
    first_layer: layer,
    last_layer: layer,
    message: "a hole",
  }));
  const status = {
    ...GO,
    state: "no-go",
    why_not_watching: "layer 12 is overdue",
    alarms,
  };
  const { state, reason, whyNotWatching } = conditionOf({ status, failure: null, heardAt: 0, now: 0 });
  assert.deepEqual([state, reason, whyNotWatching], ["no-go", "Layer 4: a hole", "Layer 12 is overdue"]);
});

test("a finished build is a go only for the parts that were judged to their tops", () => {
  const part = (verdict, judged = true) => ({ role: "part", verdict, judged });
  const status = {
    ...GO,
    state: "not-watching",
    why_not_watching: "the capture has ended",
    finished: true,
    latest: { layer: 20 },
    parts: [part("go"), part("go"), part(null), part("go", false), { role: "support" }],
    build: { layer_count: 90, parts: [20, 21, 90, 5, 5].map((last_layer) => ({ last_layer })) },
  };
  const feed = { failure: null, heardAt: 0, now: 0 };
  const { state, outcome, reason, detail, whyNotWatching } = conditionOf({ ...feed, status });
  assert.deepEqual(
    [state, outcome, reason, detail, whyNotWatching],
    ["finished", "unknown", "4 parts: 2 unknown, 1 scrapped, 1 go", "Ends at layer 20 of 90", null],
  );
  const miscounted = { ...status, alarms: [{ kind: "numbering" }] };
  assert.equal(conditionOf({ ...feed, status: miscounted }).state, "not-watching");
});

test("a ring's name is on the ring, and a part in its hole is told from it", () => {
  const rows = ["1111111", "1000001", "1022001", "1022001", "1000001", "1111111", "0000000"];
  const image = { width: 7, height: 7, samples: Uint16Array.from(rows.join("")) };
  const parts = ["ring", "pin"].map((name) => ({ name, role: "part" }));
  const map = new PartMap({ fov_mm: [0, 0, 7, 7], parts }, image);
  const places = [[0.5, 4], [3, 4], [5.5, 4], [3, 0.5], [-1, 4]];
  assert.deepEqual(places.map((mm) => map.nameAt(mm)), ["ring", "pin", "ring", null, null]);
  assert.deepEqual(["ring", "pin"].map((name) => map.isClear([1, 2, 6, 6], name)), [false, true]);
  assert.deepEqual(map.places[0], { name: "ring", boxMm: [0, 1, 7, 7], anchorMm: [3.5, 6.5] });
});

test("without models, parts are found by their bounds in the layers that they are in", () => {
  const part = (name, first_layer, bounds_mm) => ({ name, role: "part", first_layer, last_layer: 9, bounds_mm });
  const parts = [part("pin", 5, [2, 6, 0, 3, 7, 1]), part("ring", 1, [1, 1, 0, 8, 8, 1]), part("old", 1, null)];
  const nameIn = (layer) => PartMap.ofBounds({ fov_mm: [0, 0, 9, 9], parts }, layer).nameAt([2.5, 6.5]);
  assert.deepEqual([4, 5, 10].map(nameIn), ["ring", "pin", null]);
});

test("the findings of one track are one group, and a no-go comes first", () => {
  const findings = [
    { track: 1, part: "cup", area_mm2: 3, no_go: false, bbox_mm: [0, 0, 1, 1] },
    { track: 2, part: null, area_mm2: 2, no_go: true, bbox_mm: [5, 5, 6, 6] },
    { track: 1, part: "cage", area_mm2: 1, no_go: false, bbox_mm: [2, -1, 3, 0] },
  ];
  const [first, second] = groupsOf({ findings });
  assert.deepEqual([first.track, first.parts], [2, []]);
  const { area_mm2: area, bbox_mm: box, regions, parts } = second;
  assert.deepEqual([area, box, regions, parts], [4, [0, -1, 3, 1], 2, ["cup", "cage"]]);
});

test("the camera has Y up, and zooms about the pointer", () => {
  const camera = new Camera();
  camera.framePx = [0, 0, 600, 600];
  camera.showWhole([-30, -30, 30, 30]);
  assert.deepEqual(camera.toPx([-30, 30]), [0, 0]);
  camera.zoomBy(4, [100, 500]);
  assert.deepEqual([camera.pxPerMm, camera.toMm([100, 500])], [40, [-20, -20]]);
});

test("the address follows the page, but not over a link that was just pressed", ({ mock }) => {
  mock.timers.enable({ apis: ["setTimeout"] });
  globalThis.location = { hash: "" };
  globalThis.history = { replaceState: (_state, _title, hash) => (location.hash = hash) };
  go({ tab: "log" });
  mock.timers.runAll();
  assert.equal(location.hash, "#tab=log");

  // The browser changes the address at once, and tells the page later.
  go({ tab: "scan" });
  location.hash = "#build=1";
  mock.timers.runAll();
  assert.equal(location.hash, "#build=1");
});

test("figures read well", () => {
  assert.deepEqual([0, 0.0712, 1.234, -12.34, 8124.4].map(figure), [
    "0",
    "0.071",
    "1.23",
    "−12.3",
    "8,124",
  ]);
  assert.equal(fixed(-0.001, 1), "0.0");
  assert.deepEqual([-1, 119, 3599, 20_412, 200_000].map(duration), [
    "0 s",
    "119 s",
    "59 min",
    "5 h 40 min",
    "2 d 7 h",
  ]);
});
