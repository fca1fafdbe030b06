// Parts' names on a picture, placed greedily: each takes the first of its places that is still free.

import { overlap } from "./box.js";

/**
 * @typedef {object} Name
 * @property {string} name
 * @property {(size: Pair) => Pair[]} placesFor Where a tag of this size may go, the best first.
 */

const MAX_CHARACTERS = 24;

/**
 * A name that finds no room is left out until the picture is enlarged, unless it is lit.
 * @param {import("./surface.js").Surface} surface
 * @param {Name[]} names
 * @param {string[]} lit
 * @param {Box[]} obstacles what no name may cover
 */
export function paintNames(surface, names, lit, obstacles) {
  const taken = [...obstacles];
  const tags = names.map(({ name, placesFor }) => {
    const text = shortened(name);
    const [width, height] = surface.tagSize(text);
    /** @type {(middle: Pair) => Box} */
    const boxAt = ([x, y]) => [x - width / 2, y - height / 2, x + width / 2, y + height / 2];
    const places = placesFor([width, height]);
    const free = places.find((place) => !taken.some((box) => overlap(box, boxAt(place))));
    if (free) taken.push(boxAt(free));
    const isLit = lit.includes(name);
    return { text: isLit ? name : text, place: free ?? (isLit && places[0]), isLit };
  });
  tags.sort((a, b) => Number(a.isLit) - Number(b.isLit));
  for (const { text, place, isLit } of tags)
    if (place) surface.tag(text, place, isLit ? "text" : undefined);
}

/**
 * Keeps the end, which is where copies of a part differ.
 * @param {string} name
 */
function shortened(name) {
  const letters = [...name];
  if (letters.length <= MAX_CHARACTERS) return name;
  const half = MAX_CHARACTERS / 2;
  return [...letters.slice(0, half - 1), "…", ...letters.slice(-half)].join("");
}
