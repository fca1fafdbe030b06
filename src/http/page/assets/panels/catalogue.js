// Every finding of the build, to sort and filter. The daemon does both, as a build may have thousands.

import { PLACE, linkTo, linkToLayer, visit } from "../data/address.js";
import { keepFresh } from "../data/api.js";
import { getOfBuild } from "../data/build.js";
import { SURFACE_CAUSES } from "../data/layer.js";
import { state, update, watch } from "../data/state.js";
import { button, byId, fill, h, onCommand } from "../lib/dom.js";
import { counted, figure, label, layerSpan } from "../lib/format.js";

/** The name that the daemon sorts each column by, its heading, and its unit. */
const COLUMNS = [
  ["layer", "Layers"],
  ["class", "Finding"],
  ["part", "Part"],
  ["area", "Area", "mm²"],
  ["depth", "Depth", "mm"],
  ["volume", "Volume", "mm³"],
];
const PAGE_ROWS = 100;
/** Before a part's name in the menu, since any word might be the name of a part. */
const NAMED = "=";

/** @type {{build: Build | null, total: number, tracks: Track[], faults: Fault[]} | null} */
let found = null;

export function startCatalogue() {
  /** @param {Partial<FindingsQuery>} changes */
  const search = (changes) => update({ search: { ...state.search, limit: PAGE_ROWS, ...changes } });
  const filters = byId("filters", HTMLFormElement);
  const filter = () => {
    const { part, kind, no_go: noGo } = Object.fromEntries(new FormData(filters));
    search({
      part: part ? String(part).slice(NAMED.length) : undefined,
      kind: String(kind) || undefined,
      no_go: noGo ? true : undefined,
    });
  };
  filters.addEventListener("change", filter);
  onCommand("sort", (sort) => {
    const isFigure = COLUMNS.some(([name, , unit]) => name === sort && unit);
    search({ sort, descending: sort === state.search.sort ? !state.search.descending : isFigure });
  });
  onCommand("more-findings", () => search({ limit: (state.search.limit ?? 0) + 5 * PAGE_ROWS }));
  onCommand("open-finding", (link, event) => {
    if (event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    visit(link);
  });

  watch(["build"], () => {
    const parts = (state.build?.parts ?? []).filter(({ role }) => role === "part");
    byId("filter-part").replaceChildren(
      new Option("All parts", ""),
      ...parts.map(({ name }) => new Option(name, NAMED + name)),
      new Option("In the powder", NAMED),
    );
    filter();
  });
  keepFresh(["tab", "search", "revision"], async () => {
    const { tab, build } = state;
    if (tab !== "findings") return;
    const answers = await Promise.all([getOfBuild("findings", state.search), getOfBuild("faults")]);
    if (answers.every(Boolean)) found = { build, ...answers[0], ...answers[1] };
    show();
  });
  watch([...PLACE], show);
}

function show() {
  if (state.tab !== "findings") return;
  const { total = null, tracks = [], faults: all = [] } = found?.build === state.build ? found : {};
  const { part, kind } = state.search;
  const faults = all.filter((fault) => !kind && (part ?? fault.part) === fault.part);
  fill(byId("catalogue-columns"), ...COLUMNS.map(heading));
  fill(byId("catalogue"), ...faults.map(faultRow), ...tracks.map(trackRow));
  fill(byId("catalogue-count"), total !== null && counted(total + faults.length, "finding"));
  fill(
    byId("catalogue-end"),
    total === 0 && faults.length === 0 && "No findings",
    total !== null && total > tracks.length && button("Show more", "more-findings"),
  );
}

/** @param {string[]} column */
function heading([name, title, unit]) {
  const { sort, descending } = state.search;
  const order = sort === name && (descending ? "descending" : "ascending");
  return h(
    `th.${name}`,
    { scope: "col", "aria-sort": order },
    h("button.quiet", { "data-do": "sort", "data-value": name }, title, unit && h("small", {}, unit)),
  );
}

/**
 * @param {string} link
 * @param {Track | Fault} span
 * @param {HTMLElement[]} cells
 */
function row(link, span, ...cells) {
  return h(
    `tr${"id" in span && span.id === state.chosenTrack ? ".chosen" : ""}`,
    { "data-do": "open-finding", "data-value": link },
    h("td.layer", {}, h("a", { href: link }, layerSpan(span).replace(/^\w+ /, ""))),
    ...cells,
  );
}

/**
 * @param {string} name
 * @param {string} swatch a class in style/stage.css
 * @param {boolean} isNoGo
 */
function nameCell(name, swatch, isNoGo) {
  const key = h("span.key", { title: label(swatch) }, h(`i.${swatch}`, {}));
  return h("td.class", {}, key, label(name), isNoGo && h("em", {}, "no-go"));
}

/** @param {Track} track */
function trackRow(track) {
  return row(
    linkToLayer(track.largest_layer ?? track.first_layer, state.build, track.id),
    track,
    nameCell(track.class, track.kind, track.no_go),
    h(track.part ? "td.part" : "td.part.none", {}, track.part ?? "In the powder"),
    h("td.area", {}, figure(track.max_area_mm2)),
    h("td.depth", {}, figure(track.depth_mm)),
    h("td.volume", {}, figure(track.volume_mm3)),
  );
}

/** @param {Fault} fault */
function faultRow(fault) {
  const { kind, part, layers, worst_layer: pinnedLayer, text } = fault;
  const view = SURFACE_CAUSES.includes(kind) ? "surface" : state.view;
  return row(
    linkTo({ pinnedBuild: state.build?.id, pinnedLayer, tab: "layer", chosenTrack: null, view }),
    fault,
    nameCell(kind, kind, true),
    h(part ? "td.part" : "td.part.none", {}, part ?? "The whole plate"),
    h("td.none", { colspan: 3, title: text }, counted(layers, "layer")),
  );
}
