// Reads the samples of a grey or palette PNG. A browser's own decoder will not do: it cuts 16 bits
// to 8, which leaves a faint 12-bit frame with one grey level, and it hides a palette's indices.

/** @typedef {{width: number, height: number, samples: Uint8Array | Uint16Array}} Samples */

const GREY = 0;
const PALETTE = 3;

/**
 * @param {Blob} png
 * @returns {Promise<Samples>}
 */
export async function readSamples(png) {
  const file = new DataView(await png.arrayBuffer());
  const [width, height] = [file.getUint32(16), file.getUint32(20)];
  const [bits, type, interlace] = [24, 25, 28].map((offset) => file.getUint8(offset));
  if ((type !== GREY && type !== PALETTE) || interlace)
    throw new Error("not a plain grey or palette PNG");

  const inflated = new Blob(dataChunks(file))
    .stream()
    .pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(inflated).arrayBuffer());
  const rowBytes = Math.ceil((width * bits) / 8);
  const samples = new (bits === 16 ? Uint16Array : Uint8Array)(width * height);
  let above = new Uint8Array(rowBytes);
  for (let y = 0; y < height; y++) {
    const start = y * (rowBytes + 1);
    const row = bytes.subarray(start + 1, start + 1 + rowBytes);
    unfilter(bytes[start], row, above, bits === 16 ? 2 : 1);
    unpack(row, bits, samples.subarray(y * width, (y + 1) * width));
    above = row;
  }
  return { width, height, samples };
}

/** @param {DataView<ArrayBuffer>} file */
function dataChunks(file) {
  const IDAT = 0x49444154;
  const chunks = [];
  for (let offset = 8; offset < file.byteLength; offset += 12 + file.getUint32(offset)) {
    if (file.getUint32(offset + 4) === IDAT)
      chunks.push(new Uint8Array(file.buffer, offset + 8, file.getUint32(offset)));
  }
  return chunks;
}

/**
 * Adds back, in place, what the row's filter predicted of each byte.
 * @param {number} filter
 * @param {Uint8Array} row
 * @param {Uint8Array} above
 * @param {number} step bytes to a pixel
 */
function unfilter(filter, row, above, step) {
  if (filter === 0) return;
  for (let i = 0; i < row.length; i++) {
    const left = i < step ? 0 : row[i - step];
    if (filter === 1) row[i] += left;
    else if (filter === 2) row[i] += above[i];
    else if (filter === 3) row[i] += (left + above[i]) >> 1;
    else row[i] += paeth(left, above[i], i < step ? 0 : above[i - step]);
  }
}

/**
 * @param {number} left
 * @param {number} up
 * @param {number} corner
 */
function paeth(left, up, corner) {
  const fromLeft = Math.abs(up - corner);
  const fromUp = Math.abs(left - corner);
  const fromCorner = Math.abs(left + up - 2 * corner);
  if (fromLeft <= fromUp && fromLeft <= fromCorner) return left;
  return fromUp <= fromCorner ? up : corner;
}

/**
 * @param {Uint8Array} row
 * @param {number} bits
 * @param {Samples["samples"]} samples
 */
function unpack(row, bits, samples) {
  if (bits === 8) return samples.set(row);
  if (bits === 16) {
    for (let x = 0; x < samples.length; x++) samples[x] = (row[2 * x] << 8) | row[2 * x + 1];
    return;
  }
  const mask = (1 << bits) - 1;
  for (let x = 0, bit = 0; x < samples.length; x++, bit += bits) {
    samples[x] = (row[bit >> 3] >> (8 - bits - (bit & 7))) & mask;
  }
}
