// The layer on show, in words: its verdict, reasons and findings, and its repair path.

import { apiUrl } from "../data/api.js";
import { isMachineFault } from "../data/build.js";
import { MAX_LISTED_GROUPS, groupsOf, patchesOf } from "../data/layer.js";
import { state, watch } from "../data/state.js";
import { button, byId, fill, h } from "../lib/dom.js";
import { capitalised, counted, figure, fixed, label, layerSpan, position } from "../lib/format.js";
import { verdictChip } from "./verdict.js";

/** @import { Group } from "../data/layer.js" */

/** Further reasons are folded away, so that the findings stay in view. */
const MAX_REASONS = 2;
const REPAIR_FORMATS = { cli: "CLI", obp: "OBP", gcode: "G-code" };

export function startFindings() {
  watch(["result", "layer", "tracks", "chosenTrack", "actions", "builds"], () => {
    const { result, layer, build } = state;
    if (result && build) {
      fill(
        byId("findings-title"),
        h("h2", {}, `Layer ${result.layer}`),
        result.file && h("small", { title: result.file }, result.file),
        verdictChip(result.verdict),
      );
      fill(byId("findings"), facts(result), remarks(result), groupList(result));
      fill(byId("findings-tools"), ...tools(result, build));
    } else {
      fill(byId("findings-title"), h("h2", {}, layer ? `Layer ${layer}` : "Layer"));
      fill(byId("findings"), h("p.empty", {}, "No result yet"));
      fill(byId("findings-tools"));
    }
  });
}

/** @param {LayerResult} result */
function facts(result) {
  const isMeasured = result.verdict !== "unknown" || result.findings.length > 0;
  const entries = [
    ["Height", fixed(result.z_mm, 2), "mm"],
    ["Missing", isMeasured && figure(result.missing_mm2), "mm²"],
    ["Excess", isMeasured && figure(result.excess_mm2), "mm²"],
    // Rounded down, so that a frame with a hole never reads 100%.
    ["Received", String(Math.floor(1000 * result.coverage) / 10), "%"],
  ];
  const cells = entries.map(([name, value, unit]) =>
    h("div", {}, h("dt", {}, name), h("dd", {}, value || "–", value && h("small", {}, ` ${unit}`))),
  );
  return h("dl.facts", {}, ...cells);
}

/** @param {LayerResult} result */
function remarks(result) {
  const { layer, verdict, notes, advice } = result;
  const patches = patchesOf(result);
  // With advice, the first reason repeats what stands above.
  const reasons = result.reasons.slice(advice?.length ? 1 : 0).map((reason) => {
    const patch = patches.findIndex(({ text }) => text === reason);
    const words = capitalised(reason);
    const gravity = result.causes?.find(({ text }) => text === reason)?.verdict ?? verdict;
    return h(`li.${gravity}`, {}, words, patch >= 0 && button("Show", "patch", patch, "quiet"));
  });
  const folded = reasons.slice(MAX_REASONS);
  const logged = state.actions.filter((action) => action.layer === layer);
  return h(
    "ul.remarks",
    {},
    ...reasons.slice(0, MAX_REASONS),
    folded.length > 0 &&
      h(
        "li.folded",
        {},
        h("details", {}, h("summary", {}, counted(folded.length, "more reason")), h("ul", {}, ...folded)),
      ),
    ...notes.map((note) => h("li", {}, capitalised(note))),
    ...logged.filter(isMachineFault).map(({ text }) => h("li.unknown", {}, capitalised(text ?? ""))),
    ...logged
      .filter(({ kind }) => kind === "note")
      .map(({ text, by }) => h("li", {}, `“${text}”`, by && ` ${by}`)),
  );
}

/** @param {LayerResult} result */
function groupList(result) {
  const groups = groupsOf(result);
  if (groups.length === 0) return result.verdict === "go" && h("p.empty", {}, "No findings");
  const unlisted = groups.length - MAX_LISTED_GROUPS;
  return h(
    "div.groups",
    {},
    ...groups.slice(0, MAX_LISTED_GROUPS).map(groupButton),
    unlisted > 0 &&
      h("p.empty", {}, `${counted(unlisted, "smaller finding")} more, in the CSV export`),
  );
}

/**
 * @param {Group} group
 * @param {number} index
 */
function groupButton(group, index) {
  const place = group.regions > 1 ? counted(group.regions, "region") : position(group.centre_mm, 1);
  const track = state.tracks.get(group.track);
  const pressed = String(group.track === state.chosenTrack);
  return h(
    `button.group.${group.kind}${group.no_go ? ".grave" : ""}`,
    { type: "button", "data-do": "finding", "data-value": group.track, "aria-pressed": pressed },
    h("span.number", {}, String(index + 1)),
    h("strong", {}, label(group.class), group.no_go && h("em", {}, "no-go")),
    h("span.area", {}, `${figure(group.area_mm2)} mm² ${group.kind}`),
    h("small", {}, `${group.parts.join(", ") || "In the powder"} · ${place}`),
    h(
      "small",
      {},
      track &&
        `${capitalised(layerSpan(track))} · ${figure(track.volume_mm3)} mm³ · ${track.state}`,
    ),
  );
}

/**
 * @param {LayerResult} result
 * @param {Build} build
 */
function tools({ layer, findings, advice }, build) {
  /** @type {(entry: [format: string, name: string]) => HTMLElement} */
  const repair = ([format, name]) =>
    h(
      "a.button",
      { href: apiUrl(`layers/${layer}/repair.${format}`, { build: build.id }), download: "" },
      name,
    );
  // With the wrong set-up, a repair would melt the wrong place. A stored folder has no models.
  const isPlannable = !advice?.length && !state.status?.read_only;
  const canRepair = isPlannable && findings.some((finding) => finding.kind === "missing");
  return [
    h("span.changes", {}, button("Add note", "note", layer)),
    canRepair && h("span", {}, "Repair", ...Object.entries(REPAIR_FORMATS).map(repair)),
  ];
}
