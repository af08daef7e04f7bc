"""Makes the images of the example scenes.

    python scenes/images/make_images.py        (needs numpy and pillow)

fields.png  three location fields: red is a hill, green a slope from west to east, blue stripes.
petal.png   a petal, with its base at the bottom: a golden throat, rose streaks and a pale edge.
"""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

Grid = NDArray[np.float64]


def coordinates(size: int) -> tuple[Grid, Grid]:
    """u from left to right and v from bottom to top, each from 0 to 1."""
    steps = (np.arange(size) + 0.5) / size
    u, v = np.meshgrid(steps, 1 - steps)
    return u, v


def smoothstep(grid: Grid, low: float, high: float) -> Grid:
    """Rises smoothly from 0 at `low` to 1 at `high`."""
    t = np.clip((grid - low) / (high - low), 0, 1)
    return np.asarray(t * t * (3 - 2 * t))


def fields() -> Grid:
    u, v = coordinates(64)
    hill = 1 - 0.85 * smoothstep(np.hypot(u - 0.5, v - 0.5), 0.08, 0.55)
    stripes = 0.5 + 0.5 * np.cos(4 * np.pi * (u + 0.3 * v))
    return np.asarray(255 * np.stack([hill, u, stripes], axis=-1))


def petal() -> Grid:
    u, v = coordinates(192)
    # Veins fan out from the base.
    fan = (u - 0.5) / (0.25 + 0.75 * np.sqrt(v))
    veins = (0.5 + 0.5 * np.cos(75 * fan + 1.5 * np.sin(23 * fan))) ** 3
    from_base = v + 1.1 * np.abs(u - 0.5) - 0.13 * veins
    color = np.full((*u.shape, 3), (250.0, 226.0, 232.0))
    for tint, weight in [
        ((232, 112, 156), smoothstep(from_base, 1.15, 0.5)),
        ((176, 30, 92), smoothstep(from_base, 0.62, 0.22)),
        ((244, 204, 84), smoothstep(v - 0.05 * veins, 0.17, 0.07)),
    ]:
        color += (np.array(tint) - color) * weight[..., None]
    return color


def main() -> None:
    for name, levels in [("fields.png", fields()), ("petal.png", petal())]:
        image = Image.fromarray(np.round(levels).astype(np.uint8))
        image.save(Path(__file__).parent / name, optimize=True)


if __name__ == "__main__":
    main()
