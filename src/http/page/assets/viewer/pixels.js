// Samples to screen pixels: a faint frame stretched to be seen, and deviations as a tint.

import { channels } from "../lib/surface.js";

/** @import { Samples } from "./png.js" */

/** The share of pixels at each end that may be pure black or white. */
const SATURATED = 0.001;

/**
 * The levels to show as black and as white. Zero is what a lost sample holds, so it does not count.
 * @param {Samples} image
 * @returns {Pair}
 */
export function displayRange({ samples }) {
  const histogram = new Uint32Array(65536);
  for (let i = 0; i < samples.length; i++) histogram[samples[i]]++;
  const count = samples.length - histogram[0];
  /** @param {number} share */
  const levelAt = (share) => {
    let [level, below] = [0, 0];
    while (below < share * count) below += histogram[++level];
    return level;
  };
  const black = levelAt(SATURATED);
  return [black, Math.max(levelAt(1 - SATURATED), black + 1)];
}

/**
 * @param {Samples} image
 * @param {Pair} range
 */
export function stretched({ width, height, samples }, [black, white]) {
  const greys = new Uint8ClampedArray(4 * 65536).fill(255);
  for (let level = 0; level < white; level++)
    greys.fill((255 * (level - black)) / (white - black), 4 * level, 4 * level + 3);
  const colours = new Uint32Array(greys.buffer);
  const pixels = new ImageData(width, height);
  const words = new Uint32Array(pixels.data.buffer);
  for (let i = 0; i < words.length; i++) words[i] = colours[samples[i]];
  return pixels;
}

/**
 * What an index of a palette image means, and how it is drawn over the frame.
 * @typedef {object} Tint
 * @property {string} name
 * @property {string} ink a colour in style/base.css
 * @property {number} alpha from 0 to 255
 * @property {[right: number, down: number]} [stripes] The way across them, so that hue is never
 *   all that tells two states apart.
 */

/** @type {Tint} Equalising makes the powder's noise as loud as the parts, so it is veiled. */
const POWDER = { name: "Powder", ink: "well", alpha: 130 };
/** @type {Tint} */
const NO_DATA = { name: "No data", ink: "no-data", alpha: 230, stripes: [0.5, -0.5] };

/**
 * By index. In each, 0 is powder and 1 is what is right, which the frame shows through.
 * @type {Partial<Record<import("../data/state.js").View, Tint[]>>}
 */
export const TINTS = {
  deviation: [
    POWDER,
    { name: "Solid", ink: "layer-go", alpha: 0 },
    { name: "Missing", ink: "missing", alpha: 235 },
    { name: "Excess", ink: "excess", alpha: 245, stripes: [1, 1] },
    { name: "In tolerance", ink: "tolerated", alpha: 190 },
    NO_DATA,
  ],
  // Faint, since the texture beneath is the evidence.
  surface: [
    { ...POWDER, name: "No part" },
    { name: "Sound", ink: "layer-go", alpha: 0 },
    { name: "Porous", ink: "porous", alpha: 120 },
    { name: "Bulging", ink: "bulging", alpha: 130, stripes: [0.5, 0.5] },
    { name: "Dull", ink: "dull", alpha: 150, stripes: [0, 0.5] },
    { name: "Bright patch", ink: "bright", alpha: 220 },
    { name: "Not assessed", ink: "unassessed", alpha: 150 },
  ],
};

/**
 * Colours the indices of a palette image.
 * @param {Samples} image
 * @param {Tint[]} tints
 * @param {boolean} isAlone whether there is no frame beneath, to show what is solid
 */
export function tinted({ width, height, samples }, tints, isAlone) {
  const plain = Uint32Array.from(tints, ({ ink, alpha }) => word(ink, alpha || (isAlone ? 255 : 0)));
  const stripe = Uint32Array.from(tints, ({ ink, alpha }) => word(ink, alpha / 2));
  const [right, down] = [0, 1].map((axis) => tints.map(({ stripes }) => stripes?.[axis] ?? 0));
  // About the same on the screen at any size of frame.
  const stripeShift = Math.max(1, Math.round(Math.log2(width / 300)));
  const pixels = new ImageData(width, height);
  const words = new Uint32Array(pixels.data.buffer);
  for (let y = 0, i = 0; y < height; y++) {
    for (let x = 0; x < width; x++, i++) {
      const index = samples[i];
      const isStripe = index > 1 && ((x * right[index] + y * down[index]) >> stripeShift) & 1;
      words[i] = isStripe ? stripe[index] : plain[index];
    }
  }
  return pixels;
}

/**
 * @param {Samples} image
 * @param {Pair} px
 * @returns {number | undefined} nothing off the image
 */
export function sampleAt({ width, samples }, [x, y]) {
  return x >= 0 && x < width ? samples[Math.floor(y) * width + Math.floor(x)] : undefined;
}

/**
 * The runs of each value but 0, as boxes one pixel high.
 * @param {Samples} image
 */
export function runsByValue({ width, height, samples }) {
  /** @type {Map<number, Box[]>} */
  const runs = new Map();
  for (let row = 0; row < height; row++) {
    const line = samples.subarray(row * width, (row + 1) * width);
    for (let start = 0, end = 1; start < width; start = end++) {
      const value = line[start];
      while (end < width && line[end] === value) end++;
      if (value === 0) continue;
      if (!runs.has(value)) runs.set(value, []);
      runs.get(value)?.push([start, row, end, row + 1]);
    }
  }
  return runs;
}

/**
 * @param {string} ink
 * @param {number} alpha
 */
function word(ink, alpha) {
  return new Uint32Array(Uint8Array.of(...channels(ink), alpha).buffer)[0];
}
