// Loads all that one view of one layer needs, so that the viewer changes in one step and never
// lays one layer's marks over another's image.

import { apiUrl, getImage } from "../data/api.js";
import { displayRange, stretched, tinted } from "./pixels.js";
import { readSamples } from "./png.js";

/** @import { Overlay, View } from "../data/state.js" */

/**
 * @typedef {object} Subject
 * @property {Build} build
 * @property {number} layer
 * @property {LayerResult | null} result
 * @property {View} view
 * @property {Overlay | null} overlay
 * @property {boolean} isOnBed False for a raw frame that may be flipped or bent: no mark or scale fits it.
 */

/**
 * @typedef {object} Images
 * @property {ImageBitmap | null} base
 * @property {Pair | null} levels Those shown as black and white, if `base` was stretched.
 * @property {ImageBitmap | null} tint The deviations.
 * @property {ImageBitmap | null} plan
 */

/** @typedef {Subject & Images} Picture */

/**
 * @param {Subject} subject
 * @returns {Promise<Picture>}
 */
export async function loadPicture(subject) {
  const { build, layer, result, view, overlay } = subject;
  /** @param {string | false | null} name */
  const get = (name) =>
    name ? getImage(apiUrl(`layers/${layer}/${name}.png`, { build: build.id })) : null;
  const [basePng, deviationPng, planPng] = await Promise.all([
    get(result && (view === "deviation" ? "processed" : view)),
    get(result && view === "deviation" && "deviation"),
    get(overlay),
  ]);
  const tint = deviationPng && tinted(await readSamples(deviationPng), !basePng);
  return {
    ...subject,
    ...(await baseOf(basePng, view)),
    tint: tint && (await createImageBitmap(tint)),
    plan: planPng && (await createImageBitmap(planPng)),
  };
}

/**
 * @param {Blob | null} png
 * @param {View} view
 */
async function baseOf(png, view) {
  if (!png || view !== "raw") return { base: png && (await createImageBitmap(png)), levels: null };
  const samples = await readSamples(png);
  const levels = displayRange(samples);
  return { base: await createImageBitmap(stretched(samples, levels)), levels };
}

/**
 * Frees a picture's memory now. Left to the collector, days of them pile up.
 * @param {Picture} picture
 */
export function closePicture({ base, tint, plan }) {
  for (const image of [base, tint, plan]) image?.close();
}
