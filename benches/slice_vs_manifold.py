"""Times `ebmon slice` beside manifold3d with OpenCV's fillPoly, then its memory and scaling.

    python3 benches/slice_vs_manifold.py [--ebmon BINARY] [--mesh Spiral_lattice_cone_1.stl]

Needs manifold3d, trimesh and opencv-python-headless from PyPI. ebmon is timed as a whole process.
The peer is timed from loading the file to its last bitmap, with its imports done.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import cv2
import manifold3d
import numpy as np
import trimesh

ROOT = Path(__file__).resolve().parent.parent
LAYER_MM = 0.05
SIDE_PX = 2001
STACK_LAYERS = 3600
STACK_SIDE_PX = 1800
REPEATS = 5

Fov = tuple[float, float, float, float]


@dataclass
class Run:
    wall_s: float
    cpu_s: float
    volume_mm3: float


def voxel_mm3(fov: Fov) -> float:
    return (fov[2] - fov[0]) * (fov[3] - fov[1]) / SIDE_PX**2 * LAYER_MM


def run_peer(path: Path, fov: Fov) -> Run:
    wall_s, cpu_s = time.perf_counter(), time.process_time()
    mesh = trimesh.load_mesh(path)
    solid = manifold3d.Manifold(
        manifold3d.Mesh(np.array(mesh.vertices, np.float32), np.array(mesh.faces, np.uint32))
    )
    corner = np.array([fov[0], fov[3]])
    px_per_mm = SIDE_PX / np.array([fov[2] - fov[0], fov[1] - fov[3]])
    solid_px = 0
    for layer in range(round(mesh.bounds[1][2] / LAYER_MM)):
        rings = solid.slice((layer + 0.5) * LAYER_MM).to_polygons()
        sixteenths = [
            np.rint(((r - corner) * px_per_mm - 0.5) * 16).astype(np.int32) for r in rings
        ]
        bitmap = np.zeros((SIDE_PX, SIDE_PX), np.uint8)
        cv2.fillPoly(bitmap, sixteenths, (255,), shift=4)
        solid_px += cv2.countNonZero(bitmap)
    return Run(time.perf_counter() - wall_s, time.process_time() - cpu_s, solid_px * voxel_mm3(fov))


def measure(command: list[str], folder: Path) -> tuple[str, float, float]:
    """Returns the output, the wall time and the processor time."""
    before, start = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    output = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True).stdout
    wall_s, after = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
    return output, wall_s, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def run_ebmon(ebmon: Path, path: Path, fov: Fov) -> Run:
    command = [str(ebmon), "slice", str(path), "--json", "--layer-mm", str(LAYER_MM)]
    command += ["--fov", ",".join(map(str, fov)), "--size", f"{SIDE_PX}x{SIDE_PX}"]
    runs = sorted((measure(command, path.parent) for _ in range(REPEATS)), key=lambda run: run[1])
    output, wall_s, cpu_s = runs[REPEATS // 2]
    solid_px = sum(json.loads(line)["solid_px"] for line in output.splitlines())
    return Run(wall_s, cpu_s, solid_px * voxel_mm3(fov))


def stack_peak_mb(ebmon: Path, path: Path, fov: Fov, height_mm: float) -> float:
    """`check` holds the whole stack, as the daemon does.

    A child of this process would inherit its peak, so a fresh interpreter starts `check`.
    """
    config = path.with_suffix(".toml")
    config.write_text(
        f"[build]\nlayer_thickness_mm = {height_mm / STACK_LAYERS}\n"
        f"[[build.parts]]\nfile = '{path.name}'\n"
        f"[imaging]\nfov_mm = {list(fov)}\nsize_px = [{STACK_SIDE_PX}, {STACK_SIDE_PX}]\n"
    )
    watcher = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command = [sys.executable, "-c", watcher, str(ebmon), "check", "--config", str(config)]
    return int(measure(command, path.parent)[0].split()[-1]) * 1024 / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ebmon", type=Path, default=ROOT / "target/release/ebmon")
    lattice = ROOT / "../shared/data/meshes/oasis/Spiral_lattice_cone_1.stl"
    parser.add_argument("--mesh", type=Path, default=lattice)
    args = parser.parse_args()
    ebmon = args.ebmon.resolve()

    mesh = trimesh.load_mesh(args.mesh).subdivide().subdivide()
    (x_min, y_min, _), (x_max, y_max, height_mm) = mesh.bounds.tolist()
    fov = (x_min - 1, y_min - 1, x_max + 1, y_max + 1)
    with tempfile.TemporaryDirectory() as folder:
        path, larger = Path(folder, "lattice.stl"), Path(folder, "larger.stl")
        mesh.export(path)
        # Ten copies, a little apart, have ten times the triangles and ten times the outline.
        copies = [mesh.copy().apply_translation([0.05 * n, 0.03 * n, 0]) for n in range(10)]
        trimesh.util.concatenate(copies).export(larger)
        peer, ours = run_peer(path, fov), run_ebmon(ebmon, path, fov)
        tenfold = run_ebmon(ebmon, larger, fov)
        peak_mb = stack_peak_mb(ebmon, path, fov, height_mm)

    print(f"{len(mesh.faces):,} triangles, {LAYER_MM} mm layers, {SIDE_PX} px a side")
    print(f"{'':24}{'wall s':>8}{'CPU s':>8}{'volume':>10}")
    for name, run in [("manifold3d + fillPoly", peer), ("ebmon slice", ours)]:
        error = run.volume_mm3 / mesh.volume - 1
        print(f"{name:24}{run.wall_s:8.3f}{run.cpu_s:8.3f}{error:+10.3%}")
    for name, a, b in [("peer / ebmon", peer, ours), ("10x triangles / 1x", tenfold, ours)]:
        print(f"{name:24}{a.wall_s / b.wall_s:8.1f}{a.cpu_s / b.cpu_s:8.1f}")
    print(f"{STACK_LAYERS} layers at {STACK_SIDE_PX} px a side: {peak_mb:.0f} MB at the peak")


if __name__ == "__main__":
    main()
