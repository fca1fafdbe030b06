// The scan in progress, as it arrives.

import { apiUrl, getImage, keepFresh } from "../data/api.js";
import { silenceOf } from "../data/condition.js";
import { state, watch } from "../data/state.js";
import { byId, fill, h } from "../lib/dom.js";
import { Surface } from "../lib/surface.js";

/** @type {ImageBitmap | null} */
let arrived = null;

export function startScan() {
  const surfaces = ["scan", "scan-small"].map(
    (id) => new Surface(byId(id, HTMLCanvasElement), paint),
  );
  /** @param {typeof arrived} next */
  const show = (next) => {
    if (next === arrived) return;
    arrived?.close();
    arrived = next;
    for (const surface of surfaces) surface.invalidate();
  };

  keepFresh(["status"], async () => {
    const png = currentScan() && !document.hidden && (await getImage(apiUrl("scan.png")));
    if (png) show(await createImageBitmap(png));
  });
  watch(["status", "now"], () => {
    const scan = currentScan();
    // Between scans the picture goes, since an old one would look current.
    if (!scan) show(null);
    const title = scan ? `Scanning layer ${scan.layer}` : "No scan in progress";
    const field = scan?.field ? `field ${scan.field}, ` : "";
    const detail = scan && `${field}${Math.floor(100 * scan.progress)}%, not yet judged`;
    fill(byId("scan-caption"), h("strong", {}, title), h("span", {}, detail));
  });
}

function currentScan() {
  return silenceOf(state) ? null : state.status?.scan;
}

/** @param {Surface} surface */
function paint(surface) {
  const { build, scan } = state.status ?? {};
  const fovMm = build?.fields_mm?.[(scan?.field ?? 1) - 1] ?? build?.fov_mm;
  const [left, bottom, right, top] = fovMm ?? [0, 0, 1, 1];
  const scale = Math.min(surface.width / (right - left), surface.height / (top - bottom));
  const [width, height] = [scale * (right - left), scale * (top - bottom)];
  const [x, y] = [(surface.width - width) / 2, (surface.height - height) / 2];
  surface.rectangle("well", x, y, width, height);
  if (!arrived) {
    surface.text("faint", "No scan", [surface.width / 2, surface.height / 2], { sizeRem: 0.85 });
    return;
  }
  surface.context.imageSmoothingQuality = "medium";
  surface.context.drawImage(arrived, x, y, width, height);
}
