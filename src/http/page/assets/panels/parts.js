// Each part's state over the whole build, and its figures in the layer on show.

import { linkToLayer } from "../data/address.js";
import { showsCurrentBuild, state, watch } from "../data/state.js";
import { button, byId, fill, h } from "../lib/dom.js";
import { counted, fixed } from "../lib/format.js";
import { verdictChip } from "./verdict.js";

export function startParts() {
  watch(["parts", "result", "builds", "view", "overlay"], () => {
    const parts = state.parts.filter((part) => part.role === "part");
    // On a full plate, a part in trouble must not be out of sight at the end of the list.
    parts.sort((a, b) => Number(isInTrouble(b)) - Number(isInTrouble(a)));
    fill(byId("parts-layer"), state.result && `porosity · edge in layer ${state.result.layer}`);
    fill(byId("parts"), ...parts.map(row));
  });
}

/** @param {PartState} part */
function isInTrouble(part) {
  return part.judged && part.verdict === "no-go";
}

/** @param {PartState} part */
function row(part) {
  const { name, judged, verdict } = part;
  const chip = !judged
    ? h("span.chip", {}, "Scrapped")
    : verdict
      ? verdictChip(verdict)
      : h("span.chip", {}, "Not begun");
  const toggle = judged
    ? button("Stop judging", "stop-judging", name, "quiet")
    : button("Judge again", "resume-judging", name, "quiet");
  return h(
    `li${judged ? "" : ".scrapped"}`,
    {},
    h("div", {}, h("strong", { title: name }, name), showsCurrentBuild() && toggle, chip),
    h("div", {}, h("small", {}, ...record(part)), h("small", {}, measurements(name))),
  );
}

/** @param {PartState} part */
function record({
  verdict,
  no_go_layers: noGo,
  unknown_layers: unknown,
  first_no_go_layer: first,
}) {
  const unseen = unknown > 0 && `${counted(unknown, "layer")} not seen`;
  if (first === null) return [unseen || (verdict && "Every layer a go")];
  return [
    `${counted(noGo, "layer")}, from `,
    h("a", { href: linkToLayer(first) }, `layer ${first}`),
  ];
}

/** @param {string} name */
function measurements(name) {
  const part = state.result?.parts.find((each) => each.name === name);
  if (!part?.edge) return null;
  const edge = fixed(part.edge.signed_mm, 2).replace(/^(?=.*[1-9])\d/, "+$&");
  return `${fixed(part.porosity_percent, 2)}% · ${edge} mm`;
}
