"""Times the export of a million plants as glTF for the web and as USD, and Blender's import."""

import sys
import tempfile
from pathlib import Path

from measure import boscage, measure

STAND = """
const int plants = 1000000;
@Variants(5) module Tuft ==>
  Hydra(12, radius = 0.03, tilt = "50 + 30 * rnd") -multiply-> Blade(0.4, outline = "linear");
Axiom ==> P(0x4f8a2a)
  Arrange(plants, size = {1000, 1000}, scale = "0.5 + rnd", rotation = "360 * rnd") -multiply-> Tuft;
"""
# Imports and evaluates the stand, and prints the number of mesh instances.
BLENDER = """
import bpy, sys
bpy.ops.wm.read_factory_settings(use_empty=True)
bpy.ops.wm.usd_import(filepath=sys.argv[1])
copies = bpy.context.evaluated_depsgraph_get().object_instances
print(sum(copy.is_instance and copy.object.type == "MESH" for copy in copies))
"""


def main(folder: Path) -> None:
    scene, glb, usda = (
        folder / f"stand.{extension}" for extension in ("rgg", "glb", "usda")
    )
    scene.write_text(STAND)
    seconds = []
    for plants in (100_000, 1_000_000):
        flags = ["--set", f"plants={plants}", "--target", "web", "--quiet"]
        cost = boscage("export", scene, "-o", glb, *flags, runs=3)
        seconds.append(cost.seconds)
        print(
            f"{plants:>9,} plants for the web: {cost.seconds:.2f} s, {cost.megabytes:.0f} MB, "
            f"{glb.stat().st_size / plants:.1f} bytes each"
        )
    print(f"ten times the plants take {seconds[1] / seconds[0]:.1f} times as long")

    cost = boscage("export", scene, "-o", usda, "--quiet")
    size = usda.stat().st_size / 1e6
    print(
        f"as USD: {cost.seconds:.2f} s, {cost.megabytes:.0f} MB, a file of {size:.0f} MB"
    )
    cost = measure(sys.executable, "-c", BLENDER, usda)
    copies = int(cost.output.split()[-1])
    print(
        f"in Blender: {copies:,} copies, {cost.seconds:.1f} s, {cost.megabytes:.0f} MB"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
