// Paints a picture: its images, a mark on each finding, and the parts' names.

import { MAX_LISTED_GROUPS, groupsOf, patchesOf } from "../data/layer.js";
import { areaOf, footprintOf, middleOf, overlap } from "../lib/box.js";
import { label } from "../lib/format.js";
import { paintNames } from "../lib/names.js";
import { scansOf } from "./picture.js";

/** @import { Surface } from "../lib/surface.js" */
/** @import { Camera } from "./camera.js" */
/** @import { Picture } from "./picture.js" */

/** Beneath deviations or a plan, the frame is dimmed so that they stand out. */
const BACKDROP_OPACITY = { tint: 0.68, plan: 0.42 };
const PLAN_OPACITY = { path: 1, exposure: 0.75 };
/** With more marks in sight, numbers on any but the gravest would hide the image. */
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
  for (const name of litParts) paintLit(surface, camera, picture, name);
  const marked = [
    ...paintMarks(surface, camera, picture, chosenTrack),
    ...paintPatches(surface, camera, picture),
  ];
  const names = picture.parts.places
    .filter(({ name }) => hasNames || litParts.includes(name))
    .filter(({ boxMm }) => overlap(camera.boxToPx(boxMm), camera.framePx))
    .map((place) => ({ name: place.name, placesFor: placesOn(camera, picture.parts, place) }));
  paintNames(surface, names, litParts, marked);
}

/**
 * Outlines a part. One that has no section in this layer is shown by its bounds.
 * @param {Surface} surface
 * @param {Camera} camera
 * @param {Picture} picture
 * @param {string} name
 */
function paintLit(surface, camera, { build, parts }, name) {
  const bounds = build.parts.find((part) => part.name === name)?.bounds_mm;
  if (parts.places.some((place) => place.name === name)) {
    surface.outline("text", parts.outline(name, camera.boxToPx(camera.fovMm)), 2);
  } else if (bounds) {
    const box = camera.boxToPx(footprintOf(bounds));
    surface.outline("text", pathOf(box), 1, [4, 4]);
    surface.tag(`${name}, not in this layer`, middleOf(box), "text");
  }
}

/**
 * A name goes on its part, or beside it; but never beside it so near another as to be taken for that.
 * @param {Camera} camera
 * @param {Picture["parts"]} map
 * @param {Picture["parts"]["places"][number]} place
 * @returns {import("../lib/names.js").Name["placesFor"]}
 */
function placesOn(camera, map, { name, boxMm, anchorMm }) {
  return ([width, height]) => {
    const part = camera.boxToPx(boxMm);
    const [x, middleY] = middleOf(part);
    /** @type {Pair[]} */
    const beside = [part[1] - 0.6 * height, part[3] + 0.6 * height, middleY].flatMap((y) => {
      const low = camera.toMm([x - width / 2, y + height]);
      return map.isClear([...low, ...camera.toMm([x + width / 2, y - height])], name) ? [[x, y]] : [];
    });
    const on = camera.toPx(anchorMm);
    if (width * height > MAX_COVERED * areaOf(part)) return [...beside, on];
    /** @type {Pair[]} */
    const lower = [1.5, 3].map((lines) => [on[0], on[1] + lines * height]);
    return [on, ...lower.filter((px) => map.nameAt(camera.toMm(px)) === name), ...beside];
  };
}

/**
 * @param {Surface} surface
 * @param {Camera} camera
 * @param {Picture} picture
 */
function paintImages(surface, camera, picture) {
  const { base, tint, plan, overlay } = picture;
  const [left, top, right, bottom] = camera.boxToPx(camera.fovMm);
  surface.rectangle("well", left, top, right - left, bottom - top);
  /** @type {(image: ImageBitmap, opacity: number) => void} */
  const draw = (image, opacity) => drawImage(surface, image, [left, top, right, bottom], opacity);

  // A raw frame is laid on the design, where the other views and the findings lie.
  const toPx = new DOMMatrix([camera.pxPerMm, 0, 0, -camera.pxPerMm, ...camera.toPx([0, 0])]);
  const { context } = surface;
  for (const { fovMm, toScanned } of scansOf(picture)) {
    const { a, b, c, d, e, f } = toPx.multiply(toPx.multiply(toScanned).inverse());
    context.save();
    context.transform(a, b, c, d, e, f);
    context.clip(pathOf(camera.boxToPx(fovMm)));
    if (base) draw(base, plan ? BACKDROP_OPACITY.plan : tint ? BACKDROP_OPACITY.tint : 1);
    context.restore();
  }
  if (plan && overlay) draw(plan, PLAN_OPACITY[overlay]);
  if (tint) draw(tint, 1);
  // Where several scans make the plate, a seam may explain what is seen on it.
  for (const fieldMm of picture.build.fields_mm ?? [])
    surface.outline("edge", pathOf(camera.boxToPx(fieldMm)), 1, [2, 4]);
}

/** @param {Box} box */
function pathOf([left, top, right, bottom]) {
  return new Path2D(`M${left},${top}H${right}V${bottom}H${left}Z`);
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
export function marksOf({ rem }, camera, { result, view }) {
  const gap = 0.4 * rem;
  // A porous part has dozens of findings, whose marks would hide its surface.
  return groupsOf(view === "surface" || view === "height" ? null : result)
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
  const isCrowded = inSight.length > MAX_NUMBERED;
  // The gravest last, so that nothing covers it.
  for (const [rank, { group, number, box }] of [...inSight.entries()].reverse()) {
    const [left, top, right, bottom] = box;
    const standsOut = group.no_go || group.track === chosenTrack;
    const ink = group.no_go ? group.kind : "text";
    const path = new Path2D();
    path.roundRect(left, top, right - left, bottom - top, standsOut ? 0.25 * rem : 0.6 * rem);
    surface.outline(ink, path, standsOut ? 2 : 1);
    const isNumbered = !isCrowded || (group.no_go && rank < MAX_NUMBERED);
    if (!isNumbered && group.track !== chosenTrack) continue;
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

/**
 * A fault of the surface has no colour among the deviations, so every view boxes and names it.
 * @param {Surface} surface
 * @param {Camera} camera
 * @param {Picture} picture
 * @returns {Box[]} what the words cover
 */
function paintPatches(surface, camera, { result }) {
  /** @type {Box[]} */
  const covered = [];
  for (const { kind, part, verdict, bbox_mm: boxMm } of patchesOf(result)) {
    const [left, top, right, bottom] = camera.boxToPx(boxMm);
    surface.outline(verdict, pathOf([left - 3, top - 3, right + 3, bottom + 3]), 1.5, [6, 4]);
    // With the part's name, since the tag may lie on a neighbour.
    const words = part === null ? label(kind) : `${label(kind)}: ${part}`;
    const [width, height] = surface.tagSize(words);
    const beside = covered.filter((box) => overlap(box, [left, bottom, right, bottom + height]));
    const [x, y] = [Math.max(left - 4, ...beside.map((box) => box[2] + 2)), bottom + 5];
    surface.tag(words, [x + width / 2, y + height / 2], verdict);
    covered.push([x, y, x + width, y + height]);
  }
  return covered;
}
