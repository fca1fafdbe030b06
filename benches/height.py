"""Measures how well height is found on simulated four-detector builds.

    python3 benches/height.py [--ebmon BINARY] [--machines N]

Each machine has its own detectors, raster and plate. It is calibrated on the simulated target, and
then builds domes and lifted corners of 100 to 500 µm, and flat layers.
"""

import argparse
import json
import math
import random
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
RISES_UM = [100, 200, 300, 400, 500]
SHAPES = ["dome", "corner"]
FIELD_MM = 40
# A prism's middle, radius and corners. Each plate has the first few.
PRISMS = [((-9, -9), 10, 4), ((10, 9), 7, 48), ((10, -10), 7, 4), ((-10, 10), 7, 6)]

Result = dict[str, Any]


def prism_stl(middle: tuple[int, int], radius_mm: float, corners: int, turn: float) -> str:
    angles = [turn + math.tau * (corner + 0.5) / corners for corner in range(corners)]
    ring = [
        (middle[0] + radius_mm * math.cos(a), middle[1] + radius_mm * math.sin(a)) for a in angles
    ]
    facets = []
    for a, b in zip(ring, ring[1:] + ring[:1], strict=True):
        facets += [[(*a, 0), (*b, 0), (*b, 60)], [(*a, 0), (*b, 60), (*a, 60)]]
        facets += [[(*middle, 0), (*b, 0), (*a, 0)], [(*middle, 60), (*a, 60), (*b, 60)]]
    loops = ("".join(f"vertex {x} {y} {z}\n" for x, y, z in facet) for facet in facets)
    body = "".join(f"facet normal 0 0 0\nouter loop\n{loop}endloop\nendfacet\n" for loop in loops)
    return f"solid prism\n{body}endsolid prism\n"


@dataclass
class Machine:
    ebmon: Path
    folder: Path
    seed: int
    side_px: int

    def run(self, line: str) -> str:
        done = subprocess.run(
            [self.ebmon, *line.split()],
            cwd=self.folder,
            capture_output=True,
            text=True,
            check=False,
        )
        if done.returncode > 1:
            raise SystemExit(done.stderr)
        return done.stdout

    def imaging(self) -> str:
        half, raster = FIELD_MM / 2, ["unidirectional", "serpentine"][self.seed % 2]
        return f"[imaging]\nfov_mm = {[-half, -half, half, half]}\nsize_px = {[self.side_px] * 2}\nraster = '{raster}'\n"

    def detectors(self) -> str:
        draw = random.Random(self.seed)
        first = draw.uniform(0, 90)
        azimuths = [first + 90 * index + draw.uniform(-8, 8) for index in range(4)]
        return f"[simulate.detectors]\nazimuths_deg = {azimuths}\nradius_mm = {draw.uniform(90, 160)}\n"

    def calibrate(self) -> str:
        target = (
            f"[[build.parts]]\nfile = 'target.stl'\n{self.imaging()}{self.detectors()}bare = true\n"
        )
        (self.folder / "target.toml").write_text(target)
        self.run("calibrate --height --config target.toml --write-target target.stl")
        self.run(
            f"simulate --config target.toml --out target.cap --layers 1 --event-rate 0 --seed {self.seed + 1000}"
        )
        return self.run("calibrate --height target.cap --config target.toml")

    def parts(self) -> list[str]:
        names = []
        for index, (middle, radius_mm, corners) in enumerate(PRISMS[: 1 + self.seed % len(PRISMS)]):
            names.append(f"part{index}")
            stl = prism_stl(middle, radius_mm, corners, 0.1 * (self.seed // len(PRISMS)))
            (self.folder / f"{names[-1]}.stl").write_text(stl)
        return names

    def build(self, tables: str, layers: int) -> list[Result]:
        parts = "".join(f"[[build.parts]]\nfile = '{name}.stl'\n" for name in self.parts())
        (self.folder / "build.toml").write_text(parts + self.imaging() + tables)
        self.run(
            f"simulate --config build.toml --out b.cap --layers 1-{layers} --event-rate 0 --seed {self.seed}"
        )
        lines = self.run("replay b.cap --config build.toml --json").splitlines()
        return [json.loads(line) for line in lines]


def errors_of_rises(machine: Machine, tables: str) -> dict[tuple[str, int], float]:
    """Each shape and size in turn, on one part after another."""
    names, cases = machine.parts(), [(shape, um) for shape in SHAPES for um in RISES_UM]
    for index, (shape, um) in enumerate(cases):
        tables += f"[[simulate.detectors.rises]]\npart = '{names[index % len(names)]}'\nshape = '{shape}'\n"
        tables += f"layers = {[index + 1] * 2}\nrise_um = {[um] * 2}\n"
    results = machine.build(tables, len(cases))
    return {
        case: results[index]["parts"][index % len(names)]["height"]["rise_um"] / case[1] - 1
        for index, case in enumerate(cases)
    }


def report_flat(results: list[Result]) -> None:
    heights = [part["height"] for result in results for part in result["parts"]]
    not_go = sum(result["verdict"] != "go" for result in results)
    noted = sum(bool(result["notes"]) for result in results)
    over = sum(height["rise_um"] > height["noise_um"] for height in heights)
    rises, noises = (sorted(height[key] for height in heights) for key in ("rise_um", "noise_um"))
    print(f"{len(results)} flat layers: {not_go} not a go, {noted} with a warning or a note")
    print(f"  rise: median {rises[len(rises) // 2]} µm, greatest {rises[-1]} µm")
    print(
        f"  stated noise: {noises[0]} to {noises[-1]} µm; {over} of {len(heights)} rises were above it"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ebmon", type=Path, default=ROOT / "target/release/ebmon")
    parser.add_argument("--machines", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--flat-layers", type=int, default=50, help="for each machine")
    parser.add_argument("--side-px", type=int, default=1200, help=f"across {FIELD_MM} mm")
    args = parser.parse_args()
    errors, flat = [], []
    for seed in range(args.first_seed, args.first_seed + args.machines):
        with tempfile.TemporaryDirectory() as folder:
            machine = Machine(args.ebmon.resolve(), Path(folder), seed, args.side_px)
            tables = machine.calibrate() + machine.detectors()
            errors.append(errors_of_rises(machine, tables))
            flat += machine.build(tables, args.flat_layers)
            print(
                f"machine {seed}:", *(f"{error:+.0%}" for error in errors[-1].values()), flush=True
            )
    for shape, um in errors[0]:
        found = [own[shape, um] for own in errors]
        print(f"{shape} of {um} µm: {min(found):+.1%} to {max(found):+.1%}")
    report_flat(flat)


if __name__ == "__main__":
    main()
