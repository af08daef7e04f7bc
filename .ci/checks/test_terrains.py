"""Mosaics, windows, masks, units of height and point clouds, on files that GDAL and laspy write."""

import json

import laspy
import numpy as np
import pytest
import rasterio
from gis import planted, run, stats, write
from rasterio.crs import CRS
from rasterio.transform import from_origin

WEST, NORTH = 500000, 5000000
HEIGHTS = np.random.default_rng(1).integers(50, 250, (1, 70, 90)).astype("float32")
UTM = {"crs": "EPSG:25832"}


def ground(boscage, folder, terrain):
    """A grid of copies over the ground, with their map coordinates."""
    rows, warnings = planted(
        boscage, folder, f'Terrain({terrain}) Arrange(method = "grid", spacing = 3)'
    )
    assert "warning" not in warnings, warnings
    return rows[["x", "y", "z", "easting", "northing"]]


def write_tiles(folder, extension, **options):
    """Cuts HEIGHTS into tiles of unequal sizes that overlap by a cell."""
    (folder / "tiles").mkdir()
    for left, right in [(0, 34), (33, 90)]:
        for top, bottom in [(0, 20), (20, 70)]:
            grid = from_origin(WEST + 2 * left, NORTH - 2 * top, 2, 2)
            path = folder / f"tiles/{left}_{top}.{extension}"
            write(
                path,
                HEIGHTS[:, top:bottom, left:right],
                transform=grid,
                **UTM,
                **options,
            )


@pytest.mark.parametrize("extension", ["tif", "asc", "xyz"])
def test_a_mosaic_is_the_raster_that_was_cut_up(boscage, tmp_path, extension):
    write(tmp_path / "whole.tif", HEIGHTS, **UTM)
    write_tiles(tmp_path, extension)
    assert ground(boscage, tmp_path, '"tiles/*"').equals(
        ground(boscage, tmp_path, '"whole.tif"')
    )
    (tmp_path / f"tiles/0_0.{extension}").unlink()
    report = json.loads(
        boscage("inspect", tmp_path / f"tiles/*.{extension}", "--json").stdout
    )
    assert report["empty_cells"] == 33 * 20


@pytest.mark.parametrize(
    ("name", "options"),
    [
        (
            "a.tif",
            {"tiled": True, "blockxsize": 16, "blockysize": 16, "compress": "lzw"},
        ),
        ("a.tif", {"blockysize": 7}),
        ("a.asc", {}),
        ("a.xyz", {}),
        ("tiles/*.tif", None),
    ],
)
def test_a_window_is_what_gdal_cuts_out(boscage, tmp_path, name, options):
    write(tmp_path / "whole.tif", HEIGHTS, **UTM)
    if options is None:
        write_tiles(tmp_path, "tif")
    else:
        write(tmp_path / name, HEIGHTS, **UTM, **options)
    run(
        "gdal_translate",
        "-projwin",
        WEST + 38,
        NORTH - 22,
        WEST + 134,
        NORTH - 100,
        "whole.tif",
        "cut.tif",
        cwd=tmp_path,
    )
    window = f"window = {{{WEST + 38}, {NORTH - 100}, {WEST + 133.5}, {NORTH - 22}}}"
    assert ground(boscage, tmp_path, f'"{name}", {window}').equals(
        ground(boscage, tmp_path, '"cut.tif"')
    )
    nodes = f'Terrain("{name}", window = {{100, 200, 300, 400}})'
    assert (
        "covers {500000, 4999860, 500180, 5000000}"
        in boscage("stats", "-e", nodes, code=1, cwd=tmp_path).stderr
    )


