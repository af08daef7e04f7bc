"""What sharing gains on GreenLab trees, against Boscage's own --no-factorize."""

import tempfile
from pathlib import Path

from measure import SHARED, Cost, boscage

LISTING = SHARED / "listings/greenlab.rgg"
TREES = 100
# The probability is just below 1, so that every bud draws a random number and the sets of five
# are really used, while the tree keeps the paper's four million metamers.
TREE = "GreenLab(30, 0.9999999, 1, 1, 1, setSize = {})"


def show(name: str, cost: Cost) -> None:
    """Prints one measurement."""
    print(f"{name:44} {cost.seconds:8.3f} s {cost.megabytes:7.0f} MB")


def main() -> None:
    """Runs every measurement once, and the quick ones several times."""
    shared = boscage("stats", LISTING, "--steps", 31, runs=5)
    plain = boscage("stats", LISTING, "--steps", 31, "--no-factorize")
    show("age 30, shared", shared)
    show("age 30, --no-factorize", plain)
    print(f"  ratio {plain.seconds / shared.seconds:.0f}")

    show("age 1000", boscage("stats", LISTING, "--steps", 1001))
    with tempfile.TemporaryDirectory() as folder:
        picture = Path(folder) / "tree.png"
        flags = ["--steps", 101, "--samples", 1, "--quiet", "-o", picture]
        show("age 100, rendered at 1 sample", boscage("render", LISTING, *flags))

    stand = f"for (int i : 1:{TREES}) ([Translate(20 * i, 0, 0) {TREE.format(5)}])"
    sets = boscage("stats", "-e", stand, runs=3)
    alone = boscage("stats", "-e", TREE.format(0), "--no-factorize")
    show(f"{TREES} stochastic trees from sets of five", sets)
    show("one of them, node by node", alone)
    print(f"  ratio for each tree {alone.seconds / (sets.seconds / TREES):.0f}")


if __name__ == "__main__":
    main()
