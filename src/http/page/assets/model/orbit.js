// The 3D view's camera: it circles the middle of the build, with Z up and no perspective, so that
// one scale holds everywhere.

import { clamp } from "../lib/scale.js";

/**
 * Build coordinates to the screen. Each of `across`, `down` and `near` is a row of a matrix.
 * @typedef {object} Projection
 * @property {Triple} centreMm
 * @property {Pair} centrePx
 * @property {number} pxPerMm
 * @property {number} stretch How many times too tall heights are drawn.
 * @property {Triple} across
 * @property {Triple} down
 * @property {Triple} near
 */

/** The view may dip a little beneath the plate. */
const LOWEST_ELEVATION_RADIANS = -0.3;
const ZOOM = { least: 0.5, most: 8 };
/** The share of the canvas that the build fills, which leaves room for its scales. */
const FILL = 0.95;

export class Orbit {
  #azimuth = -0.5;
  #elevation = 0.5;
  #zoom = 1;

  /** @param {Pair} radians */
  turn([round, up]) {
    this.#azimuth += round;
    this.#elevation = clamp(this.#elevation + up, LOWEST_ELEVATION_RADIANS, Math.PI / 2);
  }

  /** @param {number} factor */
  zoomBy(factor) {
    this.#zoom = clamp(this.#zoom * factor, ZOOM.least, ZOOM.most);
  }

  /**
   * @param {Bounds} bounds
   * @param {number} stretch
   * @param {Pair} sizePx
   * @returns {Projection}
   */
  projection([x0, y0, z0, x1, y1, z1], stretch, [width, height]) {
    const [sinA, cosA] = [Math.sin(this.#azimuth), Math.cos(this.#azimuth)];
    const [sinE, cosE] = [Math.sin(this.#elevation), Math.cos(this.#elevation)];
    // The cylinder round the build is what must fit, so the size stays the same as it turns.
    const diameter = Math.hypot(x1 - x0, y1 - y0);
    const tall = diameter * Math.abs(sinE) + (z1 - z0) * stretch * cosE;
    return {
      centreMm: [(x0 + x1) / 2, (y0 + y1) / 2, (z0 + z1) / 2],
      centrePx: [width / 2, height / 2],
      pxPerMm: FILL * this.#zoom * Math.min(width / diameter, height / tall),
      stretch,
      across: [cosA, -sinA, 0],
      down: [-sinA * sinE, -cosA * sinE, -cosE],
      near: [-sinA * cosE, -cosA * cosE, sinE],
    };
  }
}

/**
 * Projects x, y, z triples in millimetres to the screen's x, y and nearness.
 * @param {Projection} projection
 * @param {ArrayLike<number>} positions
 */
export function project({ centreMm, centrePx, pxPerMm, stretch, across, down, near }, positions) {
  const points = new Float32Array(positions.length);
  for (let i = 0; i < points.length; i += 3) {
    const x = (positions[i] - centreMm[0]) * pxPerMm;
    const y = (positions[i + 1] - centreMm[1]) * pxPerMm;
    const z = (positions[i + 2] - centreMm[2]) * pxPerMm * stretch;
    points[i] = centrePx[0] + across[0] * x + across[1] * y;
    points[i + 1] = centrePx[1] + down[0] * x + down[1] * y + down[2] * z;
    points[i + 2] = near[0] * x + near[1] * y + near[2] * z;
  }
  return points;
}

/**
 * The place in the build that lies at a point of the screen, at a nearness.
 * @param {Projection} projection
 * @param {Pair} px
 * @param {number} nearness
 * @returns {Triple}
 */
export function unproject({ centreMm, centrePx, pxPerMm, stretch, across, down, near }, px, nearness) {
  const [x, y] = [px[0] - centrePx[0], px[1] - centrePx[1]];
  // The rows are at right angles and of length 1, so the matrix's inverse is its transpose.
  /** @param {number} axis */
  const mm = (axis) => (across[axis] * x + down[axis] * y + near[axis] * nearness) / pxPerMm;
  return [centreMm[0] + mm(0), centreMm[1] + mm(1), centreMm[2] + mm(2) / stretch];
}

/**
 * @param {Bounds} bounds
 * @returns {Pair[]}
 */
export function cornersOf([x0, y0, , x1, y1]) {
  return [
    [x0, y0],
    [x1, y0],
    [x1, y1],
    [x0, y1],
  ];
}

/**
 * @param {Projection} projection
 * @param {Triple} position
 * @returns {Pair}
 */
export function at(projection, ...position) {
  const [x, y] = project(projection, position);
  return [x, y];
}