def test_a_window_reads_a_site_from_a_file_beyond_the_limits(boscage, tmp_path):
    shape = {
        "width": 60000,
        "height": 60000,
        "count": 1,
        "dtype": "float32",
        "nodata": -1,
    }
    with rasterio.open(
        tmp_path / "a.tif",
        "w",
        **shape,
        **UTM,
        transform=from_origin(WEST, NORTH, 1, 1),
        tiled=True,
        sparse_ok=True,
    ) as raster:
        raster.write(HEIGHTS, window=((30000, 30070), (30000, 30090)))
    assert (
        "window"
        in boscage("stats", "-e", 'Terrain("a.tif")', code=1, cwd=tmp_path).stderr
    )
    # The same site in degrees. The file serves as the density map too, which is cut to the terrain.
    for window in [
        "530000, 4969930, 530090, 4970000",
        "9.3796, 44.8818, 9.3812, 44.8829",
    ]:
        nodes = f'Terrain("a.tif", window = {{{window}}}) Arrange(9, densityMap = "a.tif", densityMax = 250) -multiply-> Box'
        terrain = json.loads(
            boscage(
                "stats",
                "-e",
                nodes,
                "--json",
                "--limit",
                "memory=200000000",
                cwd=tmp_path,
            ).stdout
        )["terrain"]
        assert terrain["max"] == HEIGHTS.max() and terrain["columns"] < 140


@pytest.mark.parametrize(
    "options", [{}, {"bigtiff": "yes", "endianness": "big", "tiled": True}]
)
@pytest.mark.parametrize("is_internal", [True, False])
def test_masked_cells_are_holes(boscage, tmp_path, is_internal, options):
    write(tmp_path / "a.tif", HEIGHTS, **UTM, **options)
    with (
        rasterio.Env(GDAL_TIFF_INTERNAL_MASK=is_internal),
        rasterio.open(tmp_path / "a.tif", "r+") as raster,
    ):
        raster.write_mask(HEIGHTS[0] >= 100)
        raster.build_overviews([2])
    assert (tmp_path / "a.tif.msk").exists() != is_internal
    assert (
        json.loads(boscage("inspect", tmp_path / "a.tif", "--json").stdout)[
            "empty_cells"
        ]
        == (HEIGHTS < 100).sum()
    )
    window = f"window = {{{WEST + 21}, {NORTH - 99}, {WEST + 99}, {NORTH - 11}}}"
    assert (
        stats(boscage, f'Terrain("a.tif", {window})', tmp_path)["terrain"]["min"] == 100
    )


@pytest.mark.parametrize("notation", ["keys", "prj", "aux", "crs"])
def test_heights_in_feet_become_metres(boscage, tmp_path, notation):
    compound = "EPSG:26918+6360"
    name = "a.tif" if notation == "keys" else "a.asc"
    write(
        tmp_path / name, HEIGHTS, crs=compound if notation == "keys" else "EPSG:26918"
    )
    if notation == "prj":
        (tmp_path / "a.prj").write_text(
            run("gdalsrsinfo", "-o", "wkt_esri", "--single-line", compound)
        )
    if notation == "aux":
        band = '<PAMRasterBand band="1"><UnitType>US survey foot</UnitType></PAMRasterBand>'
        (tmp_path / "a.asc.aux.xml").write_text(f"<PAMDataset>{band}</PAMDataset>")
    given = f', crs = "{compound}"' if notation == "crs" else ""
    terrain = stats(boscage, f'Terrain("{name}"{given})', tmp_path)["terrain"]
    assert terrain["max"] == pytest.approx(HEIGHTS.max() * 1200 / 3937)


@pytest.mark.parametrize("system", ["EPSG:25832", "EPSG:25833", "EPSG:4326"])
def test_a_second_terrain_lies_where_the_map_has_it(boscage, tmp_path, system):
    write(tmp_path / "west.tif", HEIGHTS, **UTM)
    eastings = np.broadcast_to(np.arange(1, 400, 2, dtype="float32"), (1, 70, 200))
    write(
        tmp_path / "ramp.tif",
        eastings,
        transform=from_origin(WEST + 180, NORTH, 2, 2),
        **UTM,
    )
    run(
        "gdalwarp",
        "-t_srs",
        system,
        "-r",
        "bilinear",
        "-dstnodata",
        -9999,
        "ramp.tif",
        "east.tif",
        cwd=tmp_path,
    )
    (tmp_path / "trees.csv").write_text(
        f"x,y\n{WEST + 1},{NORTH - 1}\n{WEST + 380},{NORTH - 70}\n"
    )
    rows, _ = planted(
        boscage,
        tmp_path,
        'Terrain("west.tif") Terrain("east.tif") Arrange(points = "trees.csv")',
    )
    assert np.allclose(
        rows[["x", "y", "z"]], [[-89, 69, HEIGHTS[0, 0, 0]], [290, 0, 200]], atol=0.1
    )


