"""Runs an installed ebmon as a user would, away from the checkout.

installed.py demo BINARY    the demo gives a go and a no-go, and serves its page
installed.py service DATA   the unit's command, as the unit's user, judges DATA/capture.bin
"""

import configparser
import contextlib
import json
import os
import shlex
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
import time
import tty
import urllib.request
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

UNIT = Path("/usr/lib/systemd/system/ebmon.service")
DEADLINE_S = 120


class Daemon:
    """The HTTP side of an ebmon that is about to listen on `address`."""

    def __init__(self) -> None:
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.address = f"127.0.0.1:{probe.getsockname()[1]}"

    def get(self, path: str) -> bytes:
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(f"http://{self.address}{path}", timeout=DEADLINE_S) as response:
            return bytes(response.read())

    def verdicts(self) -> list[str]:
        return [layer["verdict"] for layer in json.loads(self.get("/api/v1/layers"))["layers"]]

    def is_connected(self) -> bool:
        return bool(json.loads(self.get("/api/v1/status"))["link"]["state"] == "connected")


def wait_until(what: str, holds: Callable[[], bool]) -> None:
    deadline = time.monotonic() + DEADLINE_S
    while time.monotonic() < deadline:
        with contextlib.suppress(OSError):
            if holds():
                return
        time.sleep(0.2)
    sys.exit(f"gave up waiting for {what}")


@contextlib.contextmanager
def running(command: list[str], **options: Any) -> Iterator[None]:
    """Runs `command` meanwhile, and expects it to end cleanly on SIGTERM."""
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, **options) as process:
        try:
            yield
            process.terminate()
            assert process.wait(DEADLINE_S) == 0, f"exit status {process.returncode}"
        finally:
            process.kill()


def check_demo(binary: Path, folder: Path) -> None:
    daemon = Daemon()
    copy = shutil.copy(binary, folder)
    with running([str(copy), "demo", "--listen", daemon.address], cwd=folder):
        wait_until("a go and a no-go", lambda: {"go", "no-go"} <= set(daemon.verdicts()))
        assert b"<html" in daemon.get("/")


def listen_as_systemd(path: Path) -> bytearray:
    """Gives a buffer that every notification is added to."""
    receiver = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    receiver.bind(str(path))
    heard = bytearray()

    def listen() -> None:
        while True:
            heard.extend(receiver.recv(4096))

    threading.Thread(target=listen, daemon=True).start()
    return heard


def check_service(data: Path, folder: Path) -> None:
    """Stands in for systemd, which need not be running, and for the logger."""
    unit = configparser.ConfigParser(strict=False, interpolation=None)
    unit.read(UNIT)
    service = unit["Service"]
    for name in ["unslotted.toml", "unslotted.stl"]:
        shutil.copyfile(data / name, folder / name)
    # The unit's own folders may hold real builds.
    elsewhere = {
        "/etc/ebmon/ebmon.toml": str(folder / "unslotted.toml"),
        "/var/lib/ebmon": str(folder / "data"),
    }
    command = [elsewhere.get(word, word) for word in shlex.split(service["ExecStart"])]

    logger, port = os.openpty()
    tty.setraw(port)
    notifications = listen_as_systemd(folder / "notify")
    for path in [folder, folder / "notify", Path(os.ttyname(port))]:
        shutil.chown(path, service["User"])

    def expect(notification: bytes) -> None:
        wait_until(notification.decode(), lambda: notification in notifications)

    daemon = Daemon()
    with running(
        ["sh", "-c", 'WATCHDOG_PID=$$ exec "$@"', "sh", *command]
        + ["--port", os.ttyname(port), "--listen", daemon.address],
        env={"NOTIFY_SOCKET": str(folder / "notify"), "WATCHDOG_USEC": "4000000"},
        cwd="/",
        user=service["User"],
        group=service["Group"],
        extra_groups=[service["SupplementaryGroups"]],
    ):
        expect(b"READY=1")
        daemon.get("/healthz")
        expect(b"WATCHDOG=1")
        wait_until("the port to be opened", daemon.is_connected)
        with open(logger, "wb", closefd=False) as link:
            link.write((data / "capture.bin").read_bytes())
        wait_until("a go, then a no-go", lambda: daemon.verdicts() == ["go", "no-go"])
        assert b"NO-GO" in daemon.get("/api/v1/report.html")
    expect(b"STOPPING=1")


if __name__ == "__main__":
    check = {"demo": check_demo, "service": check_service}[sys.argv[1]]
    with tempfile.TemporaryDirectory() as scratch:
        check(Path(sys.argv[2]), Path(scratch))
    print(f"the installed {sys.argv[1]} works")
