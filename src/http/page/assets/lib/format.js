// Figures and times as people read them. Decimals take a point, as in the daemon's own sentences.

/** @type {Record<Verdict, string>} */
export const VERDICT_WORDS = { go: "Go", "no-go": "No-go", unknown: "Unknown" };
/** @type {Record<Decision, string>} */
export const DECISION_WORDS = { accept: "Accept", examine: "Examine", reject: "Reject" };
export const DETAIL_WORDS = {
  machine: "Machine",
  operator: "Operator",
  material: "Material",
  powder_lot: "Powder lot",
  order: "Order",
};

/** Anything smaller is rounding error, and reads as 0. */
const NEGLIGIBLE = 5e-5;

const WHOLE = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const SMALL = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
const TINY = new Intl.NumberFormat("en", { maximumSignificantDigits: 2 });

/**
 * A measurement, to the digits that mean something.
 * @param {number} value
 */
export function figure(value) {
  const size = Math.abs(value);
  if (size < NEGLIGIBLE) return "0";
  return (size >= 100 ? WHOLE : size >= 1 ? SMALL : TINY).format(value).replace("-", "−");
}

/**
 * @param {number} value
 * @param {number} decimals
 */
export function fixed(value, decimals) {
  return value
    .toFixed(decimals)
    .replace(/^-(?=[0.]*$)/, "")
    .replace("-", "−");
}

/** @param {number} value */
export function percent(value) {
  return `${figure(value)}%`;
}

/**
 * @param {Pair} mm
 * @param {number} decimals
 */
export function position([x, y], decimals) {
  return `(${fixed(x, decimals)}, ${fixed(y, decimals)}) mm`;
}

/**
 * @param {number} count
 * @param {string} noun
 */
export function counted(count, noun) {
  return `${WHOLE.format(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/** @param {{first_layer: number, last_layer: number}} span */
export function layerSpan({ first_layer: first, last_layer: last }) {
  return first === last ? `layer ${first}` : `layers ${first}–${last}`;
}

/** @param {string} words such as `unfused-area` or `lost_packets` */
export function label(words) {
  return capitalised(words.replace(/[-_]/g, " "));
}

/** @param {string} text */
export function capitalised(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** @param {number} seconds */
export function duration(seconds) {
  const whole = Math.max(0, Math.floor(seconds));
  const [minutes, hours] = [Math.floor(whole / 60), Math.floor(whole / 3600)];
  if (whole < 120) return `${whole} s`;
  if (hours < 1) return `${minutes} min`;
  if (hours < 48) return `${hours} h ${minutes % 60} min`;
  return `${Math.floor(hours / 24)} d ${hours % 24} h`;
}

/**
 * A local time, with its date unless that is today's.
 * @param {string | number} time
 */
export function clock(time) {
  const isToday = new Date(time).toDateString() === new Date().toDateString();
  return isToday ? hour(time) : `${day(time)} ${hour(time)}`;
}

/** @param {string | number} time */
export function hour(time) {
  return new Date(time).toLocaleTimeString("en-GB", { hour: "2-digit", minute: "2-digit" });
}

/** @param {string | number} time */
export function day(time) {
  const date = new Date(time);
  const year = date.getFullYear() === new Date().getFullYear() ? undefined : "numeric";
  return date.toLocaleDateString("en-GB", { day: "numeric", month: "short", year });
}
