// The header: which build is on show, what is typed of it, and its downloads.

import { linkTo, visit } from "../data/address.js";
import { apiUrl } from "../data/api.js";
import { showsCurrentBuild, state, watch } from "../data/state.js";
import { byId, fill, h } from "../lib/dom.js";
import { DETAIL_WORDS, clock } from "../lib/format.js";

const EXPORTS = [
  ["layers.csv", "Layers", "CSV"],
  ["findings.csv", "Findings", "CSV"],
  ["model.ply", "Deviation mesh", "PLY"],
  ["volume.tif", "Volume for Fiji", "TIFF"],
  ["volume.vti", "Volume for ParaView", "VTI"],
];

export function startHeader() {
  const chooser = byId("builds", HTMLSelectElement);
  chooser.addEventListener("change", () => {
    const id = Number(chooser.value);
    const pinnedBuild = id === state.status?.build.id ? null : id;
    visit(linkTo({ pinnedBuild, pinnedLayer: null, chosenTrack: null }));
    chooser.blur();
  });
  for (const menu of document.querySelectorAll("[popover]")) {
    if (menu instanceof HTMLElement) menu.addEventListener("click", () => menu.hidePopover());
  }

  watch(["status"], () => document.body.classList.toggle("read-only", !!state.status?.read_only));
  watch(["details"], showDetails);
  watch(["build", "builds"], () => {
    const { build, builds } = state;
    document.body.dataset.build = !build ? "none" : showsCurrentBuild() ? "current" : "earlier";
    fill(chooser, ...builds.map(option));
    chooser.value = String(build?.id);
    if (!build) return;
    const query = { build: build.id };
    byId("report", HTMLAnchorElement).href = apiUrl("report.html", query);
    const links = EXPORTS.map(([file, name, format]) =>
      h("a", { href: apiUrl(file, query), download: "" }, name, h("small", {}, format)),
    );
    fill(byId("exports"), ...links);
  });
}

function showDetails() {
  const { details } = state;
  const typed = Object.entries(DETAIL_WORDS).flatMap(([name, word]) => {
    const value = details?.[/** @type {keyof typeof DETAIL_WORDS} */ (name)];
    return value ? [h("span", {}, h("small", {}, `${word} `), value)] : [];
  });
  fill(byId("details"), details?.simulated && h("span.tag", {}, "Simulated"), ...typed);
}

/** @param {Build} build */
function option({ id, name, started_at: startedAt }) {
  const current = id === state.status?.build.id ? " (current)" : "";
  return h("option", { value: id }, `${name} · #${id}${current} · started ${clock(startedAt)}`);
}
