"""XL programs match GroIMP's recorded output, and the papers' listings give their counts."""

import csv
import json
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[3] / "shared"
TOLERANCE = 0.002
POSE_COLUMNS = ("x", "y", "z", "hx", "hy", "hz")
# Scenes with this many nodes of one type take too long for CI with --no-factorize.
MAX_UNSHARED = 1_000_000


def table(path, delimiter="\t"):
    with path.open(newline="") as file:
        return list(csv.DictReader(file, delimiter=delimiter))


def expected_counts():
    cases = {}
    for row in table(SHARED / "listings/EXPECTED.tsv"):
        cases.setdefault((row["file"], row["steps"]), {})[row["type"]] = int(
            row["count"]
        )
    return [
        pytest.param(*case, counts, id="-".join(case)) for case, counts in cases.items()
    ]


def recordings():
    found = [*SHARED.glob("conformance/*.tsv"), SHARED / "listings/inflorescence.tsv"]
    assert len(found) > 1
    return sorted(found)


def is_same(shape, row):
    near = (
        abs(float(shape[name]) - float(row[name])) <= TOLERANCE for name in POSE_COLUMNS
    )
    return shape["type"] == row["type"] and all(near)


@pytest.mark.parametrize("flags", [[], ["--no-factorize"]], ids=["shared", "plain"])
@pytest.mark.parametrize("recording", recordings(), ids=lambda path: path.stem)
def test_shapes_lie_where_groimp_drew_them(recording, flags, boscage, tmp_path):
    program = recording.with_suffix(".rgg")
    first_line = program.read_text().splitlines()[0]
    steps = first_line.removeprefix("// steps: ") if "steps:" in first_line else 1
    scene = [program, "--steps", steps, *flags]
    boscage("export", *scene, "--rows", "Node", "-o", tmp_path / "nodes.csv")
    shapes = table(recording)
    types = {shape["type"] for shape in shapes}
    rows = [row for row in table(tmp_path / "nodes.csv", ",") if row["type"] in types]
    for shape in shapes:
        match = next((row for row in rows if is_same(shape, row)), None)
        assert match, f"nothing was drawn for {shape}"
        rows.remove(match)
    assert not rows

    # No shape of any other type is drawn either: `light` lists every node that has a surface.
    boscage("light", *scene, "--rays", 1, "-o", tmp_path / "drawn.csv")
    assert len(table(tmp_path / "drawn.csv", ",")) == len(shapes)


@pytest.mark.parametrize(("file", "steps", "counts"), expected_counts())
def test_listings_give_the_papers_counts(file, steps, counts, boscage):
    scene = [SHARED / "listings" / file, "--steps", steps, "--json"]
    is_small = max(counts.values()) < MAX_UNSHARED
    for flags in [[], ["--no-factorize"]] if is_small else [[]]:
        found = json.loads(boscage("stats", *scene, *flags).stdout)["counts"]
        assert {name: found.get(name, 0) for name in counts} == counts
