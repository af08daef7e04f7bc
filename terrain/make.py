"""Makes the three images of the example valley, which is 600 m square, and one of a knoll.

    python terrain/make.py        (needs numpy, scipy and pillow)

valley.png  heights: black is 0 m and white 80 m. Water(6) fills its river and its lake.
woods.png   density of trees: woods on the slopes, hedges, and a few trees by the river.
site.png    n1 is the vigour of trees, n2 the wetness of the soil, n3 the fraction of conifers.
knoll.png   heights of the round hill in the poplar scenes.
"""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy import ndimage, spatial  # type: ignore[import-untyped]

Grid = NDArray[np.float64]

SEED = 11
# The side of the square, the height of white and the water level, in metres.
SIDE = 600.0
TOP = 80.0
WATER = 6.0
CELLS = 512
# Erosion runs on a coarser grid, where it is quick.
EROSION_CELLS = 200
LAKE = (-22.0, -35.0)
NEIGHBOURS = [(y, x) for y in (-1, 0, 1) for x in (-1, 0, 1) if x or y]

random = np.random.default_rng(SEED)


def coordinates(cells: int) -> tuple[Grid, Grid]:
    """East and north of each cell's centre, in metres from the middle."""
    steps = (np.arange(cells) + 0.5) * SIDE / cells - SIDE / 2
    east, north = np.meshgrid(steps, -steps)
    return east, north


def blur(grid: Grid, metres: float) -> Grid:
    """A Gaussian blur with a standard deviation of `metres`."""
    sigma = metres * len(grid) / SIDE
    return np.asarray(ndimage.gaussian_filter(grid, sigma, mode="nearest"))


def resize(grid: Grid, cells: int) -> Grid:
    """The same square with another number of cells."""
    zoom = cells / len(grid)
    return np.asarray(ndimage.zoom(grid, zoom, mode="reflect", grid_mode=True))


def noise(metres: float, cells: int = CELLS) -> Grid:
    """Smooth noise of standard deviation 1, whose bumps are about `metres` across."""
    white = random.standard_normal((cells, cells))
    grid = ndimage.gaussian_filter(white, metres / 4 * cells / SIDE, mode="wrap")
    return np.asarray((grid - grid.mean()) / grid.std())


def smoothstep(grid: Grid, low: float, high: float) -> Grid:
    """Rises smoothly from 0 at `low` to 1 at `high`."""
    t = np.clip((grid - low) / (high - low), 0, 1)
    return np.asarray(t * t * (3 - 2 * t))


def axis(north: Grid) -> Grid:
    """The easting of the valley's middle. It bends, so that a hill closes the view north."""
    bend = 0.017 * np.maximum(north - 70, 0) ** 2
    return np.asarray(42 * np.sin(north / 135 - 0.25) + 0.05 * north - bend)


def distance_to(curve: Grid, cells: int) -> Grid:
    """Metres from each cell to the nearest of a curve's points."""
    tree = spatial.KDTree(curve, leafsize=64)
    return np.asarray(tree.query(np.stack(coordinates(cells), axis=-1))[0])


def valley_line() -> Grid:
    """Points along the valley's middle, from south to north."""
    north = np.arange(-SIDE * 0.6, SIDE * 0.4, 0.1)
    return np.column_stack([axis(north), north])


def river_line() -> Grid:
    """The valley's middle, with meanders to either side."""
    middle = valley_line()
    steps = np.gradient(middle, axis=0)
    lengths = np.hypot(*steps.T)
    along = np.cumsum(lengths) - 375
    swing = 13 * np.sin(along / 17 + 1.1 * np.sin(along / 53)) - 6
    return np.asarray(middle + steps[:, ::-1] * [1, -1] * (swing / lengths)[:, None])


