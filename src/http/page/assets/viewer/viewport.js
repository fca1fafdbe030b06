// A plane in millimetres on a canvas: moving over it, its scales, the ruler, and what is read out
// under the pointer. The layer and the section are each one of these.

import { state, update, watch } from "../data/state.js";
import { contains } from "../lib/box.js";
import { byId, fill, h, onCommand, onKeys, press } from "../lib/dom.js";
import { fixed } from "../lib/format.js";
import { distance, onGestures } from "../lib/gestures.js";
import { decimalsOf, roundStep, ticks } from "../lib/scale.js";
import { Surface } from "../lib/surface.js";
import { Camera } from "./camera.js";

/** @import { Child } from "../lib/dom.js" */

/**
 * @typedef {object} Content
 * @property {() => void} paint
 * @property {() => boolean} isToScale False while there is nothing that millimetres would fit.
 * @property {(mm: Pair) => Child[]} describe
 * @property {(mm: Pair) => void} tap
 * @property {(mm: Pair | null) => void} [point]
 */

const ZOOM_STEP = 1.6;

/** @type {Viewport[]} */
const viewports = [];

export function startViewports() {
  /** @param {(viewport: Viewport) => void} act */
  const onShown = (act) => () => viewports.filter(({ surface }) => surface.width > 0).forEach(act);
  const zoomIn = onShown((viewport) => viewport.move((camera) => camera.zoomBy(ZOOM_STEP)));
  const zoomOut = onShown((viewport) => viewport.move((camera) => camera.zoomBy(1 / ZOOM_STEP)));
  const fit = onShown((viewport) => viewport.move((camera) => camera.showWhole()));
  /** @param {typeof state.tool} tool */
  const toggle = (tool) => update({ tool: state.tool === tool ? null : tool });

  onCommand("zoom", (way) => (way === "in" ? zoomIn() : way === "out" ? zoomOut() : fit()));
  onCommand("tool", (tool) => toggle(tool === "cut" ? "cut" : "ruler"));
  onKeys({ "+": zoomIn, "=": zoomIn, "-": zoomOut, 0: fit });
  onKeys({ r: () => toggle("ruler"), Escape: () => update({ tool: null }) });
  watch(["tab"], () => {
    update({ tool: null });
    fill(byId("pointer"));
  });
  watch(["tool"], () => {
    press("tool", state.tool);
    document.body.dataset.tool = state.tool ?? "";
  });
}

export class Viewport {
  camera = new Camera();
  #content;
  /** @type {Pair | null} */
  #pointerPx = null;
  /** @type {[Pair, Pair] | null} */
  #rulerMm = null;

