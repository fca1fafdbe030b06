// The trends: which figures are charted, over which layers, and against which limits.

import { pinLayer } from "../data/address.js";
import { state, watch } from "../data/state.js";
import { byId, fill, h, onCommand, press } from "../lib/dom.js";
import { figure } from "../lib/format.js";
import { Surface } from "../lib/surface.js";
import { paintChart, rowAt } from "./chart.js";

/** @typedef {Exclude<keyof Row, "verdict">} Figure */

/**
 * @typedef {object} Trend
 * @property {string} name
 * @property {string} about
 * @property {string} unit
 * @property {Figure} figure
 * @property {keyof Limits} [limit]
 * @property {string} [ink] Marks what is over the limit.
 */

/** @type {Trend[]} */
const TRENDS = [
  {
    name: "Missing",
    about: "largest finding",
    unit: " mm²",
    figure: "largest_missing_mm2",
    limit: "no_go_area_mm2",
    ink: "missing",
  },
  {
    name: "Excess",
    about: "largest finding",
    unit: " mm²",
    figure: "largest_excess_mm2",
    limit: "no_go_area_mm2",
    ink: "excess",
  },
  {
    name: "Porosity",
    about: "worst part",
    unit: "%",
    figure: "porosity_percent",
    limit: "max_porosity_percent",
  },
  { name: "Contrast", about: "melt to powder", unit: "", figure: "contrast" },
  { name: "Drift", about: "from the design", unit: " mm", figure: "shift_mm" },
  {
    name: "Jump",
    about: "since the last layer",
    unit: " mm",
    figure: "jump_mm",
    limit: "max_jump_mm",
  },
];

const NEAR_LAYERS = 100;
let range = "all";

export function startTrends() {
  const redraws = TRENDS.map(mount);
  const redraw = () => {
    press("range", range);
    for (const each of redraws) each();
  };
  onCommand("range", (value) => {
    range = value;
    redraw();
  });
  watch(["rows", "row"], redraw);
}

/**
 * @param {Trend} trend
 * @returns {() => void} brings the chart up to date
 */
function mount(trend) {
  const canvas = document.createElement("canvas");
  const caption = h("figcaption", {});
  byId("trends").append(h("figure", {}, caption, canvas));
  const surface = new Surface(canvas, () =>
    paintChart(surface, {
      rows: chartedRows(),
      valueOf: (row) => valueOf(row, trend.figure),

      limit: limitOf(trend),
      ink: trend.ink ?? "no-go",
      cursor: state.layer,
    }),
  );
  canvas.addEventListener("click", ({ offsetX }) => {
    const row = rowAt(surface, chartedRows(), offsetX);
    if (row) pinLayer(row.layer);
  });
  return () => {
    fill(caption, ...captionOf(trend));
    surface.invalidate();
  };
}

function chartedRows() {
  const rows = [...state.rows.values()];
  if (range === "all") return rows;
  const index = state.row ? rows.indexOf(state.row) : rows.length;
  return rows.slice(0, Math.max(index + NEAR_LAYERS / 2, NEAR_LAYERS)).slice(-NEAR_LAYERS);
}

/**
 * A layer that was not seen has no figures; its zeros would look like a clean layer's.
 * @param {Row | null} row
 * @param {Figure} name
 */
function valueOf(row, name) {
  const value = row?.[name] ?? null;
  return value === null || (row?.verdict === "unknown" && value === 0) ? null : Math.abs(value);
}

/**
 * Where parts have limits of their own, the tightest.
 * @param {Trend} trend
 */
function limitOf({ limit: name }) {
  const { build } = state;
  if (!name || !build) return null;
  const limits = [build, ...build.parts].map(({ gauge }) => gauge[name] ?? Infinity);
  const tightest = Math.min(...limits);
  return tightest < Infinity ? tightest : null;
}

/** @param {Trend} trend */
function captionOf({ name, about, unit, figure: charted }) {
  const value = valueOf(state.row, charted);
  return [
    h("strong", {}, name),
    h("small", {}, about),
    h("span", {}, value === null ? "–" : `${figure(value)}${unit}`),
  ];
}
