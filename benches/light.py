"""The light model's rays per second against the renderer's, on the same scenes."""

import re
import subprocess
import tempfile
from pathlib import Path

from measure import BOSCAGE, PROJECT

SCENES = {
    "poplar stand": [str(PROJECT / "scenes/poplar_stand.rgg")],
    "200 oaks": [
        "-e",
        'Camera("above", at = {0, -60, 70}, lookAt = {0, 0, 5}) Plane '
        + "Arrange(200, size = {120, 120}) -multiply-> Oak",
    ],
}
ORGANS = {"poplar stand": "Leaf", "200 oaks": "Oak"}


def rays_per_second(*arguments: str) -> float:
    """The rate that a command reports, in millions of rays a second: the best of three runs."""
    rates = []
    for _ in range(3):
        command = [BOSCAGE, *arguments]
        report = subprocess.run(command, capture_output=True, text=True, check=True)
        rates += re.findall(r"([\d.]+) million rays a second", report.stderr)
    return max(map(float, rates))


def main() -> None:
    """Prints both rates and their ratio for each scene."""
    with tempfile.TemporaryDirectory() as folder:
        picture, table = (str(Path(folder) / name) for name in ("a.png", "a.csv"))
        for name, scene in SCENES.items():
            flags = ["--samples", "4", "--no-denoise", "-o", picture]
            render = rays_per_second("render", *scene, *flags)
            light = rays_per_second(
                "light", *scene, "--rows", ORGANS[name], "-o", table
            )
            print(f"{name}: light {light}, render {render}, ratio {light / render:.2f}")


if __name__ == "__main__":
    main()
