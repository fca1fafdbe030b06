// Paints a picture: its images, a mark on each finding, and the parts' names.

import { MAX_LISTED_GROUPS, groupsOf } from "../data/layer.js";
import { areaOf, middleOf, overlap } from "../lib/box.js";
import { paintNames } from "../lib/names.js";
import { toScanned } from "./picture.js";

/** @import { Surface } from "../lib/surface.js" */
/** @import { Camera } from "./camera.js" */
/** @import { Picture } from "./picture.js" */

/** Beneath deviations or a plan, the frame is dimmed so that they stand out. */
const BACKDROP_OPACITY = { tint: 0.68, plan: 0.42 };
const PLAN_OPACITY = { path: 1, exposure: 0.75 };
/** With more marks in sight, numbers on the small ones would hide the image. */
const MAX_NUMBERED = 8;
/** A name that would cover more of its part than this goes beside it. */
const MAX_COVERED = 0.3;

/**
 * @param {Surface} surface
 * @param {Camera} camera
 * @param {Picture} picture
 * @param {{chosenTrack: number | null, litParts: string[], hasNames: boolean}} emphasis
 */
export function paintPicture(surface, camera, picture, { chosenTrack, litParts, hasNames }) {
  paintImages(surface, camera, picture);
  if (!picture.isOnBed) return;
  for (const name of litParts)
    surface.outline("text", picture.parts.outline(name, camera.boxToPx(camera.fovMm)), 2);
  const marked = paintMarks(surface, camera, picture, chosenTrack);
  const names = picture.parts.places
    .filter(({ name }) => hasNames || litParts.includes(name))
    .map(({ name, boxMm, anchorMm }) => ({
      name,
      placesFor: placesOn(camera.boxToPx(boxMm), camera.toPx(anchorMm)),
    }));
  paintNames(surface, names, litParts, marked);
}

/**
 * @param {Box} part
 * @param {Pair} anchor
 * @returns {import("../lib/names.js").Name["placesFor"]}
 */
function placesOn(part, [x, y]) {
  return ([width, height]) => {
    const [middle] = middleOf(part);
    /** @type {Pair[]} */
    const beside = [
      [middle, part[1] - 0.6 * height],
      [middle, part[3] + 0.6 * height],
    ];
    return width * height > MAX_COVERED * areaOf(part) ? beside : [[x, y], ...beside];
  };
}

/**
 * @param {Surface} surface
 * @param {Camera} camera
 * @param {Picture} picture
 */
export function paintImages(surface, camera, picture) {
  const { base, tint, plan, overlay } = picture;
  const [left, top, right, bottom] = camera.boxToPx(camera.fovMm);
  surface.rectangle("well", left, top, right - left, bottom - top);
  /** @type {(image: ImageBitmap, opacity: number) => void} */
  const draw = (image, opacity) => drawImage(surface, image, [left, top, right, bottom], opacity);

  // A raw frame is laid on the design, where the other views and the findings lie.
  const toPx = new DOMMatrix([camera.pxPerMm, 0, 0, -camera.pxPerMm, ...camera.toPx([0, 0])]);
  const { a, b, c, d, e, f } = toPx.multiply(toPx.multiply(toScanned(picture)).inverse());
  surface.context.save();
  surface.context.transform(a, b, c, d, e, f);
  if (base) draw(base, plan ? BACKDROP_OPACITY.plan : tint ? BACKDROP_OPACITY.tint : 1);
  surface.context.restore();
  if (plan && overlay) draw(plan, PLAN_OPACITY[overlay]);
  if (tint) draw(tint, 1);
}

/**
 * @param {Surface} surface
 * @param {ImageBitmap} image
 * @param {Box} box
 * @param {number} opacity
 */
function drawImage({ context }, image, [left, top, right, bottom], opacity) {
  // Close up, an engineer wants the pixels as they are.
  context.imageSmoothingEnabled = right - left < 3 * image.width;
  context.imageSmoothingQuality = "medium";
  context.globalAlpha = opacity;
  context.drawImage(image, left, top, right - left, bottom - top);
  context.globalAlpha = 1;
}

/**
 * Where each listed group is marked on the screen: round it, never on it.
 * @param {Surface} surface
 * @param {Camera} camera
 * @param {Picture} picture
 */
export function marksOf({ rem }, camera, { result }) {
  const gap = 0.4 * rem;
  return groupsOf(result)
    .slice(0, MAX_LISTED_GROUPS)
    .map((group, index) => {
      const [left, top, right, bottom] = camera.boxToPx(group.bbox_mm);
      /** @type {Box} */
      const box = [left - gap, top - gap, right + gap, bottom + gap];
      return { group, number: index + 1, box };
    });
}

/**
 * @param {Surface} surface
 * @param {Camera} camera
 * @param {Picture} picture
 * @param {number | null} chosenTrack
 * @returns {Box[]} what the marks and their numbers cover
 */
function paintMarks(surface, camera, picture, chosenTrack) {
  const { rem } = surface;
  const inSight = marksOf(surface, camera, picture).filter(({ box }) =>
    overlap(box, camera.framePx),
  );
  const covered = inSight.map(({ box }) => box);
  // The gravest last, so that nothing covers it.
  for (const { group, number, box } of inSight.reverse()) {
    const [left, top, right, bottom] = box;
    const standsOut = group.no_go || group.track === chosenTrack;
    const ink = group.no_go ? group.kind : "text";
    const path = new Path2D();
    path.roundRect(left, top, right - left, bottom - top, standsOut ? 0.25 * rem : 0.6 * rem);
    surface.outline(ink, path, standsOut ? 2 : 1);
    if (!standsOut && inSight.length > MAX_NUMBERED) continue;
    const side = 1.2 * rem;
    const y = top < side + 2 ? bottom + 2 : top - side - 2;
    covered.push([left, y, left + side, y + side]);
    surface.rectangle(group.no_go ? ink : "well", left, y, side, side);
    surface.text(
      group.no_go ? "well" : "text",
      String(number),
      [left + side / 2, y + side / 2 + 1],
      { weight: 700 },
    );
  }
  return covered;
}
