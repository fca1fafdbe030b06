// Upright rectangles, as their lowest corner and then their highest.

/**
 * @param {Box} box
 * @returns {Pair}
 */
export function middleOf(box) {
  return [(box[0] + box[2]) / 2, (box[1] + box[3]) / 2];
}

/**
 * @param {Bounds} bounds
 * @returns {Box}
 */
export function footprintOf([x0, y0, , x1, y1]) {
  return [x0, y0, x1, y1];
}

/** @param {Box} box */
export function areaOf(box) {
  return (box[2] - box[0]) * (box[3] - box[1]);
}

/**
 * @param {Box} a
 * @param {Box} b
 */
export function overlap(a, b) {
  return a[0] < b[2] && b[0] < a[2] && a[1] < b[3] && b[1] < a[3];
}

/**
 * @param {Box} box
 * @param {Pair} point
 */
export function contains(box, point) {
  return overlap(box, [...point, ...point]);
}

/**
 * @param {Box} a
 * @param {Box} b
 * @returns {Box}
 */
export function union(a, b) {
  return [Math.min(a[0], b[0]), Math.min(a[1], b[1]), Math.max(a[2], b[2]), Math.max(a[3], b[3])];
}

/**
 * The column and row of an image that covers `fovMm`, with Y up.
 * @param {{width: number, height: number}} image
 * @param {Box} fovMm
 * @param {Pair} mm
 * @returns {Pair} with pixels' corners at whole numbers
 */
export function toImage({ width, height }, [left, bottom, right, top], [x, y]) {
  return [((x - left) / (right - left)) * width, ((top - y) / (top - bottom)) * height];
}
