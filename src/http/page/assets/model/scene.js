// Paints the deviation model on a ruled plate, with a scale of height that shows what is unknown.

import { fixed } from "../lib/format.js";
import { decimalsOf, roundStep, ticks } from "../lib/scale.js";
import { channels } from "../lib/surface.js";
import { at, cornersOf, project, unproject } from "./orbit.js";
import { Rasteriser } from "./rasteriser.js";

/** @import { Surface } from "../lib/surface.js" */
/** @import { Orbit, Projection } from "./orbit.js" */

/** How many pixels are rendered: fewer in motion, and more than the screen's at rest, for smooth edges. */
const PIXELS = { moving: 700e3, still: 3e6 };

/** A defect this near the pointer counts as pointed at. */
const REACH_REM = 0.6;

const sheet = document.createElement("canvas");
let rasteriser = new Rasteriser(1, 1);
/**
 * What is on the sheet, which is kept while only names and marks change.
 * @type {{model: DeviationModel, projection: Projection} | null}
 */
let rendered = null;

/**
 * @param {Surface} surface
 * @param {DeviationModel} model
 * @param {{orbit: Orbit, stretch: number, isMoving: boolean, markedZMm?: number}} view
 * @returns {Projection}
 */
export function paintScene(surface, model, { orbit, stretch, isMoving, markedZMm }) {
  const { width, height } = surface;
  const projection = orbit.projection(model.bounds_mm, stretch, [width, height]);
  paintPlate(surface, projection, model.bounds_mm);

  const density = Math.min(
    isMoving ? devicePixelRatio : 2,
    Math.sqrt(PIXELS[isMoving ? "moving" : "still"] / (width * height)),
  );
  /** @type {Pair} */
  const size = [Math.ceil(width * density), Math.ceil(height * density)];
  renderSheet(model, orbit.projection(model.bounds_mm, stretch, size), size);
  surface.context.drawImage(sheet, 0, 0, width, height);

  paintHeights(surface, projection, model);
  if (markedZMm !== undefined) {
    const ring = cornersOf(model.bounds_mm).map(([x, y]) => at(projection, x, y, markedZMm));
    surface.line("text", [...ring, ring[0]], { dashes: [5, 5] });
  }
  return projection;
}

/**
 * Where in the build the defect that is drawn nearest to a point lies, if one is within reach.
 * @param {Surface} surface
 * @param {Pair} px
 */
export function defectAt(surface, px) {
  const density = sheet.width / surface.width;
  const [x, y, reach] = [...px, REACH_REM * surface.rem].map((each) => Math.round(each * density));
  let nearest = null;
  for (let row = y - reach; row <= y + reach; row++) {
    for (let column = Math.max(0, x - reach); column <= x + reach && column < sheet.width; column++) {
      const nearness = rasteriser.nearness[row * sheet.width + column];
      const away = Math.hypot(column - x, row - y);
      if (nearness > -Infinity && away < (nearest?.away ?? reach))
        nearest = { column, row, nearness, away };
    }
  }
  if (!nearest || !rendered) return null;
  return unproject(rendered.projection, [nearest.column, nearest.row], nearest.nearness);
}

/**
 * @param {DeviationModel} model
 * @param {Projection} projection
 * @param {Pair} size
 */
function renderSheet(model, projection, [width, height]) {
  const isSame = JSON.stringify(projection) === JSON.stringify(rendered?.projection);
  if (isSame && model === rendered?.model) return;
  rendered = { model, projection };
  if (sheet.width !== width || sheet.height !== height) {
    Object.assign(sheet, { width, height });
    rasteriser = new Rasteriser(width, height);
  }
  /** @param {"ghost" | "missing" | "excess"} name */
  const body = (name) => ({
    mesh: { points: project(projection, model[name].positions), triangles: model[name].triangles },
    colour: channels(name),
  });
  sheet
    .getContext("2d")
    ?.putImageData(rasteriser.render([body("missing"), body("excess")], body("ghost")), 0, 0);
}

/**
 * @param {Surface} surface
 * @param {Projection} projection
 * @param {Bounds} bounds
 */
function paintPlate(surface, projection, bounds) {
  const [x0, y0, z, x1, y1] = bounds;
  const step = roundStep((3.5 * surface.rem) / projection.pxPerMm);
  const out = (1.2 * surface.rem) / projection.pxPerMm;
  // The figures go along the two edges that are nearest.
  const labelX = projection.near[0] > 0 ? x1 + out : x0 - out;
  const labelY = projection.near[1] > 0 ? y1 + out : y0 - out;
  for (const x of ticks(x0, x1, step)) {
    surface.line("line", [at(projection, x, y0, z), at(projection, x, y1, z)]);
    surface.text("faint", fixed(x, decimalsOf(step)), at(projection, x, labelY, z));
  }
  for (const y of ticks(y0, y1, step)) {
    surface.line("line", [at(projection, x0, y, z), at(projection, x1, y, z)]);
    surface.text("faint", fixed(y, decimalsOf(step)), at(projection, labelX, y, z));
  }
  surface.text(
    "muted",
    "X",
    at(projection, (x0 + x1) / 2, labelY + 2 * out * Math.sign(projection.near[1]), z),
  );
  surface.text(
    "muted",
    "Y",
    at(projection, labelX + 2 * out * Math.sign(projection.near[0]), (y0 + y1) / 2, z),
  );
  const ring = cornersOf(bounds).map(([x, y]) => at(projection, x, y, z));
  surface.line("edge", [...ring, ring[0]]);
}

/**
 * The scale stands on the plate's leftmost corner.
 * @param {Surface} surface
 * @param {Projection} projection
 * @param {DeviationModel} model
 */
function paintHeights(surface, projection, { bounds_mm: bounds, unseen_mm: unknown }) {
  const { rem } = surface;
  const [z0, z1] = [bounds[2], bounds[5]];
  const [corner] = cornersOf(bounds).sort(
    (a, b) => at(projection, ...a, 0)[0] - at(projection, ...b, 0)[0],
  );
  /** @param {number} z */
  const placeOf = (z) => at(projection, ...corner, z);
  const [[x, bottom], [, top]] = [placeOf(z0), placeOf(z1)];
  if (bottom - top < rem) return;
  surface.line("edge", [placeOf(z0), placeOf(z1)]);
  surface.text("muted", "Z", [x, top - rem]);
  const step = roundStep((2 * rem * (z1 - z0)) / (bottom - top));
  for (const z of ticks(z0 + step / 2, z1, step)) {
    const [, y] = placeOf(z);
    surface.rectangle("faint", x - 0.3 * rem, y, 0.3 * rem, 1);
    surface.text("faint", fixed(z, decimalsOf(step)), [x - 0.5 * rem, y], { align: "right" });
  }
  for (const [low, high] of unknown) {
    const y = placeOf(high)[1];
    surface.rectangle("unknown", x, y, 0.5 * rem, Math.max(2, placeOf(low)[1] - y));
  }
}
