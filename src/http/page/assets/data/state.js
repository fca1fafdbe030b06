// All that the page knows, in one object. `data/` writes it; the views watch the keys that they show.

/** @typedef {"layer" | "section" | "model" | "findings" | "scan" | "log"} Tab */
/** @typedef {"deviation" | "raw" | "processed" | "binary" | "reference" | "surface" | "height"} View */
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
 * This browser.
 * @property {string} operator Who acts here. Empty until asked.
 * @property {boolean} isSignedIn
 * @property {"ruler" | "cut" | null} tool What a press on an image does, if not move it.
 * @property {string | null} pointedPart
 * @property {string | null} chosenPart
 * @property {string | null} askedPart The one that the open form is about.
 * @property {FindingsQuery} search In the list of findings.
 *
 * What the address asks for.
 * @property {number | null} pinnedBuild Null for the current one.
 * @property {number | null} pinnedLayer Null for the latest.
 * @property {Tab} tab
 * @property {View} view
 * @property {Overlay | null} overlay
 * @property {number | null} chosenTrack
 * @property {Pair | null} cutMm The point that the section goes through. Null until one is chosen.
 * @property {"x" | "y"} cutAlong
 *
 * The build on show.
 * @property {Build | null} build
 * @property {Map<number, Row>} rows By layer, ascending.
 * @property {PartState[]} parts
 * @property {Alarm[]} alarms
 * @property {LoggedAction[]} actions
 * @property {LoggedAction[]} decisions The one that stands for each part.
 * @property {Details | null} details
 * @property {Settings[]} settings Oldest first.
 * @property {Plan["scan"]} scanSettings
 * @property {boolean} isCalibrated Whether a calibration lies between a raw frame and the bed.
 * @property {boolean} hasHeight Whether the set-up has the detectors to measure it.
 *
 * The layer on show.
 * @property {number | null} layer
 * @property {Row | null} row Null if the layer has no result.
 * @property {LayerResult | null} result Lags `row` while it loads.
 * @property {Map<number, Track>} tracks
 * @property {import("../viewer/picture.js").Picture | null} picture Lags `result` while it loads.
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
  operator: "",
  isSignedIn: false,
  tool: null,
  pointedPart: null,
  chosenPart: null,
  askedPart: null,
  search: { sort: "area", descending: true },
  pinnedBuild: null,
  pinnedLayer: null,
  tab: "layer",
  view: "deviation",
  overlay: null,
  chosenTrack: null,
  cutMm: null,
  cutAlong: "x",
  build: null,
  rows: new Map(),
  parts: [],
  alarms: [],
  actions: [],
  decisions: [],
  details: null,
  settings: [],
  scanSettings: null,
  isCalibrated: false,
  hasHeight: false,
  layer: null,
  row: null,
  result: null,
  tracks: new Map(),
  picture: null,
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

/** The keys that {@link litParts} reads. */
export const LIT = /** @type {const} */ (["pointedPart", "chosenPart", "askedPart"]);

/** The parts that every view marks. While a form asks about one, it is that one alone. */
export function litParts() {
  const { pointedPart, chosenPart, askedPart } = state;
  if (askedPart !== null) return [askedPart];
  return [...new Set([pointedPart, chosenPart])].filter((name) => name !== null);
}
