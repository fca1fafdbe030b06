// Moving through the layers: buttons, keys, a number to jump to, and the way back to live.

import { PLACE, followLive, linkToLayer, pinLayer } from "../data/address.js";
import { isMachineFault, layerRange } from "../data/build.js";
import { isOver } from "../data/condition.js";
import { isFollowing, showsCurrentBuild, state, watch } from "../data/state.js";
import { byId, fill, h, icon, onCommand, onKeys } from "../lib/dom.js";
import { VERDICT_WORDS } from "../lib/format.js";
import { clamp } from "../lib/scale.js";

export function startControls() {
  const number = byId("layer-number", HTMLInputElement);
  byId("jump").addEventListener("submit", (event) => {
    event.preventDefault();
    show(number.valueAsNumber);
    number.blur();
  });
  number.addEventListener("focus", () => number.select());
  number.addEventListener("blur", () => (number.value = String(state.layer ?? "")));

  onCommand("step", (by) => step(Number(by)));
  onCommand("problem", (direction) => show(problemTowards(Number(direction))));
  onCommand("follow", () => (isFollowing() ? show(state.layer) : followLive()));
  onKeys({
    ArrowLeft: ({ shiftKey }) => step(shiftKey ? -10 : -1),
    ArrowRight: ({ shiftKey }) => step(shiftKey ? 10 : 1),
    Home: () => show([...state.rows.keys()].at(0)),
    End: () => show([...state.rows.keys()].at(-1)),
    p: () => show(problemTowards(-1)),
    n: () => show(problemTowards(1)),
    g: () => number.focus(),
    l: followLive,
  });

  watch(
    ["layer", "rows", "alarms", "builds", "status", ...PLACE],
    () => {
      const { layer } = state;
      if (document.activeElement !== number) number.value = String(layer ?? "");
      byId("layer-link", HTMLAnchorElement).href = layer ? linkToLayer(layer) : "#";
      byId("previous-problem", HTMLButtonElement).disabled = !problemTowards(-1);
      byId("next-problem", HTMLButtonElement).disabled = !problemTowards(1);
      byId("follow").ariaPressed = String(isFollowing());
      fill(byId("follow"), icon("live"), h("span", {}, followWords()));
      fill(byId("position"), position());
    },
  );
  watch(["rows", "actions"], () => fill(byId("tally"), ...tally(), faultTally()));
}

/** @param {number | null | undefined} layer */
function show(layer) {
  if (layer) pinLayer(clamp(layer, ...layerRange()));
}

/** @param {number} by */
function step(by) {
  // From the pinned layer, which is ahead of the one on show while keys come fast.
  const from = state.pinnedLayer ?? state.layer;
  if (from) show(Math.max(1, from + by));
}

/**
 * The nearest layer at which a problem begins. A run of like verdicts is one problem, unless a new
 * alarm began within it.
 * @param {number} direction 1 or -1
 */
function problemTowards(direction) {
  const { rows, alarms, layer: from } = state;
  const alarmed = new Set(alarms.map((alarm) => alarm.first_layer));
  const ahead = [...rows.values()].filter(({ layer }) => direction * (layer - (from ?? 0)) > 0);
  if (direction < 0) ahead.reverse();
  return ahead.find(
    ({ layer, verdict }) =>
      verdict !== "go" && (rows.get(layer - 1)?.verdict !== verdict || alarmed.has(layer)),
  )?.layer;
}

function followWords() {
  if (state.status && isOver(state.status)) return "Last layer";
  return isFollowing() ? "Following live" : "Follow live";
}

function position() {
  const { build, layer, status } = state;
  if (!build || isFollowing()) return null;
  if (!showsCurrentBuild()) return "An earlier build";
  if (status && isOver(status)) return null;
  const behind = (status?.latest?.layer ?? 0) - (layer ?? 0);
  return behind > 0 ? `${behind} behind live` : "Paused";
}

function tally() {
  const rows = [...state.rows.values()];
  return /** @type {const} */ (["go", "no-go", "unknown"]).map((verdict) => {
    const count = rows.filter((row) => row.verdict === verdict).length;
    const words = VERDICT_WORDS[verdict].toLowerCase();
    return h(
      `span${count ? `.${verdict}` : ""}`,
      {},
      icon(verdict),
      h("strong", {}, String(count)),
      words,
    );
  });
}

function faultTally() {
  const count = state.actions.filter(isMachineFault).length;
  const title = "Arc trips and smoke events in the machine's log";
  return count > 0 && h("span", { title }, icon("arc"), h("strong", {}, String(count)));
}