def write_scan(path, version, point_format, west, crs=None):
    """A tilted plane of ground points, 100 units wide, with a wood, a roof over a gap, and withheld noise."""
    random = np.random.default_rng(west)
    x, y = random.uniform(0, 100, (2, 30000))
    classes = random.choice([2, 5], x.size)
    classes[(abs(x - 50) < 15) & (abs(y - 50) < 10)] = 6
    withheld = random.random(x.size) < 0.01
    header = laspy.LasHeader(version=version, point_format=point_format)
    header.offsets, header.scales = [WEST, NORTH, 0], [0.001] * 3
    if crs and point_format >= 6:
        header.vlrs.append(
            laspy.vlrs.known.WktCoordinateSystemVlr(CRS.from_user_input(crs).to_wkt())
        )
    elif crs:
        keys = np.array([1, 1, 0, 2, 1024, 0, 1, 1, 3072, 0, 1, int(crs[5:])], "<u2")
        header.vlrs.append(
            laspy.VLR("LASF_Projection", 34735, record_data=keys.tobytes())
        )
    scan = laspy.LasData(header)
    scan.x, scan.y = west + x, NORTH + y
    scan.z = plane(west + x, NORTH + y) + np.where((classes != 2) | withheld, 12, 0)
    scan.classification, scan.withheld = classes, withheld
    scan.write(path)


def plane(easting, northing):
    return 40 + 0.2 * (easting - WEST) - 0.1 * (northing - NORTH)