def shore_distance() -> Grid:
    """Metres from the nearest bank of the river or the lake; negative in the water."""
    east, north = coordinates(CELLS)
    river = distance_to(river_line(), CELLS) - 3.0
    across, along = east - LAKE[0] - 0.3 * (north - LAKE[1]), north - LAKE[1]
    lake = (np.hypot(across / 36, along / 68) - 1) * 40 + 4.5 * noise(55)
    # A soft minimum widens the river where it meets the lake.
    return blur(-5 * np.logaddexp(-river / 5, -lake / 5) + 0.3 * noise(18), 1.0)


def shifted(grid: Grid, step: tuple[int, int]) -> Grid:
    """Each cell's neighbour one step away; the edge repeats."""
    y, x = step
    return np.pad(grid, 1, mode="edge")[1 + y :, 1 + x :][: len(grid), : len(grid)]


def drain(heights: Grid, area: Grid) -> tuple[Grid, Grid]:
    """Iterates flow accumulation. Returns each cell's drainage area and steepest downward slope."""
    cell = SIDE / len(heights)
    slopes = [
        np.maximum(heights - shifted(heights, step), 0) / (cell * np.hypot(*step))
        for step in NEIGHBOURS
    ]
    total = sum(slope**4 for slope in slopes) + 1e-30
    # Nothing flows on from the edge, so that nothing wraps round to the far side.
    inside = np.pad(np.ones_like(heights[1:-1, 1:-1]), 1)
    weights = [inside * slope**4 / total for slope in slopes]
    for _ in range(8):
        flows = zip(weights, NEIGHBOURS, strict=True)
        area = np.asarray(
            cell**2
            + sum(np.roll(area * weight, step, (0, 1)) for weight, step in flows)
        )
    return area, np.max(slopes, axis=0)


def hills() -> tuple[Grid, Grid]:
    """Heights over the valley's floor after erosion by running water, and the drainage area."""
    _, north = coordinates(EROSION_CELLS)
    floor_width = 20 + 56 * np.exp(-(((north + 110) / 180) ** 2))
    away = (
        blur(distance_to(valley_line(), EROSION_CELLS), 16)
        - floor_width
        + 13 * noise(170, EROSION_CELLS)
    )
    # The valley narrows upstream, and its sides steepen.
    rise = np.maximum(away, 0) / (150 - 55 * smoothstep(north, 0, 220))
    crest = 66 + 9 * noise(300, EROSION_CELLS) + 0.035 * north
    heights = crest * (1 - np.exp(-(rise**1.45)))
    roughness = 1.5 * noise(80, EROSION_CELLS) + 0.4 * noise(25, EROSION_CELLS)
    heights += roughness * smoothstep(away, 0, 70)
    area = np.zeros_like(heights)
    for _ in range(90):
        area, slope = drain(heights, area)
        # The stream-power law cuts gullies, and soil creep rounds what lies between them.
        heights -= np.minimum(0.017 * np.sqrt(area), 1.2) * slope
        heights = np.maximum(0.82 * heights + 0.18 * blur(heights, 3.0), 0)
    heights = blur(resize(heights, CELLS), 2.8)
    return np.maximum(heights, 0), np.maximum(resize(area, CELLS), 1)


def ground(relief: Grid, shore: Grid) -> Grid:
    """Heights in metres: the hills on a flood plain, with the bed of the water cut into it."""
    plain = 0.55 * smoothstep(shore, 0, 2.5) + 1.6 * smoothstep(shore, 3, 70)
    bed = -0.7 * smoothstep(-shore, 0, 2) - 3.2 * smoothstep(-shore, 2, 26)
    bumps = (0.16 * noise(30) + 0.035 * noise(8)) * smoothstep(shore, 2, 18)
    relief = relief / relief.max() * (TOP - WATER - 3.0) * smoothstep(shore, 0, 22)
    return np.asarray(WATER + plain + bed + bumps + relief)


def glade(centre: tuple[float, float], radii: tuple[float, float]) -> Grid:
    """1 inside a ragged ellipse, and 0 outside it."""
    east, north = coordinates(CELLS)
    distance = np.hypot((east - centre[0]) / radii[0], (north - centre[1]) / radii[1])
    return smoothstep(distance + 0.13 * noise(35), 1.1, 0.9)


