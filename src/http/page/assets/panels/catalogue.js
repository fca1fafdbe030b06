// Every finding of the build, to sort and filter. The daemon does both, as a build may have thousands.

import { PLACE, linkToLayer, visit } from "../data/address.js";
import { keepFresh } from "../data/api.js";
import { getOfBuild } from "../data/build.js";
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

/** @type {{build: Build | null, total: number, tracks: Track[]} | null} */
let found = null;

export function startCatalogue() {
  /** @param {Partial<Search>} changes */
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
  onCommand("open-finding", (id, event) => {
    const track = found?.tracks.find((each) => each.id === Number(id));
    if (!track || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    visit(linkToTrack(track));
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
    const answer = tab === "findings" && (await getOfBuild("findings", state.search));
    if (answer) found = { build, ...answer };
    show();
  });
  watch([...PLACE], show);
}

/** @param {Track} track */
function linkToTrack({ id, largest_layer: largest, first_layer: first }) {
  return linkToLayer(largest || first, state.build, id);
}

function show() {
  if (state.tab !== "findings") return;
  const { total, tracks } = found?.build === state.build ? found : { total: null, tracks: [] };
  fill(byId("catalogue-columns"), ...COLUMNS.map(heading));
  fill(byId("catalogue"), ...tracks.map(row));
  fill(byId("catalogue-count"), total !== null && counted(total, "finding"));
  fill(
    byId("catalogue-end"),
    total === 0 && "No findings",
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

/** @param {Track} track */
function row(track) {
  const layers = layerSpan(track).replace(/^\w+ /, "");
  return h(
    `tr${track.id === state.chosenTrack ? ".chosen" : ""}`,
    { "data-do": "open-finding", "data-value": track.id },
    h("td.layer", {}, h("a", { href: linkToTrack(track) }, layers)),
    h(
      "td.class",
      {},
      h("span.key", { title: label(track.kind) }, h(`i.${track.kind}`, {})),
      label(track.class),
      track.no_go && h("em", {}, "no-go"),
    ),
    h(track.part ? "td.part" : "td.part.none", {}, track.part ?? "In the powder"),
    h("td.area", {}, figure(track.max_area_mm2)),
    h("td.depth", {}, figure(track.depth_mm)),
    h("td.volume", {}, figure(track.volume_mm3)),
  );
}
