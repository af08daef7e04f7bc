"""Rasters against GDAL, coordinate systems against PROJ, the sun against NREL's algorithm."""

import csv
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest
import rasterio
import rasterio.warp
from gis import planted, stats, write
from rasterio.crs import CRS
from rasterio.transform import Affine, from_origin
from scipy.interpolate import RegularGridInterpolator

DATA = Path(__file__).resolve().parents[3] / "shared/data"
with (DATA / "EXPECTED.tsv").open() as table:
    EXPECTED = list(csv.DictReader(table, delimiter="\t"))
FOREST = f'Terrain("{DATA}/scbi/elevation_5m.tif", crs = "EPSG:26917")'


def inspect(boscage, path, column=0, row=0):
    cell = f"{column},{row}"
    return json.loads(boscage("inspect", path, "--json", "--cell", cell).stdout)


@pytest.mark.parametrize("row", EXPECTED, ids=lambda row: row["file"])
def test_a_raster_reads_as_gdal_reads_it(boscage, row):
    path = DATA / row["file"]
    if row["notes"] == "LERC":
        message = boscage("inspect", path, code=1).stderr
        assert all(part in message for part in (path.name, "LERC", "gdal_translate"))
        return
    read = inspect(boscage, path, row["col"], row["row"])
    shape = [read["columns"], read["rows"], read["bands"], read["sample_type"]]
    assert list(map(str, shape)) == [
        row[key] for key in ("width", "height", "bands", "sample_type")
    ]
    keys = ["min", "max", "mean", "value"]
    if "terrarium" in path.name:
        nodes = f'Terrain("{path}", encoding = "terrarium", size = 15800)'
        read, keys = stats(boscage, nodes)["terrain"], ["min", "max"]
        assert read["size"] == [15800, 15800]
    else:
        for key, name in [("no_data", "nodata"), ("cell_size", "cell_size")]:
            numbers = [] if row[name] == "none" else row[name].split(" x ")
            own = [] if read[key] is None else np.ravel(read[key])
            assert list(own) == pytest.approx(list(map(float, numbers)), rel=1e-7)
        read["value"] = read["no_data"] if read["value"] is None else read["value"]
        assert (read["crs"] is None) == (row["crs"] == "none")
        assert read["crs"] == row["crs"] or not row["crs"].startswith("EPSG")
    for key in keys:
        assert read[key] == pytest.approx(float(row[key]), rel=1e-7), key


TILED = {"tiled": True, "blockxsize": 16, "blockysize": 16}
GEOTIFFS = [
    *[(kind, 1, {}) for kind in ("int8", "uint32", "int64", "float64")],
    ("int16", 1, {"compress": "lzw", "predictor": 2, "endianness": "big", **TILED}),
    ("float64", 1, {"compress": "zstd", "predictor": 3, "bigtiff": "yes", **TILED}),
    (
        "float32",
        2,
        {"compress": "deflate", "predictor": 3, "interleave": "band", **TILED},
    ),
    ("uint16", 6, {"compress": "packbits", "interleave": "pixel"}),
    ("uint8", 3, {"interleave": "band", "blockysize": 7}),
    ("uint8", 4, {"photometric": "rgb", "compress": "lzw", "predictor": 2}),
    ("uint8", 1, {"nbits": 4, **TILED}),
    ("uint8", 1, {"photometric": "palette", "endianness": "big", "bigtiff": "yes"}),
    ("float32", 1, {"nbits": 16}),
    ("float32", 1, {"sparse_ok": True, "nodata": 0, **TILED}),
    ("float32", 1, {"driver": "COG", "blocksize": 16}),
]


@pytest.mark.parametrize(("kind", "bands", "options"), GEOTIFFS)
def test_a_geotiff_of_any_layout_keeps_its_values(
    boscage, tmp_path, kind, bands, options
):
    values = np.random.default_rng(1).integers(0, 16, (bands, 37, 45)).astype(kind)
    values[:, :16, :16], values[0, 35, 44] = 0, 13
    write(tmp_path / "a.tif", values, **options)
    read = inspect(boscage, tmp_path / "a.tif", 44, 35)
    kept = values[0][values[0] != options.get("nodata")]
    assert read["mean"] == pytest.approx(kept.astype(float).mean())
    assert read["value"] == 13
    assert read["extent"] == [500000, 4999926, 500090, 5000000]


