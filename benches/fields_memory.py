"""Measures the live daemon's peak memory on a plate of nine fields. Linux only.

    python3 benches/fields_memory.py [--ebmon BINARY] [--layers N] [--side PX]

The scans are simulated. They go through a pseudo-terminal back to back, which fills every queue.
"""

import argparse
import json
import tempfile
import threading
import time
from pathlib import Path

from live import ROOT, running, simulate

FIELD_MM = 60
# Four of them lie across seams.
PLACES_MM = [(x, y) for x in (-60, -30, 0, 60) for y in (-60, 0, 60)] + [(30, 30)]
CORNERS_MM = [(x * FIELD_MM - 90, y * FIELD_MM - 90) for y in (2, 1, 0) for x in range(3)]
VIEW = f"fields_mm = {[[x, y, x + FIELD_MM, y + FIELD_MM] for x, y in CORNERS_MM]}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--ebmon", type=Path, default=ROOT / "target/release/ebmon")
    parser.add_argument("--layers", type=int, default=8)
    parser.add_argument("--side", type=int, default=1800, metavar="PX")
    args = parser.parse_args()
    ebmon = args.ebmon.resolve()
    with tempfile.TemporaryDirectory() as folder:
        capture = b"".join(simulate(ebmon, Path(folder), args.side, args.layers, PLACES_MM, VIEW))
        with running(ebmon, Path(folder)) as daemon:
            start = time.perf_counter()
            threading.Thread(target=daemon.send, args=[capture], daemon=True).start()
            for _ in range(args.layers):
                daemon.wait_for_event()
            seconds = time.perf_counter() - start
            daemon.request(f"/api/v1/layers/{args.layers}/raw.png").read()
            status = Path(f"/proc/{daemon.pid}/status").read_text()
            peak_kb = int(status.partition("VmHWM:")[2].split()[0])
            print(f"{args.layers} layers of nine fields of {args.side} x {args.side} px")
            print(f"peak memory   {peak_kb * 1.024 / 1e3:.0f} MB")
            print(f"each layer    {seconds / args.layers:.2f} s")
            print(f"verdicts      {json.dumps(daemon.status()['verdicts'])}")


if __name__ == "__main__":
    main()
