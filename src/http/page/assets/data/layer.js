// Keeps the layer on show loaded: its result, and the tracks of its findings.

import { union } from "../lib/box.js";
import { keepFresh } from "./api.js";
import { getOfBuild } from "./build.js";
import { showsCurrentBuild, state, update, watch } from "./state.js";

/** The most groups that are listed and numbered. The report has them all. */
export const MAX_LISTED_GROUPS = 40;
/** The kinds of cause that the surface view shows. */
export const SURFACE_CAUSES = ["porous", "bulging", "dull", "bright-patch"];
const TRACKS_PER_REQUEST = 200;

/**
 * A layer's findings that share a track, as one: the largest gives its place and class.
 * @typedef {Finding & {regions: number, parts: string[]}} Group
 */

export function startLayer() {
  watch(["rows", "pinnedLayer"], chooseLayer);
  keepFresh(["row"], async () =>
    update({ result: state.row && (await getOfBuild(`layers/${state.row.layer}`)) }),
  );
  keepFresh(["result"], loadTracks);
}

function chooseLayer() {
  const { pinnedLayer, rows, status } = state;
  // After the layer number is corrected backwards, the latest layer is not the highest.
  const live = showsCurrentBuild() ? status?.latest?.layer : undefined;
  const latest = live !== undefined && rows.has(live) ? live : [...rows.keys()].at(-1);
  const layer = pinnedLayer ?? latest ?? null;
  update({ layer, row: rows.get(layer ?? 0) ?? null });
}

async function loadTracks() {
  const listed = groupsOf(state.result).slice(0, MAX_LISTED_GROUPS);
  /** @type {Map<number, Track>} */
  const tracks = new Map();
  for (const id of listed.map((group) => group.track).sort((a, b) => a - b)) {
    if (tracks.has(id)) continue;
    const page = await getOfBuild("tracks", { from: id, limit: TRACKS_PER_REQUEST });
    if (!page) return;
    for (const track of page.tracks) tracks.set(track.id, track);
  }
  update({ tracks });
}

/**
 * One entry for each group, those that make a no-go first, and then the largest.
 * @param {LayerResult | null} result
 * @returns {Group[]}
 */
export function groupsOf(result) {
  /** @type {Map<number, Group>} */
  const groups = new Map();
  for (const finding of result?.findings ?? []) {
    const group = groups.get(finding.track);
    groups.set(
      finding.track,
      group ? joined(group, finding) : { ...finding, regions: 1, parts: partsOf(finding) },
    );
  }
  return [...groups.values()].sort(
    (a, b) => Number(b.no_go) - Number(a.no_go) || b.area_mm2 - a.area_mm2,
  );
}

/**
 * The causes that have a place on the bed, but are no finding: a porous patch, say.
 * @param {LayerResult | null} result
 */
export function patchesOf(result) {
  return (result?.causes ?? []).flatMap(({ track, bbox_mm: box, ...cause }) =>
    box && !track ? [{ ...cause, bbox_mm: box }] : [],
  );
}

/** @param {Finding} finding */
function partsOf({ part, also = [] }) {
  return part === null ? also : [part, ...also];
}

/**
 * @param {Group} group
 * @param {Finding} finding
 * @returns {Group}
 */
function joined(group, finding) {
  return {
    ...group,
    regions: group.regions + 1,
    parts: [...new Set([...group.parts, ...partsOf(finding)])],
    area_mm2: group.area_mm2 + finding.area_mm2,
    no_go: group.no_go || finding.no_go,
    bbox_mm: union(group.bbox_mm, finding.bbox_mm),
  };
}
