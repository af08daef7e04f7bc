"""The time to build one mature plant of the catalogue, and to make a long register ready to trace.

Name the registers' files as arguments.
"""

import sys
import tempfile
from pathlib import Path

from measure import boscage


def main(registers: list[str]) -> None:
    """Prints each time beside that of the library's `Oak`, which is written in XL."""
    peer = boscage("stats", "-e", "Oak(80)", runs=3).seconds
    for name in ("Quercus robur", "Betula pendula", "Picea abies"):
        cost = boscage("stats", "-e", f'Plant("{name}", 80)', runs=3)
        print(f"{name}: {cost.seconds:.2f} s, {cost.seconds / peer:.2f} times an Oak")
    with tempfile.TemporaryDirectory() as folder:
        for register in registers:
            scene = f'Arrange(points = "{register}") -multiply-> Register'
            picture = ("--size", "64x36", "--samples", 1, "-o", Path(folder) / "a.png")
            cost = boscage("render", "-q", "-e", scene, *picture)
            print(f"{register}: {cost.seconds:.1f} s, {cost.megabytes:.0f} MB")


if __name__ == "__main__":
    main(sys.argv[1:])
