// The height along a line: the ruler's, or else one through the highest part.

import { middleOf } from "../lib/box.js";
import { byId } from "../lib/dom.js";
import { fixed } from "../lib/format.js";
import { distance } from "../lib/gestures.js";
import { decimalsOf, roundStep, ticks } from "../lib/scale.js";
import { Surface } from "../lib/surface.js";
import { riseOf } from "./heights.js";

/** @import { Picture } from "./picture.js" */
/** @import { Viewport } from "./viewport.js" */

/** The scale reaches at least this far below zero, as a share of how far it reaches above. */
const LEAST_DEPTH = 0.25;

/** @type {{heights: import("./heights.js").Heights, endsMm: [Pair, Pair], isDrawn: boolean} | null} */
let shown = null;
const surface = new Surface(byId("profile", HTMLCanvasElement), paint);

/**
 * Marks the line on the viewer, and charts it beneath.
 * @param {Viewport} viewport
 * @param {Picture | null} picture
 */
export function showProfile({ surface: screen, camera, rulerMm }, picture) {
  const heights = picture?.heights;
  shown = heights ? { heights, endsMm: rulerMm ?? throughHighest(picture), isDrawn: !!rulerMm } : null;
  surface.invalidate();
  if (!shown || rulerMm) return;
  const [from, to] = shown.endsMm.map((mm) => camera.toPx(mm));
  screen.outline("text", new Path2D(`M${from}L${to}`), 1, [6, 4]);
}

/**
 * @param {Picture} picture
 * @returns {[Pair, Pair]}
 */
function throughHighest({ build: { fov_mm: fovMm }, result }) {
  const [highest] = [...(result?.parts ?? [])].sort((a, b) => riseOf(b) - riseOf(a));
  const [, y] = highest?.height?.at_mm ?? middleOf(fovMm);
  return [
    [fovMm[0], y],
    [fovMm[2], y],
  ];
}

function paint() {
  if (!shown) return;
  const { heights, endsMm, isDrawn } = shown;
  const { width, height, rem } = surface;
  const [from, to] = endsMm;
  const lengthMm = Math.max(distance(from, to), heights.cellMm);
  const count = Math.ceil(Math.min(lengthMm / heights.cellMm, width));
  const values = Array.from({ length: count }, (_, index) => {
    const share = (index + 0.5) / count;
    return heights.at([from[0] + share * (to[0] - from[0]), from[1] + share * (to[1] - from[1])]);
  });
  const known = values.filter((value) => value !== null);
  const top = 1.1 * Math.max(heights.limit ?? heights.reach, ...known);
  const bottom = Math.min(-LEAST_DEPTH * top, ...known);
  const [left, ceiling, right, floor] = [2.4 * rem, 1.3 * rem, width - 1, height - 1.4 * rem];
  /** @type {(mm: number) => number} */
  const xOf = (mm) => left + (mm / lengthMm) * (right - left);
  /** @type {(value: number) => number} */
  const yOf = (value) => floor - ((value - bottom) / (top - bottom)) * (floor - ceiling);
  /** @type {(value: number) => Path2D} */
  const rule = (value) => new Path2D(`M${left},${Math.round(yOf(value)) + 0.5}H${right}`);

  surface.rectangle("ground", left, ceiling, right - left, floor - ceiling);
  for (const value of ticks(bottom, top, roundStep((top - bottom) / 4))) {
    surface.outline(value === 0 ? "edge" : "line", rule(value), 1);
    surface.text("muted", fixed(value, 0), [left - 0.4 * rem, yOf(value)], { align: "right" });
  }
  // The line through the highest part runs along X, and is scaled as the bed is.
  const startMm = isDrawn ? 0 : from[0];
  const step = roundStep((4 * rem * lengthMm) / (right - left));
  for (const mm of ticks(startMm + step / 4, startMm + lengthMm - step / 4, step))
    surface.text("muted", fixed(mm, decimalsOf(step)), [xOf(mm - startMm), floor + 0.8 * rem]);
  surface.text("faint", "mm", [left - 0.4 * rem, floor + 0.8 * rem], { align: "right" });
  if (heights.limit) surface.outline("no-go", rule(heights.limit), 1, [4, 4]);

  const steps = values.map((value, index) => {
    const pen = (values[index - 1] ?? null) === null ? "M" : "L";
    return value === null ? "" : `${pen}${xOf(((index + 0.5) / count) * lengthMm)},${yOf(value)}`;
  });
  surface.outline("trace", new Path2D(steps.join("")), 1.5);
  const peak = `Highest ${heights.inWords(known.length > 0 ? Math.max(...known) : null)}`;
  surface.text("text", peak, [left, 0.6 * rem], { align: "left", weight: 600 });
  const line = isDrawn ? "Along the ruler" : "The ruler draws another line";
  surface.text("faint", line, [right, 0.6 * rem], { align: "right" });
}
