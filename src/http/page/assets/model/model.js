// The 3D deviation model: loading it, turning it, going to a defect, and the table of defect volumes beside it.

import { linkTo, linkToLayer, visit } from "../data/address.js";
import { keepFresh } from "../data/api.js";
import { getOfBuild, layerAtHeight } from "../data/build.js";
import { LIT, litParts, state, update, watch } from "../data/state.js";
import { byId, fill, h, onCommand, showStretch } from "../lib/dom.js";
import { capitalised, figure, layerSpan } from "../lib/format.js";
import { onGestures } from "../lib/gestures.js";
import { clamp, stretchFor } from "../lib/scale.js";
import { Surface } from "../lib/surface.js";
import { Orbit } from "./orbit.js";
import { bodiesOf, bodyAt, paintBodies } from "./parts.js";
import { defectAt, paintScene } from "./scene.js";

/** The model costs the daemon about a second, so it is not asked for with each layer. */
const RELOAD_MS = 15_000;
const TURN_RADIANS_PER_MS = (2 * Math.PI) / 40_000;
const DRAG_RADIANS_PER_PX = 0.008;
const FRAME_MS = 33;
/** After a longer gap, as in a hidden tab, the model turns on from where it was. */
const LONGEST_STEP_MS = 250;
/** This long after the last drag, the model is drawn again at full quality. */
const SETTLE_MS = 200;
/** A young build is stretched until it is at least this tall for its width. */
const LEAST_ASPECT = 0.12;
/** The model is coarse, so a defect is drawn up to this share of the layers from where it is. */
const BLUR_SHARE = 0.05;

/** @type {{build: Build, revision: string, at: number, model: DeviationModel} | null} */
let loaded = null;
let isTurning = !matchMedia("(prefers-reduced-motion: reduce)").matches;
let isStretched = true;
let wasJustMoved = false;
let paintedAt = 0;
let nextFrame = 0;
/** @type {import("./orbit.js").Projection | null} */
let projection = null;

const orbit = new Orbit();
const surface = new Surface(byId("model", HTMLCanvasElement), paint);

export function startModel() {
  keepFresh(["tab", "build", "now"], load);
  watch(["build", "pinnedLayer", ...LIT], show);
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
      [isTurning, wasJustMoved] = [false, true];
      show();
    },
    zoom: (factor) => {
      orbit.zoomBy(factor);
      wasJustMoved = true;
      show();
    },
    point: (px) => {
      surface.canvas.classList.toggle("on-defect", Boolean(px && defectAt(surface, px)));
      update({ pointedPart: px && partAt(px) });
    },
    tap: (px) => {
      const mm = currentModel() && defectAt(surface, px);
      if (mm) openDefect(mm);
      else update({ chosenPart: partAt(px) });
    },
  });
}

/** @param {Pair} px */
function partAt(px) {
  const [model, build] = [currentModel(), state.build];
  return model && build && projection && bodyAt(projection, bodiesOf(build, model), px);
}

/**
 * Goes to the finding nearest to a place, in the layer of it that is nearest.
 * @param {Triple} mm
 */
async function openDefect([x, y, z]) {
  const { rows, build } = state;
  const layer = layerAtHeight(z) ?? 1;
  const blur = Math.ceil(BLUR_SHARE * rows.size) + 1;
  const within = { lowest_layer: Math.max(0, layer - blur), highest_layer: layer + blur };
  const query = { ...within, sort: "volume", descending: true };
  const askedFrom = linkTo({});
  // Without an answer, the layer is still worth going to, unless the operator has gone elsewhere.
  const answer = await getOfBuild("findings", query).catch(() => null);
  if (linkTo({}) !== askedFrom) return;
  const candidates = /** @type {Track[]} */ (answer?.tracks ?? []).map((track) => {
    const [left, bottom, right, top] = track.bbox_mm;
    const nearest = clamp(layer, track.first_layer, track.last_layer);
    const upMm = (nearest - layer) * (build?.layer_thickness_mm ?? 0);
    const awayMm = Math.hypot(x - clamp(x, left, right), y - clamp(y, bottom, top), upMm);
    return { id: track.id, layer: nearest, awayMm };
  });
  const [best] = candidates.sort((a, b) => a.awayMm - b.awayMm);
  visit(linkToLayer(best?.layer ?? layer, build, best?.id));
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
    !span && (model ? "No layer has been judged yet" : "Stacking the layers"),
  );
  fill(byId("volumes"), ...(model ? volumeRows(model) : []));
  const stretch = model && span ? stretchOf(model) : 1;
  showStretch("stretch", stretch, isStretched);
  byId("turn").ariaPressed = String(isTurning);
  surface.invalidate();
}

function paint() {
  const model = currentModel();
  if (!model?.last_layer || !state.build) return;
  const start = performance.now();
  const stepMs = Math.min(start - paintedAt, LONGEST_STEP_MS);
  if (isTurning) orbit.turn([stepMs * TURN_RADIANS_PER_MS, 0]);
  paintedAt = start;
  const isMoving = isTurning || wasJustMoved;
  const markedZMm = state.rows.get(state.pinnedLayer ?? 0)?.z_mm;
  projection = paintScene(surface, model, {
    orbit,
    stretch: isStretched ? stretchOf(model) : 1,
    isMoving,
    markedZMm,
  });
  paintBodies(surface, projection, bodiesOf(state.build, model), litParts());

  // This may be the PC that runs the daemon, so turning rests twice as long as it works.
  const workMs = performance.now() - start;
  clearTimeout(nextFrame);
  if (isMoving)
    nextFrame = setTimeout(
      surface.invalidate,
      isTurning ? Math.max(FRAME_MS - workMs, 2 * workMs) : SETTLE_MS,
    );
  wasJustMoved = false;
}

/** @param {DeviationModel} model */
function stretchOf({ bounds_mm: [x0, y0, z0, x1, y1, z1] }) {
  return stretchFor(Math.max(x1 - x0, y1 - y0), z1 - z0, LEAST_ASPECT);
}

/** @param {DeviationModel} model */
function volumeRows({ parts, loose_excess_mm3: loose }) {
  /** @type {(part: string | undefined, volumes: (number | null)[]) => HTMLElement} */
  const row = (part, volumes) =>
    h(
      part && litParts().includes(part) ? "tr.lit" : "tr",
      { "data-part": part },
      h("th", { scope: "row" }, part ?? "In the powder"),
      ...volumes.map((mm3) => h(mm3 ? "td" : "td.none", {}, mm3 === null ? "" : figure(mm3))),
    );
  return [
    ...parts.map((part) => row(part.name, [part.nominal_mm3, part.missing_mm3, part.excess_mm3])),
    loose > 0 && row(undefined, [null, null, loose]),
  ];
}
