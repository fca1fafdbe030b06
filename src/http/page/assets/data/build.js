// Keeps the build on show loaded: a row for each layer, its parts, its log and its plan.

import { apiUrl, getJson, keepFresh } from "./api.js";
import { state, update, watch } from "./state.js";

const LISTS = /** @type {const} */ (["parts", "alarms", "actions", "decisions", "settings"]);

/** The last event that `state.rows` holds. */
let rowsEvent = 0;
let hadOutage = false;

export function startBuild() {
  watch(["status", "builds", "pinnedBuild"], chooseBuild);
  watch(["failure"], () => (hadOutage ||= state.failure !== null));
  keepFresh(["currentBuild"], async () => {
    if (state.status) update({ builds: (await getJson(apiUrl("builds"))).builds });
  });
  keepFresh(["revision"], loadTimeRemaining);
  keepFresh(["build", "revision"], loadRows);
  for (const name of LISTS) keepFresh(["build", "revision"], () => loadList(name));
  keepFresh(["build", "revision"], async () => update({ details: await getOfBuild("details") }));
  keepFresh(["build"], loadSetup);
}

/**
 * @param {string} path
 * @param {import("./api.js").Query} [query]
 * @returns {Promise<any>} null if no build is on show, or another is by the time of the answer
 */
export async function getOfBuild(path, query) {
  const { build } = state;
  const answer = build && (await getJson(apiUrl(path, { build: build.id, ...query })));
  return build === state.build ? answer : null;
}

function chooseBuild() {
  const { status, builds, pinnedBuild } = state;
  if (!status) return;
  const id = pinnedBuild ?? status.build.id;
  const build = [status.build, ...builds].find((each) => each.id === id) ?? null;
  // Ids start again in a new data folder, so the id alone does not tell that it is the same build.
  if (build?.id === state.build?.id && build?.started_at === state.build?.started_at) return;
  rowsEvent = 0;
  for (const name of LISTS) update({ [name]: [] });
  update({ build, rows: new Map(), details: null, scanSettings: null, chosenPart: null });
  update({ row: null, result: null, tracks: new Map() });
}

async function loadRows() {
  // Results that a full disk could not keep are gone after a restart, so an outage rereads all.
  const isWhole = hadOutage;
  /** @type {Summary | null} */
  const summary = await getOfBuild("summary", { after: isWhole ? 0 : rowsEvent });
  if (!summary) return;
  const columns = Object.entries(summary).flatMap(([name, values]) =>
    Array.isArray(values) ? [{ name, values }] : [],
  );
  const rows = new Map(isWhole ? [] : state.rows);
  summary.layer.forEach((layer, index) => {
    const figures = columns.map(({ name, values }) => [name, values[index]]);
    rows.set(layer, Object.fromEntries(figures));
  });
  rowsEvent = summary.last_event;
  if (isWhole) hadOutage = false;
  update({ rows: new Map([...rows].sort(([a], [b]) => a - b)) });
}

/** @param {(typeof LISTS)[number]} name */
async function loadList(name) {
  const answer = await getOfBuild(name);
  if (answer) update({ [name]: answer[name] });
}

async function loadSetup() {
  if (!state.build) return;
  const { config } = await getJson(apiUrl(`builds/${state.build.id}`));
  const { matrix, ...corrections } = config.calibration;
  update({
    isCalibrated: String(matrix) !== "1,0,0,1" || Object.values(corrections).flat().some(Boolean),
    hasHeight: Boolean(config.height),
  });
  const plan = await getOfBuild("plan");
  if (plan) update({ scanSettings: plan.scan });
}

async function loadTimeRemaining() {
  if (!state.status) return;
  /** @type {Plan} */
  const plan = await getJson(apiUrl("plan"));
  update({ plan, endsAt: Date.now() + 1000 * (plan.remaining?.time_s ?? 0) });
}

/**
 * The first and last layers of the build on show: those of its design, and any results beyond them.
 * @returns {Pair}
 */
export function layerRange() {
  const { build, rows } = state;
  const layers = [...rows.keys()];
  const first = Math.min(build?.first_layer ?? 1, layers[0] ?? Infinity);
  return [first, Math.max(first, build?.layer_count ?? 1, layers.at(-1) ?? 1)];
}

/**
 * The layer that a height lies in, or the nearest that has a result.
 * @param {number} zMm
 */
export function layerAtHeight(zMm) {
  const rows = [...state.rows.values()];
  return (rows.find((row) => zMm <= row.z_mm) ?? rows.at(-1))?.layer;
}

/**
 * Whether an entry of the log is an arc trip or a smoke event, from the machine's own log.
 * @param {LoggedAction} action
 */
export function isMachineFault({ machine }) {
  return machine?.event === "arc-trip" || machine?.event === "smoke";
}

/** @param {string} part */
export function serialOf(part) {
  // Not by indexing, since a part may be named `constructor`.
  return new Map(Object.entries(state.details?.serials ?? {})).get(part) ?? "";
}