@pytest.mark.parametrize("extension", ["las", "laz"])
@pytest.mark.parametrize(("version", "point_format"), [("1.2", 1), ("1.4", 6)])
def test_ground_points_give_the_ground(
    boscage, tmp_path, extension, version, point_format
):
    for west in (WEST, WEST + 100):
        write_scan(
            tmp_path / f"{west}.{extension}", version, point_format, west, "EPSG:25832"
        )
    window = f", window = {{{WEST + 60}, {NORTH + 20}, {WEST + 140}, {NORTH + 80}}}, cell = 2"
    for options, size in [("", [200, 100]), (window, [80, 60])]:
        terrain = f'"*.{extension}"{options}'
        assert (
            stats(boscage, f"Terrain({terrain})", tmp_path)["terrain"]["size"] == size
        )
        rows = ground(boscage, tmp_path, terrain)
        errors = (rows.z - plane(rows.easting, rows.northing)).abs()
        assert len(rows) == (size[0] // 3) * (size[1] // 3)
        assert errors.quantile(0.95) < 0.005 and errors.max() < 0.3
    path = tmp_path / f"{WEST}.{extension}"
    report = json.loads(boscage("inspect", path, "--json").stdout)
    assert (report["kind"], report["crs"], list(report["classes"])) == (
        "point_cloud",
        "EPSG:25832",
        ["2", "5", "6"],
    )
    whole = path.read_bytes()
    for length in (0, 100, len(whole) // 2, len(whole) - 40):
        path.write_bytes(whole[:length])
        message = boscage("stats", "-e", f'Terrain("{path}")', code=1).stderr
        assert path.name in message.splitlines()[0], message


@pytest.mark.parametrize(
    ("crs", "is_stated"), [("EPSG:2263+6360", True), ("EPSG:2263", False)]
)
def test_a_scan_in_feet_becomes_metres(boscage, tmp_path, crs, is_stated):
    write_scan(tmp_path / "a.laz", "1.4", 6, WEST, crs)
    result = boscage("stats", "-e", 'Terrain("a.laz")', "--json", cwd=tmp_path)
    terrain = json.loads(result.stdout)["terrain"]
    assert terrain["max"] == pytest.approx(60 * 0.3048, abs=0.2) and terrain["size"][
        0
    ] == pytest.approx(30.5, abs=0.5)
    assert ("heightScale" in result.stderr) != is_stated


@pytest.mark.parametrize("dialect", [None, "wkt_esri", "wkt1", "wkt2"])
def test_depths_lie_below_zero(boscage, tmp_path, dialect):
    compound, name = "EPSG:25832+5715", "a.asc" if dialect else "a.tif"
    write(tmp_path / name, HEIGHTS, crs=compound)
    if dialect:
        text = run("gdalsrsinfo", "-o", dialect, "--single-line", compound)
        (tmp_path / "a.prj").write_text(text)
    terrain = stats(boscage, f'Terrain("{name}")', tmp_path)["terrain"]
    assert terrain["min"] == -HEIGHTS.max()


def test_depths_stay_below_zero_in_a_copy_and_at_any_scale(boscage, tmp_path):
    write(tmp_path / "a.tif", HEIGHTS, crs="EPSG:25832+5715")
    run("gdal_translate", "-of", "AAIGrid", "a.tif", "a.asc", cwd=tmp_path)
    for terrain, scale in [('"a.asc"', 1), ('"a.tif", heightScale = 2', 2)]:
        heights = stats(boscage, f"Terrain({terrain})", tmp_path)["terrain"]
        assert heights["min"] == -scale * HEIGHTS.max()


def test_a_utm_zone_in_feet_keeps_its_false_origin(boscage, tmp_path):
    write(tmp_path / "plain.tif", HEIGHTS, transform=from_origin(1.7e6, 1.3e7, 2, 2))
    system = "+proj=utm +zone=17 +datum=NAD83 +units=ft"
    run("gdal_translate", "-a_srs", system, "plain.tif", "a.tif", cwd=tmp_path)
    place = run(
        *("gdaltransform", "-s_srs", system, "-t_srs", "OGC:CRS84", "-output_xy"),
        stdin="1700050 12999950",
    )
    (tmp_path / "a.csv").write_text("lon,lat\n" + ",".join(place.split()))
    rows, _ = planted(boscage, tmp_path, 'Terrain("a.tif") Arrange(points = "a.csv")')
    assert rows.easting[0] == pytest.approx(1700050, abs=6)


def test_tiles_in_two_systems_are_refused_after_one_that_names_none(boscage, tmp_path):
    for name, crs in [("a", None), ("b", "EPSG:25832"), ("c", "EPSG:25833")]:
        write(tmp_path / f"{name}.tif", HEIGHTS, crs=crs)
    result = boscage("stats", "-e", 'Terrain("*.tif")', cwd=tmp_path, code=1)
    assert "EPSG:25833" in result.stderr.splitlines()[0]


def test_a_window_keeps_an_overlay_in_degrees(boscage, tmp_path):
    write(tmp_path / "a.tif", HEIGHTS, **UTM)
    white = np.ones((1, 40, 40), "float32")
    write(tmp_path / "map.asc", white, transform=from_origin(8.98, 45.17, 1e-3, 1e-3))
    window = f"{{{WEST + 20}, {NORTH - 80}, {WEST + 80}, {NORTH - 20}}}"
    arrange = 'Arrange(9, densityMap = "map.asc", densityMax = 1, crs = "EPSG:4326")'
    rows, _ = planted(
        boscage, tmp_path, f'Terrain("a.tif", window = {window}) {arrange}'
    )
    assert len(rows) == 9


def test_scanned_tiles_leave_no_gap_at_their_seam(boscage, tmp_path):
    for tile in (0, 1):
        x, y = np.mgrid[20 * tile : 20 * tile + 20, 0:20].reshape(2, -1)
        header = laspy.LasHeader(point_format=0)
        header.offsets = [WEST, NORTH, 0]
        cloud = laspy.LasData(header)
        cloud.x, cloud.y, cloud.z = WEST + x, NORTH + y, x / 10
        cloud.classification = np.full(len(x), 2)
        cloud.write(tmp_path / f"{tile}.las")
    arrange = 'Arrange(method = "grid", spacing = 1, size = {30, 10})'
    assert len(planted(boscage, tmp_path, f'Terrain("?.las") {arrange}')[0]) == 300
    report = boscage("inspect", "?.las", "--json", cwd=tmp_path).stdout
    assert json.loads(report)["points"] == 800
