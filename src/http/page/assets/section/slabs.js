// A vertical section, loaded a slab of layers at a time: the daemon reads an image for each layer,
// so a tall build fills in from the layer on show, and a running one adds only what is new.

import { apiUrl, getImage } from "../data/api.js";
import { TINTS, runsByValue, stretched, tinted } from "../viewer/pixels.js";
import { readSamples } from "../viewer/png.js";

/**
 * @typedef {object} Cut
 * @property {Build} build
 * @property {"x" | "y"} along
 * @property {number} atMm On the other axis.
 * @property {"deviation" | "processed"} image
 */

/**
 * @typedef {object} Slab
 * @property {Row[]} rows The results that it was drawn of, so that a newer one is noticed.
 * @property {number} topLayer That of the image's first row. Each further row is one layer lower.
 * @property {import("../viewer/png.js").Samples} samples
 * @property {ImageBitmap} bitmap
 * @property {{ink: string, runs: Box[]}[]} defects
 */

/** At 1800 px a side, a slab takes the daemon about a quarter of a second. */
const SLAB_LAYERS = 50;
const DEFECT_INKS = ["missing", "excess"];
/** Unstriped, since a slab's pixels are far from square. */
const PLAIN_TINTS = (TINTS.deviation ?? []).map((tint) => ({ ...tint, stripes: undefined }));

export class Slabs {
  /** @type {Map<number, Slab>} by first layer */
  loaded = new Map();

  /** @param {Cut} cut */
  constructor(cut) {
    this.cut = cut;
  }

  /** @param {Cut} other */
  isOf({ build, along, atMm, image }) {
    const { cut } = this;
    return cut.build === build && cut.along === along && cut.atMm === atMm && cut.image === image;
  }

  /**
   * The slabs that are absent or out of date, the nearest to `layer` first.
   * @param {Map<number, Row>} allRows
   * @param {number} layer
   * @returns {[first: number, rows: Row[]][]}
   */
  wanted(allRows, layer) {
    /** @type {Map<number, Row[]>} */
    const groups = new Map();
    for (const row of allRows.values()) {
      const first = firstOfSlab(row.layer);
      if (!groups.get(first)?.push(row)) groups.set(first, [row]);
    }
    const near = firstOfSlab(layer);
    return [...groups]
      .filter(([first, rows]) => rows.some((row, i) => row !== this.loaded.get(first)?.rows[i]))
      .sort(([a], [b]) => Math.abs(a - near) - Math.abs(b - near));
  }

  /**
   * @param {number} first
   * @param {Row[]} rows
   * @returns {Promise<boolean>} whether the daemon had it
   */
  async load(first, rows) {
    const { build, along, atMm, image } = this.cut;
    const place = along === "x" ? { y_mm: atMm } : { x_mm: atMm };
    const limit = rows[rows.length - 1].layer - first + 1;
    const query = { build: build.id, ...place, image, from: first, limit };
    const png = await getImage(apiUrl("section.png", query));
    if (!png) return false;
    const samples = await readSamples(png);
    const isGrey = image === "processed";
    const bitmap = await createImageBitmap(
      isGrey ? stretched(samples, [0, 255]) : tinted(samples, PLAIN_TINTS, true),
    );
    const defects = [...(isGrey ? [] : runsByValue(samples))]
      .map(([index, runs]) => ({ ink: PLAIN_TINTS[index].ink, runs }))
      .filter(({ ink }) => DEFECT_INKS.includes(ink));
    this.loaded.get(first)?.bitmap.close();
    this.loaded.set(first, { rows, topLayer: first + samples.height - 1, samples, bitmap, defects });
    return true;
  }

  /** @param {number} layer */
  holding(layer) {
    return this.loaded.get(firstOfSlab(layer));
  }

  close() {
    for (const { bitmap } of this.loaded.values()) bitmap.close();
  }
}

/** @param {number} layer */
function firstOfSlab(layer) {
  return layer - ((layer - 1) % SLAB_LAYERS);
}
