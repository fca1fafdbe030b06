"""Times `ebmon plan hatch` beside PySLM on Parry's two examples.

    python3 benches/plan_vs_pyslm.py [--ebmon BINARY] [--pyramid inversePyramid.stl]

Needs PythonSLM from PyPI. ebmon is timed as a whole process that reads the model and writes the
path to a file. PySLM is timed on slicing and hatching alone, with its imports done and nothing
written, on every core where there are layers to share out.
"""

import argparse
import functools
import json
import os
import resource
import subprocess
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyslm
import trimesh
from pyslm import hatching

ROOT = Path(__file__).resolve().parent.parent
HATCH_MM = 0.08
LAYER_MM = 0.04
PYRAMID_MM = (90.0, 90.0, 60.0)
# Parry's settings, as each program names them.
PYSLM_SETTINGS = {
    "hatchDistance": HATCH_MM,
    "spotCompensation": 0.06,
    "contourOffset": 0.08,
    "volumeOffsetHatch": 0.08,
    "numOuterContours": 1,
    "numInnerContours": 2,
}
EBMON_SETTINGS = (
    f"--layer-mm {LAYER_MM} --hatch-mm {HATCH_MM} --spot-compensation-mm 0.06 --inner-contours 2 "
    "--contour-spacing-mm 0.08 --hatch-offset-mm 0.08 --angle-deg 10 --rotation-deg 66.7"
)


@dataclass
class Timing:
    wall_s: float
    cpu_s: float
    hatch_mm: float


def cpu_s() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def best_of(runs: int, work: Callable[[], float]) -> Timing:
    """`work` gives the length of the hatch that it made."""
    timings = []
    for _ in range(runs):
        wall_s, used_s = time.perf_counter(), cpu_s()
        hatch_mm = work()
        timings.append(Timing(time.perf_counter() - wall_s, cpu_s() - used_s, hatch_mm))
    return min(timings, key=lambda timing: timing.wall_s)


@functools.cache
def pyslm_part(model: Path) -> Any:
    part = pyslm.Part(model.stem)
    part.setGeometry(str(model))
    return part


def pyslm_layer(model: Path, islands: bool, index: int) -> float:
    # IslandHatcher is the faster of its two: it clips only the islands on the outline.
    hatcher = hatching.IslandHatcher() if islands else hatching.Hatcher()
    own = {"islandWidth": 5.0, "islandOverlap": 0.0} if islands else {}
    for name, value in (PYSLM_SETTINGS | own).items():
        setattr(hatcher, name, value)
    hatcher.hatchAngle = 10 + 66.7 * index
    layer = hatcher.hatch(pyslm_part(model).getVectorSlice((index + 0.5) * LAYER_MM))
    vectors = (
        [hatch.coords.reshape(-1, 2, 2) for hatch in layer.getHatchGeometry()] if layer else []
    )
    return float(sum(np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1).sum() for ends in vectors))


def pyslm_pyramid(model: Path) -> float:
    layers = range(round(PYRAMID_MM[2] / LAYER_MM))
    with ProcessPoolExecutor(os.cpu_count()) as pool:
        return sum(pool.map(functools.partial(pyslm_layer, model, False), layers, chunksize=10))


def ebmon_hatch(binary: Path, model: Path, pattern: str) -> float:
    command = [str(binary), "plan", "hatch", str(model), "--pattern", pattern, "--json"]
    with tempfile.TemporaryDirectory() as folder:
        command += [*EBMON_SETTINGS.split(), "--out", str(Path(folder) / "path.cli")]
        summary = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
    return float(summary["hatch_length_mm"])


def write_models(source: Path, folder: Path) -> tuple[Path, Path]:
    pyramid = trimesh.load_mesh(source)
    pyramid.apply_scale(PYRAMID_MM / pyramid.extents)
    square = trimesh.creation.box((200, 200, LAYER_MM))
    for name, mesh in [("pyramid.stl", pyramid), ("square.stl", square)]:
        mesh.apply_translation([0, 0, -mesh.bounds[0][2]])
        mesh.export(folder / name)
    return folder / "pyramid.stl", folder / "square.stl"


def print_row(case: str, theirs: Timing, ours: Timing) -> None:
    print(
        f"{case:<26}{theirs.wall_s:>9.3f}{ours.wall_s:>9.4f}{theirs.wall_s / ours.wall_s:>8.1f}"
        f"{theirs.cpu_s / ours.cpu_s:>11.1f}{ours.hatch_mm / theirs.hatch_mm:>14.4f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ebmon", type=Path, default=ROOT / "target/release/ebmon")
    meshes = ROOT.parent / "shared/data/meshes"
    parser.add_argument("--pyramid", type=Path, default=meshes / "pyslm/inversePyramid.stl")
    args = parser.parse_args()
    print(f"{'':<26}{'PySLM s':>9}{'ebmon s':>9}{'ratio':>8}{'CPU ratio':>11}{'length ratio':>14}")
    with tempfile.TemporaryDirectory() as folder:
        pyramid, square = write_models(args.pyramid, Path(folder))
        print_row(
            "islands, 200 mm square",
            best_of(5, lambda: pyslm_layer(square, True, 0)),
            best_of(5, lambda: ebmon_hatch(args.ebmon, square, "islands")),
        )
        print_row(
            "pyramid, 1,500 layers",
            best_of(1, lambda: pyslm_pyramid(pyramid)),
            best_of(3, lambda: ebmon_hatch(args.ebmon, pyramid, "meander")),
        )


if __name__ == "__main__":
    main()
