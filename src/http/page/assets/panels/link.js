// The health of the link to the logger or the watched folder, and of the daemon behind it.

import { isOver, silenceOf } from "../data/condition.js";
import { state, watch } from "../data/state.js";
import { byId, fill, h, icon, pair } from "../lib/dom.js";
import { capitalised, figure } from "../lib/format.js";

/** The counters that are shown once they count, summed into what an operator can act on. */
const FAULTS = {
  "Frames lost": ["frames_lost"],
  "Packets lost": ["packets_lost"],
  "Bad packets": [
    "crc_errors",
    "cobs_errors",
    "length_errors",
    "version_errors",
    "body_errors",
    "packets_absurd",
  ],
  "Samples dropped": ["samples_dropped"],
  "Stalled scans": ["timeouts"],
  Restarts: ["restarts"],
};

export function startLink() {
  watch(["status", "failure", "now"], () => {
    const status = silenceOf(state) ? null : state.status;
    fill(byId("link-state"), activityChip(status));
    byId("link-panel").hidden = Boolean(state.status?.read_only);
    fill(byId("link"), ...(status ? details(status) : []));
  });
}

/** @param {Status | null} status */
function activityChip(status) {
  const activity = status?.link.activity;
  if (status && isOver(status)) return h("span.chip", {}, capitalised(status.link.activity));
  const look = activity === "idle" || activity === "scanning" ? "go" : "unknown";
  return h(`span.chip.${look}`, {}, icon(look), capitalised(activity ?? "not known"));
}

/** @param {Status} status */
function details({ link, machine, storage, latency, build }) {
  const faults = Object.entries(FAULTS).flatMap(([name, counters]) => {
    const count = counters.reduce((sum, counter) => sum + link.counters[counter], 0);
    return count > 0 ? [pair(name, figure(count))] : [];
  });
  const remarks = [link.cause, ...build.warnings].map(
    (text) => text && h("li", {}, capitalised(text)),
  );
  return [
    h(
      "dl.pairs",
      {},
      pair("Reading", link.port),
      ...(faults.length > 0 ? faults : [pair("Losses", "none")]),
      pair("Machine's log", machine?.state),
      pair("Time to verdict", latency && `${figure(latency.median_ms)} ms`),
      pair(
        "Disk free",
        storage.free_bytes === null ? null : `${figure(storage.free_bytes / 1e9)} GB`,
      ),
    ),
    h("ul.remarks", {}, ...remarks),
  ];
}
