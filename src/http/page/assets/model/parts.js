// The parts in the 3D view: their names, a box round one that is lit, and which is under the pointer.

import { paintNames } from "../lib/names.js";
import { at, cornersOf, unproject } from "./orbit.js";

/** @import { Projection } from "./orbit.js" */
/** @typedef {{name: string, bounds: Bounds}} Body */

/**
 * Each part that has begun, as far as it is built.
 * @param {Build} build
 * @param {DeviationModel} model
 * @returns {Body[]}
 */
export function bodiesOf({ parts }, { bounds_mm: [, , floor, , , top] }) {
  return parts.flatMap(({ name, role, bounds_mm: whole }) => {
    if (!whole || role !== "part" || whole[2] >= top || whole[5] <= floor) return [];
    const [x0, y0, z0, x1, y1, z1] = whole;
    return [{ name, bounds: [x0, y0, Math.max(z0, floor), x1, y1, Math.min(z1, top)] }];
  });
}

/**
 * @param {import("../lib/surface.js").Surface} surface
 * @param {Projection} projection
 * @param {Body[]} bodies
 * @param {string[]} lit
 */
export function paintBodies(surface, projection, bodies, lit) {
  for (const { bounds } of bodies.filter(({ name }) => lit.includes(name))) {
    const [low, high] = [bounds[2], bounds[5]].map((z) =>
      cornersOf(bounds).map(([x, y]) => at(projection, x, y, z)),
    );
    const edges = [[...low, low[0]], [...high, high[0]], ...low.map((foot, i) => [foot, high[i]])];
    for (const edge of edges) surface.line("text", edge);
  }
  const names = bodies.map(({ name, bounds: [x0, y0, , x1, y1, top] }) => {
    const [x, y] = at(projection, (x0 + x1) / 2, (y0 + y1) / 2, top);
    /** @type {import("../lib/names.js").Name["placesFor"]} */
    const placesFor = ([, height]) => [0, -1.1, 1.1].map((by) => [x, y + by * height]);
    return { name, placesFor };
  });
  paintNames(surface, names, lit, []);
}

/**
 * The smallest part whose box the line of sight passes through, by the slab method.
 * @param {Projection} projection
 * @param {Body[]} bodies
 * @param {Pair} px
 */
export function bodyAt(projection, bodies, px) {
  const [from, to] = [0, 1].map((nearness) => unproject(projection, px, nearness));
  const hit = bodies.filter(({ bounds }) => {
    const spans = [0, 1, 2].map((axis) =>
      [bounds[axis], bounds[axis + 3]].map((mm) => (mm - from[axis]) / (to[axis] - from[axis])),
    );
    const entry = Math.max(...spans.map((span) => Math.min(...span)));
    return entry <= Math.min(...spans.map((span) => Math.max(...span)));
  });
  /** @param {Body} body */
  const volumeOf = ({ bounds: [x0, y0, z0, x1, y1, z1] }) => (x1 - x0) * (y1 - y0) * (z1 - z0);
  return hit.sort((a, b) => volumeOf(a) - volumeOf(b))[0]?.name ?? null;
}