def test_scale_offset_and_pixel_is_point(boscage, tmp_path):
    write(tmp_path / "a.tif", np.full((1, 4, 4), 300, "int16"))
    with rasterio.open(tmp_path / "a.tif", "r+") as raster:
        raster.scales, raster.offsets = [0.1], [50]
        raster.update_tags(AREA_OR_POINT="Point")
    with rasterio.open(tmp_path / "a.tif") as raster:
        bounds = list(raster.bounds)
    read = inspect(boscage, tmp_path / "a.tif")
    assert (read["value"], read["extent"]) == (80, bounds)


def test_a_jpeg_compressed_image_keeps_its_colours(boscage, tmp_path):
    values = np.broadcast_to(np.uint8([200, 100, 50])[:, None, None], (3, 40, 40))
    write(tmp_path / "a.tif", values, compress="jpeg", photometric="ycbcr", **TILED)
    rows, _ = planted(boscage, tmp_path, 'Arrange(9, location = "a.tif")')
    assert np.allclose(rows[["n1", "n2", "n3"]] * 255, [200, 100, 50], atol=3)


def test_the_real_forest_stands_on_its_terrain(boscage, tmp_path):
    arrange = f'Arrange(points = "{DATA}/scbi/trees_2018.csv", scale = "dbh_cm / 100")'
    rows, warnings = planted(boscage, tmp_path, f"{FOREST} {arrange}")
    assert warnings.count("warning") == 1 and "11 outside the terrain" in warnings
    trees = pd.read_csv(DATA / "scbi/trees_2018.csv")
    trees = trees[trees.x.between(747375, 747785) & trees.y.between(4308510, 4309155)]
    assert len(rows) == len(trees) == 7551
    assert np.allclose(
        rows[["easting", "northing"]], trees[["x", "y"]], rtol=0, atol=0.01
    )
    assert np.allclose(rows["sz"], trees.dbh_cm / 100, atol=1e-4)
    with rasterio.open(DATA / "scbi/elevation_5m.tif") as raster:
        heights = raster.read(1)[::-1].astype(float)
    axes = (np.arange(129) * 5 - 320.0, np.arange(82) * 5 - 202.5)
    positions = np.clip(rows[["y", "x"]].to_numpy(), [-320, -202.5], [320, 202.5])
    # Two triangles differ from a bilinear patch by a quarter of its twist at most.
    twist = np.abs(np.diff(np.diff(heights, axis=0), axis=1)).max()
    errors = np.abs(RegularGridInterpolator(axes, heights)(positions) - rows["z"])
    assert errors.max() <= twist / 4 and errors.mean() < 0.02


def test_the_geojson_copy_lands_on_the_csv(boscage, tmp_path):
    lists = ["scbi/trees_2018.csv", "derived/trees_first1000.geojson"]
    scenes = [f'{FOREST} Arrange(points = "{DATA}/{name}")' for name in lists]
    table, copy = (planted(boscage, tmp_path, scene)[0][["x", "y"]] for scene in scenes)
    assert len(copy) == 1000 - 11
    assert np.hypot(*(table[: len(copy)] - copy).to_numpy().T).max() < 2


