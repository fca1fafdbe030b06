// What the colours of a picture mean.

import { h } from "../lib/dom.js";
import { figure } from "../lib/format.js";

/** @import { Picture } from "./picture.js" */

/**
 * @param {Picture} picture
 * @param {Plan["scan"]} settings
 */
export function legendOf(picture, settings) {
  return [...viewKeys(picture), ...(picture.plan && settings ? planKeys(picture, settings) : [])];
}

/** @param {Picture} picture */
function viewKeys({ view, levels }) {
  switch (view) {
    case "deviation":
      return [
        key("missing", "Missing"),
        key("excess", "Excess"),
        key("tolerated", "Within tolerance"),
        key("no-data", "No data"),
      ];
    case "raw":
      return levels
        ? [ramp(["#000", "#fff"], `Stretched from ${levels[0]}`, `${levels[1]} counts`)]
        : [];
    case "processed":
      return [ramp(["#000", "#fff"], "Powder", "Melt")];
    case "binary":
      return [key("white", "Seen as solid"), key("black", "Seen as powder")];
    case "reference":
      return [key("white", "Designed solid"), key("black", "Designed powder")];
  }
}

/**
 * @param {Picture} picture
 * @param {NonNullable<Plan["scan"]>} settings
 */
function planKeys({ overlay }, { exposure_scale: scale, path_legend: lines }) {
  if (overlay === "exposure") return [ramp(scale.colours, "0", `${figure(scale.max_j_mm2)} J/mm²`)];
  return lines.map(({ label, colour }) =>
    h("span.key", {}, painted(h("i.stroke", {}), colour), label),
  );
}

/**
 * @param {string} swatch a class in style/stage.css
 * @param {string} meaning
 */
function key(swatch, meaning) {
  return h("span.key", {}, h(`i.${swatch}`, {}), meaning);
}

/**
 * @param {string[]} colours
 * @param {string} low
 * @param {string} high
 */
function ramp(colours, low, high) {
  return h(
    "span.key",
    {},
    low,
    painted(h("i.ramp", {}), `linear-gradient(to right, ${colours.join()})`),
    high,
  );
}

/**
 * @param {HTMLElement} element
 * @param {string} background
 */
function painted(element, background) {
  element.style.background = background;
  return element;
}
