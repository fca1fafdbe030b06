"""Measures the live daemon through a pseudo-terminal, with storage on.

    python3 benches/live.py [--ebmon BINARY] [--frames N] [--side PX]

The frames are simulated. Latency runs from writing a frame's last byte to reading its event, with
a pause between frames as on a machine. Throughput runs from the first byte to the last event, with
the frames sent back to back. Data goes under TMPDIR, so point that at the disk to be measured.
"""

import argparse
import contextlib
import http.client
import json
import math
import os
import subprocess
import tempfile
import threading
import time
import tty
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
PAPER_SAMPLES_PER_S = 118_800
FRAME_END = 4
PAUSE_S = 0.5
SUMMARY_LAYERS = 5_000
SUMMARY_SIDE_PX = 64
NINE_PLACES_MM = [(x, y) for x in (-18, 0, 18) for y in (-18, 0, 18)]


def pyramid_stl(x_mm: float, y_mm: float, height_mm: float) -> str:
    base = [(x_mm + dx, y_mm + dy, 0.0) for dx, dy in [(-7, -7), (7, -7), (7, 7), (-7, 7)]]
    apex = (x_mm, y_mm, height_mm)
    faces = [(base[n], base[(n + 1) % 4], apex) for n in range(4)]
    faces += [(base[0], base[2], base[1]), (base[0], base[3], base[2])]
    loops = ("".join(f"vertex {x} {y} {z}\n" for x, y, z in face) for face in faces)
    facets = "".join(f"facet normal 0 0 0\nouter loop\n{loop}endloop\nendfacet\n" for loop in loops)
    return f"solid pyramid\n{facets}endsolid pyramid\n"


def simulate(
    ebmon: Path,
    folder: Path,
    side_px: int,
    layers: int,
    places_mm: Sequence[tuple[int, int]] = NINE_PLACES_MM,
    view: str = "fov_mm = [-30, -30, 30, 30]",
) -> list[bytes]:
    """Writes `build.toml` for a pyramid at each place, and gives the bytes of each scan."""
    height_mm = max(20.0, 0.06 * layers)
    (folder / "parts.stl").write_text("".join(pyramid_stl(*xy, height_mm) for xy in places_mm))
    (folder / "build.toml").write_text(
        "[[build.parts]]\nfile = 'parts.stl'\n"
        f"[imaging]\n{view}\nsize_px = [{side_px}, {side_px}]\n"
    )
    options = f"--config build.toml --out capture.bin --layers 1-{layers} --event-rate 0"
    subprocess.run(
        [ebmon, "simulate", *options.split()], cwd=folder, check=True, stdout=subprocess.DEVNULL
    )
    scans, packets = [], []
    for packet in (folder / "capture.bin").read_bytes().split(b"\0"):
        packets.append(packet)
        # A packet's kind is never zero, so COBS leaves it in the third byte.
        if len(packet) > 2 and packet[2] == FRAME_END:
            scans.append(b"\0".join(packets) + b"\0")
            packets = []
    return scans


class Daemon:
    def __init__(self, process: subprocess.Popen[str], port: int) -> None:
        assert process.stdout
        self.address = process.stdout.readline().split("/")[2]
        self.port = port
        self.pid = process.pid
        self.events = self.request("/api/v1/events")

    def request(self, path: str) -> http.client.HTTPResponse:
        connection = http.client.HTTPConnection(self.address, timeout=120)
        connection.request("GET", path)
        return connection.getresponse()

    def status(self) -> Any:
        return json.load(self.request("/api/v1/status"))

    def send(self, data: bytes | memoryview) -> None:
        rest = memoryview(data)
        while rest:
            rest = rest[os.write(self.port, rest) :]

    def wait_for_event(self) -> None:
        next(line for line in self.events if line.startswith(b"data:"))

    def flood(self, scans: list[bytes]) -> float:
        """The seconds from the first byte to the last event."""
        start = time.perf_counter()
        threading.Thread(target=lambda: list(map(self.send, scans)), daemon=True).start()
        for _ in scans:
            self.wait_for_event()
        return time.perf_counter() - start


