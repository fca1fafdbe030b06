// A scanline rasteriser with a depth buffer. Defects are opaque, with flat Lambert shading. The parts
// are a glassy ghost round them, whose densities are summed in each pixel, so nothing needs sorting.
// It is done in software because a shop-floor PC may have no GPU, and browsers do not emulate one.

/**
 * A mesh on the screen.
 * @typedef {object} Projected
 * @property {Float32Array} points x, y and nearness of each vertex
 * @property {ArrayLike<number>} triangles anticlockwise from outside
 */

/** Up, to the left, and towards the viewer. */
const LIGHT = [-0.42, -0.67, 0.61];
/** The most that the ghost may hide of a defect, however deep in a lattice that lies. */
const MAX_VEIL = 0.22;
/** Mostly ambient, so that a defect keeps its colour on every side. */
const DEFECT_LIGHT = { ambient: 0.62, diffuse: 0.45 };
/** The density of one face of the ghost. Rims and highlights are what show its shape. */
const DENSITY = { base: 0.04, rim: 0.22, highlight: 0.3 };
/** The ghost's opacity tends to `most`, and is half of that at a summed density of `halfAt`. */
const OPACITY = { most: 0.85, halfAt: 0.8 };

export class Rasteriser {
  /**
   * @param {number} width
   * @param {number} height
   */
  constructor(width, height) {
    this.image = new ImageData(width, height);
    this.nearness = new Float32Array(width * height);
    /** How much of the ghost each pixel looks through. */
    this.haze = new Float32Array(width * height);
  }

  /**
   * @param {{mesh: Projected, colour: Triple}[]} defects
   * @param {{mesh: Projected, colour: Triple}} ghost
   */
  render(defects, ghost) {
    this.image.data.fill(0);
    this.nearness.fill(-Infinity);
    this.haze.fill(0);
    for (const { mesh, colour } of defects) this.#drawOpaque(mesh, colour);
    this.#gatherHaze(ghost.mesh);
    this.#blendHaze(ghost.colour);
    return this.image;
  }

  /**
   * @param {Projected} mesh
   * @param {Triple} colour
   */
  #drawOpaque({ points, triangles }, [red, green, blue]) {
    const { nearness } = this;
    const { data } = this.image;
    const normal = new Float32Array(3);
    let light = 0;
    /** @type {Span} */
    const span = (from, to, near, nearStep) => {
      for (let i = from; i < to; i++, near += nearStep) {
        if (near <= nearness[i]) continue;
        nearness[i] = near;
        data[4 * i] = light * red;
        data[4 * i + 1] = light * green;
        data[4 * i + 2] = light * blue;
        data[4 * i + 3] = 255;
      }
    };
    for (let t = 0; t < triangles.length; t += 3) {
      faceNormal(points, triangles, t, normal);
      if (normal[2] <= 0) continue;
      const cosine = dotLight(normal, 0) / lengthOf(normal, 0);
      light = DEFECT_LIGHT.ambient + DEFECT_LIGHT.diffuse * Math.max(0, cosine);
      scan(this.image, points, triangles, t, points, 2, span);
    }
  }

  /** @param {Projected} mesh */
  #gatherHaze(mesh) {
    const { haze } = this;
    const densities = densitiesOf(mesh);
    /** @type {Span} */
    const span = (from, to, density, step) => {
      for (let i = from; i < to; i++, density += step) haze[i] += density;
    };
    for (let t = 0; t < mesh.triangles.length; t += 3)
      scan(this.image, mesh.points, mesh.triangles, t, densities, 0, span);
  }

  /** @param {Triple} colour */
  #blendHaze([red, green, blue]) {
    const { haze } = this;
    const { data } = this.image;
    for (let i = 0, at = 0; i < haze.length; i++, at += 4) {
      if (haze[i] <= 0) continue;
      const opacity = (OPACITY.most * haze[i]) / (OPACITY.halfAt + haze[i]);
      const isDefect = data[at + 3] > 0;
      const share = isDefect ? Math.min(opacity / 2, MAX_VEIL) : 1;
      data[at] += share * (red - data[at]);
      data[at + 1] += share * (green - data[at + 1]);
      data[at + 2] += share * (blue - data[at + 2]);
      if (!isDefect) data[at + 3] = 255 * opacity;
    }
  }
}

