// A height map: its values, its colours, and its scale.

import { toImage } from "../lib/box.js";
import { fixed } from "../lib/format.js";
import { clamp, roundStep } from "../lib/scale.js";
import { channels, colour } from "../lib/surface.js";
import { displayRange, sampleAt } from "./pixels.js";

/** @import { Samples } from "./png.js" */

/** The level of `height.png` at a height of 0, and the levels to a micrometre. Level 0 is no data. */
const ZERO = 32768;
const LEVELS_PER_UM = 10;
/** From lowest to highest, evenly spaced. */
const INKS = ["height-lowest", "height-low", "height-zero", "height-high", "height-highest"];
/** The colours reach this many limits, so that one colour means one height in every layer. */
const REACH_LIMITS = 1.5;
/** Without a limit they reach at least this far, or noise would look like a landscape. */
const LEAST_REACH = 100;

export class Heights {
  #map;
  #fovMm;

  /**
   * @param {Samples} map
   * @param {Box} fovMm
   * @param {LayerResult["height"]} about
   */
  constructor(map, fovMm, about) {
    this.#map = map;
    this.#fovMm = fovMm;
    this.limit = about?.limit_um ?? null;
    this.unit = about?.scaled ? "µm" : "relative";
    this.cellMm = (fovMm[2] - fovMm[0]) / map.width;
    const furthest = Math.max(...displayRange(map).map((level) => Math.abs(heightOf(level))));
    /** The height, either way, at which the colours end. */
    this.reach = this.limit ? REACH_LIMITS * this.limit : roundStep(Math.max(furthest, LEAST_REACH));
  }

  /**
   * @param {Pair} mm
   * @returns {number | null} null where there is no data
   */
  at(mm) {
    const level = sampleAt(this.#map, toImage(this.#map, this.#fovMm, mm));
    return level ? heightOf(level) : null;
  }

  /** @param {number | null} height */
  inWords(height) {
    return height === null ? "No data" : `${fixed(height, 0)} ${this.unit}`;
  }

  coloured() {
    const { width, height, samples } = this.#map;
    const [stops, absent] = [INKS.map(channels), channels("well")];
    const pixels = new ImageData(width, height);
    samples.forEach((level, index) => {
      const place = ((clamp(heightOf(level) / this.reach, -1, 1) + 1) / 2) * (stops.length - 1);
      const stop = Math.min(Math.floor(place), stops.length - 2);
      for (let channel = 0; channel < 3; channel++) {
        const [from, to] = [stops[stop][channel], stops[stop + 1][channel]];
        pixels.data[4 * index + channel] = level ? from + (to - from) * (place - stop) : absent[channel];
      }
      pixels.data[4 * index + 3] = 255;
    });
    return pixels;
  }

  static colours() {
    return INKS.map(colour);
  }
}

/** @param {number} level */
function heightOf(level) {
  return (level - ZERO) / LEVELS_PER_UM;
}

/**
 * A part's rise, in micrometres or relative.
 * @param {PartResult} part
 */
export function riseOf({ height }) {
  return height?.rise_um ?? height?.relative_rise ?? 0;
}
