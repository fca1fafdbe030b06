// The build's log: its alarms and all that operators did, newest first.

import { PLACE, linkToLayer } from "../data/address.js";
import { isMachineFault } from "../data/build.js";
import { state, watch } from "../data/state.js";
import { byId, fill, h, icon } from "../lib/dom.js";
import { DECISION_WORDS, capitalised, day, label, layerSpan } from "../lib/format.js";

/** @import { Child } from "../lib/dom.js" */

const MAX_ENTRIES = 500;
const ALARM_WORDS = {
  "no-go": "No-go",
  unseen: "Unknown",
  numbering: "Layer number in doubt",
  "lost-sight": "Lost sight",
};

/** @typedef {{at: string, mark: string, title: Child[], text?: string, aside?: string}} Entry */

export function startLog() {
  watch(["alarms", "actions", ...PLACE], () => {
    if (state.tab !== "log") return;
    const entries = [...state.alarms.map(ofAlarm), ...state.actions.map(ofAction)];
    entries.sort((a, b) => Date.parse(a.at) - Date.parse(b.at)).reverse();
    fill(
      byId("log"),
      ...entries.slice(0, MAX_ENTRIES).map(row),
      entries.length === 0 && h("li.empty", {}, "No alarms, and nothing done yet"),
      entries.length > MAX_ENTRIES && h("li.empty", {}, "Earlier entries are in the report"),
    );
  });
}

/**
 * @param {Alarm} alarm
 * @returns {Entry}
 */
function ofAlarm(alarm) {
  return {
    at: alarm.raised_at,
    mark: alarm.kind === "no-go" ? "no-go" : "unknown",
    title: [`${ALARM_WORDS[alarm.kind]}: `, spanLink(alarm)],
    text: capitalised(alarm.message),
    aside: label(alarm.state),
  };
}

/**
 * @param {LoggedAction} action
 * @returns {Entry}
 */
function ofAction(action) {
  const isNotice = action.kind === "notice";
  return {
    at: action.at,
    mark: isMachineFault(action) ? "arc" : isNotice ? "notice" : "operator",
    title: titleOf(action),
    text: isNotice ? capitalised(action.text ?? "") : (action.text ?? typedIn(action)),
    aside: action.by,
  };
}

/** @param {LoggedAction} action */
function typedIn({ details }) {
  const { serials, ...others } = details ?? {};
  const pairs = [
    ...Object.entries(others).map(([name, value]) => [label(name), value]),
    ...Object.entries(serials ?? {}).map(([part, value]) => [`Serial number of ${part}`, value]),
  ];
  return pairs.map(([name, value]) => `${name}: ${value || "none"}`).join("; ");
}

/**
 * @param {LoggedAction} action
 * @returns {Child[]}
 */
function titleOf({ kind, alarm: id, layer, part, decision, machine, next_layer: nextLayer }) {
  const layerLink = layer ? spanLink({ first_layer: layer, last_layer: layer }) : null;
  const alarm = state.alarms.find((each) => each.id === id);
  switch (kind) {
    case "acknowledge":
      return ["Acknowledged ", alarm ? spanLink(alarm) : "every open alarm"];
    case "false-alarm":
      return ["Marked ", alarm ? spanLink(alarm) : "an alarm", " as a false alarm"];
    case "note":
      return part || layer ? ["Note on ", part, part && layerLink && ", ", layerLink] : ["Note"];
    case "decide":
      return [`Decision on ${part}: ${decision && DECISION_WORDS[decision]}`];
    case "describe":
      return ["Changed the build's details"];
    case "stop-judging":
      return [`Stopped judging ${part}`];
    case "resume-judging":
      return [`Began judging ${part} again`];
    case "correct-layer":
      return [`Corrected the next layer's number to ${nextLayer}`];
    case "new-build":
      return ["Started this build"];
    case "notice":
      return machine ? ["From the machine's log", layerLink && ": ", layerLink] : ["Notice from ebmon"];
  }
}

/** @param {{first_layer: number, last_layer: number}} span */
function spanLink(span) {
  return h("a", { href: linkToLayer(span.first_layer) }, layerSpan(span));
}

/** @param {Entry} entry */
function row({ at, mark, title, text, aside }) {
  return h(
    "li",
    {},
    h("time", { datetime: at }, `${day(at)} ${new Date(at).toLocaleTimeString("en-GB")}`),
    icon(mark),
    h("div", {}, h("strong", {}, ...title), text && h("p", {}, text)),
    h("small", {}, aside),
  );
}
