// One figure against the layers, with the limit that was in force for each.

import { figure } from "../lib/format.js";
import { clamp } from "../lib/scale.js";
import { colour } from "../lib/surface.js";

/** @import { Surface } from "../lib/surface.js" */
/** @typedef {(row: Row) => number | null} Reading */

/**
 * @typedef {object} Chart
 * @property {Row[]} rows
 * @property {Reading} valueOf
 * @property {Reading} limitOf
 * @property {boolean} isFloor Whether the limit is the least allowed, and not the most.
 * @property {string} ink Marks what is past the limit.
 * @property {number | null} cursor
 */

/** Room on the right for the scale. */
const GUTTER_REM = 2.5;
/** The scale's top, in limits: there is room above the limit, and no huge value flattens the rest. */
const MIN_LIMITS = 1.5;
const MAX_LIMITS = 3;

/**
 * @param {Surface} surface
 * @param {Chart} chart
 */
export function paintChart(surface, { rows, valueOf, limitOf, isFloor, ink, cursor }) {
  const { height, rem } = surface;
  const width = plotWidth(surface);
  const runs = limitRunsOf(rows, limitOf);
  const limits = runs.flatMap(({ limit }) => limit || []);
  const tightest = (isFloor ? Math.max : Math.min)(...limits);
  const peak = rows.reduce((most, row) => Math.max(most, valueOf(row) ?? 0), 0);
  const top =
    limits.length > 0 ? clamp(peak, MIN_LIMITS * tightest, MAX_LIMITS * tightest) : peak || 1;
  const [ceiling, floor] = [0.45 * rem, height - 3];
  /** @param {number} value */
  const yOf = (value) => floor - (Math.min(value, top) / top) * (floor - ceiling);
  /** @param {number} index */
  const xOf = (index) => ((index + 0.5) / rows.length) * width;

  surface.rectangle("ground", 0, 0, width, height);
  const cursorIndex = rows.findIndex((row) => row.layer === cursor);
  if (cursorIndex >= 0) surface.rectangle("edge", Math.round(xOf(cursorIndex)), 0, 1, height);

  for (const { start, end, limit } of runs) {
    if (limit === null) continue;
    const [left, right, y] = [xOf(start - 0.5), xOf(end - 0.5), Math.round(yOf(limit)) + 0.5];
    /** @type {Pair[]} */
    const rule = [
      [left, y],
      [right, y],
    ];
    // A loosened limit may be off the scale, so it stands out and has its figure on it.
    surface.line(limit && limit !== tightest ? "unknown" : "faint", rule, { dashes: [4, 4] });
    if (end < rows.length && limit !== runs.at(-1)?.limit)
      surface.text("muted", figure(limit), [(left + right) / 2, y + 0.5 * rem], { sizeRem: 0.7 });
  }
  const limitNow = runs.at(-1)?.limit ?? null;
  const ruled = limitNow ?? peak;
  if (ruled > 0) {
    const y = Math.min(yOf(ruled), height - 0.4 * rem);
    const style = /** @type {const} */ ({ align: "right", sizeRem: 0.7 });
    surface.text(limitNow === null ? "faint" : "muted", figure(ruled), [surface.width, y], style);
  }

  trace(surface, columnsOf(rows, valueOf, xOf), yOf);
  /** @type {Reading} */
  const ifPast = (row) => {
    const [value, limit] = [valueOf(row), limitOf(row)];
    // The tightest limit may be another part's than the worst figure is, so only a no-go is marked.
    if (value === null || limit === null || row.verdict !== "no-go") return null;
    return (isFloor ? value < limit : value > 0 && value >= limit) ? value : null;
  };
  for (const column of columnsOf(rows, ifPast, xOf)) {
    if (column) surface.rectangle(ink, column.x - 2, yOf(column.high) - 2, 4, 4);
  }
}

/**
 * The runs of rows that were judged by one limit.
 * @param {Row[]} rows
 * @param {Reading} limitOf
 */
function limitRunsOf(rows, limitOf) {
  /** @type {{start: number, end: number, limit: number | null}[]} */
  const runs = [];
  rows.forEach((row, index) => {
    const [limit, last] = [limitOf(row), runs.at(-1)];
    if (last && last.limit === limit) last.end++;
    else runs.push({ start: index, end: index + 1, limit });
  });
  return runs;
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
