"""Measures the path from a capture to its verdicts, beside OpenCV and ImageJ, in one run.

    python3 benches/frame_path.py [--ebmon BINARY] [--runs N]

It needs opencv-python-headless, Java, and Debian's libij-java. The frames are simulated: a
serpentine scan with hum and shading, out of alignment, of blocks, discs and 400 pins, in which two
layers have defects. Each figure is the least of its runs.
"""

import argparse
import json
import math
import os
import statistics
import subprocess
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path

import cv2
import numpy as np

BENCHES = Path(__file__).resolve().parent
# A build has thousands of layers. A short capture also shows what it costs to start.
LONG_FRAMES = 40
SHORT_FRAMES = 8
SIDE_PX = 1800
FIELD_MM = 60
IMAGEJ = "/usr/share/java/ij.jar"
FOUR_DETECTORS = (
    "[height]\nazimuths_deg = [45, 135, 225, 315]\nsensitivity = [0.83, 0.83, 0.83, 0.83]\n"
)
MS_PER_UNIT = {"ns": 1e-6, "µs": 1e-3, "ms": 1.0, "s": 1e3}


def prism(x_mm: float, y_mm: float, radius_mm: float, sides: int) -> str:
    angles = [math.tau * (n + 0.5) / sides for n in range(sides)]
    ring = [(x_mm + radius_mm * math.cos(a), y_mm + radius_mm * math.sin(a)) for a in angles]
    faces = []
    for a, b in zip(ring, ring[1:] + ring[:1], strict=True):
        faces += [[(*a, 0), (*b, 0), (*b, 5)], [(*a, 0), (*b, 5), (*a, 5)]]
        faces += [[(x_mm, y_mm, 0), (*b, 0), (*a, 0)], [(x_mm, y_mm, 5), (*a, 5), (*b, 5)]]
    loops = ("".join(f"vertex {x} {y} {z}\n" for x, y, z in face) for face in faces)
    return "".join(f"facet normal 0 0 0\nouter loop\n{loop}endloop\nendfacet\n" for loop in loops)


def write_build(folder: Path, side_px: int, fields_a_side: int = 1, tables: str = "") -> None:
    """Every field has the same parts."""
    solids = [prism(x, y, 7, 4 if x else 48) for x in (-17, 0, 17) for y in (-19, 19)]
    solids += [prism(1.2 * x - 24, 1.2 * y - 5.4, 0.35, 12) for x in range(40) for y in range(10)]
    (folder / "plate.stl").write_text(f"solid plate\n{''.join(solids)}endsolid plate\n")
    steps_mm = [FIELD_MM * step for step in range(fields_a_side)]
    middles = [(x, y) for y in steps_mm for x in steps_mm]
    parts = (
        f"[[build.parts]]\nfile = 'plate.stl'\nname = '{x}-{y}'\ntranslate_mm = [{x}, {y}, 0]\n"
        for x, y in middles
    )
    half_mm = FIELD_MM / 2
    fields = [[x - half_mm, y - half_mm, x + half_mm, y + half_mm] for x, y in middles]
    view = f"fields_mm = {fields}" if len(fields) > 1 else f"fov_mm = {fields[0]}"
    (folder / "build.toml").write_text(
        f"{''.join(parts)}[imaging]\n{view}\nsize_px = {[side_px, side_px]}\nraster = 'serpentine'\n"
        "[simulate]\nshift_mm = [0.6, 0.4]\nrotation_deg = 0.5\nscale = 1.007\nhum = 0.1\n" + tables
    )


def write_capture(ebmon: Path, folder: Path, frames: int) -> None:
    events = "--event-rate 0 --at 3=pores,6=unfused"
    simulate = f"simulate --config build.toml --out capture.bin --layers 1-{frames} {events}"
    subprocess.run([ebmon, *simulate.split()], cwd=folder, check=True, capture_output=True)


def replay(ebmon: Path, folder: Path, frames: int, *options: str) -> float:
    """Replays the capture, checks its verdicts, and gives the peak memory in MB."""
    command = [str(ebmon), "replay", "capture.bin", "--config", "build.toml", "--json", *options]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE) as process:
        assert process.stdout
        verdicts = [json.loads(line)["verdict"] for line in process.stdout]
        usage = os.wait4(process.pid, 0)[2]
    assert verdicts == ["no-go" if layer == 6 else "go" for layer in range(1, frames + 1)], verdicts
    return usage.ru_maxrss / 1e3


def least_ms(work: Callable[[], object], runs: int) -> float:
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return 1e3 * min(times)


def opencv_script(raw: np.ndarray, reference: np.ndarray) -> None:
    """A bare gauge: no decoding, no shading correction and no registration."""
    _, binary = cv2.threshold(cv2.medianBlur(raw, 5), 0, 255, cv2.THRESH_BINARY + cv2.THRESH_OTSU)
    tolerance_px = 0.3 * SIDE_PX / FIELD_MM
    core = cv2.distanceTransform(reference, cv2.DIST_L2, 5) > tolerance_px
    clear = cv2.distanceTransform(~reference, cv2.DIST_L2, 5) > tolerance_px
    for deviation in (core & (binary == 0), clear & (binary > 0)):
        cv2.connectedComponentsWithStats(deviation.view(np.uint8))


