// Round numbers for axes.

/**
 * @param {number} value
 * @param {number} low
 * @param {number} high
 */
export function clamp(value, low, high) {
  return Math.min(Math.max(value, low), high);
}

/**
 * The smallest of 1, 2, 5, 10, 20... (or their tenths) that is at least `least`.
 * @param {number} least
 */
export function roundStep(least) {
  const decade = 10 ** Math.floor(Math.log10(least));
  return decade * ([1, 2, 5].find((factor) => factor * decade >= least) ?? 10);
}

/**
 * The multiples of `step` from `low` to `high`.
 * @param {number} low
 * @param {number} high
 * @param {number} step
 */
export function ticks(low, high, step) {
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  return Array.from({ length }, (_, index) => (first + index) * step);
}

/**
 * How many decimals tell multiples of `step` apart.
 * @param {number} step
 */
export function decimalsOf(step) {
  return Math.max(0, Math.ceil(-Math.log10(step) - 1e-9));
}

/**
 * How many times too tall to draw a low build, so that its layers can be told apart.
 * @param {number} widthMm
 * @param {number} heightMm
 * @param {number} leastAspect
 */
export function stretchFor(widthMm, heightMm, leastAspect) {
  return heightMm > 0 ? Math.max(1, roundStep((leastAspect * widthMm) / heightMm)) : 1;
}
