"""Vector files as GDAL and osmium write them."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from gis import planted, run

SHARED = Path(__file__).resolve().parents[3] / "shared"
SCBI = SHARED / "data/scbi"
HELSINKI = SHARED / "sites/helsinki/helsinki.osm.pbf"
FOREST = f'Terrain("{SCBI}/elevation_5m.tif", crs = "EPSG:26917")'
IN_DEGREES = ["-t_srs", "EPSG:4326"]
# The name of each file, and the options with which ogr2ogr writes it.
FORMATS = {
    "a.csv": ["-lco", "GEOMETRY=AS_WKT"],
    "a.geojson": [],
    "a.geojsonl": ["-lco", "COORDINATE_PRECISION=10"],
    "a.shp": [],
    "feet.shp": ["-t_srs", "EPSG:2283"],
    "a.shp.zip": [],
    "a.gpkg": [],
    "mercator.gpkg": ["-t_srs", "EPSG:3857", "-dim", "XYZM"],
    "a.fgb": ["-lco", "SPATIAL_INDEX=NO"],
    "indexed.fgb": [],
    "a.kml": ["-f", "KML"],
    "lib.kml": ["-f", "LIBKML"],
    "a.kmz": ["-f", "LIBKML"],
    "a.dxf": [],
}
SHEETS = ["a.xlsx", "a.ods"]
BED = "POLYGON ((747450.37 4308600, 747700.37 4308650, 747600.37 4308750, 747650.37 4309000, 747450.37 4308600), (747550.37 4308650, 747600.37 4308650, 747570.37 4308700, 747550.37 4308650))"


def convert(source, folder, name, *options):
    """Writes a CSV file in the SCBI plot's system in another format."""
    columns = ["X_POSSIBLE_NAMES=x", "Y_POSSIBLE_NAMES=y", "AUTODETECT_TYPE=YES"]
    if name not in SHEETS:
        columns += ["KEEP_GEOM_COLUMNS=NO"]
    opening = [word for option in columns for word in ("-oo", option)]
    run(
        "ogr2ogr",
        "-s_srs" if "-t_srs" in options else "-a_srs",
        "EPSG:26917",
        *opening,
        *options,
        folder / name,
        source,
    )


def write_osm(folder):
    """GDAL writes no OpenStreetMap data, so it projects the trees and osmium packs them."""
    convert(
        SCBI / "trees_2018.csv",
        folder,
        "degrees.csv",
        *IN_DEGREES,
        "-lco",
        "GEOMETRY=AS_XY",
    )
    nodes = [
        f'<node id="{number + 1}" version="1" lon="{tree.X:.7f}" lat="{tree.Y:.7f}">'
        f'<tag k="natural" v="tree"/><tag k="sp" v="{tree.sp}"/><tag k="dbh_cm" v="{tree.dbh_cm}"/></node>'
        for number, tree in enumerate(pd.read_csv(folder / "degrees.csv").itertuples())
    ]
    (folder / "a.osm").write_text('<osm version="0.6">' + "\n".join(nodes) + "</osm>")
    run("osmium", "cat", "a.osm", "-o", "a.osm.pbf", cwd=folder)


