// Loads all that one view of one layer needs, so that the viewer changes in one step and never
// lays one layer's marks over another's image.

import { apiUrl, getImage } from "../data/api.js";
import { contains, middleOf, toImage } from "../lib/box.js";
import { Heights } from "./heights.js";
import { PartMap } from "./part-map.js";
import { TINTS, displayRange, sampleAt, stretched, tinted } from "./pixels.js";
import { readSamples } from "./png.js";

/** @import { Overlay, View } from "../data/state.js" */
/** @import { Samples } from "./png.js" */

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
 * @property {Samples | null} counts What `base` was stretched from.
 * @property {Heights} [heights] What `base` was coloured from.
 * @property {Samples | null} states The indices that `tint` colours.
 * @property {ImageBitmap | null} tint
 * @property {ImageBitmap | null} plan
 * @property {PartMap} parts
 */

/** @typedef {Subject & Images} Picture */

/**
 * @param {Subject} subject
 * @returns {Promise<Picture>}
 */
export async function loadPicture(subject) {
  const { build, layer, result, view, overlay } = subject;
  const tints = TINTS[view];
  /** @param {string | false | null | undefined} name */
  const get = (name) =>
    name ? getImage(apiUrl(`layers/${layer}/${name}.png`, { build: build.id })) : null;
  const [basePng, statesPng, planPng, partsPng] = await Promise.all([
    get(result && (tints ? "processed" : view)),
    get(result && tints && view),
    get(overlay),
    get("parts"),
  ]);
  const states = statesPng && (await readSamples(statesPng));
  return {
    ...subject,
    ...(await baseOf(basePng, subject)),
    states,
    tint: states && tints ? await createImageBitmap(tinted(states, tints, !basePng)) : null,
    plan: planPng && (await createImageBitmap(planPng)),
    parts: partsPng
      ? new PartMap(build, await readSamples(partsPng))
      : PartMap.ofBounds(build, layer),
  };
}

/**
 * @param {Blob | null} png
 * @param {Subject} subject
 */
async function baseOf(png, { view, build, result }) {
  if (png && view === "height") {
    const heights = new Heights(await readSamples(png), build.fov_mm, result?.height);
    return { base: await createImageBitmap(heights.coloured()), levels: null, counts: null, heights };
  }
  if (!png || view !== "raw")
    return { base: png && (await createImageBitmap(png)), levels: null, counts: null };
  const counts = await readSamples(png);
  const levels = displayRange(counts);
  return { base: await createImageBitmap(stretched(counts, levels)), levels, counts };
}

/**
 * The scans that a picture's base is made of. `toScanned` takes a place in the design to where it
 * lies in the base, in millimetres. Only a raw frame has not been moved onto the design already.
 * @param {Picture} picture
 * @returns {{fovMm: Box, toScanned: DOMMatrix}[]}
 */
export function scansOf({ build, result, view, isOnBed }) {
  const isRaw = view === "raw" && isOnBed;
  const whole = { fov_mm: build.fov_mm, transform: isRaw ? result?.transform : null };
  return ((isRaw && result?.fields) || [whole]).map(({ fov_mm: fovMm, transform }) => {
    const { shift_mm: shift = [0, 0], rotation_deg: degrees = 0, scale = 1 } = transform ?? {};
    const [x, y] = middleOf(fovMm);
    const toScanned = new DOMMatrix()
      .translate(x + shift[0], y + shift[1])
      .rotate(degrees)
      .scale(scale)
      .translate(-x, -y);
    return { fovMm, toScanned };
  });
}

/**
 * What a picture holds at a place on the bed, in words.
 * @param {Picture} picture
 * @param {Pair} mm
 */
export function valueAt(picture, mm) {
  const { build, view, base, counts, states, heights } = picture;
  if (heights) return heights.inWords(heights.at(mm));
  if (counts) {
    const scan = scansOf(picture).findLast(({ fovMm }) => contains(fovMm, mm));
    const at = scan?.toScanned.transformPoint(new DOMPoint(...mm));
    const count = at && sampleAt(counts, toImage(counts, build.fov_mm, [at.x, at.y]));
    return count === undefined ? null : `${count} counts`;
  }
  const name = states && TINTS[view]?.[sampleAt(states, toImage(states, build.fov_mm, mm)) ?? 0].name;
  const grey = base && greyAt(base, toImage(base, build.fov_mm, mm));
  if (grey === null) return name;
  if (view === "binary" || view === "reference") return grey ? "Solid" : "Powder";
  return name ? `${name} · grey ${grey}` : `Grey ${grey}`;
}

/**
 * @param {ImageBitmap} image
 * @param {Pair} px
 */
function greyAt(image, [x, y]) {
  const context = new OffscreenCanvas(1, 1).getContext("2d", { willReadFrequently: true });
  context?.drawImage(image, -Math.floor(x), -Math.floor(y));
  return context?.getImageData(0, 0, 1, 1).data[0] ?? null;
}

/**
 * Frees a picture's memory now. Left to the collector, days of them pile up.
 * @param {Picture} picture
 */
export function closePicture({ base, tint, plan }) {
  for (const image of [base, tint, plan]) image?.close();
}
