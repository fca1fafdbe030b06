// The vertical section through any point, as a CT viewer has it.

import { go, pinLayer } from "../data/address.js";
import { keepFresh } from "../data/api.js";
import { layerAtHeight } from "../data/build.js";
import { state, watch } from "../data/state.js";
import { byId, fill, h, onCommand, press, showStretch } from "../lib/dom.js";
import { fixed } from "../lib/format.js";
import { stretchFor } from "../lib/scale.js";
import { tintKeys } from "../viewer/legend.js";
import { TINTS, sampleAt } from "../viewer/pixels.js";
import { Viewport } from "../viewer/viewport.js";
import { cutPoint, paintCrosshair, startLocator } from "./locator.js";
import { Slabs } from "./slabs.js";

/** A defect is drawn at least this large, or one layer in thousands would not show. */
const LEAST_DEFECT_PX = 2;
/** A young build is stretched until it is at least this tall for its width. */
const LEAST_ASPECT = 0.2;

/** @type {Slabs | null} */
let slabs = null;
let isStretched = true;

const viewport = new Viewport(byId("section", HTMLCanvasElement), {
  paint,
  isToScale: () => state.rows.size > 0,
  describe,
  tap: ([acrossMm, zMm]) => {
    go({ cutMm: onBed(acrossMm) });
    pinLayer(layerAtHeight(zMm) ?? 1);
  },
});

export function startSection() {
  startLocator();
  keepFresh(["tab", "rows", "cutMm", "cutAlong", "view"], load);
  watch(["tab", "rows", "cutMm", "cutAlong", "view", "layer"], show);
  onCommand("along", (axis) => go({ cutAlong: axis === "y" ? "y" : "x" }));
  onCommand("stretch-section", () => {
    isStretched = !isStretched;
    show();
  });
  fill(byId("section-legend"), ...tintKeys(TINTS.deviation));
}

/** @returns {import("./slabs.js").Cut | null} */
function wantedCut() {
  const { build, tab, view, cutAlong: along } = state;
  if (!build || tab !== "section") return null;
  const image = view === "processed" ? view : "deviation";
  return { build, along, atMm: cutPoint()[along === "x" ? 1 : 0], image };
}

async function load() {
  for (let cut; (cut = wantedCut()); show()) {
    if (!slabs?.isOf(cut)) {
      slabs?.close();
      slabs = new Slabs(cut);
    }
    const [next] = slabs.wanted(state.rows, state.layer ?? 1);
    if (!next || !(await slabs.load(...next))) return;
  }
}

/** Those on the screen must be of the cut that the caption names. */
function currentSlabs() {
  const cut = wantedCut();
  return cut && slabs?.isOf(cut) ? slabs : null;
}

function show() {
  const cut = wantedCut();
  if (!cut) return;
  const layers = [...state.rows.keys()];
  const axis = cut.along === "x" ? 0 : 1;
  const [left, right] = [cut.build.fov_mm[axis], cut.build.fov_mm[axis + 2]];
  const [bottom, top] = [topMm((layers[0] ?? 1) - 1), topMm(layers.at(-1) ?? 1)];
  const stretch = stretchFor(right - left, top - bottom, LEAST_ASPECT);
  viewport.move((camera) => {
    camera.stretch = isStretched ? stretch : 1;
    camera.extend([left, bottom, right, top]);
  });

  const drawn = [...(currentSlabs()?.loaded.values() ?? [])].flatMap(({ rows }) => rows).length;
  // A running build is a layer behind for a moment, which is not worth a word.
  const progress = layers.length - drawn > 1 && `${Math.floor((100 * drawn) / layers.length)}% read`;
  const plane = `${cut.along === "x" ? "Y" : "X"} = ${fixed(cut.atMm, 2)} mm`;
  fill(byId("section-caption"), h("span", {}, progress), h("strong", {}, plane));
  fill(byId("section-absence"), layers.length === 0 && "No layer has been judged yet");
  press("along", cut.along);
  byId("section-legend").hidden = cut.image !== "deviation";
  showStretch("stretch-section", stretch, isStretched);
}

/**
 * Beneath the first result, layers are taken to be as thick as the build's mean.
 * @param {number} layer
 */
function topMm(layer) {
  const { rows, build } = state;
  const thicknessMm = build?.layer_thickness_mm ?? 0;
  return rows.get(layer)?.z_mm ?? (rows.get(layer + 1)?.z_mm ?? (layer + 1) * thicknessMm) - thicknessMm;
}

/**
 * @param {number} acrossMm
 * @returns {Pair}
 */
function onBed(acrossMm) {
  const [x, y] = cutPoint();
  return state.cutAlong === "x" ? [acrossMm, y] : [x, acrossMm];
}

/** @param {Pair} mm */
function describe([acrossMm, zMm]) {
  const layer = layerAtHeight(zMm) ?? 1;
  const slab = currentSlabs()?.holding(layer);
  const [left, , right] = viewport.camera.fovMm;
  const share = (acrossMm - left) / (right - left);
  const value = slab && sampleAt(slab.samples, [share * slab.samples.width, slab.topLayer - layer]);
  const isGrey = slabs?.cut.image === "processed";
  return [
    `(${[...onBed(acrossMm), zMm].map((mm) => fixed(mm, 2)).join(", ")}) mm`,
    value !== undefined && (isGrey ? `Grey ${value}` : TINTS.deviation?.[value].name),
    h("strong", {}, `Layer ${layer}`),
  ];
}

function paint() {
  const { surface, camera } = viewport;
  if (state.rows.size === 0) return;
  const [left, top, right, bottom] = camera.boxToPx(camera.fovMm);
  const loaded = [...(currentSlabs()?.loaded.values() ?? [])];
  /** @type {(layer: number) => number} */
  const yOf = (layer) => Math.round(camera.toPx([0, topMm(layer)])[1]);

  surface.rectangle("well", left, top, right - left, bottom - top);
  // Row by row, since layers need not be equally thick.
  for (const { bitmap, topLayer } of loaded) {
    surface.context.imageSmoothingEnabled = right - left < bitmap.width;
    for (let row = 0; row < bitmap.height; row++) {
      const [y, below] = [yOf(topLayer - row), yOf(topLayer - row - 1)];
      if (below > y && below > 0 && y < surface.height)
        surface.context.drawImage(bitmap, 0, row, bitmap.width, 1, left, y, right - left, below - y);
    }
  }
  // Beneath the defects, since it runs along the very layer that is of interest.
  if (state.row) {
    const [x] = camera.toPx([cutPoint()[state.cutAlong === "x" ? 0 : 1], 0]);
    const y = (yOf(state.row.layer) + yOf(state.row.layer - 1)) / 2;
    paintCrosshair(surface, [left, top, right, bottom], [x, y]);
  }
  for (const { bitmap, topLayer, defects } of loaded) {
    const columnPx = (right - left) / bitmap.width;
    for (const { ink, runs } of defects) {
      for (const [start, row, end] of runs) {
        const y = yOf(topLayer - row);
        const width = Math.max((end - start) * columnPx, LEAST_DEFECT_PX);
        const height = Math.max(yOf(topLayer - row - 1) - y, LEAST_DEFECT_PX);
        surface.rectangle(ink, left + start * columnPx, y, width, height);
      }
    }
  }
}