@pytest.fixture(scope="module")
def trees(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trees")
    for name, options in [*FORMATS.items(), *((sheet, []) for sheet in SHEETS)]:
        convert(SCBI / "trees_2018.csv", folder, name, *options)
    write_osm(folder)
    return folder


def place_trees(boscage, folder, path):
    """Each tree's place, with its diameter as its scale and its species as its turn."""
    attributes = 'scale = "dbh_cm / 100", rotation = "sp == \'litu\' ? 90 : 0", '
    # GDAL writes no attributes to DXF.
    attributes = "" if str(path).endswith("dxf") else attributes
    rows, warnings = planted(
        boscage, folder, f'{FOREST} Arrange({attributes}points = "{path}")'
    )
    assert warnings.count("warning") == 1 and "11 outside the terrain" in warnings, (
        warnings
    )
    return rows


@pytest.mark.parametrize("name", [*FORMATS, *SHEETS, "a.osm", "a.osm.pbf"])
def test_every_format_gives_the_same_trees(boscage, trees, tmp_path, name):
    expected = place_trees(boscage, tmp_path, SCBI / "trees_2018.csv")
    rows = place_trees(boscage, tmp_path, trees / name)
    assert len(rows) == len(expected) == 7551
    if name == "indexed.fgb":
        # Its index sorts the features along a Hilbert curve.
        rows, expected = (it.sort_values(["x", "y", "sz"]) for it in (rows, expected))
    # OpenStreetMap keeps seven decimals of a degree.
    tolerance = 0.01 if "osm" in name else 0.001
    columns = ["x", "y", "z"] if name == "a.dxf" else ["x", "y", "z", "sz", "qz"]
    assert np.allclose(rows[columns], expected[columns], rtol=0, atol=tolerance)
    report = json.loads(boscage("inspect", trees / name, "--json").stdout)
    assert (report["kind"], report["trees"]) == ("tree_list", 7562)


@pytest.mark.parametrize(
    "name", [*(it for it in FORMATS if it != "a.csv"), *SHEETS, "a.osm", "a.osm.pbf"]
)
def test_a_cut_or_empty_file_is_refused(boscage, trees, tmp_path, name):
    whole = (trees / name).read_bytes()
    for part in trees.glob(f"{Path(name).stem}.*"):
        shutil.copy(part, tmp_path)
    for length in (0, 7, 150, len(whole) // 2, len(whole) - 9):
        (tmp_path / name).write_bytes(whole[:length])
        message = boscage("inspect", tmp_path / name, code=1).stderr
        assert name in message and "help" in message and "panicked" not in message, (
            message
        )


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_gives_the_same_area(boscage, tmp_path, name):
    (tmp_path / "bed.csv").write_text(f'WKT,gap\n"{BED}",5\n')
    convert(tmp_path / "bed.csv", tmp_path, name, *FORMATS[name])
    grid = f'{FOREST} Arrange(method = "grid", spacing = 5, '
    expected, _ = planted(boscage, tmp_path, grid + 'exclude = "bed.csv")')
    rows, warnings = planted(boscage, tmp_path, grid + f'exclude = "{name}")')
    # The bed covers 15,000 + 15,000 m² less a hole of 1,250, or 1,150 cells.
    whole, _ = planted(boscage, tmp_path, grid + "density = 1)")
    assert len(whole) - len(expected) == pytest.approx(1150, abs=30)
    assert abs(len(rows) - len(expected)) <= 1 and "warning" not in warnings
    report = json.loads(boscage("inspect", tmp_path / name, "--json").stdout)
    assert (report["kind"], report["features"], report["polygons"]) == (
        "features",
        1,
        1,
    )


@pytest.mark.parametrize("name", ["a.gpkg", "a.fgb"])
def test_arcs_are_followed(boscage, tmp_path, name):
    half_disc = "CURVEPOLYGON (COMPOUNDCURVE (CIRCULARSTRING (747480 4308800, 747580 4308900, 747680 4308800), (747680 4308800, 747480 4308800)))"
    (tmp_path / "bed.csv").write_text(f'WKT,gap\n"{half_disc}",1\n')
    convert(tmp_path / "bed.csv", tmp_path, name)
    rows, _ = planted(
        boscage,
        tmp_path,
        f'{FOREST} Arrange(method = "grid", spacing = "gap", area = "{name}")',
    )
    assert len(rows) == pytest.approx(np.pi * 100**2 / 2, rel=0.01)


def test_a_city_extract_has_the_trees_and_buildings_that_gdal_finds(boscage, tmp_path):
    def theirs(layer, condition):
        run(
            "ogr2ogr",
            "-where",
            condition,
            f"{layer}.gpkg",
            HELSINKI,
            layer,
            cwd=tmp_path,
        )
        return json.loads(
            boscage("inspect", tmp_path / f"{layer}.gpkg", "--json").stdout
        )

    ours = json.loads(boscage("inspect", HELSINKI, "--json").stdout)
    trees = theirs("points", """other_tags LIKE '%"natural"=>"tree"%'""")
    assert (ours["trees"], ours["extent"]) == (649, pytest.approx(trees["extent"]))
    theirs("multipolygons", "building IS NOT NULL")
    # The list in degrees sets the origin, so that both outlines are laid about the same point.
    start = f'[Arrange(points = "{HELSINKI}", density = 0) -multiply-> Box] Arrange(method = "grid", spacing = 5, size = 800, '
    files = [f'"{HELSINKI}", layer = "buildings"', '"multipolygons.gpkg"']
    counts = [
        len(planted(boscage, tmp_path, f"{start} exclude = {file})")[0])
        for file in files
    ]
    # The extract's edge cuts some outlines, which the two programs close differently.
    assert counts[0] == pytest.approx(counts[1], rel=0.005) and counts[0] < 0.8 * 160**2


@pytest.mark.parametrize(
    ("name", "writer"),
    [
        ("trees.gml", ["ogr2ogr"]),
        ("trees.tab", ["ogr2ogr", "-f", "MapInfo File"]),
        ("trees.sqlite", ["ogr2ogr"]),
        (
            "trees.gpx",
            ["ogr2ogr", "-dsco", "GPX_USE_EXTENSIONS=YES", "-nln", "waypoints"],
        ),
        ("ground.img", ["gdal_translate"]),
        ("ground.bil", ["gdal_translate"]),
        ("ground.vrt", ["gdal_translate"]),
        ("ground.nc", ["gdal_translate"]),
        ("ground.gpkg", ["gdal_translate", "-a_srs", "EPSG:26917"]),
        ("ground.tif", ["gdal_translate", "-co", "COMPRESS=LERC"]),
    ],
)
def test_the_advice_for_another_format_works(boscage, tmp_path, name, writer):
    name = f"my {name}"
    if writer[0] == "ogr2ogr":
        run(
            *writer, name, SHARED / "data/derived/trees_first1000.geojson", cwd=tmp_path
        )
    else:
        run(*writer, SCBI / "elevation_5m.tif", name, cwd=tmp_path)
    report = follow_advice(boscage, tmp_path, name)
    assert (
        report["trees"] == 1000
        if writer[0] == "ogr2ogr"
        else report["max"] == pytest.approx(337.83, abs=0.01)
    )


def test_the_advice_for_a_city_model_works(boscage, tmp_path):
    shutil.copy(SHARED / "sites/berlin/lod2.gml", tmp_path)
    assert follow_advice(boscage, tmp_path, "lod2.gml")["features"] >= 17


def follow_advice(boscage, folder, name):
    """Runs the command that `inspect` advises, and inspects its output."""
    message = boscage("inspect", name, code=1, cwd=folder).stderr
    run("sh", "-c", re.search(r"convert it: (.*)", message)[1], cwd=folder)
    (converted,) = [path for path in folder.glob("out.*") if path.suffix != ".xml"]
    return json.loads(boscage("inspect", converted, "--json").stdout)