/**
 * How dense the ghost looks at each vertex: more at a glancing angle, as glass does, and where lit.
 * @param {Projected} mesh
 * @returns {Float32Array} at every third place, as the vertices are
 */
function densitiesOf({ points, triangles }) {
  const normals = new Float32Array(points.length);
  const normal = new Float32Array(3);
  for (let t = 0; t < triangles.length; t += 3) {
    faceNormal(points, triangles, t, normal);
    for (let corner = t; corner < t + 3; corner++) {
      for (let axis = 0; axis < 3; axis++) normals[3 * triangles[corner] + axis] += normal[axis];
    }
  }
  for (let v = 0; v < normals.length; v += 3) {
    const length = lengthOf(normals, v) || 1;
    const facing = normals[v + 2] / length;
    const glance = 1 - Math.abs(facing);
    const light = facing > 0 ? Math.max(0, dotLight(normals, v) / length) : 0;
    normals[v] =
      DENSITY.base + DENSITY.rim * glance * glance * glance + DENSITY.highlight * light * light;
  }
  return normals;
}

/**
 * Writes a triangle's outward normal, as long as twice its area, to `normal`.
 * @param {Float32Array} points
 * @param {ArrayLike<number>} triangles
 * @param {number} t
 * @param {Float32Array} normal
 */
function faceNormal(points, triangles, t, normal) {
  const a = 3 * triangles[t];
  const b = 3 * triangles[t + 1];
  const c = 3 * triangles[t + 2];
  for (let axis = 0; axis < 3; axis++) {
    const u = (axis + 1) % 3;
    const v = (axis + 2) % 3;
    // The screen's y runs down, which turns the cross product round.
    normal[axis] =
      (points[b + v] - points[a + v]) * (points[c + u] - points[a + u]) -
      (points[b + u] - points[a + u]) * (points[c + v] - points[a + v]);
  }
}

/** @type {(vectors: Float32Array, at: number) => number} */
const dotLight = (vectors, at) =>
  vectors[at] * LIGHT[0] + vectors[at + 1] * LIGHT[1] + vectors[at + 2] * LIGHT[2];

/** @type {(vectors: Float32Array, at: number) => number} */
const lengthOf = (vectors, at) =>
  Math.sqrt(vectors[at] ** 2 + vectors[at + 1] ** 2 + vectors[at + 2] ** 2);

/** @typedef {(from: number, to: number, value: number, step: number) => void} Span */

/**
 * Gives `span` each row of pixels whose centres are in a triangle, with a value interpolated from
 * its corners. Triangles that share an edge share no pixel, or the ghost would show its seams.
 * @param {ImageData} image
 * @param {Float32Array} points
 * @param {ArrayLike<number>} triangles
 * @param {number} t
 * @param {Float32Array} values laid out as `points`
 * @param {number} offset which of a vertex's three values to use
 * @param {Span} span
 */
function scan({ width, height }, points, triangles, t, values, offset, span) {
  let top = 3 * triangles[t];
  let middle = 3 * triangles[t + 1];
  let bottom = 3 * triangles[t + 2];
  if (points[middle + 1] < points[top + 1]) [top, middle] = [middle, top];
  if (points[bottom + 1] < points[middle + 1]) [middle, bottom] = [bottom, middle];
  if (points[middle + 1] < points[top + 1]) [top, middle] = [middle, top];

  const lastRow = Math.min(height, Math.ceil(points[bottom + 1]));
  for (let y = Math.max(0, Math.ceil(points[top + 1])); y < lastRow; y++) {
    const from = y < points[middle + 1] ? top : middle;
    const to = from === top ? middle : bottom;
    const long = (y - points[top + 1]) / (points[bottom + 1] - points[top + 1]);
    const short = (y - points[from + 1]) / (points[to + 1] - points[from + 1]);
    const longX = mix(points[top], points[bottom], long);
    const shortX = mix(points[from], points[to], short);
    const left = Math.max(0, Math.ceil(Math.min(longX, shortX)));
    const right = Math.min(width, Math.ceil(Math.max(longX, shortX)));
    if (left >= right) continue;
    const longValue = mix(values[top + offset], values[bottom + offset], long);
    const step =
      (mix(values[from + offset], values[to + offset], short) - longValue) / (shortX - longX);
    span(y * width + left, y * width + right, longValue + (left - longX) * step, step);
  }
}

/** @type {(from: number, to: number, share: number) => number} */
const mix = (from, to, share) => from + (to - from) * share;
