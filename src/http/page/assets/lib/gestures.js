// Point, drag, pinch, wheel and tap, the same for a mouse and for fingers.

/** A press that moves less than this is a tap. */
const TAP_SLOP_PX = 6;
/** Some browsers count the wheel in lines. */
const WHEEL_LINE_PX = 32;
/** About three clicks of a wheel double the zoom. */
const WHEEL_DOUBLING_PX = 300;

/**
 * @param {HTMLElement} element
 * @param {{
 *   drag: (by: Pair, path: [start: Pair, now: Pair]) => void,
 *   zoom?: (factor: number, about: Pair) => void,
 *   tap: (at: Pair) => void,
 *   point?: (at: Pair | null) => void,
 * }} handlers
 */
export function onGestures(element, { drag, zoom, tap, point }) {
  /** @type {Map<number, Pair>} */
  const pointers = new Map();
  /** @type {Pair} */
  let start = [0, 0];
  let travelPx = 0;

  element.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    element.setPointerCapture(event.pointerId);
    start = placeOf(event);
    pointers.set(event.pointerId, start);
    travelPx = pointers.size > 1 ? Infinity : 0;
  });
  element.addEventListener("pointermove", (event) => {
    const from = pointers.get(event.pointerId);
    if (!from) return;
    const to = placeOf(event);
    const other = [...pointers.values()].find((place) => place !== from);
    pointers.set(event.pointerId, to);
    travelPx += distance(from, to);
    drag([(to[0] - from[0]) / pointers.size, (to[1] - from[1]) / pointers.size], [start, to]);
    if (zoom && other && distance(from, other) > 0) {
      zoom(distance(to, other) / distance(from, other), [
        (to[0] + other[0]) / 2,
        (to[1] + other[1]) / 2,
      ]);
    }
  });
  element.addEventListener("pointerup", (event) => {
    if (pointers.delete(event.pointerId) && travelPx < TAP_SLOP_PX) tap(placeOf(event));
  });
  element.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
  for (const type of /** @type {const} */ (["pointerdown", "pointermove"]))
    element.addEventListener(type, (event) => point?.(placeOf(event)));
  // A finger hides what it points at, so that stays on show after it is lifted.
  element.addEventListener("pointerleave", ({ pointerType }) => {
    if (pointerType !== "touch") point?.(null);
  });
  if (!zoom) return;
  element.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      const deltaPx =
        event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? event.deltaY : event.deltaY * WHEEL_LINE_PX;
      zoom(2 ** (-deltaPx / WHEEL_DOUBLING_PX), placeOf(event));
    },
    { passive: false },
  );
}

/**
 * @param {MouseEvent} event
 * @returns {Pair}
 */
function placeOf(event) {
  return [event.offsetX, event.offsetY];
}

/**
 * @param {Pair} a
 * @param {Pair} b
 */
export function distance(a, b) {
  return Math.hypot(a[0] - b[0], a[1] - b[1]);
}
