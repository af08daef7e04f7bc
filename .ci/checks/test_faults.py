"""The inputs in `shared/faults`, each against its right result."""

from pathlib import Path

import numpy as np
import pytest
from gis import planted, stats
from PIL import Image

FAULTS = Path(__file__).resolve().parents[3] / "shared/faults"
MAPS, LISTS, MODELS = (FAULTS / name for name in ("maps", "lists", "models"))


@pytest.mark.parametrize(
    "name",
    [
        "tokyo.tif",
        "2100.asc",
        "3844.tif",
        "5514.tif",
        "5513.tif",
        "2048.asc",
        "23700.asc",
        "origin.tif",
    ],
)
def test_a_point_in_degrees_lands_on_its_place(boscage, tmp_path, name):
    terrain = MAPS / name
    rows, _ = planted(
        boscage,
        tmp_path,
        f'Terrain("{terrain}") Arrange(points = "{terrain.with_suffix(".geojson")}")',
    )
    assert np.allclose(
        rows[["x", "y"]], [500, -500] if name == "origin.tif" else 0, atol=0.1
    )


def test_a_clearing_in_degrees_is_kept_clear(boscage, tmp_path):
    arrange = (
        f'Arrange(method = "grid", spacing = 100, exclude = "{MAPS}/clearing.geojson")'
    )
    assert (
        len(planted(boscage, tmp_path, f'Terrain("{MAPS}/tokyo.tif") {arrange}')[0])
        == 280
    )


@pytest.mark.parametrize(
    ("name", "low", "high"),
    [
        ("utm-feet.tif", 30.48, 42.67),
        ("stateplane.tif", 30.48, 42.67),
        ("masked.tif", 100, 140),
        ("heights.exr", 0, 1),
        ("gimp.data", 3279, 62251),
        ("eight.raw", 12, 243),
    ],
)
def test_a_terrain_has_its_true_heights(boscage, name, low, high):
    terrain = stats(boscage, f'Terrain("{MAPS / name}")')["terrain"]
    assert [terrain["min"], terrain["max"]] == pytest.approx([low, high], abs=0.01)


def test_the_sun_follows_true_north_before_or_after_the_terrain(boscage):
    terrain, time = f'Terrain("{MAPS}/prague.tif")', 'time = "2026-12-21T12:00+01:00"'
    for nodes in [
        f"{terrain} Sun({time})",
        f"Sun(latitude = 50.08, longitude = 14.42, {time}) {terrain}",
    ]:
        assert stats(boscage, nodes)["sun"]["azimuth"] == pytest.approx(187.8, abs=0.1)


def test_a_grid_that_points_west_and_south_is_turned_north_up(boscage, tmp_path):
    (tmp_path / "a.csv").write_text("lon,lat\n18.425,-33.92\n18.42,-33.915\n")
    rows, _ = planted(
        boscage, tmp_path, f'Terrain("{MAPS}/capetown.tif") Arrange(points = "a.csv")'
    )
    assert np.allclose(rows[["x", "y"]], [[462, 0], [0, 555]], atol=5)
    assert rows.easting[0] == pytest.approx(53633.7 - 462, abs=1)


def test_each_bed_has_its_own_spacing(boscage, tmp_path):
    arrange = f'Arrange(area = "{LISTS}/beds.geojson", method = "grid", spacing = "spacing", scale = "species == \'Betula pendula\' ? 1 : 2")'
    rows, _ = planted(boscage, tmp_path, f'Terrain("{MAPS}/utm.tif") {arrange}')
    assert [set(np.diff(np.unique(rows.x[rows.sz == size]))) for size in (1, 2)] == [
        {4},
        {8},
    ]


@pytest.mark.parametrize(
    ("name", "formula", "sizes", "remark"),
    [
        ("classes.csv", "height", [12.5, 12, 7], "classes"),
        ("one_bad_cell.csv", "dbh", [30, 30, 30], "rows 3, 4"),
        ("multistem.csv", "dbh", [30, 18.4, 18.4, 162.8], "stems"),
        ("inches.csv", "dbh", [24], 'units = "inches"'),
        ("giant.csv", "height", [950], "centimetres"),
        ("vacant.csv", "1 + standing", [1, 1], "2 of the 2 rows"),
    ],
)
def test_odd_cells_give_their_sizes_and_one_warning(
    boscage, tmp_path, name, formula, sizes, remark
):
    rows, warnings = planted(
        boscage, tmp_path, f'Arrange(points = "{LISTS / name}", scale = "{formula}")'
    )
    assert list(rows.sz) == pytest.approx(sizes, abs=0.05)
    assert warnings.count("warning") == 1 and remark in warnings


@pytest.mark.parametrize(
    ("name", "east", "north"),
    [
        ("italian.csv", 68, 56),
        ("lonlat_cell.csv", 68, 0),
        ("feet_xy.csv", 100, -1),
        ("degrees_as_metres.csv", -104530, 128114),
    ],
)
def test_two_trees_stand_their_true_distance_apart(
    boscage, tmp_path, name, east, north
):
    rows, _ = planted(boscage, tmp_path, f'Arrange(points = "{LISTS / name}")')
    assert list(rows[["x", "y"]].diff().iloc[1]) == pytest.approx(
        [east, north], abs=0.6
    )


def picture(boscage, folder, nodes, *flags):
    """RGBA from 0 to 1."""
    boscage(
        "render",
        "-e",
        nodes,
        "--size",
        "96x96",
        "--samples",
        64,
        *flags,
        "-o",
        "a.png",
        cwd=folder,
    )
    return np.asarray(Image.open(folder / "a.png").convert("RGBA")) / 255


def test_sixteen_bits_that_hold_eight_look_like_eight(boscage, tmp_path):
    wide, narrow = (
        picture(
            boscage,
            tmp_path,
            f'Terrain("{MAPS}/utm.tif", image = "{MAPS}/ortho{bits}.tif")',
        )
        for bits in (16, 8)
    )
    assert np.abs(wide - narrow).max() < 0.01


def square(boscage, folder, name):
    """A model of one metre square, from above and filling the picture."""
    camera = 'Camera(projection = "plan", at = {0.5, 0.5}, width = 1)'
    return picture(
        boscage,
        folder,
        f'Model("{MODELS / name}", up = "z") {camera}',
        "--transparent",
        "--no-denoise",
    )


@pytest.mark.parametrize(
    ("name", "cover"),
    [
        ("u.obj", 7 / 9),
        ("mapd.obj", 0.64),
        ("tr.obj", 0.1),
        ("cut01.gltf", 0.9),
        ("cut09.gltf", 0.1),
        ("blend.gltf", 0.4),
    ],
)
def test_a_model_covers_what_its_file_says(boscage, tmp_path, name, cover):
    assert square(boscage, tmp_path, name)[..., 3].mean() == pytest.approx(
        cover, abs=0.03
    )


@pytest.mark.parametrize(("name", "changes"), [("tile.obj", 7), ("clamp.gltf", 1)])
def test_a_texture_repeats_as_its_file_says(boscage, tmp_path, name, changes):
    red = square(boscage, tmp_path, name)[6, 2:-2, 0]
    assert np.count_nonzero(np.diff(red > (red.min() + red.max()) / 2)) == changes


@pytest.mark.parametrize("name", ["skin.gltf", "morph.gltf"])
def test_a_model_stands_in_its_pose(boscage, name):
    assert stats(boscage, f'Model("{MODELS / name}")')["bounds"]["max"][2] == 2
