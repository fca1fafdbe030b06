// Paints a picture: its images, a mark on each finding, and the millimetre scales.

import { MAX_LISTED_CAUSES, causesOf } from "../data/layer.js";
import { fixed } from "../lib/format.js";
import { decimalsOf, roundStep, ticks } from "../lib/scale.js";
import { colour } from "../lib/surface.js";
import { middleOf } from "./camera.js";

/** @import { Surface } from "../lib/surface.js" */
/** @import { Camera } from "./camera.js" */
/** @import { Picture } from "./picture.js" */

/** Beneath deviations or a plan, the frame is dimmed so that they stand out. */
const BACKDROP_OPACITY = { tint: 0.68, plan: 0.42 };
const PLAN_OPACITY = { path: 1, exposure: 0.75 };
/** With more marks in sight, numbers on the small ones would hide the image. */
const MAX_NUMBERED = 8;

/**
 * @param {Surface} surface
 * @param {Camera} camera
 * @param {Picture} picture
 * @param {number | null} chosenTrack
 */
export function paintPicture(surface, camera, picture, chosenTrack) {
  const { context, width, height, rem } = surface;
  camera.framePx = [2.4 * rem, 1, width - 1, height - 1.4 * rem];
  context.save();
  context.beginPath();
  context.rect(camera.framePx[0], 1, width - 1 - camera.framePx[0], camera.framePx[3] - 1);
  context.clip();
  paintImages(surface, camera, picture);
  paintMarks(surface, camera, picture, chosenTrack);
  context.restore();
  if (picture.isOnBed) paintRulers(surface, camera);
}

/**
 * @param {Surface} surface
 * @param {Camera} camera
 * @param {Picture} picture
 */
function paintImages(surface, camera, { base, tint, plan, overlay, view, result, isOnBed }) {
  const { context } = surface;
  const [left, top, right, bottom] = camera.boxToPx(camera.fovMm);
  /** @type {(image: ImageBitmap, opacity: number) => void} */
  const draw = (image, opacity) => {
    // Close up, an engineer wants the pixels as they are.
    context.imageSmoothingEnabled = right - left < 3 * image.width;
    context.imageSmoothingQuality = "medium";
    context.globalAlpha = opacity;
    context.drawImage(image, left, top, right - left, bottom - top);
    context.globalAlpha = 1;
  };
  surface.rectangle("well", left, top, right - left, bottom - top);
  context.save();
  if (view === "raw" && isOnBed && result?.transform)
    undoTransform(context, camera, result.transform);
  if (base) draw(base, plan ? BACKDROP_OPACITY.plan : tint ? BACKDROP_OPACITY.tint : 1);
  context.restore();
  if (plan && overlay) draw(plan, PLAN_OPACITY[overlay]);
  if (tint) draw(tint, 1);
}

/**
 * Lays a frame as it was scanned onto the design, where the other views and the findings lie.
 * @param {CanvasRenderingContext2D} context
 * @param {Camera} camera
 * @param {NonNullable<LayerResult["transform"]>} transform
 */
function undoTransform(context, camera, { shift_mm: shift, rotation_deg: degrees, scale }) {
  const [x, y] = camera.toPx(middleOf(camera.fovMm));
  context.translate(x, y);
  context.rotate((degrees * Math.PI) / 180);
  context.scale(1 / scale, 1 / scale);
  context.translate(-x - shift[0] * camera.pxPerMm, -y + shift[1] * camera.pxPerMm);
}

/**
 * Where each listed cause is marked on the screen: round it, never on it.
 * @param {Surface} surface
 * @param {Camera} camera
 * @param {Picture} picture
 */
export function marksOf({ rem }, camera, { result, isOnBed }) {
  const gap = 0.4 * rem;
  return causesOf(isOnBed ? result : null)
    .slice(0, MAX_LISTED_CAUSES)
    .map((cause, index) => {
      const [left, top, right, bottom] = camera.boxToPx(cause.bbox_mm);
      return {
        cause,
        number: index + 1,
        left: left - gap,
        top: top - gap,
        right: right + gap,
        bottom: bottom + gap,
      };
    });
}

/**
 * @param {Surface} surface
 * @param {Camera} camera
 * @param {Picture} picture
 * @param {number | null} chosenTrack
 */
function paintMarks(surface, camera, picture, chosenTrack) {
  const { context, width, height, rem } = surface;
  const marks = marksOf(surface, camera, picture);
  const inSight = marks.filter(
    (mark) => mark.right > 0 && mark.left < width && mark.bottom > 0 && mark.top < height,
  );
  // The gravest last, so that nothing covers it.
  for (const { cause, number, left, top, right, bottom } of inSight.reverse()) {
    const standsOut = cause.no_go || cause.track === chosenTrack;
    const ink = cause.no_go ? cause.kind : "text";
    context.beginPath();
    context.roundRect(left, top, right - left, bottom - top, standsOut ? 0.25 * rem : 0.6 * rem);
    // A dark edge keeps the mark visible on white.
    Object.assign(context, { strokeStyle: "#0006", lineWidth: standsOut ? 4 : 2.5 }).stroke();
    Object.assign(context, { strokeStyle: colour(ink), lineWidth: standsOut ? 2 : 1 }).stroke();
    if (!standsOut && inSight.length > MAX_NUMBERED) continue;
    const side = 1.2 * rem;
    const y = top < side + 2 ? bottom + 2 : top - side - 2;
    surface.rectangle(cause.no_go ? ink : "well", left, y, side, side);
    surface.text(
      cause.no_go ? "well" : "text",
      String(number),
      [left + side / 2, y + side / 2 + 1],
      { weight: 700 },
    );
  }
}

/**
 * @param {Surface} surface
 * @param {Camera} camera
 */
function paintRulers(surface, camera) {
  const { rem } = surface;
  const [frame, bed] = [camera.framePx, camera.boxToPx(camera.fovMm)];
  const [left, top] = [Math.max(frame[0], bed[0]), Math.max(frame[1], bed[1])];
  const [right, bottom] = [Math.min(frame[2], bed[2]), Math.min(frame[3], bed[3])];
  const [lowMm, highMm] = [
    camera.toMm([left + rem, bottom - rem / 2]),
    camera.toMm([right - rem, top + rem / 2]),
  ];
  surface.line("line", [
    [left, top],
    [right, top],
    [right, bottom],
    [left, bottom],
    [left, top],
  ]);
  const step = roundStep((3.5 * rem) / camera.pxPerMm);
  for (const mm of ticks(lowMm[0], highMm[0], step)) {
    const [x] = camera.toPx([mm, 0]);
    surface.rectangle("faint", Math.round(x), bottom, 1, 0.3 * rem);
    surface.text("muted", fixed(mm, decimalsOf(step)), [x, bottom + rem]);
  }
  for (const mm of ticks(lowMm[1], highMm[1], step)) {
    const [, y] = camera.toPx([0, mm]);
    surface.rectangle("faint", left - 0.3 * rem, Math.round(y), 0.3 * rem, 1);
    surface.text("muted", fixed(mm, decimalsOf(step)), [left - 0.5 * rem, y], { align: "right" });
  }
  surface.text("faint", "mm", [left - 0.5 * rem, bottom + rem], { align: "right" });
}
