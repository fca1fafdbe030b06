// The trends: which figures are charted, over which layers, and against which limits.

import { pinLayer } from "../data/address.js";
import { state, watch } from "../data/state.js";
import { byId, fill, h, onCommand, press } from "../lib/dom.js";
import { figure, label } from "../lib/format.js";
import { Surface } from "../lib/surface.js";
import { paintChart, rowAt } from "./chart.js";

/** @typedef {Exclude<keyof Row, "verdict">} Figure */

/**
 * @typedef {object} Trend
 * @property {string} name
 * @property {string} about
 * @property {string} unit
 * @property {Figure} figure
 * @property {keyof Limits} [limit] One that begins `min_` is a floor.
 * @property {string} [ink] Marks what is past the limit.
 * @property {Figure} [until] It is shown only for a build that does not have this figure.
 * @property {boolean} [isOfHeight] It is shown only for a set-up that measures height.
 */

/** @type {Trend[]} */
const TRENDS = [
  ...["missing", "excess"].map((kind) => /** @type {Trend} */ ({
    name: label(kind),
    about: "the largest finding",
    unit: " mm²",
    figure: `largest_${kind}_mm2`,
    limit: "no_go_area_mm2",
    ink: kind,
  })),
  ...["porous", "bulging", "dull", "unmelted", "porosity"].map((share) => /** @type {Trend} */ ({
    name: share === "porosity" ? "Small pores" : label(share),
    about: "the share of the worst part",
    unit: "%",
    figure: `${share}_percent`,
    limit: `max_${share}_percent`,
  })),
  {
    name: "Rise",
    about: "of the highest part",
    unit: " µm",
    figure: "rise_um",
    limit: "max_rise_um",
    isOfHeight: true,
  },
  { name: "Rise", about: "relative", unit: "", figure: "relative_rise", until: "rise_um", isOfHeight: true },
  { name: "Waviness", about: "of the worst part", unit: " µm", figure: "waviness_um", isOfHeight: true },
  { name: "Unknown", about: "of all parts", unit: " mm²", figure: "unseen_mm2" },
  {
    name: "Contrast",
    about: "beside the build's usual",
    unit: "%",
    figure: "contrast_percent",
    limit: "min_contrast_percent",
  },
  { name: "Contrast", about: "in counts", unit: "", figure: "contrast", until: "contrast_percent" },
  {
    name: "Drift",
    about: "since the first frame",
    unit: " mm",
    figure: "drift_mm",
    limit: "max_drift_mm",
  },
  { name: "Drift", about: "from the design", unit: " mm", figure: "shift_mm", until: "drift_mm" },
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
  watch(["rows", "row", "settings", "hasHeight"], redraw);
}

/**
 * @param {Trend} trend
 * @returns {() => void} brings the chart up to date
 */
function mount(trend) {
  const canvas = document.createElement("canvas");
  const caption = h("figcaption", {});
  const element = h("figure", { title: `${trend.name}: ${trend.about}` }, caption, canvas);
  byId("trends").append(element);
  const surface = new Surface(canvas, () =>
    paintChart(surface, {
      rows: chartedRows(),
      valueOf: (row) => valueOf(row, trend.figure),
      limitOf: limitsOf(trend),
      isFloor: isFloor(trend),
      ink: trend.ink ?? "no-go",
      cursor: state.layer,
    }),
  );
  canvas.addEventListener("click", ({ offsetX }) => {
    const row = rowAt(surface, chartedRows(), offsetX);
    if (row) pinLayer(row.layer);
  });
  return () => {
    element.hidden = !isMeasured(trend.figure) || Boolean(trend.until && isMeasured(trend.until));
    element.hidden ||= Boolean(trend.isOfHeight) && !state.hasHeight;
    fill(caption, ...captionOf(trend));
    surface.invalidate();
  };
}

/**
 * While every layer is unknown, any figure may yet come, so all are charted.
 * @param {Figure} name
 */
function isMeasured(name) {
  const judged = [...state.rows.values()].filter((row) => row.verdict !== "unknown");
  return judged.length === 0 || judged.some((row) => valueOf(row, name) !== null);
}

/** @param {Trend} trend */
function isFloor({ limit }) {
  return Boolean(limit?.startsWith("min_"));
}

function chartedRows() {
  const rows = [...state.rows.values()];
  if (range === "all") return rows;
  const index = state.row ? rows.indexOf(state.row) : rows.length;
  return rows.slice(0, Math.max(index + NEAR_LAYERS / 2, NEAR_LAYERS)).slice(-NEAR_LAYERS);
}

/**
 * An unknown layer has no figures; its zeros would look like a clean layer's.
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
function limitsOf(trend) {
  const name = trend.limit;
  const tightest = isFloor(trend) ? Math.max : Math.min;
  if (!name) return () => null;
  const settings = state.settings.map(({ layers, gauge, parts }) => {
    const limits = [gauge, ...Object.values(parts)].map((each) => each[name]);
    const set = limits.filter((limit) => typeof limit === "number");
    return { layers, limit: set.length > 0 ? tightest(...set) : null };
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
