"""The viewer's first frame after a move and after an edit, and its memory over reloads.

The scene, by default the README's, is edited in a copy.
"""

import argparse
import http.client
import json
import re
import shutil
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from measure import BOSCAGE, PROJECT, boscage

MOVES = 20
EDITS = 3


class Viewer:
    """A client that sends a running viewer the same requests as its page."""

    def __init__(self, scene: Path, process: subprocess.Popen[str]) -> None:
        assert process.stdout
        address = process.stdout.readline().split("/")[2]
        self.scene, self.pid = scene, process.pid
        self.connection = http.client.HTTPConnection(address)
        self.info: dict[str, Any] = {"number": 0}
        self.move(size=[1280, 720])
        self.wait_for(lambda info: True)

    def move(self, **request: object) -> int:
        headers = {"Content-Type": "application/json"}
        self.connection.request("POST", "/move", json.dumps(request), headers)
        return int(json.load(self.connection.getresponse())["moves"])

    def wait_for(self, is_wanted: Callable[[dict[str, Any]], bool]) -> None:
        """Polls for frames until `is_wanted` accepts one's metadata."""
        while True:
            self.connection.request("GET", f"/frame?seen={self.info['number']}")
            response = self.connection.getresponse()
            response.read()
            if response.status == 200:
                self.info = json.loads(response.headers["Boscage-Frame"])
                if is_wanted(self.info):
                    return

    def time_move(self, turn: float) -> float:
        """The seconds from a camera move, made during refinement, to its first frame."""
        last = self.info["number"]
        self.wait_for(lambda info: info["number"] > last)
        self.connection.request("GET", f"/frame?seen={self.info['number']}")
        time.sleep(0.1)
        waiting, self.connection = self.connection, self.new_connection()
        start = time.perf_counter()
        moves = self.move(gestures=[{"turn": [turn, 0]}])
        self.wait_for(lambda info: info["moves"] >= moves)
        seconds = time.perf_counter() - start
        waiting.close()
        return seconds

    def new_connection(self) -> http.client.HTTPConnection:
        return http.client.HTTPConnection(self.connection.host, self.connection.port)

    def time_edit(self) -> float:
        """The seconds from saving the scene to the first frame of the rebuilt scene."""
        revision, text = self.info["revision"], self.scene.read_text()
        start = time.perf_counter()
        self.scene.with_suffix(".new").write_text(text + "\n")
        self.scene.with_suffix(".new").replace(self.scene)
        self.wait_for(lambda info: info["revision"] > revision)
        return time.perf_counter() - start

    def megabytes(self) -> float:
        status = Path(f"/proc/{self.pid}/status").read_text()
        return int(re.findall(r"VmRSS:\s+(\d+)", status)[0]) * 1024 / 1e6


@contextmanager
def viewing(scene: Path) -> Iterator[Viewer]:
    command = [BOSCAGE, "view", str(scene), "--port", "0", "--no-open", "--quiet"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield Viewer(scene, process)
        finally:
            process.kill()


def report_moves(scene: Path) -> None:
    render = boscage("render", scene, "-q", "-o", scene.with_suffix(".png")).seconds
    with viewing(scene) as viewer:
        moves = [viewer.time_move(0.01 * (-1) ** index) for index in range(MOVES)]
    print(f"default render: {render:.1f} s")
    for name, seconds in [("median", statistics.median(moves)), ("worst", max(moves))]:
        ratio = f"1/{render / seconds:.0f} of the render"
        print(f"first frame after a move, {name}: {1000 * seconds:.0f} ms, {ratio}")


def report_edits(scene: Path) -> None:
    # With one sample of one pixel, a render times only the building of the scene and its BVH.
    flags = ["--size", "1x1", "--samples", "1", "-q", "-o", scene.with_suffix(".png")]
    builds, edits = [], []
    with viewing(scene) as viewer:
        for _ in range(EDITS):
            builds.append(boscage("render", scene, *flags).seconds)
            edits.append(viewer.time_edit())
    build, edit = statistics.median(builds), statistics.median(edits)
    print(f"building the scene: {build:.2f} s")
    print(f"first frame after an edit: {edit:.2f} s, {edit / build:.2f} of the build")


def report_memory(scene: Path, reloads: int) -> None:
    sizes = []
    with viewing(scene) as viewer:
        for _ in range(reloads):
            viewer.time_edit()
            sizes.append(viewer.megabytes())
    quarter = max(reloads // 4, 1)
    for start in range(0, reloads, quarter):
        part = sizes[start : start + quarter]
        figures = f"median {statistics.median(part):.0f} MB, most {max(part):.0f} MB"
        print(f"memory over reloads {start + 1} to {start + len(part)}: {figures}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    valley = PROJECT / "scenes/valley.rgg"
    parser.add_argument("scene", nargs="?", type=Path, default=valley)
    parser.add_argument("--reloads", type=int, default=200)
    parser.add_argument("--only", choices=["moves", "edits", "memory"])
    flags = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(PROJECT / "terrain", Path(folder, "terrain"))
        shutil.copytree(flags.scene.parent, Path(folder, "scenes"))
        scene = Path(folder, "scenes", flags.scene.name)
        if flags.only in (None, "moves"):
            report_moves(scene)
        if flags.only in (None, "edits"):
            report_edits(scene)
        if flags.only in (None, "memory"):
            report_memory(scene, flags.reloads)


if __name__ == "__main__":
    main()