@contextlib.contextmanager
def running(ebmon: Path, folder: Path) -> Iterator[Daemon]:
    master, slave = os.openpty()
    tty.setraw(slave)
    with tempfile.TemporaryDirectory() as data:
        options = f"--config build.toml --port {os.ttyname(slave)} --listen 127.0.0.1:0".split()
        with subprocess.Popen(
            [ebmon, "run", *options, "--data", data],
            cwd=folder,
            stdout=subprocess.PIPE,
            env=os.environ | {"RUST_LOG": "error"},
            text=True,
        ) as process:
            try:
                daemon = Daemon(process, master)
                # The stack is sliced meanwhile.
                time.sleep(2)
                yield daemon
            finally:
                process.terminate()
    os.close(master)
    os.close(slave)


def percentile(values: list[float], percent: int) -> float:
    return sorted(values)[math.ceil(len(values) * percent / 100) - 1]


def measure_latency(daemon: Daemon, scans: list[bytes]) -> dict[str, str]:
    latencies_ms = []
    for scan in scans:
        # On a machine the frame has long been decoded by the time that its end comes.
        daemon.send(scan[:-100])
        time.sleep(PAUSE_S)
        start = time.perf_counter()
        daemon.send(scan[-100:])
        daemon.wait_for_event()
        latencies_ms.append(1e3 * (time.perf_counter() - start))
    own = daemon.status()["latency"]
    seen = [percentile(latencies_ms, percent) for percent in (50, 99)]
    return {
        "frame end to event, at the client": f"median {seen[0]:.1f} ms, p99 {seen[1]:.1f} ms",
        "frame end to event, in the status": "median {median_ms:.1f} ms, p99 {p99_ms:.1f} ms".format(
            **own
        ),
    }


def measure_throughput(daemon: Daemon, scans: list[bytes]) -> dict[str, str]:
    seconds = daemon.flood(scans)
    status = daemon.status()
    counters = status["link"]["counters"]
    rate = counters["samples"] / seconds
    return {
        "throughput": f"{rate / 1e6:.1f} M samples/s, {rate / PAPER_SAMPLES_PER_S:.0f} x the paper's",
        "lost": f"{sum(map(len, scans)) - counters['bytes']} bytes, {counters['packets_lost']} packets",
        "verdicts": json.dumps(status["verdicts"]),
    }


def measure_summary(daemon: Daemon, scans: list[bytes]) -> dict[str, str]:
    daemon.flood(scans)
    start = time.perf_counter()
    size_kb = len(daemon.request("/api/v1/summary").read()) / 1e3
    elapsed_ms = 1e3 * (time.perf_counter() - start)
    return {f"summary of {len(scans)} layers": f"{elapsed_ms:.0f} ms, {size_kb:.0f} kB"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--ebmon", type=Path, default=ROOT / "target/release/ebmon")
    parser.add_argument("--frames", type=int, default=100)
    parser.add_argument("--side", type=int, default=1800, metavar="PX")
    args = parser.parse_args()
    ebmon = args.ebmon.resolve()
    print(f"{args.frames} simulated frames of {args.side} x {args.side} px")
    for side_px, layers, measures in [
        (args.side, args.frames, [measure_latency, measure_throughput]),
        (SUMMARY_SIDE_PX, SUMMARY_LAYERS, [measure_summary]),
    ]:
        with tempfile.TemporaryDirectory() as folder:
            scans = simulate(ebmon, Path(folder), side_px, layers)
            for measure in measures:
                with running(ebmon, Path(folder)) as daemon:
                    for name, figure in measure(daemon, scans).items():
                        print(f"{name:<36}{figure}", flush=True)


if __name__ == "__main__":
    main()