  /**
   * @param {HTMLCanvasElement} canvas
   * @param {Content} content
   */
  constructor(canvas, content) {
    const { camera } = this;
    this.#content = content;
    this.surface = new Surface(canvas, () => this.#paint());
    viewports.push(this);
    watch(["tool", "tab"], () => {
      this.#rulerMm = this.#pointerPx = null;
      this.surface.invalidate();
    });
    onGestures(canvas, {
      zoom: (factor, about) => this.move(() => camera.zoomBy(factor, about)),
      drag: (by, [start, now]) =>
        this.move(() => {
          if (state.tool === "ruler") this.#rulerMm = [camera.toMm(start), camera.toMm(now)];
          else camera.pan(by);
        }),
      tap: (at) => {
        if (state.tool !== "ruler" && content.isToScale()) content.tap(camera.toMm(at));
      },
      point: (at) => {
        this.#pointerPx = at;
        content.point?.(this.#pointedMm());
        this.#readOut();
      },
    });
  }

  /** @param {(camera: Camera) => void} change */
  move(change) {
    change(this.camera);
    this.surface.invalidate();
  }

  /** The ends of the ruler, once it has been drawn. */
  get rulerMm() {
    return this.#rulerMm;
  }

  #pointedMm() {
    const mm = this.#pointerPx && this.#content.isToScale() && this.camera.toMm(this.#pointerPx);
    return mm && contains(this.camera.fovMm, mm) ? mm : null;
  }

  #readOut() {
    const element = byId("pointer");
    const mm = this.#pointedMm();
    const lines = mm ? this.#content.describe(mm) : [];
    fill(element, ...lines.map((line) => line && h("p", {}, line)));
    if (!this.#pointerPx) return;
    const { canvas, width, height, rem } = this.surface;
    const [x, y] = this.#pointerPx;
    if (canvas.nextSibling !== element) canvas.after(element);
    // Below and to the right, but never off the canvas.
    const left = Math.min(x + rem, width - element.offsetWidth);
    const top = y + rem + element.offsetHeight < height ? y + rem : y - rem - element.offsetHeight;
    Object.assign(element.style, { left: `${left}px`, top: `${top}px` });
  }

  #paint() {
    const { camera, surface } = this;
    const { context, width, height, rem } = surface;
    camera.framePx = [2.4 * rem, 1, width - 1, height - 1.4 * rem];
    context.save();
    context.beginPath();
    context.rect(camera.framePx[0], 1, width - 1 - camera.framePx[0], camera.framePx[3] - 1);
    context.clip();
    this.#content.paint();
    if (this.#rulerMm && this.#content.isToScale()) paintRuler(surface, camera, this.#rulerMm);
    context.restore();
    if (this.#content.isToScale()) paintScales(surface, camera);
    // A new layer has come under the pointer, perhaps.
    if (this.#pointerPx) this.#readOut();
  }
}

/**
 * @param {Surface} surface
 * @param {Camera} camera
 * @param {[Pair, Pair]} endsMm
 */
function paintRuler(surface, camera, endsMm) {
  const [from, to] = endsMm.map((mm) => camera.toPx(mm));
  const lengthPx = distance(from, to);
  if (lengthPx < 2) return;
  const [acrossX, acrossY] = [from[1] - to[1], to[0] - from[0]].map((px) => (5 * px) / lengthPx);
  const path = new Path2D(`M${from}L${to}`);
  for (const [x, y] of [from, to])
    path.addPath(new Path2D(`M${x - acrossX},${y - acrossY}L${x + acrossX},${y + acrossY}`));
  surface.outline("text", path, 1.5);
  surface.tag(
    `${fixed(distance(...endsMm), 2)} mm`,
    [(from[0] + to[0]) / 2, Math.min(from[1], to[1]) - 1.1 * surface.rem],
    "text",
  );
}

/**
 * @param {Surface} surface
 * @param {Camera} camera
 */
function paintScales(surface, camera) {
  const { rem } = surface;
  const [frame, plane] = [camera.framePx, camera.boxToPx(camera.fovMm)];
  const [left, top] = [Math.max(frame[0], plane[0]), Math.max(frame[1], plane[1])];
  const [right, bottom] = [Math.min(frame[2], plane[2]), Math.min(frame[3], plane[3])];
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
  const across = roundStep((3.5 * rem) / camera.pxPerMm);
  for (const mm of ticks(lowMm[0], highMm[0], across)) {
    const [x] = camera.toPx([mm, 0]);
    surface.rectangle("faint", Math.round(x), bottom, 1, 0.3 * rem);
    surface.text("muted", fixed(mm, decimalsOf(across)), [x, bottom + rem]);
  }
  const up = roundStep(Math.min(3.5 * rem, (bottom - top) / 4) / camera.pxPerMm / camera.stretch);
  for (const mm of ticks(lowMm[1], highMm[1], up)) {
    const [, y] = camera.toPx([0, mm]);
    surface.rectangle("faint", left - 0.3 * rem, Math.round(y), 0.3 * rem, 1);
    surface.text("muted", fixed(mm, decimalsOf(up)), [left - 0.5 * rem, y], { align: "right" });
  }
  surface.text("faint", "mm", [left - 0.5 * rem, bottom + rem], { align: "right" });
}
