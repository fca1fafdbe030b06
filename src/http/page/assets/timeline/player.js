// Plays through the layers. It waits for each picture, so a slow machine plays slower and skips none.

import { pinLayer } from "../data/address.js";
import { state, watch } from "../data/state.js";
import { byId, fill, icon, onCommand, onKeys } from "../lib/dom.js";
import { showsPicture } from "../viewer/viewer.js";

/** Each layer stays this long at least, so that a defect in one alone is seen. */
const LAYER_MS = 120;

/**
 * The layer that playing last went to; null while it is not playing.
 * @type {number | null}
 */
let playedLayer = null;
let timer = 0;

export function startPlayer() {
  onCommand("play", toggle);
  onKeys({ " ": toggle });
  watch(["pinnedLayer", "result", "picture", "tab"], () => {
    // Any other move through the layers stops it.
    if (state.pinnedLayer !== playedLayer) play(null);
    const shown = showsPicture() ? state.picture?.layer : state.result?.layer;
    if (playedLayer !== null && shown === playedLayer && !timer)
      timer = setTimeout(() => play(layerAfter(playedLayer)), LAYER_MS);
  });
  play(null);
}

function toggle() {
  play(playedLayer === null ? (layerAfter(state.layer) ?? layerAfter(0)) : null);
}

/** @param {number | null} from */
function layerAfter(from) {
  return [...state.rows.keys()].find((layer) => layer > (from ?? 0)) ?? null;
}

/** @param {number | null} layer */
function play(layer) {
  clearTimeout(timer);
  [playedLayer, timer] = [layer, 0];
  if (layer) pinLayer(layer);
  byId("play").ariaLabel = layer ? "Pause" : "Play";
  fill(byId("play"), icon(layer ? "pause" : "play"));
}
