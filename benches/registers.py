"""Times the reading of large registers, against ogr2ogr copying the same files.

python benches/registers.py        (needs numpy and GDAL's programs)
"""

import json
import tempfile
from pathlib import Path

import numpy as np
from measure import Cost, boscage, measure

SPECIES = ["Tilia cordata", "Acer platanoides", "Quercus robur", "Platanus x hispanica"]


def write_register(path: Path, rows: int) -> None:
    """A CSV file of trees on 10 km square, with a number, a species and three sizes."""
    low, high = [500000, 5690000, 10, 3, 1], [510000, 5700000, 90, 30, 20]
    trees = np.random.default_rng(1).uniform(low, high, (rows, 5))
    with path.open("w") as file:
        file.write("x,y,number,species,dbh_cm,height_m,crown_m\n")
        file.writelines(
            f"{x:.2f},{y:.2f},{row},{SPECIES[row % 4]},{dbh:.0f},{height:.1f},{crown:.1f}\n"
            for row, (x, y, dbh, height, crown) in enumerate(trees.tolist())
        )


def convert(register: Path, path: Path) -> None:
    options = ["X_POSSIBLE_NAMES=x", "Y_POSSIBLE_NAMES=y", "AUTODETECT_TYPE=YES"]
    opening = [
        word for it in [*options, "KEEP_GEOM_COLUMNS=NO"] for word in ("-oo", it)
    ]
    measure("ogr2ogr", "-a_srs", "EPSG:25832", *opening, path, register)


def plant(path: Path, rows: int) -> Cost:
    """Reads every row, and places a box of its size."""
    nodes = f'Arrange(points = "{path}", scale = "dbh_cm / 50") -multiply-> Box'
    cost = boscage("stats", "--json", "--quiet", "-e", nodes, runs=3)
    assert json.loads(cost.output)["counts"]["Box"] == rows
    return cost


def copy(path: Path) -> Cost:
    """Without a spatial index, which would make the copy several times slower."""
    options = ["-overwrite", "-lco", "SPATIAL_INDEX=NO"]
    return measure("ogr2ogr", *options, path.with_stem("copy"), path, runs=2)


def main(folder: Path) -> None:
    few, many = 100_000, 1_000_000
    for rows in (few, many):
        write_register(folder / f"{rows}.csv", rows)
    for extension in ("gpkg", "shp"):
        small, large = (folder / f"trees{rows}.{extension}" for rows in (few, many))
        convert(folder / f"{few}.csv", small)
        convert(folder / f"{many}.csv", large)
        short, long, peer = plant(small, few), plant(large, many), copy(large)
        print(
            f"{extension}: {many:,} trees in {long.seconds:.2f} s and {long.megabytes:.0f} MB, "
            f"{long.seconds / peer.seconds:.2f} of ogr2ogr's {peer.seconds:.2f} s; "
            f"{long.seconds / short.seconds:.1f} times as long as {few:,}"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
