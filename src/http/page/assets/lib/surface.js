// A canvas that follows its element's size and the screen's density, and paints at most once a frame.

const rootStyle = () => getComputedStyle(document.documentElement);

/**
 * Reading a style is slow, and the strip asks thousands of times a frame.
 * @type {Record<string, string>}
 */
const colours = {};

/** @param {string} name a colour in style/base.css */
export function colour(name) {
  return (colours[name] ??= rootStyle().getPropertyValue(`--${name}`).trim());
}

/**
 * A colour in style/base.css as red, green and blue.
 * @param {string} name
 * @returns {Triple}
 */
export function channels(name) {
  const rgb = parseInt(colour(name).slice(1), 16);
  return [rgb >> 16, (rgb >> 8) & 255, rgb & 255];
}

const TAG_TYPE = { sizeRem: 0.78, weight: 550 };

export class Surface {
  /** In CSS pixels, as is all painting. */
  width = 0;
  height = 0;
  /** The page's type size, which grows with the screen. */
  rem = 16;
  #fontFamily = "";
  #isQueued = false;

  /**
   * @param {HTMLCanvasElement} canvas
   * @param {(surface: Surface) => void} paint
   */
  constructor(canvas, paint) {
    this.canvas = canvas;
    this.paint = paint;
    this.context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
    new ResizeObserver(() => {
      this.width = canvas.clientWidth;
      this.height = canvas.clientHeight;
      this.rem = parseFloat(rootStyle().fontSize);
      this.#fontFamily = rootStyle().fontFamily;
      this.#repaint();
    }).observe(canvas);
  }

  invalidate = () => {
    if (this.#isQueued) return;
    this.#isQueued = true;
    requestAnimationFrame(() => {
      this.#isQueued = false;
      this.#repaint();
    });
  };

  #repaint() {
    if (!this.width || !this.height) return;
    const { canvas, context } = this;
    const [width, height] = [this.width, this.height].map((side) =>
      Math.round(side * devicePixelRatio),
    );
    if (canvas.width !== width || canvas.height !== height)
      Object.assign(canvas, { width, height });
    context.clearRect(0, 0, width, height);
    context.save();
    context.scale(devicePixelRatio, devicePixelRatio);
    context.textBaseline = "middle";
    this.paint(this);
    context.restore();
  }

  /**
   * @param {string} ink a colour's name
   * @param {number} x
   * @param {number} y
   * @param {number} width
   * @param {number} height
   */
  rectangle(ink, x, y, width, height) {
    this.context.fillStyle = colour(ink);
    this.context.fillRect(x, y, width, height);
  }

  /**
   * @param {string} ink a colour's name
   * @param {Pair[]} points
   * @param {{width?: number, dashes?: number[]}} [style]
   */
  line(ink, points, { width = 1, dashes = [] } = {}) {
    const { context } = this;
    context.strokeStyle = colour(ink);
    context.lineWidth = width;
    context.setLineDash(dashes);
    context.beginPath();
    for (const [x, y] of points) context.lineTo(x, y);
    context.stroke();
  }

  /**
   * Strokes a path over a dark edge, which keeps it visible on white.
   * @param {string} ink a colour's name
   * @param {Path2D} path
   * @param {number} width
   * @param {number[]} [dashes]
   */
  outline(ink, path, width, dashes = []) {
    const { context } = this;
    context.setLineDash(dashes);
    Object.assign(context, { strokeStyle: "#0007", lineWidth: 1.5 * width + 1 }).stroke(path);
    Object.assign(context, { strokeStyle: colour(ink), lineWidth: width }).stroke(path);
  }

  /**
   * The width and height of a tag.
   * @param {string} text
   * @returns {Pair}
   */
  tagSize(text) {
    this.#setFont(TAG_TYPE);
    return [this.context.measureText(text).width + 0.7 * this.rem, 1.2 * this.rem];
  }

  /**
   * Text on a ground of its own, to be read over any image.
   * @param {string} text
   * @param {Pair} middle
   * @param {string} [ground] a light colour's name, for a tag that stands out
   */
  tag(text, [x, y], ground) {
    const { context } = this;
    const [width, height] = this.tagSize(text);
    context.beginPath();
    context.roundRect(x - width / 2, y - height / 2, width, height, 0.25 * this.rem);
    context.fillStyle = ground ? colour(ground) : `${colour("well")}c8`;
    context.fill();
    this.text(ground ? "well" : "text", text, [x, y + 0.5], TAG_TYPE);
  }

  /** @param {{sizeRem: number, weight: number}} type */
  #setFont({ sizeRem, weight }) {
    this.context.font = `${weight} ${sizeRem * this.rem}px ${this.#fontFamily}`;
  }

  /**
   * @param {string} ink a colour's name
   * @param {string} text
   * @param {Pair} place
   * @param {{align?: CanvasTextAlign, sizeRem?: number, weight?: number}} [style]
   */
  text(ink, text, [x, y], { align = "center", sizeRem = 0.75, weight = 450 } = {}) {
    const { context } = this;
    this.#setFont({ sizeRem, weight });
    context.fillStyle = colour(ink);
    context.textAlign = align;
    context.fillText(text, x, y);
  }
}
