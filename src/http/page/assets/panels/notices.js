// What needs attention, short of a no-go: lost sight, unknown layers, a doubtful layer number,
// a full disk, a part that is rising.

import { linkToLayer } from "../data/address.js";
import { state, watch } from "../data/state.js";
import { button, byId, fill, h, icon } from "../lib/dom.js";
import { capitalised, clock, layerSpan } from "../lib/format.js";

/** @import { Child } from "../lib/dom.js" */

export function startNotices() {
  watch(["status"], () => {
    const { status } = state;
    if (!status) return;
    /** @param {Alarm["kind"]} kind */
    const open = (kind) => status.alarms.filter((alarm) => alarm.kind === kind);
    fill(
      byId("notices"),
      storage(status.storage),
      ...(status.latest?.warnings ?? []).map((warning) => notice("A part is rising", capitalised(warning))),
      lostSight(open("lost-sight")),
      numbering(open("numbering")),
      unknown(open("unseen"), status.build),
    );
  });
}

/** @param {Status["storage"]} storage */
function storage({ not_kept: notKept, cause }) {
  return notKept.length > 0 && notice(`Not being kept: ${notKept.join(", ")}`, cause ?? "");
}

/** @param {Alarm[]} alarms */
function lostSight(alarms) {
  const newest = alarms.at(-1);
  if (!newest) return null;
  return notice(`Sight was lost at ${clock(newest.raised_at)}`, newest.message, acknowledge(alarms));
}

/** @param {Alarm[]} alarms */
function numbering(alarms) {
  const newest = alarms.at(-1);
  if (!newest) return null;
  return notice(
    "Check the layer number",
    newest.message,
    acknowledge(alarms),
    button("Correct it", "correct-layer"),
  );
}

/**
 * @param {Alarm[]} alarms
 * @param {Build} build
 */
function unknown(alarms, build) {
  const newest = alarms.at(-1);
  if (!newest) return null;
  const earlier = alarms.length > 1 ? ` and ${alarms.length - 1} more` : "";
  const link = h("a", { href: linkToLayer(newest.first_layer, build) }, layerSpan(newest));
  return notice(h("span", {}, "Unknown: ", link, earlier), newest.message, acknowledge(alarms));
}

/** @param {Alarm[]} alarms */
function acknowledge(alarms) {
  return button("Acknowledge", "acknowledge", alarms.map((alarm) => alarm.id).join());
}

/**
 * @param {Child} title
 * @param {string} text
 * @param {Child[]} buttons
 */
function notice(title, text, ...buttons) {
  return h(
    "div.notice",
    {},
    h("h2", {}, icon("unknown"), title),
    h("p", {}, capitalised(text)),
    buttons.length > 0 && h("div.buttons.changes", {}, ...buttons),
  );
}
