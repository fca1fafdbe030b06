// The plan view beside a section: where the cut runs, and the means to move it.

import { go } from "../data/address.js";
import { state, watch } from "../data/state.js";
import { areaOf, footprintOf, middleOf } from "../lib/box.js";
import { byId, fill } from "../lib/dom.js";
import { onGestures } from "../lib/gestures.js";
import { clamp } from "../lib/scale.js";
import { Surface } from "../lib/surface.js";
import { Camera } from "../viewer/camera.js";
import { paintPicture } from "../viewer/paint.js";

const camera = new Camera();

export function startLocator() {
  const surface = new Surface(byId("locator", HTMLCanvasElement), paint);
  watch(["picture", "cutMm", "cutAlong"], () => {
    fill(byId("locator-layer"), state.picture && `layer ${state.picture.layer}`);
    surface.invalidate();
  });
  /** @param {Pair} px */
  const cutAt = (px) => go({ cutMm: camera.toMm(px) });
  onGestures(surface.canvas, { tap: cutAt, drag: (_, [, now]) => cutAt(now) });
}

/**
 * The point that the section goes through: until one is chosen, the middle of the largest part.
 * @returns {Pair}
 */
export function cutPoint() {
  const { build, cutMm } = state;
  const fovMm = build?.fov_mm ?? camera.fovMm;
  const boxes = (build?.parts ?? []).flatMap(({ role, bounds_mm: at }) =>
    at && role === "part" ? [footprintOf(at)] : [],
  );
  const [x, y] = cutMm ?? middleOf(boxes.sort((a, b) => areaOf(b) - areaOf(a))[0] ?? fovMm);
  return [clamp(x, fovMm[0], fovMm[2]), clamp(y, fovMm[1], fovMm[3])];
}

/** @param {Surface} surface */
function paint(surface) {
  const { picture, cutAlong, chosenTrack } = state;
  if (!picture) return;
  camera.framePx = [0, 0, surface.width, surface.height];
  camera.showWhole(picture.build.fov_mm);
  paintPicture(surface, camera, picture, { chosenTrack, litParts: [], hasNames: true });
  paintCrosshair(surface, camera.boxToPx(camera.fovMm), camera.toPx(cutPoint()), cutAlong);
}

/**
 * Lines to a point from the edges of a box. They stop short of it, and so hide nothing there.
 * @param {Surface} surface
 * @param {Box} box
 * @param {Pair} point
 * @param {"x" | "y"} [strong] the line that stands out
 */
export function paintCrosshair(surface, [left, top, right, bottom], [x, y], strong) {
  const gap = surface.rem;
  const lines = {
    x: `M${left},${y}H${Math.max(left, x - gap)}M${right},${y}H${Math.min(right, x + gap)}`,
    y: `M${x},${top}V${Math.max(top, y - gap)}M${x},${bottom}V${Math.min(bottom, y + gap)}`,
  };
  for (const [axis, line] of Object.entries(lines)) {
    surface.context.globalAlpha = axis === strong ? 1 : 0.45;
    surface.outline("text", new Path2D(line), axis === strong ? 1.5 : 1);
  }
  surface.context.globalAlpha = 1;
}
