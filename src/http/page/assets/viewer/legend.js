// What the colours of a picture mean.

import { h } from "../lib/dom.js";
import { capitalised, figure } from "../lib/format.js";
import { Heights } from "./heights.js";
import { TINTS } from "./pixels.js";

/** @import { Picture } from "./picture.js" */

const GREYS = ["#000", "#fff"];

/**
 * @param {Picture} picture
 * @param {Plan["scan"]} settings
 */
export function legendOf(picture, settings) {
  return [...viewKeys(picture), ...(picture.plan && settings ? planKeys(picture, settings) : [])];
}

/**
 * Powder and what is right need no key.
 * @param {import("./pixels.js").Tint[]} [tints]
 */
export function tintKeys(tints = []) {
  return tints.slice(2).map(({ ink, name }) => key(ink, name));
}

/** @param {Picture} picture */
function viewKeys({ view, levels, isOnBed, heights }) {
  switch (view) {
    case "deviation":
    case "surface":
      return tintKeys(TINTS[view]);
    case "height":
      return heights
        ? ramp(`Height, ${heights.unit}`, Heights.colours(), [-heights.reach, heights.reach].map(figure))
        : [];
    case "raw":
      return [
        ...(isOnBed ? [] : [h("p", {}, "As scanned, before calibration")]),
        ...(levels ? ramp("Counts, stretched", GREYS, levels.map(String)) : []),
      ];
    case "processed":
      return ramp("Filtered and registered", GREYS, ["Powder", "Melt"]);
    case "binary":
      return [h("p", {}, "As seen"), key("white", "Solid"), key("black", "Powder")];
    case "reference":
      return [h("p", {}, "As designed"), key("white", "Solid"), key("black", "Powder")];
  }
}

/**
 * @param {Picture} picture
 * @param {NonNullable<Plan["scan"]>} settings
 */
function planKeys({ overlay }, { exposure_scale: scale, path_legend: lines }) {
  if (overlay === "exposure")
    return ramp("Exposure, J/mm²", scale.colours, ["0", figure(scale.max_j_mm2)]);
  return lines.map(({ label, colour }) =>
    h("span.key", {}, painted(h("i.stroke", {}), colour), capitalised(label)),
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
 * @param {string} title
 * @param {string[]} colours
 * @param {string[]} ends
 */
function ramp(title, colours, ends) {
  const bar = painted(h("i", {}), `linear-gradient(to right, ${colours.join()})`);
  return [h("p", {}, title), h("div.ramp", {}, bar, ...ends.map((end) => h("span", {}, end)))];
}

/**
 * @param {HTMLElement} element
 * @param {string} background
 */
function painted(element, background) {
  element.style.background = background;
  return element;
}
