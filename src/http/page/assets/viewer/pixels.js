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
    let [level, seen] = [0, 0];
    while (seen < share * count) seen += histogram[++level];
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
 * Colours the indices of `deviation.png`. Excess and no data are striped, each its own way, so
 * that hue is never all that tells two states apart.
 * @param {Samples} image
 * @param {boolean} isAlone whether there is no frame beneath, to show what is solid
 */
export function tinted({ width, height, samples }, isAlone) {
  const solid = word("layer-go", isAlone ? 255 : 0);
  // Equalising makes the powder's noise as loud as the parts, so it is veiled.
  const powder = word("well", 130);
  const plain = [
    powder,
    solid,
    word("missing", 235),
    word("excess", 245),
    word("tolerated", 190),
    word("no-data", 230),
  ];
  const stripe = [powder, solid, plain[2], word("excess", 140), plain[4], word("no-data", 90)];
  const NO_DATA = 5;
  // About the same on the screen at any size of frame.
  const stripeShift = Math.max(1, Math.round(Math.log2(width / 300)));
  const pixels = new ImageData(width, height);
  const words = new Uint32Array(pixels.data.buffer);
  for (let y = 0, i = 0; y < height; y++) {
    for (let x = 0; x < width; x++, i++) {
      const index = samples[i];

      const across = index === NO_DATA ? (x - y) >> 1 : x + y;
      words[i] = ((across >> stripeShift) & 1 ? stripe : plain)[index];
    }
  }
  return pixels;
}

/**
 * @param {string} ink
 * @param {number} alpha
 */
function word(ink, alpha) {
  return new Uint32Array(Uint8Array.of(...channels(ink), alpha).buffer)[0];
}
