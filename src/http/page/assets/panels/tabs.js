// The stage's tabs. The style sheet shows what belongs to `body[data-tab]`.

import { TABS, go } from "../data/address.js";
import { state, watch } from "../data/state.js";
import { onCommand, press } from "../lib/dom.js";

export function startTabs() {
  onCommand("tab", (value) => go({ tab: TABS.find((tab) => tab === value) }));
  watch(["tab"], () => {
    document.body.dataset.tab = state.tab;
    press("tab", state.tab);
  });
}