def stage_ms(ebmon: Path, folder: Path, arguments: str, threads: int) -> dict[str, float]:
    """The median time of each stage, from the trace log."""
    log = subprocess.run(
        [ebmon, "--log-format", "json", *arguments.split()],
        cwd=folder,
        env=os.environ | {"RUST_LOG": "ebmon=trace", "RAYON_NUM_THREADS": str(threads)},
        capture_output=True,
        check=False,
    ).stderr
    times = defaultdict(list)
    for entry in map(json.loads, log.splitlines()):
        if busy := entry["fields"].get("time.busy"):
            number = busy.rstrip("nµms")
            times[entry["span"]["name"]].append(float(number) * MS_PER_UNIT[busy[len(number) :]])
    return {stage: statistics.median(ms) for stage, ms in times.items()}


def compare_with_peers(ebmon: Path, folder: Path, runs: int) -> None:
    write_capture(ebmon, folder, SHORT_FRAMES)
    replay(ebmon, folder, SHORT_FRAMES, "--out", ".")
    layer = folder / "layers/00002"
    raw, reference = (
        np.asarray(cv2.imread(str(layer / name), cv2.IMREAD_UNCHANGED))
        for name in ("raw.png", "reference.png")
    )
    script = partial(opencv_script, raw, reference)
    for frames in (SHORT_FRAMES, LONG_FRAMES):
        write_capture(ebmon, folder, frames)
        # By turns, so that both meet the same load. The first run of a turn finds the cores cold.
        ours = partial(replay, ebmon, folder, frames)
        turns = [(least_ms(ours, 3) / frames, least_ms(script, 3)) for _ in range(runs)]
        ours_ms, opencv_ms = map(min, zip(*turns, strict=True))
        print(f"replay of {frames:2} frames    {ours_ms:8.1f} ms a frame, the whole process")
        print(f"OpenCV script          {opencv_ms:8.1f} ms, {opencv_ms / ours_ms:.1f} x as long")

    java = ["java", "-Djava.awt.headless=true", "-cp", IMAGEJ, str(BENCHES / "ImageJChain.java")]
    output = subprocess.check_output([*java, str(layer / "raw.png")])
    imagej_median_ms, imagej_chain_ms = map(float, output.split())
    papers = (folder / "build.toml").read_text().replace("[imaging]", "[imaging]\nmethod='papers'")
    (folder / "papers.toml").write_text(papers)
    median_ms = stage_ms(ebmon, folder, "replay capture.bin --config papers.toml", 1)["median"]
    print(f"median, one thread     {median_ms:8.2f} ms")
    print(
        f"ImageJ's median        {imagej_median_ms:8.0f} ms, {imagej_median_ms / median_ms:.0f} x"
    )
    print(f"ImageJ's chain         {imagej_chain_ms:8.0f} ms")

    pass_ms = least_ms(partial(np.copyto, np.empty_like(raw), raw), 5 * runs)
    print(f"\n{'stage, one thread':<22}{'ms':>9}{'passes':>8}")
    stages = stage_ms(ebmon, folder, "replay capture.bin --config build.toml", 1)
    for stage, ms in ({"one plain copy": pass_ms} | stages).items():
        print(f"{stage:<22}{ms:9.2f}{ms / pass_ms:8.1f}")


def show_growth(ebmon: Path, runs: int) -> None:
    setups = {
        "one frame": (SIDE_PX, 1, ""),
        "3 x the pixels": (round(SIDE_PX * math.sqrt(3)), 1, ""),
        "10 x the pixels": (round(SIDE_PX * math.sqrt(10)), 1, ""),
        "nine fields": (SIDE_PX, 3, ""),
        "four detectors": (SIDE_PX, 1, FOUR_DETECTORS),
    }
    print(f"\n{'a layer of':<18}{'ms':>8}{'ratio':>7}{'peak MB':>9}")
    times_ms = []
    for title, setup in setups.items():
        with tempfile.TemporaryDirectory() as name:
            write_build(Path(name), *setup)
            write_capture(ebmon, Path(name), SHORT_FRAMES)
            ours = partial(replay, ebmon, Path(name), SHORT_FRAMES)
            peak_mb = ours()
            times_ms.append(least_ms(ours, runs // 4 + 1) / SHORT_FRAMES)
        print(f"{title:<18}{times_ms[-1]:8.1f}{times_ms[-1] / times_ms[0]:7.1f}{peak_mb:9.0f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--ebmon", type=Path, default=BENCHES.parent / "target/release/ebmon")
    parser.add_argument("--runs", type=int, default=12)
    args = parser.parse_args()
    ebmon = args.ebmon.resolve()
    print(f"Simulated frames of {SIDE_PX} x {SIDE_PX} px, on {os.cpu_count()} cores")
    # First, while this process is small: a child starts from its parent's peak memory.
    show_growth(ebmon, args.runs)
    print()
    with tempfile.TemporaryDirectory() as name:
        write_build(Path(name), SIDE_PX)
        compare_with_peers(ebmon, Path(name), args.runs)


if __name__ == "__main__":
    main()
