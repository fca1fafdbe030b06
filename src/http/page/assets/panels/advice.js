// A likely mistake in the set-up, with the line that mends it. It comes before all else in the layer.

import { state, watch } from "../data/state.js";
import { button, byId, fill, h, icon, onCommand } from "../lib/dom.js";
import { capitalised } from "../lib/format.js";

export function startAdvice() {
  onCommand("copy", async (line, { target }) => {
    const code = target instanceof Element && target.previousElementSibling;
    if (code) getSelection()?.selectAllChildren(code);
    // Over plain HTTP, or by policy, a browser may keep its clipboard. The line is selected anyway.
    await navigator.clipboard?.writeText(line).catch(() => {});
  });
  watch(["result"], () => {
    const advice = state.result?.advice ?? [];
    if (advice.length === 0) return fill(byId("advice"));
    fill(
      byId("advice"),
      h("h2", {}, icon("unknown"), "The set-up may be wrong"),
      ...[...new Set(advice.map(({ why }) => why))].map((why) => h("p", {}, `${capitalised(why)}.`)),
      ...advice.map(setting),
      h("small", {}, "Then restart with ", h("code", {}, "ebmon run --amend"), "."),
    );
  });
}

/** @param {Advice} advice */
function setting({ table, line }) {
  return h(
    "div.setting",
    {},
    h("small", {}, `In the configuration, under ${table}`),
    h("code", {}, line),
    button(isSecureContext ? "Copy" : "Select", "copy", line),
  );
}
