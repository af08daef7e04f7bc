"""The catalogue against measured trees, and against the genera that cities plant."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

FILES = (Path(__file__).resolve().parents[2] / "scenes/catalogue").glob("*.toml")
TAXA = {
    taxon["names"]["latin"]: taxon
    for taxon in (tomllib.loads(file.read_text()) for file in sorted(FILES))
}
# A taxon's own measurements count where this many trees have nearly one trunk.
ENOUGH = 12


def answers(boscage, names):
    return pd.DataFrame(json.loads(boscage("species", "--json", *names).stdout))


def test_the_trees_of_twelve_cities_get_their_own_genus(boscage, shared):
    genera = pd.read_csv(shared / "botany/genera.tsv", sep="\t")
    found = answers(boscage, genera.genus)
    assert genera["mean share %"][found.match.isin(["species", "genus"])].sum() >= 88


def test_it_has_its_breadth():
    trees = [
        name
        for name, taxon in TAXA.items()
        if taxon["names"].get("kind") not in ("shrub", "herb")
    ]
    assert len(trees) >= 60 and len({name.split()[0] for name in trees}) >= 45
    assert len(TAXA) - len(trees) >= 20


def test_sizes_lie_among_those_of_the_measured_trees(boscage, shared):
    trees = pd.read_csv(shared / "botany/urban_trees.csv").query("dbh_cm > 0")
    # A cultivar, such as the fastigiate hornbeam, has other sizes than its species.
    trees = trees[~trees.species.str.contains("'")]
    found = answers(boscage, trees.species.unique()).query("match == 'species'")
    trees = trees.merge(found, left_on="species", right_on="name")
    columns = {"height": "height_m", "crown": "crown_m", "leaf_area": "leaf_m2"}
    compared, outside = 0, []
    for latin, own in trees.groupby("taxon"):
        table = TAXA[latin]["size"]
        for dbh in own.dbh_cm.quantile([0.25, 0.5, 0.75]):
            near = own[(own.dbh_cm / dbh).between(0.75, 1.33)]
            for key, column in columns.items():
                measured = near[column][near[column] > 0]
                if len(measured) < ENOUGH:
                    continue
                ours = np.exp(
                    np.interp(np.log(dbh), np.log(table["dbh"]), np.log(table[key]))
                )
                low, high = measured.quantile([0.1, 0.9])
                compared += 1
                if not low <= ours <= high:
                    outside.append(
                        f"{latin} {dbh:.0f} {key} {ours:.1f} {low:.1f} {high:.1f}"
                    )
    assert compared > 300 and not outside, "\n".join(outside)


@pytest.mark.parametrize("name", ["Tilia cordata", "Pinus sylvestris", "Fraxinus"])
def test_the_mesh_has_the_leaf_area_of_the_table(boscage, tmp_path, name):
    table = TAXA[answers(boscage, [name]).taxon[0]]["size"]
    plant = f'Plant("{name}", dbh = {table["dbh"][2]})'
    boscage(
        "light",
        "-e",
        plant,
        "--rows",
        "Blade",
        "--rays",
        1000,
        "-o",
        tmp_path / "a.csv",
    )
    area = pd.read_csv(tmp_path / "a.csv").area.sum()
    assert area == pytest.approx(table["leaf_area"][2], rel=0.2)
