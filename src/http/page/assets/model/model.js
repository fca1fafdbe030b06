// The 3D deviation model: loading it, turning it, and the table of defect volumes beside it.

import { keepFresh } from "../data/api.js";
import { getOfBuild } from "../data/build.js";
import { state, watch } from "../data/state.js";
import { byId, fill, h, onCommand } from "../lib/dom.js";
import { capitalised, figure, layerSpan } from "../lib/format.js";
import { onGestures } from "../lib/gestures.js";
import { roundStep } from "../lib/scale.js";
import { Surface } from "../lib/surface.js";
import { Orbit } from "./orbit.js";
import { paintScene } from "./scene.js";

/** The model costs the daemon about a second, so it is not asked for with each layer. */
const RELOAD_MS = 15_000;
const TURN_RADIANS_PER_MS = (2 * Math.PI) / 40_000;
const DRAG_RADIANS_PER_PX = 0.008;
const FRAME_MS = 33;
/** A young build is stretched until it is at least this tall for its width. */
const LEAST_ASPECT = 0.12;

/** @type {{build: Build, revision: string, at: number, model: DeviationModel} | null} */
let loaded = null;
let isTurning = !matchMedia("(prefers-reduced-motion: reduce)").matches;
let isStretched = true;
let isHandled = false;
let paintedAt = 0;
let nextFrame = 0;

const orbit = new Orbit();
const surface = new Surface(byId("model", HTMLCanvasElement), paint);

export function startModel() {
  keepFresh(["tab", "build", "now"], load);
  watch(["build", "pinnedLayer"], show);
  onCommand("turn", () => {
    isTurning = !isTurning;
    show();
  });
  onCommand("stretch", () => {
    isStretched = !isStretched;
    show();
  });
  onGestures(surface.canvas, {
    drag: ([x, y]) => {
      orbit.turn([x * DRAG_RADIANS_PER_PX, y * DRAG_RADIANS_PER_PX]);
      [isTurning, isHandled] = [false, true];
      show();
    },
    zoom: (factor) => {
      orbit.zoomBy(factor);
      isHandled = true;
      show();
    },
  });
}

async function load() {
  const { tab, build, revision } = state;
  if (tab !== "model" || !build || document.hidden) return;
  if (
    loaded?.build === build &&
    (loaded.revision === revision || performance.now() - loaded.at < RELOAD_MS)
  )
    return;
  const model = await getOfBuild("model.json");
  if (model) loaded = { build, revision, at: performance.now(), model };
  show();
}

function currentModel() {
  return loaded?.build === state.build ? loaded.model : null;
}

function show() {
  const model = currentModel();
  const { first_layer: first, last_layer: last } = model ?? {};
  const span =
    first && last ? capitalised(layerSpan({ first_layer: first, last_layer: last })) : null;
  fill(byId("model-caption"), h("strong", {}, span));
  fill(
    byId("model-absence"),
    !span && (model ? "No layer has been seen yet" : "Stacking the layers"),
  );
  fill(byId("volumes"), ...(model ? volumeRows(model) : []));
  const stretch = model && span ? stretchOf(model) : 1;
  Object.assign(byId("stretch"), {
    hidden: stretch === 1,
    ariaPressed: String(isStretched),
    textContent: `Height × ${stretch}`,
  });
  byId("turn").ariaPressed = String(isTurning);
  surface.invalidate();
}

function paint() {
  const model = currentModel();
  if (!model?.last_layer) return;
  const start = performance.now();
  if (isTurning) orbit.turn([Math.min(start - paintedAt, 250) * TURN_RADIANS_PER_MS, 0]);
  paintedAt = start;
  const isMoving = isTurning || isHandled;
  const markedZMm = state.rows.get(state.pinnedLayer ?? 0)?.z_mm;
  paintScene(surface, model, {
    orbit,
    stretch: isStretched ? stretchOf(model) : 1,
    isMoving,
    markedZMm,
  });

  // This may be the PC that runs the daemon, so turning rests twice as long as it works.
  const workMs = performance.now() - start;
  clearTimeout(nextFrame);
  if (isMoving)
    nextFrame = setTimeout(
      surface.invalidate,
      isTurning ? Math.max(FRAME_MS - workMs, 2 * workMs) : 200,
    );
  isHandled = false;
}

/** @param {DeviationModel} model */
function stretchOf({ bounds_mm: [x0, y0, z0, x1, y1, z1] }) {
  return z1 > z0
    ? Math.max(1, roundStep((LEAST_ASPECT * Math.max(x1 - x0, y1 - y0)) / (z1 - z0)))
    : 1;
}

/** @param {DeviationModel} model */
function volumeRows({ parts, loose_excess_mm3: loose }) {
  /** @type {(name: string, volumes: (number | null)[]) => HTMLElement} */
  const row = (name, volumes) =>
    h(
      "tr",
      {},
      h("th", { scope: "row" }, name),
      ...volumes.map((mm3) => h(mm3 ? "td" : "td.none", {}, mm3 === null ? "" : figure(mm3))),
    );
  return [
    ...parts.map((part) => row(part.name, [part.nominal_mm3, part.missing_mm3, part.excess_mm3])),
    loose > 0 && row("In the powder", [null, null, loose]),
  ];
}
