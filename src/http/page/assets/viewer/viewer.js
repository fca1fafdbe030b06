// The layer viewer: what it shows, and what pointing at it and pressing it do.

import { OVERLAYS, VIEWS, go, linkTo, pinLayer, viewOfFindings, visit } from "../data/address.js";
import { keepFresh } from "../data/api.js";
import { conditionOf, isOver } from "../data/condition.js";
import { SURFACE_CAUSES, groupsOf, patchesOf } from "../data/layer.js";
import { LIT, isFollowing, litParts, showsCurrentBuild, state, update, watch } from "../data/state.js";
import { contains } from "../lib/box.js";
import { byId, fill, h, onCommand, onKeys, press } from "../lib/dom.js";
import { position } from "../lib/format.js";
import { recall, remember } from "../lib/preferences.js";
import { legendOf } from "./legend.js";
import { marksOf, paintPicture } from "./paint.js";
import { closePicture, loadPicture, valueAt } from "./picture.js";
import { showProfile } from "./profile.js";
import { Viewport } from "./viewport.js";

/** How long the latest layer may take to load before the one on show is called old. */
const LOADING_S = 3;

/**
 * The finding that the camera last went to. It goes there once, and is then the operator's again.
 * @type {number | null}
 */
let framedTrack = null;

const viewport = new Viewport(byId("viewer", HTMLCanvasElement), {
  paint,
  isToScale: () => Boolean(state.picture?.isOnBed),
  describe: (mm) => [
    position(mm, 2),
    state.picture && valueAt(state.picture, mm),
    partAt(mm) && h("strong", {}, partAt(mm)),
  ],
  point: (mm) => update({ pointedPart: mm && partAt(mm) }),
  tap,
});

export function startViewer() {
  keepFresh(["result", "layer", "view", "overlay", "scanSettings", "isCalibrated", "hasHeight", "tab"], load);
  watch(["picture", "layer", "build", "status", "now", "pinnedLayer", "pinnedBuild"], showCaption);
  watch(["picture", "chosenTrack", ...LIT], viewport.surface.invalidate);
  watch(["picture", "chosenTrack"], frameFinding);
  watch(["view", "overlay", "scanSettings", "hasHeight"], () => {
    press("view", shownView());
    byId("height-view").hidden = !state.hasHeight;
    byId("profile-screen").hidden = shownView() !== "height";
    press("overlay", state.overlay);
    byId("overlays").hidden = !state.scanSettings;
  });

  onCommand("view", (value) => go({ view: VIEWS.find((view) => view === value) }));
  onCommand("overlay", (value) =>
    go({ overlay: OVERLAYS.find((each) => each === value && each !== state.overlay) ?? null }),
  );
  onKeys(
    Object.fromEntries(VIEWS.map((view, index) => [index + 1, () => go({ view, tab: "layer" })])),
  );
  onCommand("finding", (track) => {
    if (Number(track) !== state.chosenTrack) return chooseFinding(Number(track));
    go({ chosenTrack: null });
    viewport.move((camera) => camera.showWhole());
  });
  onCommand("patch", (index) => showPatch(Number(index)));
  onCommand("names", () => {
    remember("hide-names", recall("hide-names") ? "" : "yes");
    viewport.surface.invalidate();
  });
}

/** Whether the tab on show has the layer's picture in it. */
export function showsPicture() {
  return state.tab === "layer" || state.tab === "section";
}

/** A link may ask for the height of a build that has none. */
function shownView() {
  return state.view === "height" && !state.hasHeight ? "deviation" : state.view;
}

async function load() {
  const { build, result, picture: old } = state;
  if (!showsPicture()) return;
  // Pictures follow results, or a result that is still on its way would put an older one back.
  const layer = state.row ? result?.layer : state.layer;
  // The section's plan view must be on the bed.
  const view = state.tab === "section" && state.view === "raw" ? "processed" : shownView();
  const isOnBed = view !== "raw" || !state.isCalibrated;
  const overlay = isOnBed && state.scanSettings ? state.overlay : null;
  const picture =
    build && layer ? await loadPicture({ build, layer, result, view, overlay, isOnBed }) : null;
  if (picture && picture.build !== old?.build) viewport.camera.showWhole(picture.build.fov_mm);
  if (old) closePicture(old);
  update({ picture });
  byId("legend").replaceChildren(...(picture ? legendOf(picture, state.scanSettings) : []));
}

