// Which part of a plane is on the screen: of the bed, or of a section through the build.

import { middleOf } from "../lib/box.js";
import { clamp } from "../lib/scale.js";

const MAX_ZOOM = 200;
/** The margin round a region: a share of its size, and at least a share of the field's width. */
const MARGIN = { ofRegion: 0.6, ofField: 0.04 };

export class Camera {
  /** @type {Box} */
  fovMm = [0, 0, 1, 1];
  /**
   * The part of the canvas that shows the bed: left, top, right, bottom.
   * @type {Box}
   */
  framePx = [0, 0, 1, 1];
  /** How many times too tall the plane is drawn. */
  stretch = 1;
  /** At 1, the field of view just fits. */
  #zoom = 1;
  /** @type {Pair} */
  #centreMm = [0.5, 0.5];

  get pxPerMm() {
    return this.#zoom * this.#fit(this.fovMm);
  }

  /**
   * @param {Pair} mm
   * @returns {Pair}
   */
  toPx([x, y]) {
    const [middleX, middleY] = middleOf(this.framePx);
    const scale = this.pxPerMm;
    return [
      middleX + (x - this.#centreMm[0]) * scale,
      middleY - (y - this.#centreMm[1]) * scale * this.stretch,
    ];
  }

  /**
   * @param {Pair} px
   * @returns {Pair}
   */
  toMm([x, y]) {
    const [middleX, middleY] = middleOf(this.framePx);
    const scale = this.pxPerMm;
    return [
      this.#centreMm[0] + (x - middleX) / scale,
      this.#centreMm[1] - (y - middleY) / scale / this.stretch,
    ];
  }

  /**
   * @param {Box} boxMm
   * @returns {Box} left, top, right, bottom
   */
  boxToPx([left, bottom, right, top]) {
    return [...this.toPx([left, top]), ...this.toPx([right, bottom])];
  }

  /** @param {Box} fovMm */
  showWhole(fovMm = this.fovMm) {
    this.fovMm = fovMm;
    this.#look(middleOf(fovMm), 1);
  }

  /**
   * Takes a plane that has grown, and looks at the same place.
   * @param {Box} fovMm
   */
  extend(fovMm) {
    this.fovMm = fovMm;
    this.#look(this.#centreMm, this.#zoom);
  }

  /**
   * Shows a region with enough round it to tell where it is.
   * @param {Box} boxMm
   */
  showRegion([left, bottom, right, top]) {
    const margin = Math.max(
      MARGIN.ofRegion * Math.max(right - left, top - bottom),
      MARGIN.ofField * (this.fovMm[2] - this.fovMm[0]),
    );
    /** @type {Box} */
    const around = [left - margin, bottom - margin, right + margin, top + margin];
    this.#look(middleOf(around), this.#fit(around) / this.#fit(this.fovMm));
  }

  /** @param {Pair} px */
  pan([x, y]) {
    const [middleX, middleY] = middleOf(this.framePx);
    this.#look(this.toMm([middleX - x, middleY - y]), this.#zoom);
  }

  /**
   * @param {number} factor
   * @param {Pair} aboutPx stays on the same place of the bed
   */
  zoomBy(factor, aboutPx = middleOf(this.framePx)) {
    const aboutMm = this.toMm(aboutPx);
    this.#zoom = clamp(this.#zoom * factor, 1, MAX_ZOOM);
    const [x, y] = this.toPx(aboutMm);
    this.pan([aboutPx[0] - x, aboutPx[1] - y]);
  }

  /**
   * Keeps within the field of view, so that the bed cannot be lost off the screen.
   * @param {Pair} centreMm
   * @param {number} zoom
   */
  #look(centreMm, zoom) {
    this.#zoom = clamp(zoom, 1, MAX_ZOOM);
    const middle = middleOf(this.fovMm);
    for (const axis of [0, 1]) {
      const reach = (this.fovMm[axis + 2] - middle[axis]) * (1 - 1 / this.#zoom ** 2);
      this.#centreMm[axis] = clamp(centreMm[axis], middle[axis] - reach, middle[axis] + reach);
    }
  }

  /** @param {Box} boxMm */
  #fit([left, bottom, right, top]) {
    const frame = this.framePx;
    const across = (frame[2] - frame[0]) / (right - left);
    return Math.max(1e-9, Math.min(across, (frame[3] - frame[1]) / (top - bottom) / this.stretch));
  }
}
