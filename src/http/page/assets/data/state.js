// All that the page knows, in one object. `data/` writes it; the views watch the keys that they show.

/** @typedef {"layer" | "scan" | "model" | "log"} Tab */
/** @typedef {"deviation" | "raw" | "processed" | "binary" | "reference"} View */
/** @typedef {"path" | "exposure"} Overlay */

/**
 * @typedef {object} State
 *
 * The machine now.
 * @property {Status | null} status The last that was heard.
 * @property {number} heardAt When it was heard, by this browser's clock.
 * @property {number} now Ticks each second.
 * @property {import("./api.js").ApiError | null} failure Why no newer status can be had.
 * @property {string} currentBuild Changes with each new build.
 * @property {string} revision Changes with each result, action and new build.
 * @property {Plan | null} plan
 * @property {number} endsAt When the build should end, by this browser's clock.
 * @property {Build[]} builds
 *
 * What the address asks for.
 * @property {number | null} pinnedBuild Null for the current one.
 * @property {number | null} pinnedLayer Null for the latest.
 * @property {Tab} tab
 * @property {View} view
 * @property {Overlay | null} overlay
 *
 * The build on show.
 * @property {Build | null} build
 * @property {Map<number, Row>} rows By layer, ascending.
 * @property {PartState[]} parts
 * @property {Alarm[]} alarms
 * @property {LoggedAction[]} actions
 * @property {Plan["scan"]} scanSettings
 * @property {boolean} isCalibrated Whether a calibration lies between a raw frame and the bed.
 *
 * The layer on show.
 * @property {number | null} layer
 * @property {Row | null} row Null if the layer has no result.
 * @property {LayerResult | null} result Lags `row` while it loads.
 * @property {Map<number, Track>} tracks
 * @property {number | null} chosenTrack
 */

/** @type {State} */
export const state = {
  status: null,
  heardAt: Date.now(),
  now: Date.now(),
  failure: null,
  currentBuild: "",
  revision: "",
  plan: null,
  endsAt: 0,
  builds: [],
  pinnedBuild: null,
  pinnedLayer: null,
  tab: "layer",
  view: "deviation",
  overlay: null,
  build: null,
  rows: new Map(),
  parts: [],
  alarms: [],
  actions: [],
  scanSettings: null,
  isCalibrated: false,
  layer: null,
  row: null,
  result: null,
  tracks: new Map(),
  chosenTrack: null,
};

/** @type {{keys: (keyof State)[], react: () => void}[]} */
const watchers = [];
/** @type {Set<() => void>} */
const due = new Set();

/** @param {Partial<State>} changes */
export function update(changes) {
  const before = { ...state };
  Object.assign(state, changes);
  for (const { keys, react } of watchers) {
    if (keys.some((key) => before[key] !== state[key])) schedule(react);
  }
}

/**
 * Calls `react` at the start, and after any of `keys` has changed.
 * @param {(keyof State)[]} keys
 * @param {() => void} react
 */
export function watch(keys, react) {
  watchers.push({ keys, react });
  schedule(react);
}

/**
 * Each watcher has a microtask to itself, so that one that throws cannot freeze the banner.
 * @param {() => void} react
 */
function schedule(react) {
  if (due.has(react)) return;
  due.add(react);
  queueMicrotask(() => {
    due.delete(react);
    react();
  });
}

/** Whether the build on show is the one that is being watched. */
export function showsCurrentBuild() {
  return state.build !== null && state.build.id === state.status?.build.id;
}

export function isFollowing() {
  return state.pinnedBuild === null && state.pinnedLayer === null;
}
