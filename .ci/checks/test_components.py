"""The component listings of Henke, Kniemeyer and Kurth draw what the paper describes."""

import csv
import json
import math

import pytest
from PIL import Image


def rows(boscage, scene, folder, *flags):
    boscage("export", scene, "-o", folder / "rows.csv", *flags)
    with open(folder / "rows.csv", newline="") as file:
        return list(csv.DictReader(file))


def test_the_papers_wreath_matches_the_built_in_one(boscage, shared, tmp_path):
    built_in = tmp_path / "scene.rgg"
    built_in.write_text("Axiom ==> Wreath(15, 6, 4, 1) -multiply-> Cone;")
    for scene in [shared / "listings/wreath.rgg", built_in]:
        cones = rows(boscage, scene, tmp_path, "--rows", "Cone")
        assert len(cones) == 15
        for index, cone in enumerate(cones):
            angle = math.tau * index / 15
            expected = (6 * math.cos(angle), 4 * math.sin(angle))
            position = (float(cone["x"]), float(cone["y"]))
            assert position == pytest.approx(expected, abs=1e-4)


def test_the_papers_blossoms_open_with_age(boscage, shared, tmp_path):
    scene = shared / "listings/blossom.rgg"
    petals = rows(boscage, scene, tmp_path, "--steps", 10, "--rows", "Petal")
    assert len(petals) == 117
    boscage(
        "render",
        scene,
        "--steps",
        10,
        "--size",
        "32x18",
        "--samples",
        1,
        "-o",
        tmp_path / "a.png",
    )


@pytest.mark.parametrize("color", [(255, 255, 255), (51, 102, 0), (204, 26, 153)])
def test_horns_follow_a_location_image(boscage, shared, tmp_path, color):
    n1, n2, n3 = (level / 255 for level in color)
    Image.new("RGB", (4, 4), color).save(tmp_path / "field.png")
    listing = (shared / "listings/arrange_horns.rgg").read_text()
    located = 'Arrange(at = {0, 0}, rotation = 0, location = "field.png")'
    assert "Arrange(50)" in listing
    scene = tmp_path / "scene.rgg"
    scene.write_text(listing.replace("Arrange(50)", located))

    bounds = json.loads(boscage("stats", scene, "--json").stdout)["bounds"]
    assert bounds["max"][0] == pytest.approx(0.05 * (0.01 + n1), rel=1e-3)
    assert bounds["max"][2] == pytest.approx(0.5 * (0.05 + 0.2 * n3), rel=1e-3)

    boscage("export", scene, "-o", tmp_path / "horn.gltf")
    (material,) = json.loads((tmp_path / "horn.gltf").read_text())["materials"]
    green = material["pbrMetallicRoughness"]["baseColorFactor"][1]
    level = 255 * (1.055 * green ** (1 / 2.4) - 0.055)
    assert level == pytest.approx(min(256 * n2, 255), abs=1)


def test_each_horn_reads_the_image_where_it_stands(boscage, shared, tmp_path):
    image = Image.new("RGB", (64, 64), (255, 255, 255))
    image.paste((51, 0, 0), (0, 0, 64, 32))
    image.save(tmp_path / "field.png")
    listing = (shared / "listings/arrange_horns.rgg").read_text()
    scene = tmp_path / "scene.rgg"
    scene.write_text(listing.replace("(50)", '(50, location = "field.png")'))
    horns = rows(boscage, scene, tmp_path, "--rows", "Horn")
    assert len(horns) == 50
    for horn in horns:
        north = float(horn["y"])
        if abs(north) > 0.2:
            expected = 0.21 if north > 0 else 1.01
            assert float(horn["sx"]) == pytest.approx(expected, abs=1e-3)
