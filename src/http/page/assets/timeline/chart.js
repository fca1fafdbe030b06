// One figure against the layers, with its limit.

import { figure } from "../lib/format.js";
import { clamp } from "../lib/scale.js";
import { colour } from "../lib/surface.js";

/** @import { Surface } from "../lib/surface.js" */
/** @typedef {(row: Row) => number | null} Reading */

/** Room on the right for the scale. */
const GUTTER_REM = 4.3;
/** The scale ends at this many limits, so that one huge value cannot flatten the approach to it. */
const MAX_LIMITS = 3;

/**
 * @param {Surface} surface
 * @param {{rows: Row[], valueOf: Reading,  limit: number | null, ink: string, cursor: number | null}} chart
 */
export function paintChart(surface, { rows, valueOf, limit, ink, cursor }) {
  const { height, rem } = surface;
  const width = plotWidth(surface);
  const peak = rows.reduce((most, row) => Math.max(most, valueOf(row) ?? 0), 0);
  const top = limit ? clamp(peak, 1.2 * limit, MAX_LIMITS * limit) : peak || 1;
  const [ceiling, floor] = [0.45 * rem, height - 2];
  /** @param {number} value */
  const yOf = (value) => floor - (Math.min(value, top) / top) * (floor - ceiling);
  /** @param {number} index */
  const xOf = (index) => ((index + 0.5) / rows.length) * width;

  surface.rectangle("line", 0, floor, width, 1);
  const cursorIndex = rows.findIndex((row) => row.layer === cursor);
  if (cursorIndex >= 0) surface.rectangle("edge", Math.round(xOf(cursorIndex)), 0, 1, floor);

  const ruled = limit ?? peak;
  if (ruled > 0) {
    const y = Math.round(yOf(ruled)) + 0.5;
    /** @type {Pair[]} */
    const rule = [
      [0, y],
      [width, y],
    ];
    surface.line(limit ? "muted" : "line", rule, { dashes: limit ? [4, 4] : [] });
    const text = `${limit ? "limit" : "peak"} ${figure(ruled)}`;
    surface.text(
      limit ? "muted" : "faint",
      text,
      [surface.width, Math.min(y, height - 0.4 * rem)],
      { align: "right", sizeRem: 0.7 },
    );
  }

  const columns = columnsOf(rows, valueOf, xOf);
  trace(surface, columns, yOf);
  for (const column of columns) {
    if (column && limit !== null && column.high >= limit)
      surface.rectangle(ink, column.x - 2, yOf(column.high) - 2, 4, 4);
  }
}

/**
 * @param {Surface} surface
 * @param {Row[]} rows
 * @param {number} x
 * @returns {Row | undefined}
 */
export function rowAt(surface, rows, x) {
  return rows[clamp(Math.floor((x / plotWidth(surface)) * rows.length), 0, rows.length - 1)];
}

/** @param {Surface} surface */
function plotWidth({ width, rem }) {
  return width - GUTTER_REM * rem;
}

/** @typedef {{x: number, low: number, high: number} | null} Column */

/**
 * The extremes in each column of pixels, so that no spike is lost among thousands of layers.
 * @param {Row[]} rows
 * @param {Reading} valueOf
 * @param {(index: number) => number} xOf
 * @returns {Column[]} null for a gap
 */
function columnsOf(rows, valueOf, xOf) {
  /** @type {Map<number, Column>} */
  const columns = new Map();
  rows.forEach((row, index) => {
    const x = Math.round(xOf(index));
    const value = valueOf(row);
    const column = columns.get(x) ?? null;
    if (value === null) columns.set(x, column);
    else
      columns.set(x, {
        x,
        low: Math.min(column?.low ?? value, value),
        high: Math.max(column?.high ?? value, value),
      });
  });
  return [...columns.values()];
}

/**
 * @param {Surface} surface
 * @param {Column[]} columns
 * @param {(value: number) => number} yOf
 */
function trace({ context }, columns, yOf) {
  // Without a GPU, a dense line is many times slower to draw if it is over a pixel wide.
  const isDense = columns.length > 100;
  Object.assign(context, {
    strokeStyle: colour(isDense ? "muted" : "trace"),
    lineWidth: isDense ? 1 : 1.25,
    lineJoin: "bevel",
    lineCap: "square",
  });
  context.setLineDash([]);
  context.beginPath();
  columns.forEach((column, index) => {
    if (!column) return;
    // The offset gives a lone value a dot.
    if (!columns[index - 1]) context.moveTo(column.x - 0.5, yOf(column.low));
    context.lineTo(column.x, yOf(column.low));
    context.lineTo(column.x, yOf(column.high));
  });
  context.stroke();
}
