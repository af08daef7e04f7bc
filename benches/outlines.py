"""How much of its outline each species keeps at 8,000 triangles, as three.js draws it.

Name species as arguments to measure only those. The pictures are left in out/outlines/.
"""

import sys

from measure import PROJECT, boscage

sys.path.insert(0, str(PROJECT / ".ci/checks"))
import consumers


def main(names: list[str]) -> None:
    """Prints each species' overlap with its full mesh, in the worse of two views."""
    folder = PROJECT / "out/outlines"
    folder.mkdir(exist_ok=True)
    tasks = []
    for name in names:
        full, cut = folder / f"{name}.glb", folder / f"{name}_8000.glb"
        boscage("export", "-e", name, "-o", full, "--quiet")
        boscage("export", "-e", name, "-o", cut, "--max-triangles", 8000, "--quiet")
        picture = folder / f"{name}.png"
        tasks.append({"files": [full, cut], "picture": picture, "sides": 2})
    for name, found in zip(names, consumers.three(tasks), strict=True):
        outline = min(consumers.outline_overlaps(found["picture"])[0])
        before, after = consumers.silhouettes(found["picture"])
        pixels = min(map(consumers.overlap, before, after))
        counts = " to ".join(f"{count:,}" for count in found["triangles"])
        print(
            f"{name:10} outline {outline:.1%}, pixels {pixels:.1%}, {counts} triangles"
        )


if __name__ == "__main__":
    main(sys.argv[1:] or consumers.SPECIES)
