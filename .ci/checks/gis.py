"""Helpers for the checks that read maps."""

import json
import subprocess
from pathlib import Path
from typing import Any

import pandas as pd  # type: ignore[import-untyped]
import rasterio  # type: ignore[import-untyped]
from numpy.typing import NDArray
from rasterio.transform import from_origin  # type: ignore[import-untyped]


def run(*command: object, cwd: Path | None = None, stdin: str | None = None) -> str:
    """Runs an outside program that must succeed, and returns its output."""
    words = list(map(str, command))
    result = subprocess.run(
        words, cwd=cwd, input=stdin, capture_output=True, text=True, check=False
    )
    assert result.returncode == 0, result.stderr
    return result.stdout


def stats(boscage: Any, nodes: str, folder: Path | None = None) -> Any:
    return json.loads(boscage("stats", "-e", nodes, "--json", cwd=folder).stdout)


def planted(boscage: Any, folder: Path, nodes: str) -> tuple[Any, str]:
    """The rows of the copies that an Arrange positions, and the warnings."""
    nodes += " -multiply-> Box"
    result = boscage("export", "-e", nodes, "-o", "rows.csv", cwd=folder)
    return pd.read_csv(folder / "rows.csv"), result.stderr


def write(path: Path, values: NDArray[Any], **options: Any) -> None:
    """Writes bands of values with GDAL."""
    count, height, width = values.shape
    options.setdefault("transform", from_origin(500000, 5000000, 2, 2))
    shape = {"count": count, "height": height, "width": width, "dtype": values.dtype}
    with rasterio.open(path, "w", **shape, **options) as raster:
        raster.write(values)
