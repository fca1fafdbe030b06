// The health of the link to the logger, and of the daemon behind it.

import { silenceOf } from "../data/condition.js";
import { state, watch } from "../data/state.js";
import { byId, fill, h, icon } from "../lib/dom.js";
import { capitalised, figure, label } from "../lib/format.js";

export function startLink() {
  watch(["status", "failure", "now"], () => {
    const { status } = state;
    if (!status || silenceOf(state)) {
      fill(byId("link-state"), trouble("Not known"));
      fill(byId("link"));
      return;
    }
    const { link, storage, latency, warnings } = status;
    const isUp = link.activity === "idle" || link.activity === "scanning";
    const activity = capitalised(link.activity);
    fill(
      byId("link-state"),
      isUp ? h("span.chip.go", {}, icon("go"), activity) : trouble(activity),
    );
    fill(
      byId("link"),
      h(
        "dl.pairs",
        {},
        pair("Port", link.port),
        ...Object.entries(link.counters).map(
          ([name, count]) => count > 0 && pair(label(name), count.toLocaleString("en")),
        ),
        pair("Time to verdict", latency && `${figure(latency.median_ms)} ms`),
        pair(
          "Disk free",
          storage.free_bytes === null ? null : `${figure(storage.free_bytes / 1e9)} GB`,
        ),
      ),
      h(
        "ul.remarks",
        {},
        ...[link.cause, ...warnings].map((text) => text && h("li", {}, capitalised(text))),
      ),
    );
  });
}

/** @param {string} words */
function trouble(words) {
  return h("span.chip.unknown", {}, icon("unknown"), words);
}

/**
 * @param {string} name
 * @param {string | null} value
 */
function pair(name, value) {
  return value && h("div", {}, h("dt", {}, name), h("dd", { title: value }, value));
}
