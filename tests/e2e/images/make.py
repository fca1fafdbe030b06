"""Saves one scan and its mask in many forms with tifffile and Pillow, into the working folder.

Each of frames/ must give the frame of frame.png, but for its scale. Each of masks/ must give mask.png.
"""

from pathlib import Path

import numpy as np
import tifffile
from PIL import Image

solid = np.zeros((70, 90), bool)
solid[10:60, 10:30] = solid[40:60, 10:75] = True
grey = (np.random.default_rng(1).integers(60, 80, solid.shape) + 100 * solid).astype(np.uint8)
rgb = np.dstack([grey] * 3)
opaque = np.full_like(grey, 255)
white = solid * opaque
ramp = np.arange(256, dtype=np.uint16) * 257
Image.fromarray(grey).save("frame.png")
Image.fromarray(white).save("mask.png")
for folder in ("frames", "masks"):
    Path(folder).mkdir()


def tiff(name, data, **options):
    tifffile.imwrite(f"{name}.tif", data, **options)


for kind in ("u1", "u2", "u4", "u8", "i2", "i4", "f2", "f4", "f8"):
    data = grey.astype(kind) if kind[0] == "u" else grey.astype(kind) - 100
    tiff(f"frames/{kind}", data)
    tiff(
        f"frames/{kind}-lzw",
        data,
        compression="lzw",
        predictor=kind != "u8",
        byteorder=">",
        rowsperstrip=9,
    )
    tiff(
        f"frames/{kind}-zip",
        data,
        compression="zlib",
        predictor=kind != "u8",
        tile=(32, 48),
        bigtiff=True,
    )
tiff("frames/i1", (grey.astype(int) - 128).astype("i1"), compression="packbits")
tiff("frames/amperes", grey * 1e-9)
tiff("frames/offset", grey.astype("i4") + 1_000_000)
for bits in (10, 12, 14):
    tiff(f"frames/packed-{bits}", grey.astype("u2") << (bits - 8), bitspersample=bits)
tiff(
    "frames/rgb-float", rgb / np.float32(255), photometric="rgb", compression="zlib", predictor=True
)
tiff(
    "frames/planar", np.stack([grey] * 3), photometric="rgb", planarconfig="separate", tile=(16, 16)
)
tiff("frames/rgba", np.dstack([rgb, opaque]), photometric="rgb", extrasamples=["assocalpha"])
tiff("frames/rgbx", np.dstack([rgb, 0 * grey]), photometric="rgb", extrasamples=["unassalpha"])
tiff(
    "frames/grey-alpha",
    np.dstack([grey, opaque]),
    photometric="minisblack",
    extrasamples=["unassalpha"],
)
tiff("frames/white-zero", 255 - grey, photometric="miniswhite")
tiff("frames/palette", grey + 9, photometric="palette", colormap=np.stack([np.roll(ramp, 9)] * 3))
tiff("frames/false-colour", grey, imagej=True, colormap=np.stack([ramp[::-1], ramp[::-1], ramp]))
tiff(
    "frames/composite",
    np.stack([grey] * 2),
    imagej=True,
    metadata={"axes": "CYX", "mode": "composite"},
)
turns = [
    grey[:, ::-1],
    grey[::-1, ::-1],
    grey[::-1],
    grey.T,
    np.rot90(grey),
    grey[::-1, ::-1].T,
    np.rot90(grey, -1),
]
for orientation, stored in enumerate(turns, 2):
    tiff(f"frames/turned-{orientation}", stored, extratags=[(274, "H", 1, orientation)])
with tifffile.TiffWriter("frames/thumbnail.tif") as writer:
    writer.write(rgb[::8, ::8], subfiletype=1)
    writer.write(grey)
for mode in ("L", "LA", "P", "RGB", "RGBA", "CMYK", "I", "F"):
    Image.fromarray(grey).convert(mode).save(f"frames/pillow-{mode}.tif", compression="tiff_lzw")

bilevel = Image.fromarray(solid)
for compression in ("raw", "packbits", "group4"):
    bilevel.save(f"masks/bilevel-{compression}.tif", compression=compression)
bilevel.save("masks/bilevel.bmp")
tiff("masks/bool", solid)
tiff("masks/white-zero", 255 - white, photometric="miniswhite")
tiff("masks/nan", np.where(solid, grey, np.nan).astype("f4"))
labels = solid * (1 + np.arange(90) // 20)
tiff("masks/labels", labels.astype("i4"))
tiff("masks/far-labels", (labels**5).astype("u2"))
tiff("masks/jpeg", white, compression="jpeg", tile=(32, 32))
tiff("masks/jpeg-colour", np.dstack([white] * 3), compression="jpeg")
Image.fromarray(white).save("masks/lossy.jpg", quality=60)
Image.open("masks/lossy.jpg").save("masks/once-lossy.png")
Image.fromarray(np.dstack([0 * rgb, white])).save("masks/black-cut-out.png")
coloured = Image.fromarray(labels.astype("u1"))
coloured.putpalette([0, 0, 0, 0, 0, 128, 0, 128, 0, 128, 0, 0, 255, 255, 0])
coloured.save("masks/coloured.png")
inverting = Image.fromarray(white)
inverting.putpalette(np.repeat(np.arange(256)[::-1], 3).tolist())
for extension in ("png", "bmp", "tif"):
    inverting.save(f"masks/inverting.{extension}")
