// Which part is where in a layer.

import { areaOf, contains, toImage, union } from "../lib/box.js";
import { clamp } from "../lib/scale.js";
import { runsByValue, sampleAt } from "./pixels.js";

/** @import { Samples } from "./png.js" */

/** The side of a map that is made of the parts' bounds. */
const BOUNDS_MAP_PX = 600;
/** A name is best this share of the way down its part, which leaves the middle in view. */
const NAME_DEPTH = 0.2;
/** How much a run's length is discounted for lying a whole part's height from there. */
const DEPTH_PENALTY = 0.6;

export class PartMap {
  #image;
  #build;
  /**
   * Where each part lies and where its name goes, both on the bed.
   * @type {{name: string, boxMm: Box, anchorMm: Pair}[]}
   */
  places;

  /**
   * @param {Build} build
   * @param {Samples} image 0 for powder, and else a part's place in the build, from 1
   */
  constructor(build, image) {
    this.#build = build;
    this.#image = image;
    this.places = [...runsByValue(image)]
      .filter(([number]) => build.parts[number - 1]?.role === "part")
      .map(([number, runs]) => this.#placeOf(build.parts[number - 1].name, runs));
  }

  /**
   * For a build whose models are not loaded: each part fills its bounds, the smallest on top.
   * @param {Build} build
   * @param {number} layer
   */
  static ofBounds(build, layer) {
    const side = BOUNDS_MAP_PX;
    const image = { width: side, height: side, samples: new Uint16Array(side * side) };
    /** @type {(x: number, y: number) => number[]} */
    const corner = (x, y) =>
      toImage(image, build.fov_mm, [x, y]).map((px) => clamp(Math.round(px), 0, side));
    const boxes = build.parts.flatMap(({ role, bounds_mm: at, ...part }, index) => {
      if (!at || role !== "part" || layer < part.first_layer || layer > part.last_layer) return [];
      const box = /** @type {Box} */ ([...corner(at[0], at[4]), ...corner(at[3], at[1])]);
      return [{ number: index + 1, box }];
    });
    for (const { number, box } of boxes.sort((a, b) => areaOf(b.box) - areaOf(a.box))) {
      for (let row = box[1]; row < box[3]; row++)
        image.samples.fill(number, row * side + box[0], row * side + box[2]);
    }
    return new PartMap(build, image);
  }

  /**
   * The part at a place, or else the smallest that surrounds it, as a lattice does its gaps.
   * @param {Pair} mm
   */
  nameAt(mm) {
    const { fov_mm: fovMm, parts } = this.#build;
    const part = parts[(sampleAt(this.#image, toImage(this.#image, fovMm, mm)) ?? 0) - 1];
    if (part?.role === "part") return part.name;
    const around = this.places.filter(({ boxMm }) => contains(boxMm, mm));
    return around.sort((a, b) => areaOf(a.boxMm) - areaOf(b.boxMm))[0]?.name ?? null;
  }

  /**
   * Whether a box on the bed holds nothing of any part but this one.
   * @param {Box} boxMm
   * @param {string} name
   */
  isClear([x0, y0, x1, y1], name) {
    const { fov_mm: fovMm, parts } = this.#build;
    const [left, top] = toImage(this.#image, fovMm, [x0, y1]);
    const [right, bottom] = toImage(this.#image, fovMm, [x1, y0]);
    for (let row = top; row < bottom; row++) {
      for (let column = left; column < right; column++) {
        const number = sampleAt(this.#image, [column, row]);
        if (number && parts[number - 1]?.role === "part" && parts[number - 1].name !== name)
          return false;
      }
    }
    return true;
  }

  /**
   * The edges of a part's pixels.
   * @param {string} name
   * @param {Box} bedPx where the whole bed is on the screen
   */
  outline(name, [left, top, right, bottom]) {
    const { width, height, samples } = this.#image;
    const number = this.#build.parts.findIndex((part) => part.name === name) + 1;
    const [across, down] = [(right - left) / width, (bottom - top) / height];
    const path = new Path2D();
    /** @type {(x: number, y: number, byX: number, byY: number) => void} */
    const edge = (x, y, byX, byY) => {
      path.moveTo(left + x * across, top + y * down);
      path.lineTo(left + (x + byX) * across, top + (y + byY) * down);
    };
    for (let i = samples.indexOf(number); number && i >= 0; i = samples.indexOf(number, i + 1)) {
      const [x, y] = [i % width, Math.floor(i / width)];
      if (samples[i - width] !== number) edge(x, y, 1, 0);
      if (samples[i + width] !== number) edge(x, y + 1, 1, 0);
      if (x === 0 || samples[i - 1] !== number) edge(x, y, 0, 1);
      if (x === width - 1 || samples[i + 1] !== number) edge(x + 1, y, 0, 1);
    }
    return path;
  }

  /**
   * A name lies along a long run, so that it is on its own part and not in a hole that holds another.
   * @param {string} name
   * @param {Box[]} runs
   */
  #placeOf(name, runs) {
    const box = runs.reduce(union);
    const height = box[3] - box[1];
    /** @param {Box} run */
    const merit = (run) =>
      (run[2] - run[0]) * (1 - DEPTH_PENALTY * Math.abs((run[1] - box[1]) / height - NAME_DEPTH));
    const best = runs.reduce((a, b) => (merit(b) > merit(a) ? b : a));
    return {
      name,
      boxMm: /** @type {Box} */ ([...this.#toMm(box[0], box[3]), ...this.#toMm(box[2], box[1])]),
      anchorMm: this.#toMm((best[0] + best[2]) / 2, best[1] + 0.5),
    };
  }

  /**
   * @param {number} column
   * @param {number} row
   * @returns {Pair}
   */
  #toMm(column, row) {
    const [left, bottom, right, top] = this.#build.fov_mm;
    const { width, height } = this.#image;
    return [left + (column / width) * (right - left), top - (row / height) * (top - bottom)];
  }
}