function paint() {
  const { picture, chosenTrack } = state;
  const hasNames = !recall("hide-names");
  byId("names").ariaPressed = String(hasNames);
  const emphasis = { chosenTrack, litParts: litParts(), hasNames };
  if (picture) paintPicture(viewport.surface, viewport.camera, picture, emphasis);
  showProfile(viewport, picture);
}

/** The caption names the picture that is there, which may lag the layer that was asked for. */
function showCaption() {
  const { picture } = state;
  const isLagging =
    picture !== null && (picture.layer !== state.layer || picture.build !== state.build);
  viewport.surface.canvas.classList.toggle("lagging", isLagging);
  fill(
    byId("viewer-caption"),
    picture && h("strong", {}, `Layer ${picture.layer}`),
    picture && freshnessTag(picture.layer),
  );
  fill(byId("viewer-absence"), absence());
}

/**
 * An old frame must never look current.
 * @param {number} layer
 */
function freshnessTag(layer) {
  const { status } = state;
  if (!showsCurrentBuild()) return h("span.tag.past", {}, "Earlier build");
  if (status && isOver(status)) return h("span.tag", {}, status.read_only ? "Stored" : "Finished");
  if (!isFollowing()) return h("span.tag.past", {}, "Not live");
  const latest = status?.latest;
  const isBehind = latest && latest.layer !== layer && latest.age_s > LOADING_S;
  return isBehind || conditionOf(state).whyNotWatching
    ? h("span.tag.stale", {}, "Not current")
    : h("span.tag", {}, "Live");
}

function absence() {
  const { status, build, pinnedBuild, builds, layer, picture } = state;
  if (!build) return status && builds.length > 0 && `There is no build ${pinnedBuild}`;
  if (!layer)
    return showsCurrentBuild() ? "Waiting for the first layer" : "This build has no layers";
  if (picture?.base && picture.view === "surface" && !picture.tint)
    return "This layer has no map of its surface";
  if (!picture || picture.base) return null;
  const { result, tint, plan } = picture;
  if (!result) return !plan && !state.row && `Layer ${picture.layer} has not been scanned`;
  if (result.coverage === 0) return "No frame arrived for this layer";
  if (picture.view === "height" && result.height?.unmeasured)
    return `No height: ${result.height.unmeasured}`;
  if (!result.transform && picture.view !== "raw") return "This frame could not be judged: see Raw";
  return !tint && !plan && "This image was not kept";
}

/** @param {Pair} mm */
function partAt(mm) {
  return state.picture?.parts.nameAt(mm) ?? null;
}

/** @param {Pair} mm */
function tap(mm) {
  const { picture, tool, chosenPart } = state;
  const { surface, camera } = viewport;
  if (!picture) return;
  if (tool === "cut") return visit(linkTo({ tab: "section", cutMm: mm }));
  // The last is the smallest, which may lie within another.
  const mark = marksOf(surface, camera, picture).findLast(({ box }) =>
    contains(box, camera.toPx(mm)),
  );
  if (mark) chooseFinding(mark.group.track);
  else update({ chosenPart: partAt(mm) === chosenPart ? null : partAt(mm) });
}

/**
 * Also stays on the layer, since the next would take the finding away.
 * @param {number} track
 */
function chooseFinding(track) {
  if (!state.result) return;
  pinLayer(state.result.layer);
  go({ chosenTrack: track, tab: "layer", view: viewOfFindings() });
  framedTrack = null;
  frameFinding();
}

/** @param {number} index among the layer's patches */
function showPatch(index) {
  const patch = patchesOf(state.result)[index];
  if (!state.result || !patch) return;
  pinLayer(state.result.layer);
  const view = patch.kind === "rise" ? "height" : state.view;
  go({ tab: "layer", view: SURFACE_CAUSES.includes(patch.kind) ? "surface" : view });
  viewport.move((camera) => camera.showRegion(patch.bbox_mm));
}

/** Zooms to the chosen finding once its layer is on show, and lays the section through it. */
function frameFinding() {
  const { picture, chosenTrack, layer, cutMm } = state;
  if (chosenTrack === null) framedTrack = null;
  if (chosenTrack === framedTrack || picture?.layer !== layer) return;
  const group = groupsOf(picture.result).find(({ track }) => track === chosenTrack);
  if (!group) return;
  framedTrack = chosenTrack;
  viewport.move((camera) => camera.showRegion(group.bbox_mm));
  if (!cutMm || !contains(group.bbox_mm, cutMm)) go({ cutMm: group.centre_mm });
}
