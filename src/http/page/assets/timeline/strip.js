// The strip of layers, twice: the whole build, and a cell for each layer near the one on show.
// A verdict is told by height or fill as well as by colour.

import { pinLayer } from "../data/address.js";
import { isMachineFault, layerRange } from "../data/build.js";
import { state, watch } from "../data/state.js";
import { byId } from "../lib/dom.js";
import { clamp, roundStep, ticks } from "../lib/scale.js";
import { Surface, colour } from "../lib/surface.js";

const CELL_REM = 2.6;
/** The least width of a problem, so that one layer in thousands shows. */
const PROBLEM_PX = 3;
/** A press this near a problem on the whole build means that problem. */
const SNAP_PX = 5;
const INKS = { go: "layer-go", "no-go": "no-go", unknown: "unknown" };

/** The layers that have cells. They stay put until the one on show nears an end. */
let cells = { first: 1, count: 1 };

export function startStrip() {
  const whole = new Surface(byId("strip-whole", HTMLCanvasElement), paintWhole);
  const near = new Surface(byId("strip-near", HTMLCanvasElement), (surface) => {
    paintNear(surface);
    whole.invalidate();
  });
  watch(["rows", "layer", "build", "actions"], near.invalidate);

  whole.canvas.addEventListener("pointerdown", (event) => {
    whole.canvas.setPointerCapture(event.pointerId);
    pinLayer(layerAt(whole, event.offsetX, SNAP_PX));
  });
  whole.canvas.addEventListener("pointermove", ({ pointerId, offsetX }) => {
    if (whole.canvas.hasPointerCapture(pointerId)) pinLayer(layerAt(whole, offsetX, 0));
  });
  near.canvas.addEventListener("pointerdown", ({ offsetX }) => {
    pinLayer(
      clamp(cells.first + Math.floor((offsetX / near.width) * cells.count), ...layerRange()),
    );
  });
}

/**
 * @param {Surface} surface
 * @param {number} x
 * @param {number} snapPx
 */
function layerAt(surface, x, snapPx) {
  const [first, last] = layerRange();
  const layersPerPx = (last - first + 1) / surface.width;
  const layer = clamp(first + Math.floor(x * layersPerPx), first, last);
  const reach = Math.floor(snapPx * layersPerPx);
  const around = Array.from({ length: 2 * reach + 1 }, (_, index) => layer - reach + index);
  around.sort((a, b) => Math.abs(a - layer) - Math.abs(b - layer));
  /** @param {Verdict} verdict */
  const nearest = (verdict) => around.find((each) => state.rows.get(each)?.verdict === verdict);
  return nearest("no-go") ?? nearest("unknown") ?? layer;
}

/** @param {Surface} surface */
function paintWhole(surface) {
  const { width, height, rem } = surface;
  const [first, last] = layerRange();
  const layerPx = width / (last - first + 1);
  /** @param {number} layer */
  const leftOf = (layer) => (layer - first) * layerPx;
  const floor = height - 1.25 * rem;
  const heights = { go: 0.3 * floor, unknown: 0.6 * floor, "no-go": floor };

  surface.rectangle("raised", leftOf(cells.first), 0, Math.max(cells.count * layerPx, 2), floor);
  surface.rectangle("line", 0, floor - 2, width, 2);
  const runs = runsOf(state.rows);
  // The gravest last, so that nothing covers it.
  for (const verdict of /** @type {const} */ (["go", "unknown", "no-go"])) {
    for (const run of runs.filter((each) => each.verdict === verdict)) {
      const runPx = Math.max(run.count * layerPx, verdict === "go" ? 0 : PROBLEM_PX);
      const left = Math.min(leftOf(run.first), width - runPx);
      surface.rectangle(INKS[verdict], left, floor - heights[verdict], runPx, heights[verdict]);
    }
  }
  for (let layer = first + 1; layerPx > 6 && layer <= last; layer++)
    surface.rectangle("panel", Math.round(leftOf(layer)) - 1, 0, 1, floor);
  for (const layer of ticks(first, last, roundStep(Math.max(1, (6 * rem) / layerPx)))) {
    const x = leftOf(layer + 0.5);
    surface.text("faint", String(layer), [
      clamp(x, 1.2 * rem, width - 1.2 * rem),
      height - 0.4 * rem,
    ]);
  }
  for (const layer of faultLayers()) paintBolt(surface, [leftOf(layer + 0.5), floor / 2]);
  if (!state.layer) return;
  // Beneath the bars, so that it hides none of them.
  const x = leftOf(state.layer + 0.5);
  surface.line(
    "text",
    [
      [x - 4, floor + 6],
      [x, floor + 2],
      [x + 4, floor + 6],
    ],
    { width: 2 },
  );
}

