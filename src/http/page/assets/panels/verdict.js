// A verdict as it is shown everywhere: a shape and a word, and only then a colour.

import { h, icon } from "../lib/dom.js";
import { VERDICT_WORDS } from "../lib/format.js";

/** @param {Verdict} verdict */
export function verdictChip(verdict) {
  return h(`span.chip.${verdict}`, {}, icon(verdict), VERDICT_WORDS[verdict]);
}
