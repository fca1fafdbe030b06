"""Shows that exports stream: their peak memory for a simulated build and one ten times as tall.

cargo build --release && python3 benches/export_memory.py [EBMON]
"""

import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
LAYER_COUNTS = (40, 400)
SIDE_PX = 600
COMMANDS = [
    "report",
    "export findings.csv",
    "export model.ply",
    "export volume.tif",
    "export volume.vti",
]


def make_build(ebmon: Path, folder: Path, layers: int) -> None:
    """Leaves a data folder of a 20 mm square column with defects, in layers of 0.05 mm."""
    folder.mkdir()
    (folder / "build.toml").write_text(
        f"[[build.parts]]\nfile = '{ROOT / 'deploy/models/cube.stl'}'\n"
        f"scale = [2, 2, {layers / 200}]\n"
        f"[imaging]\nfov_mm = [-15, -15, 15, 15]\nsize_px = [{SIDE_PX}, {SIDE_PX}]\n"
    )
    for command in ["simulate --out capture.bin", "replay capture.bin --data ebmon-data"]:
        arguments = [str(ebmon), *command.split(), "--config", "build.toml"]
        done = subprocess.run(arguments, cwd=folder, capture_output=True, text=True, check=False)
        if done.returncode not in (0, 1):
            sys.exit(done.stderr)


def measure(ebmon: Path, folder: Path, command: str) -> tuple[float, float, float]:
    """Gives the peak memory in MB, the CPU time in seconds and the file's size in MB."""
    arguments = [str(ebmon), *command.split(), "--out", "made"]
    with subprocess.Popen(arguments, cwd=folder) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        sys.exit(f"{command} failed")
    size_mb = (folder / "made").stat().st_size / 1e6
    return usage.ru_maxrss * 1024 / 1e6, usage.ru_utime + usage.ru_stime, size_mb


def main() -> None:
    ebmon = Path(sys.argv[1] if len(sys.argv) > 1 else ROOT / "target/release/ebmon").resolve()
    with tempfile.TemporaryDirectory() as scratch:
        folders = [Path(scratch, str(layers)) for layers in LAYER_COUNTS]
        for folder, layers in zip(folders, LAYER_COUNTS, strict=True):
            make_build(ebmon, folder, layers)
        print(f"{SIDE_PX} x {SIDE_PX} px; {LAYER_COUNTS[0]} -> {LAYER_COUNTS[1]} layers")
        print(f"{'':20}{'peak MB':>16}{'CPU s':>16}{'file MB':>16}")
        for command in COMMANDS:
            short, tall = (measure(ebmon, folder, command) for folder in folders)
            pairs = (f"{a:.2f} -> {b:.2f}" for a, b in zip(short, tall, strict=True))
            print(f"{command:20}" + "".join(f"{pair:>16}" for pair in pairs))
    floor_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
    print(f"A child inherits this script's peak, so none reads much below {floor_mb:.0f} MB.")


if __name__ == "__main__":
    main()
