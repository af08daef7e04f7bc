"""Renders the scenes in benches/scenes with Boscage, Cycles and Mitsuba 3, and compares them.

Needs the PyPI packages bpy, mitsuba and numpy. Name some of `forest`, `meadow`, `greenlab` and
`scaling` to run only those.
"""

import argparse
import importlib
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from statistics import mean

import numpy as np
import peer_scene as peer
from measure import BOSCAGE, Cost, boscage, measure

HERE = Path(__file__).parent
SCENES = ("forest", "meadow", "greenlab")
PEERS = {
    "cycles": ["peer_cycles.py"],
    "mitsuba-scalar": ["peer_mitsuba.py", "scalar_rgb"],
    "mitsuba-llvm": ["peer_mitsuba.py", "llvm_ad_rgb"],
}
SAMPLES = 16
# The comparison counts only if the mean radiances agree this closely.
AGREEMENT = 0.03


@dataclass(frozen=True)
class Result:
    """One renderer's measurements on one scene."""

    name: str
    # The time to trace one picture, without loading the scene.
    seconds: float
    megabytes: float
    radiance: float
    # The variance of one channel of one pixel, averaged over the picture.
    variance: float


def trace_seconds(cost: Cost) -> float:
    """The shortest time for tracing that a run reported."""
    return min(map(float, re.findall(r"(?:traced|samples) in ([\d.]+) s", cost.output)))


def render(scene: str, output: Path, *flags: object) -> Cost:
    """Renders with Boscage, whose report goes to standard error."""
    size = f"{peer.WIDTH}x{peer.HEIGHT}"
    command = [BOSCAGE, "render", HERE / f"scenes/{scene}.rgg", "-o", output]
    common = ["--size", size, "--samples", SAMPLES, "--bounces", peer.BOUNCES]
    return measure("sh", "-c", 'exec "$@" 2>&1', "sh", *command, *common, *flags)


def evaluate(name: str, costs: list[Cost], prefix: Path) -> Result:
    """Estimates the mean radiance and the variance from a renderer's two pictures."""
    mitsuba = importlib.import_module("mitsuba")
    one, other = (
        np.array(mitsuba.Bitmap(f"{prefix}-{seed}.exr"), dtype=float)[..., :3]
        for seed in peer.SEEDS
    )
    return Result(
        name,
        min(map(trace_seconds, costs)),
        max(cost.megabytes for cost in costs),
        float(np.mean(one + other) / 2),
        float(np.mean((one - other) ** 2) / 2),
    )


def compare(scene: str, peers: list[str], timeout: float, folder: Path) -> None:
    """Prints a line for each renderer, with Boscage's advantage over it."""
    glb, prefix = folder / f"{scene}.glb", folder / f"{scene}-boscage"
    boscage("export", HERE / f"scenes/{scene}.rgg", "-o", glb, "--target", "web", "-q")
    flags = ["--no-denoise", "--threads", peer.THREADS, "--noise-seed"]
    costs = [render(scene, Path(f"{prefix}-{s}.exr"), *flags, s) for s in peer.SEEDS]
    ours = evaluate("boscage", costs, prefix)
    print(
        f"{scene:16}  M samples/s  variance      MB  radiance   speed   error  memory"
    )
    show(ours, ours)
    for name in peers:
        (script, *variant), prefix = PEERS[name], folder / f"{scene}-{name}"
        command = [sys.executable, HERE / script, *variant, glb, SAMPLES, prefix]
        try:
            cost = measure("timeout", "--signal=KILL", timeout, *command)
        except subprocess.CalledProcessError:
            print(f"  {name:14} failed, or did not finish in {timeout:.0f} s")
        else:
            show(evaluate(name, [cost], prefix), ours)


def show(result: Result, ours: Result) -> None:
    """Prints one renderer's row of the table."""
    rate = peer.WIDTH * peer.HEIGHT * SAMPLES / result.seconds / 1e6
    # Variance falls as 1 / time, so their product measures the time to reach a given error.
    error = ours.seconds * ours.variance / (result.seconds * result.variance)
    agrees = abs(result.radiance / ours.radiance - 1) <= AGREEMENT
    print(
        f"  {result.name:14} {rate:12.2f} {result.variance:9.6f} {result.megabytes:7.0f}"
        f" {result.radiance:9.4f} {result.seconds / ours.seconds:7.2f} {error:7.2f}"
        f" {ours.megabytes / result.megabytes:7.2f}",
        "" if agrees else "  does not count: the radiance differs",
        flush=True,
    )


def scaling(folder: Path) -> None:
    """The forest on one thread and two, and with a hundred times as many trees."""

    def seconds(*flags: object) -> float:
        output = folder / "scaling.exr"
        runs = (render("forest", output, "--no-denoise", *flags) for _ in range(2))
        return min(map(trace_seconds, runs))

    one, two = seconds("--threads", 1), seconds("--threads", 2)
    print(f"two threads against one: {one / two:.2f} times as fast")
    # Processes share nothing, so they show what the machine's second core is worth.
    with ThreadPoolExecutor() as pool:
        apart = mean(pool.map(lambda _: seconds("--threads", 1), range(2)))
    print(f"two processes against one: {2 * one / apart:.2f} times as fast")
    many = seconds("--threads", 2, "--set", "trees=1000000", "--set", "width=6000")
    print(f"a million trees against 10,000: {many / two:.2f} times the time")


def main() -> None:
    """Runs what the command line names, or else everything."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=[*SCENES, "scaling"])
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=list(PEERS))
    parser.add_argument("--patience", type=float, default=300, metavar="SECONDS")
    parser.add_argument("--keep", type=Path, help="a folder to leave the pictures in")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch)
        for part in arguments.parts:
            if part == "scaling":
                scaling(folder)
            else:
                compare(part, arguments.peers, arguments.patience, folder)


if __name__ == "__main__":
    main()