def hedges(shore: Grid) -> Grid:
    """Strips from the edge of the woods down towards the river, with gaps."""
    east, north = coordinates(CELLS)
    lines = [(-172, 0.22, -1), (-120, -0.12, 1), (88, 0.2, 1), (20, -0.25, -1)]
    strips = np.zeros_like(shore)
    for northing, lean, side in lines:
        offset = north - northing - lean * east - 3 * np.sin(east / 23)
        is_on_side = side * (east - axis(north)) > (55 if side > 0 else 8)
        strips = np.maximum(strips, smoothstep(np.abs(offset), 4.5, 3.0) * is_on_side)
    return strips * smoothstep(shore, 8, 12) * smoothstep(noise(30), -1.6, -1.2)


def woods(heights: Grid, shore: Grid) -> Grid:
    """The density of trees, from 0 to 1."""
    east, north = coordinates(CELLS)
    edge = heights + 2.2 * noise(90) + 0.8 * noise(25)
    density = smoothstep(edge, 11.5, 14.5) * (
        0.8 + 0.2 * smoothstep(noise(60), -1.5, 0.0)
    )
    clearings = [
        ((135, -95), (62, 44)),
        ((-150, 10), (44, 56)),
        ((205, 170), (34, 26)),
        ((-205, -170), (26, 34)),
    ]
    for centre, radii in clearings:
        density *= 1 - glade(centre, radii)
    # Trees line parts of the banks, but not those that would hide the lake from the south.
    is_behind = np.maximum(
        smoothstep(north, -50, -10), smoothstep(axis(north) - east, 20, 35)
    )
    banks = smoothstep(shore, 11, 7) * smoothstep(noise(45), -0.3, 0.2) * is_behind
    solitary = 0.012 * is_behind
    density = np.max([density, hedges(shore), 0.75 * banks, solitary], axis=0)
    return np.asarray(density * (shore > 3))


def site(heights: Grid, area: Grid, shore: Grid) -> Grid:
    """Vigour, wetness and the fraction of conifers, each from 0 to 1."""
    hollow = smoothstep(blur(heights, 22) - heights, -1.6, 1.6)
    gully = smoothstep(blur(np.log10(area), 4), 2.2, 3.3) * smoothstep(heights, 7, 12)
    wetness = np.maximum(smoothstep(shore, 45, 0), 0.15 * hollow + 0.65 * gully)
    altitude = (heights - WATER) / (TOP - WATER)
    vigour = 0.5 + 0.3 * hollow - 0.35 * altitude + 0.14 * noise(70)
    conifers = smoothstep(altitude + 0.17 * noise(110) + 0.04 * noise(25), 0.5, 0.8)
    return np.stack([vigour, wetness, conifers], axis=-1)


def knoll(cells: int = 96) -> Grid:
    """A round hill from 0 to 1 that meets level ground at the image's edge."""
    steps = np.linspace(-1, 1, cells)
    distance = np.hypot(*np.meshgrid(steps, steps))
    return np.asarray(np.cos(np.pi / 2 * np.minimum(distance, 1)) ** 2)


def save_heights(values: Grid, path: Path) -> None:
    """Writes values from 0 to 1 as a 16-bit image."""
    levels = np.round(np.clip(values, 0, 1) * 65535).astype(np.uint16)
    Image.fromarray(levels).save(path, optimize=True)


def main() -> None:
    folder = Path(__file__).parent
    save_heights(knoll(), folder / "knoll.png")
    shore = shore_distance()
    relief, area = hills()
    heights = ground(relief, shore)
    save_heights(heights / TOP, folder / "valley.png")
    fields = {
        "woods.png": woods(heights, shore),
        "site.png": site(heights, area, shore),
    }
    for name, field in fields.items():
        image = Image.fromarray(np.round(np.clip(field, 0, 1) * 255).astype(np.uint8))
        image = image.reduce(2) if name == "site.png" else image
        image.save(folder / name, optimize=True)


if __name__ == "__main__":
    main()