/** Where the machine's own log has an arc trip or smoke. */
function faultLayers() {
  return new Set(state.actions.filter(isMachineFault).flatMap(({ layer }) => layer ?? []));
}

/**
 * @param {Surface} surface
 * @param {Pair} middle
 */
function paintBolt({ context, rem }, [x, y]) {
  const bolt = new Path2D();
  const placing = new DOMMatrix().translate(x, y).scale(rem / 14);
  bolt.addPath(new Path2D("M2-7-4 1H0L-2 7 4-1H0Z"), placing);
  context.setLineDash([]);
  Object.assign(context, { strokeStyle: colour("well"), lineWidth: 2.5, lineJoin: "round" });
  context.stroke(bolt);
  Object.assign(context, { fillStyle: colour("text") }).fill(bolt);
}

/** @param {Map<number, Row>} rows */
function runsOf(rows) {
  /** @type {{first: number, count: number, verdict: Verdict}[]} */
  const runs = [];
  for (const { layer, verdict } of rows.values()) {
    const run = runs.at(-1);
    if (run?.verdict === verdict && run.first + run.count === layer) run.count++;
    else runs.push({ first: layer, count: 1, verdict });
  }
  return runs;
}

/** @param {Surface} surface */
function paintNear(surface) {
  const { width, height, rem } = surface;
  const [first, last] = layerRange();
  const count = Math.floor(width / ((CELL_REM + (last > 999 ? 0.9 : 0)) * rem));
  const shown = state.layer ?? first;
  const kept = clamp(cells.first, shown - count + 3, shown - 2);
  const isFar = Math.abs(kept - cells.first) > count;
  cells = {
    first: clamp(isFar ? shown - (count >> 1) : kept, first, Math.max(first, last - count + 1)),
    count,
  };

  const cellPx = width / count;
  const faults = faultLayers();
  for (let layer = cells.first; layer < cells.first + count && layer <= last; layer++) {
    const verdict = state.rows.get(layer)?.verdict;
    const x = (layer - cells.first) * cellPx;
    const inset = layer === state.layer ? 3 : 0;
    if (inset) surface.rectangle("text", x, 0, cellPx - 2, height);
    if (inset) surface.rectangle("panel", x + 2, 2, cellPx - 6, height - 4);
    /** @type {(ink: string, by: number) => void} */
    const cell = (ink, by) => surface.rectangle(ink, x + by, by, cellPx - 2 - 2 * by, height - 2 * by);
    cell(!verdict ? "well" : verdict === "go" ? "raised" : INKS[verdict], inset);
    // Hollow, so that colour is not all that marks it.
    if (verdict === "unknown") cell("well", inset + 1.5);
    const inks = { go: inset ? "text" : "muted", "no-go": "well", unknown: "unknown" };
    surface.text(verdict ? inks[verdict] : "faint", String(layer), [x + cellPx / 2 - 1, height / 2 + 1], {
      sizeRem: 0.8,
      weight: verdict && verdict !== "go" ? 700 : 450,
    });
    if (faults.has(layer)) paintBolt(surface, [x + cellPx - 0.5 * rem, 0.55 * rem]);
  }
}
