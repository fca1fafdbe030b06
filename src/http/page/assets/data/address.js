// What is on show lives in the address, so each layer has a link and the back button works.

import { state, update } from "./state.js";

/** @import { State } from "./state.js" */
/** @typedef {Pick<State, (typeof PLACE)[number]>} Place */

/** The keys of the state that the address holds. A view with links in it watches them. */
export const PLACE = /** @type {const} */ ([
  "pinnedBuild",
  "pinnedLayer",
  "tab",
  "view",
  "overlay",
  "chosenTrack",
  "cutMm",
  "cutAlong",
]);
export const TABS = /** @type {const} */ (["layer", "section", "model", "findings", "scan", "log"]);
export const VIEWS = /** @type {const} */ ([
  "deviation",
  "raw",
  "processed",
  "binary",
  "reference",
  "surface",
  "height",
]);
export const OVERLAYS = /** @type {const} */ (["path", "exposure"]);

/** Browsers refuse more than a few changes of address a second, and a held arrow key makes 30. */
const SETTLE_MS = 150;
let settling = 0;

export function startAddress() {
  const read = () => {
    clearTimeout(settling);
    update(parse(location.hash));
  };
  addEventListener("hashchange", read);
  read();
}

/**
 * @param {string} hash
 * @returns {Place}
 */
function parse(hash) {
  const fields = new URLSearchParams(hash.slice(1));
  /** @param {string} name */
  const count = (name) =>
    /^[1-9]\d{0,8}$/.test(fields.get(name) ?? "") ? Number(fields.get(name)) : null;
  const [x, y] = (fields.get("at") ?? "").split(",").map(parseFloat);
  return {
    pinnedBuild: count("build"),
    pinnedLayer: count("layer"),
    tab: TABS.find((tab) => tab === fields.get("tab")) ?? "layer",
    view: VIEWS.find((view) => view === fields.get("view")) ?? "deviation",
    overlay: OVERLAYS.find((overlay) => overlay === fields.get("overlay")) ?? null,
    chosenTrack: count("finding"),
    cutMm: Number.isFinite(x + y) ? [x, y] : null,
    cutAlong: fields.get("along") === "y" ? "y" : "x",
  };
}

/**
 * The address of what is on show, with these changes.
 * @param {Partial<Place>} changes
 */
export function linkTo(changes) {
  const place = { ...state, ...changes };
  const fields = {
    build: place.pinnedBuild,
    layer: place.pinnedLayer,
    finding: place.chosenTrack,
    tab: place.tab !== "layer" && place.tab,
    view: place.view !== "deviation" && place.view,
    overlay: place.overlay,
    at: place.cutMm?.map((mm) => Number(mm.toFixed(3))).join(),
    along: place.cutAlong !== "x" && place.cutAlong,
  };
  const given = Object.entries(fields).filter(([, value]) => value);
  return `#${given.map((pair) => pair.join("=")).join("&")}`;
}

/**
 * @param {number} layer
 * @param {Build | null} [build]
 * @param {number | null} [chosenTrack] a finding to zoom to
 */
export function linkToLayer(layer, build = state.build, chosenTrack = null) {
  const pinnedBuild = build?.id ?? null;
  const view = chosenTrack ? viewOfFindings() : state.view;
  return linkTo({ pinnedBuild, pinnedLayer: layer, tab: "layer", chosenTrack, view });
}

/** The view on show, unless that marks no findings. */
export function viewOfFindings() {
  return state.view === "surface" || state.view === "height" ? "deviation" : state.view;
}

/**
 * Shows another place, without a step in the browser's history.
 * @param {Partial<Place>} changes
 */
export function go(changes) {
  update(changes);
  clearTimeout(settling);
  const { hash } = location;
  settling = setTimeout(() => {
    // A link or the back button changes the address before `hashchange` says so.
    if (location.hash === hash) history.replaceState(null, "", linkTo({}));
  }, SETTLE_MS);
}

/**
 * Shows another place, from which the back button returns to this one.
 * @param {string} link
 */
export function visit(link) {
  clearTimeout(settling);
  history.replaceState(null, "", linkTo({}));
  location.hash = link;
}

/**
 * Stays on a layer of the build on show, whatever arrives.
 * @param {number} layer
 */
export function pinLayer(layer) {
  if (state.build) go({ pinnedBuild: state.build.id, pinnedLayer: layer });
}

export function followLive() {
  go({ pinnedBuild: null, pinnedLayer: null, chosenTrack: null });
}
