"""Measures the cost of placements, dart throwing, large terrains and long tree lists.

python benches/land.py        (needs numpy, scipy and rasterio)
"""

import json
import tempfile
import time
from pathlib import Path

import numpy as np
import rasterio  # type: ignore[import-untyped]
from measure import Cost, boscage
from rasterio.transform import from_origin  # type: ignore[import-untyped]
from scipy.stats import qmc  # type: ignore[import-untyped]

# The points per square metre that dart throwing reaches at a spacing of one metre.
PACKING = 0.695


def plant(arrange: str, before: str = "", runs: int = 1) -> tuple[Cost, int]:
    """The cost of `stats` for copies of a box, and how many there are."""
    cost = boscage(
        "stats",
        "--json",
        "--quiet",
        "-e",
        f"{before} {arrange} -multiply-> Box",
        runs=runs,
    )
    return cost, json.loads(cost.output)["counts"]["Box"]


def placements() -> None:
    for method in ("random", "dart"):
        cost, count = plant(f'Arrange(10000000, method = "{method}", size = 4000)')
        each = cost.megabytes * 1e6 / count
        print(
            f"{count:,} placements, {method}: {cost.seconds:.1f} s, {each:.1f} bytes each"
        )


def darts(points: int, runs: int, kept: float = 1) -> tuple[Cost, int]:
    side = (points / PACKING) ** 0.5
    return plant(
        f'Arrange(method = "dart", spacing = 1, size = {side}, density = {kept})',
        runs=runs,
    )


def dart_throwing() -> None:
    (small, few), (large, many) = darts(100_000, 5), darts(1_000_000, 3)
    print(
        f"darts: {few:,} in {small.seconds:.2f} s, {many:,} in {large.seconds:.2f} s: "
        f"{large.seconds / small.seconds:.1f} times as long"
    )
    # The density thins the darts only after all are thrown, so this leaves out the planting.
    short, long = (
        darts(points, 5, 0.001)[0].seconds for points in (100_000, 1_000_000)
    )
    print(
        f"darts, without planting: {short:.3f} s, {long:.3f} s: {long / short:.1f} times as long"
    )
    ours, count = darts(10_000, 5)
    start = time.perf_counter()
    theirs = len(
        qmc.PoissonDisk(2, radius=(PACKING / 10_000) ** 0.5, rng=1).fill_space()
    )
    seconds = time.perf_counter() - start
    print(
        f"darts: {count:,} in {ours.seconds:.3f} s; SciPy, at the same distance, {theirs:,} "
        f"in {seconds:.2f} s: {seconds / ours.seconds:.0f} times as long"
    )


def write_hills(path: Path, cells: int) -> None:
    """A GeoTIFF of 32-bit heights with 1 m cells."""
    steps = np.arange(cells, dtype=np.float32)
    waves = [(90, 800), (25, 170), (3, 23)]
    heights = sum(
        size * np.outer(np.sin(steps / length), np.cos(steps / length / 1.3))
        for size, length in waves
    )
    georeference = {
        "crs": "EPSG:25832",
        "transform": from_origin(500000, 5700000, 1, 1),
    }
    with rasterio.open(
        path,
        "w",
        width=cells,
        height=cells,
        count=1,
        dtype="float32",
        tiled=True,
        **georeference,
    ) as raster:
        raster.write(heights, 1)


def terrains(folder: Path) -> None:
    for cells in (2590, 8192):
        write_hills(folder / "hills.tif", cells)
        scene = f'Terrain("{folder}/hills.tif")'
        cost = boscage(
            "render", "--quiet", "-e", scene, "--samples", 4, "-o", folder / "hills.png"
        )
        print(
            f"render {cells} x {cells} cells: {cost.seconds:.1f} s, {cost.megabytes:.0f} MB"
        )


def tree_lists(folder: Path) -> None:
    write_hills(folder / "hills.tif", 1000)
    for rows in (100_000, 1_000_000):
        trees = np.random.default_rng(1).uniform(
            [500000, 5699000, 10], [501000, 5700000, 90], (rows, 3)
        )
        np.savetxt(
            folder / "trees.csv", trees, "%.2f", ",", header="x,y,dbh_cm", comments=""
        )
        arrange = f'Arrange(points = "{folder}/trees.csv", scale = "dbh_cm / 50")'
        cost, count = plant(arrange, f'Terrain("{folder}/hills.tif")')
        print(
            f"tree list of {count:,} rows: {cost.seconds:.2f} s, {cost.megabytes:.0f} MB"
        )


if __name__ == "__main__":
    placements()
    dart_throwing()
    with tempfile.TemporaryDirectory() as scratch:
        terrains(Path(scratch))
        tree_lists(Path(scratch))
