// The banner: the one thing to be read from across the room. It is always about the machine now,
// whichever layer or build is on show below it.

import { linkToLayer } from "../data/address.js";
import { conditionOf, isOver, silenceOf } from "../data/condition.js";
import { state, watch } from "../data/state.js";
import { button, byId, fill, h, icon } from "../lib/dom.js";
import { clock, day, duration, hour } from "../lib/format.js";

const WORDS = { go: "GO", "no-go": "NO-GO", "not-watching": "NOT WATCHING", finished: "FINISHED" };

export function startBanner() {
  watch(["status", "failure", "now", "plan"], () => {
    const condition = conditionOf(state);
    const { reason, detail, alarms, whyNotWatching } = condition;
    const word = condition.outcome && state.status?.read_only ? "STORED" : WORDS[condition.state];
    const banner = byId("banner");
    banner.dataset.state = condition.state;
    banner.dataset.outcome = condition.outcome ?? "";
    banner.classList.toggle("alarming", alarms.length > 0);
    document.title = [word, state.status?.build.name, "ebmon"].filter(Boolean).join(" · ");

    fill(byId("banner-word"), icon(condition.outcome ?? condition.state), h("strong", {}, word));
    fill(byId("banner-reason"), reason);
    byId("banner-reason").title = reason;
    fill(byId("banner-detail"), ...alarmButtons(alarms), h("span", {}, detail));
    fill(byId("banner-figures"), ...figures());
    const isHidden = condition.state !== "no-go" || !whyNotWatching;
    fill(
      byId("banner-blind"),
      ...(isHidden ? [] : [icon("not-watching"), h("strong", {}, "NOT WATCHING"), whyNotWatching]),
    );
  });
}

/** @param {Alarm[]} alarms */
function alarmButtons(alarms) {
  const [oldest] = alarms;
  if (!oldest) return [];
  const ids = alarms.map((alarm) => alarm.id).join();
  return [
    h(
      "span.changes",
      {},
      button("Acknowledge", "acknowledge", oldest.id, "primary"),
      button("False alarm", "false-alarm", oldest.id),
      alarms.length > 1 && button(`Acknowledge all ${alarms.length}`, "acknowledge", ids),
    ),
    h("a.button", { href: linkToLayer(oldest.first_layer, state.status?.build) }, "Show"),
  ];
}

function figures() {
  const { status, now, heardAt } = state;
  if (!status) return [];
  const { latest, build, layer_period_s: period } = status;
  const layer = readout("Layer", String(latest?.layer ?? "–"), `of ${build.layer_count}`);
  if (latest && isOver(status)) return [layer, readout("Judged", hour(latest.at), day(latest.at))];
  const age = latest && duration(latest.age_s + (now - heardAt) / 1000);
  const pace = status.overdue
    ? "overdue"
    : period && !status.finished && `a layer each ${duration(Math.max(1, period))}`;
  return [layer, readout("Data age", age ?? "–", pace || ""), timeRemaining(status)];
}

/** @param {Status} status */
function timeRemaining(status) {
  const { plan, endsAt, now } = state;
  // A countdown would say that the build goes on, which nobody knows.
  const isStalled = silenceOf(state) || status.overdue || status.link.activity === "disconnected";
  if (!plan?.remaining || isStalled || status.finished) return readout("Remaining", "–", "");
  const element = readout(
    "Remaining",
    duration((endsAt - now) / 1000),
    `ends about ${clock(Math.max(endsAt, now))}`,
  );
  const { pace } = plan.remaining;
  if (pace) element.title = `Layers take ${Math.round(100 * pace)}% of their planned time`;
  return element;
}

/**
 * @param {string} name
 * @param {string} value
 * @param {string} remark
 */
function readout(name, value, remark) {
  const words = value
    .split(/( [a-z]+ ?)/)
    .map((word, index) => (index % 2 ? h("small", {}, word) : word));
  return h("div", {}, h("dt", {}, name), h("dd.value", {}, ...words), h("dd.remark", {}, remark));
}