# A CRS, a longitude and latitude in its area, and the allowed distance in metres from PROJ's
# result, whose datum shift may differ from ours.
SYSTEMS = [
    ("EPSG:25832", 9.92, 51.54, 0.05),
    ("EPSG:32756", 151.2, -33.87, 0.05),
    ("EPSG:2154", 2.35, 48.85, 0.05),
    ("EPSG:3035", 16.37, 48.21, 0.05),
    ("EPSG:3857", 10.75, 59.91, 0.05),
    ("EPSG:2193", 174.78, -41.29, 0.05),
    ("EPSG:4326", -70.67, -33.45, 0.05),
    ("EPSG:2056", 8.54, 47.38, 1.5),
    ("EPSG:28992", 4.9, 52.37, 1.5),
    ("EPSG:2263", -73.97, 40.78, 1.5),
    ("EPSG:5070", -113.0, 37.3, 1.5),
    ("EPSG:31256", 16.37, 48.21, 1.5),
    ("EPSG:27700", -0.12, 51.5, 3),
    ("EPSG:31467", 9.18, 48.78, 3),
    ("EPSG:26717", -78.1, 38.9, 15),
    (
        "+proj=aea +lat_0=23 +lon_0=-95 +lat_1=29 +lat_2=45 +datum=WGS84",
        -113,
        37.3,
        0.05,
    ),
    (
        "+proj=lcc +lat_0=40 +lat_1=40 +lon_0=-74 +x_0=9000 +datum=WGS84 +units=ft",
        -73,
        41,
        0.05,
    ),
]


@pytest.mark.parametrize("name", ["a.tif", "a.asc"])
@pytest.mark.parametrize(("system", "longitude", "latitude", "tolerance"), SYSTEMS)
def test_degrees_land_where_proj_puts_them(
    boscage, tmp_path, name, system, longitude, latitude, tolerance
):
    """The .asc gets its CRS from a .prj file in ESRI's WKT, which has no EPSG code."""
    crs = CRS.from_user_input(system)
    (x,), (y,) = rasterio.warp.transform("EPSG:4326", crs, [longitude], [latitude])
    cell = 0.001 if crs.is_geographic else 50
    grid = from_origin(x - 2 * cell, y + 2 * cell, cell, cell)
    write(tmp_path / name, np.zeros((1, 4, 4), "float32"), crs=crs, transform=grid)
    (tmp_path / "tree.csv").write_text(f"lat,lon\n{latitude},{longitude}\n")
    rows, _ = planted(
        boscage, tmp_path, f'Terrain("{name}") Arrange(points = "tree.csv")'
    )
    assert np.hypot(rows.x[0], rows.y[0]) < tolerance


def test_a_rotated_terrain_and_a_cover_in_another_crs_line_up(boscage, tmp_path):
    zion = DATA / "landcover/zion_nlcd2011.tif"
    grid = (
        Affine.translation(-1488000, 1712000)
        * Affine.rotation(20)
        * Affine.scale(90, -90)
    )
    eastings = (grid * np.meshgrid(np.arange(60) + 0.5, np.arange(50) + 0.5))[0]
    heights = ((eastings + 1488000) / 10).astype("float32")
    write(tmp_path / "a.tif", heights[None], crs="EPSG:5070", transform=grid)
    arrange = f'Arrange(500, cover = "{zion}", scale = "cover")'
    rows, _ = planted(boscage, tmp_path, f'Terrain("a.tif") {arrange}')
    assert np.abs((rows.easting + 1488000) / 10 - rows.z).median() < 0.01
    with rasterio.open(zion) as raster:
        positions = rasterio.warp.transform(
            "EPSG:5070", raster.crs, rows.easting, rows.northing
        )
        classes = np.ravel(list(raster.sample(zip(*positions, strict=True))))
    assert len(set(classes)) > 2
    assert (rows["sz"].round() == classes).mean() > 0.95


def test_the_sun_is_where_nrel_puts_it(boscage):
    random = np.random.default_rng(2)
    positions = [
        (51.54, 9.92),
        (-33.87, 151.2),
        (78.22, 15.63),
        (-77.85, 166.67),
        (1.3, -78.5),
    ]
    for latitude, longitude in positions:
        for _ in range(12):
            time = pd.Timestamp("1950-01-01T00:00Z") + pd.Timedelta(
                minutes=int(random.integers(150 * 525960))
            )
            text = time.tz_convert("-03:30").isoformat()
            nodes = (
                f'Sun(latitude = {latitude}, longitude = {longitude}, time = "{text}")'
            )
            sun = stats(boscage, nodes)["sun"]
            nrel = pvlib.solarposition.spa_python([time], latitude, longitude).iloc[0]
            assert abs(sun["elevation"] - nrel.apparent_elevation) < 0.1, nodes
            assert abs((sun["azimuth"] - nrel.azimuth + 180) % 360 - 180) < 0.1, nodes
