// Each part's state over the whole build. The chosen one opens, to show its figures and what can be done.

import { PLACE, linkToLayer } from "../data/address.js";
import { apiUrl } from "../data/api.js";
import { serialOf } from "../data/build.js";
import { LIT, litParts, showsCurrentBuild, state, update, watch } from "../data/state.js";
import { button, byId, fill, h, onCommand, pair } from "../lib/dom.js";
import { DECISION_WORDS, clock, counted, figure, fixed, percent } from "../lib/format.js";
import { verdictChip } from "./verdict.js";

/** A smaller share of a part is shown only when its row is open. */
const NOTABLE_PERCENT = 1;

export function startParts() {
  onCommand("part", (name, { target }) => {
    if (!(target instanceof HTMLAnchorElement))
      update({ chosenPart: name === state.chosenPart ? null : name });
  });
  // Any element that names a part points at it.
  for (const type of ["pointerover", "focusin"]) {
    document.addEventListener(type, ({ target }) => {
      if (!(target instanceof Element) || target instanceof HTMLCanvasElement) return;
      update({ pointedPart: target.closest("[data-part]")?.getAttribute("data-part") ?? null });
    });
  }

  watch(
    ["parts", "result", "builds", "decisions", "details", ...LIT, ...PLACE],
    () => {
      const parts = state.parts.filter((part) => part.role === "part");
      // On a full plate, a part in trouble must not be out of sight at the end of the list.
      parts.sort((a, b) => Number(isInTrouble(b)) - Number(isInTrouble(a)));
      fill(byId("parts-count"), parts.length > 1 && String(parts.length));
      fill(byId("parts"), ...parts.map(row));
    },
  );
  watch(["pointedPart"], () => byId("stage").matches(":hover") && bringIntoView(state.pointedPart));
  watch(["chosenPart"], () => bringIntoView(state.chosenPart));
}

/**
 * Scrolls the list alone. On a phone, scrolling the page would take the image from under the finger.
 * @param {string | null} name
 */
function bringIntoView(name) {
  const list = byId("parts");
  const item = [...list.children].find((each) => each.getAttribute("data-part") === name);
  if (!item) return;
  const [outer, inner] = [list, item].map((each) => each.getBoundingClientRect());
  list.scrollTop += Math.min(inner.top - outer.top, Math.max(0, inner.bottom - outer.bottom));
}

/** @param {PartState} part */
function isInTrouble(part) {
  return part.judged && part.verdict === "no-go";
}

/** @param {PartState} part */
function row(part) {
  const { name, judged, verdict } = part;
  const isOpen = name === state.chosenPart;
  const decision = state.decisions.find((each) => each.part === name);
  const figures = state.result?.parts.find((each) => each.name === name);
  const chip =
    judged && verdict ? verdictChip(verdict) : h("span.chip", {}, judged ? "Not begun" : "Scrapped");
  return h(
    `li${judged ? "" : ".scrapped"}${litParts().includes(name) ? ".lit" : ""}`,
    { "data-part": name },
    h(
      "div.summary",
      { "data-do": "part", "data-value": name },
      h("button", { title: name, "aria-expanded": String(isOpen) }, h("strong", {}, name)),
      decision?.decision && h("span.tag", {}, DECISION_WORDS[decision.decision]),
      chip,
      h("small", {}, ...record(part)),
      !isOpen && h("small.flaws", {}, flaws(figures)),
    ),
    isOpen && h("dl.pairs", {}, ...measurements(figures)),
    isOpen && identity(name, decision),
    isOpen && h("div.buttons", {}, ...tools(part)),
  );
}

/** @param {PartState} part */
function record({
  verdict,
  no_go_layers: noGo,
  unknown_layers: unknown,
  first_no_go_layer: first,
}) {
  const gaps = unknown > 0 && `${counted(unknown, "layer")} unknown`;
  if (first === null) return [gaps || (verdict && "Every layer a go")];
  return [
    `${counted(noGo, "layer")}, from `,
    h("a", { href: linkToLayer(first) }, `layer ${first}`),
  ];
}

/**
 * What is amiss with a part in the layer on show, whether or not it is over a limit.
 * @param {PartResult} [part]
 */
function flaws(part) {
  const shares = {
    porous: part?.surface?.porous_percent,
    bulging: part?.surface?.bulging_percent,
    dull: part?.surface?.dull_percent,
    unmelted: part?.unmelted_percent,
    unknown: part && (100 * (part.unseen_mm2 ?? 0)) / part.nominal_mm2,
  };
  const notable = Object.entries(shares).flatMap(([name, share]) =>
    share && share >= NOTABLE_PERCENT ? [`${fixed(share, 0)}% ${name}`] : [],
  );
  const { rise_um: rise = 0, noise_um: noise = 0 } = part?.height ?? {};
  if (rise > noise) notable.unshift(`risen ${figure(rise)} µm`);
  return notable.length > 0 && `Here ${notable.join(", ")}`;
}

/** @param {PartResult} [part] */
function measurements(part) {
  const layer = state.result?.layer;
  if (!part) return [layer !== undefined && pair(`In layer ${layer}`, "no section")];
  const { edge, surface, unmelted_percent: unmelted, unseen_mm2: unknown } = part;
  const thin = part.thin_section_percent;
  return [
    pair(`In layer ${layer}`, `${figure(part.nominal_mm2)} mm²`),
    ...heightPairs(part.height),
    pair("Porous", surface && percent(surface.porous_percent)),
    pair("Bulging", surface && percent(surface.bulging_percent)),
    pair("Dull", surface && percent(surface.dull_percent)),
    pair("Unmelted", typeof unmelted === "number" && percent(unmelted)),
    pair("Unknown", typeof unknown === "number" && `${figure(unknown)} mm²`),
    pair("Thin features", typeof thin === "number" && `${percent(thin)} of design`),
    pair("Small pores", edge && percent(part.porosity_percent)),
    pair("Edge", edge && `${fixed(edge.signed_mm, 2).replace(/^(?=.*[1-9])\d/, "+$&")} mm`),
  ];
}

/** @param {PartResult["height"]} height */
function heightPairs(height) {
  if (!height) return [];
  /** @type {(um?: number, relative?: number) => string | false} */
  const size = (um, relative) =>
    um === undefined ? relative !== undefined && `${figure(relative)} relative` : `${figure(um)} µm`;
  return [
    pair("Rise", size(height.rise_um, height.relative_rise)),
    pair("Against", height.against),
    pair("Waviness", size(height.waviness_um, height.relative_waviness)),
    pair("Height noise", size(height.noise_um)),
    pair("Hidden bowl", size(height.hidden_bowl_um)),
  ];
}

/**
 * @param {string} name
 * @param {LoggedAction} [decision]
 */
function identity(name, decision) {
  return h(
    "dl.pairs",
    {},
    pair("Serial number", serialOf(name)),
    decision?.decision &&
      pair(DECISION_WORDS[decision.decision], `${decision.by}, ${clock(decision.at)}`),
  );
}

/** @param {PartState} part */
function tools({ name, judged }) {
  const href = apiUrl("report.html", { build: state.build?.id, part: name });
  const changes = [
    button("Decide", "decide", name),
    button("Note", "note-part", name),
    button("Serial", "serial", name),
  ];
  if (showsCurrentBuild())
    changes.push(
      judged
        ? button("Stop judging", "stop-judging", name)
        : button("Judge again", "resume-judging", name),
    );
  return [h("a.button", { href, target: "_blank" }, "Report"), h("span.changes", {}, ...changes)];
}
