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
  watch(["rows", "row", "settings"], redraw);
}

/**
 * @param {Trend} trend
 * @returns {() => void} brings the chart up to date
 */
function mount(trend) {
  const canvas = document.createElement("canvas");
  const caption = h("figcaption", {});
  byId("trends").append(h("figure", { title: `${trend.name}: ${trend.about}` }, caption, canvas));
  const surface = new Surface(canvas, () =>
    paintChart(surface, {
      rows: chartedRows(),
      valueOf: (row) => valueOf(row, trend.figure),
      limitOf: limitsOf(trend),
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
 * The limit that each layer was judged by. Where parts had limits of their own, the tightest.
 * @param {Trend} trend
 * @returns {import("./chart.js").Reading}
 */
function limitsOf({ limit: name }) {
  if (!name) return () => null;
  const settings = state.settings.map(({ layers, gauge, parts }) => {
    const limits = [gauge, ...Object.values(parts)].map((each) => each[name]);
    const set = limits.filter((limit) => typeof limit === "number");
    return { layers, limit: set.length > 0 ? Math.min(...set) : null };
  });
  return ({ layer }) => {
    const judged = settings.find(({ layers }) =>
      layers.some(([first, last]) => first <= layer && layer <= last),
    );
    return (judged ?? settings.at(-1))?.limit ?? null;
  };
}

/** @param {Trend} trend */
function captionOf({ name, unit, figure: charted }) {
  const value = valueOf(state.row, charted);
  return [
    h("strong", {}, name),
    h("span", {}, value === null ? "–" : `${figure(value)}${unit}`),
  ];
}
