"""National grids against PROJ: each is within 2 m, warns with its accuracy, or is refused by name."""

import csv
import re

import numpy as np
import pytest
from gis import run, write
from rasterio.transform import from_origin

# Each grid's EPSG code, and the longitude and latitude of a city where it is used.
GRIDS = """
25832 9.92 51.54, 31467 9.18 48.78, 31468 11.58 48.14, 3068 13.40 52.52, 2398 12.37 51.34, 27700 -0.12 51.50, 29903 -6.26 53.35,
2157 -6.26 53.35, 2154 2.35 48.85, 27572 2.35 48.85, 3946 4.84 45.76, 28992 4.90 52.37, 31370 4.35 50.85, 3812 4.35 50.85,
2169 6.13 49.61, 2056 8.54 47.38, 21781 7.45 46.95, 31256 16.37 48.21, 31287 13.04 47.81, 31283 16.37 48.21, 5514 14.42 50.08,
5513 16.61 49.20, 2065 14.42 50.08, 8353 17.11 48.15, 23700 19.04 47.50, 2180 21.01 52.23, 2178 19.94 50.06, 3844 26.10 44.43,
31700 26.10 44.43, 7801 23.32 42.70, 2100 23.73 37.98, 3003 9.19 45.46, 3004 14.27 40.85, 6707 9.19 45.46, 23030 -3.70 40.42,
25830 -3.70 40.42, 3763 -9.14 38.72, 20790 -9.14 38.72, 27493 -8.61 41.15, 3794 14.51 46.06, 3765 15.98 45.81, 31276 18.41 43.86,
3006 18.07 59.33, 3021 18.07 59.33, 3067 24.94 60.17, 2393 25.47 65.01, 5110 10.75 59.91, 27393 10.75 59.91, 4095 12.57 55.68,
3057 -21.94 64.15, 3301 24.75 59.44, 3059 24.11 56.95, 3346 25.28 54.69, 28407 37.62 55.76, 5254 28.98 41.01, 2039 34.78 32.08,
28191 35.21 31.77, 22992 31.24 30.04, 26191 -6.84 34.02, 22391 10.18 36.81, 2048 18.42 -33.92, 2053 28.05 -26.20,
21037 36.82 -1.29, 2136 -0.19 5.60, 26391 3.38 6.52, 2932 51.53 25.29, 24378 77.21 28.61, 5235 79.86 6.93, 24047 100.50 13.76,
3405 105.85 21.03, 3375 101.69 3.14, 3414 103.85 1.29, 23834 106.85 -6.21, 3123 120.98 14.60, 2326 114.17 22.32,
3826 121.56 25.03, 4548 116.41 39.90, 5186 126.98 37.57, 5174 126.98 37.57, 6677 139.70 35.68, 30169 139.70 35.68,
7856 151.21 -33.87, 28355 144.96 -37.81, 20256 153.03 -27.47, 2193 174.78 -41.29, 27200 174.76 -36.85, 2263 -73.97 40.78,
6420 -122.42 37.77, 26717 -78.10 38.90, 3078 -84.56 42.73, 26931 -134.42 58.30, 2952 -79.38 43.65, 3005 -123.12 49.28,
6372 -99.13 19.43, 5367 -84.09 9.93, 9377 -74.08 4.60, 21897 -74.08 4.60, 31983 -46.63 -23.55, 29193 -43.17 -22.91,
5880 -47.88 -15.79, 22195 -58.38 -34.60, 24879 -70.67 -33.45
"""
SITES = [tuple(site.split()) for site in GRIDS.split(",")]
# The projections that are not supported: New Zealand's old Map Grid.
REFUSED = {"27200"}


@pytest.mark.parametrize("name", ["a.tif", "a.asc"])
@pytest.mark.parametrize(("code", "longitude", "latitude"), SITES)
def test_a_grid_is_never_wrong_in_silence(
    boscage, tmp_path, name, code, longitude, latitude
):
    """The .asc gets its system from a .prj file in ESRI's WKT, which has no EPSG code."""
    system = f"EPSG:{code}"
    projected = run(
        "gdaltransform",
        "-s_srs",
        "EPSG:4326",
        "-t_srs",
        system,
        stdin=f"{longitude} {latitude}",
    )
    x, y = map(float, projected.split()[:2])
    grid = from_origin(x - 2000, y + 2000, 1000, 1000)
    write(tmp_path / name, np.zeros((1, 4, 4), "float32"), crs=system, transform=grid)
    (tmp_path / "tree.csv").write_text(f"lat,lon\n{latitude},{longitude}\n")
    nodes = f'Terrain("{name}", heightScale = 1) Arrange(points = "tree.csv") -multiply-> Box'
    arguments = ("export", "-e", nodes, "-o", "rows.csv")
    if code in REFUSED:
        message = boscage(*arguments, code=1, cwd=tmp_path).stderr
        assert code in message or "New_Zealand_Map_Grid" in message, message
        return
    warnings = boscage(*arguments, cwd=tmp_path).stderr
    with (tmp_path / "rows.csv").open() as rows:
        (row,) = csv.DictReader(rows)
    error = np.hypot(float(row["x"]), float(row["y"]))
    stated = re.search(r"good to about (\d+) m", warnings)
    print(f"{system} {name}: {error:.2f} m, stated {stated and stated[1]}")
    assert error < 2 or (stated and error < int(stated[1]) + 1), (error, warnings)
    assert stated or "warning" not in warnings, warnings
