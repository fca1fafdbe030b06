// The layer viewer: what it shows, and how it answers the mouse, fingers and keys.

import { OVERLAYS, VIEWS, go, pinLayer } from "../data/address.js";
import { keepFresh } from "../data/api.js";
import { conditionOf } from "../data/condition.js";
import { causesOf } from "../data/layer.js";
import { isFollowing, showsCurrentBuild, state, update, watch } from "../data/state.js";
import { byId, fill, h, onCommand, onKeys, press } from "../lib/dom.js";
import { fixed } from "../lib/format.js";
import { onGestures, placeOf } from "../lib/gestures.js";
import { Surface } from "../lib/surface.js";
import { Camera } from "./camera.js";
import { legendOf } from "./legend.js";
import { marksOf, paintPicture } from "./paint.js";
import { closePicture, loadPicture } from "./picture.js";

const ZOOM_STEP = 1.6;
/** How long the latest layer may take to load before the one on show is called old. */
const LOADING_S = 3;

/** @type {import("./picture.js").Picture | null} */
let picture = null;
const camera = new Camera();
const surface = new Surface(byId("viewer", HTMLCanvasElement), () => {
  if (picture) paintPicture(surface, camera, picture, state.chosenTrack);
});

export function startViewer() {
  keepFresh(["result", "layer", "view", "overlay", "scanSettings", "isCalibrated", "tab"], load);
  watch(["layer", "build", "status", "now", "pinnedLayer", "pinnedBuild"], showCaption);
  watch(["chosenTrack"], surface.invalidate);
  watch(["view", "overlay", "scanSettings"], () => {
    press("view", state.view);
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
  onCommand("finding", (track) =>
    Number(track) === state.chosenTrack ? showWhole() : showFinding(Number(track)),
  );
  startMoving();
}

async function load() {
  const { build, result, view, tab } = state;
  if (tab !== "layer") return;
  // Pictures follow results, or a result that is still on its way would put an older one back.
  const layer = state.row ? result?.layer : state.layer;
  const isOnBed = view !== "raw" || !state.isCalibrated;
  const overlay = isOnBed && state.scanSettings ? state.overlay : null;
  const next =
    build && layer ? await loadPicture({ build, layer, result, view, overlay, isOnBed }) : null;
  if (next && next.build !== picture?.build) camera.showWhole(next.build.fov_mm);
  if (picture) closePicture(picture);
  picture = next;
  surface.invalidate();
  showCaption();
  byId("legend").replaceChildren(...(picture ? legendOf(picture, state.scanSettings) : []));
}

/** The caption names the picture that is there, which may lag the layer that was asked for. */
function showCaption() {
  const isLagging =
    picture !== null && (picture.layer !== state.layer || picture.build !== state.build);
  surface.canvas.classList.toggle("lagging", isLagging);
  fill(
    byId("viewer-caption"),
    picture && h("strong", {}, `Layer ${picture.layer}`),
    picture && currency(picture.layer),
  );
  fill(byId("viewer-absence"), absence());
}

/**
 * An old frame must never look current.
 * @param {number} layer
 */
function currency(layer) {
  if (!showsCurrentBuild()) return h("span.tag.past", {}, "Earlier build");
  if (!isFollowing()) return h("span.tag.past", {}, "Not live");
  const latest = state.status?.latest;
  const isBehind = latest && latest.layer !== layer && latest.age_s > LOADING_S;
  return isBehind || conditionOf(state).blindness
    ? h("span.tag.stale", {}, "Not current")
    : h("span.tag", {}, "Live");
}

function absence() {
  const { status, build, pinnedBuild, builds, layer } = state;
  if (!build) return status && builds.length > 0 && `There is no build ${pinnedBuild}`;
  if (!layer)
    return showsCurrentBuild() ? "Waiting for the first layer" : "This build has no layers";
  if (!picture || picture.base) return null;
  const { result, tint, plan } = picture;
  if (!result) return !plan && !state.row && `Layer ${picture.layer} has not been scanned`;
  if (result.coverage === 0) return "No frame arrived for this layer";
  if (!result.transform && picture.view !== "raw") return "This frame could not be judged: see Raw";
  return !tint && !plan && "This image was not kept";
}

function startMoving() {
  /** @type {(factor: number, about?: Pair) => void} */
  const zoom = (factor, about) => {
    camera.zoomBy(factor, about);
    surface.invalidate();
  };
  onGestures(surface.canvas, {
    zoom,
    drag: (by) => {
      camera.pan(by);
      surface.invalidate();
    },
    tap: ([x, y]) => {
      const marks = picture ? marksOf(surface, camera, picture) : [];
      // The last is the smallest, which may lie within another.
      const mark = marks.findLast(
        ({ left, top, right, bottom }) => x > left && x < right && y > top && y < bottom,
      );
      if (mark) showFinding(mark.cause.track);
    },
  });
  surface.canvas.addEventListener("pointermove", (event) => {
    const [x, y] = camera.toMm(placeOf(event)).map((mm) => fixed(mm, 2));
    fill(byId("pointer"), picture?.isOnBed && `(${x}, ${y}) mm`);
  });
  surface.canvas.addEventListener("pointerleave", () => fill(byId("pointer")));
  onCommand("zoom", (power) => zoom(ZOOM_STEP ** Number(power)));
  onCommand("fit", showWhole);
  onKeys({
    "+": () => zoom(ZOOM_STEP),
    "=": () => zoom(ZOOM_STEP),
    "-": () => zoom(1 / ZOOM_STEP),
    0: showWhole,
  });
}

/**
 * Also stays on the layer, since the next would take the finding away.
 * @param {number} track
 */
function showFinding(track) {
  const { result } = state;
  const cause = causesOf(result).find((each) => each.track === track);
  if (!result || !cause) return;
  pinLayer(result.layer);
  go({ tab: "layer" });
  update({ chosenTrack: track });
  camera.showRegion(cause.bbox_mm);
  surface.invalidate();
}

function showWhole() {
  update({ chosenTrack: null });
  camera.showWhole();
  surface.invalidate();
}
