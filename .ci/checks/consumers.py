"""Opens exported files in Blender, three.js, Godot and the Khronos glTF validator."""

import json
import os
import shutil
import subprocess
import sys
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy import ndimage  # type: ignore[import-untyped,unused-ignore]

SCRIPTS = Path(__file__).resolve().parents[1] / "consumers"
SIDE_PIXELS = 512
SPECIES = [
    *["Oak", "Beech", "Birch", "Maple", "Poplar", "Willow", "Cherry", "Spruce", "Pine"],
    *["Hazel", "Grass", "Reed", "Fern", "Daisy", "Sunflower"],
]

Findings = dict[str, Any]
Mask = NDArray[np.bool_]


def _run(*command: object, stdin: str = "", **environment: str) -> str:
    result = subprocess.run(
        [str(word) for word in command],
        input=stdin,
        capture_output=True,
        text=True,
        env=os.environ | environment,
        timeout=900,
        check=False,
    )
    assert result.returncode == 0, result.stdout[-2000:] + result.stderr[-2000:]
    return result.stdout


def _with_picture(file: Path) -> Findings:
    findings: Findings = json.loads(Path(f"{file}.json").read_text())
    return findings | {"picture": Path(f"{file}.png")}


def khronos(files: list[Path]) -> dict[str, Findings]:
    reports: dict[str, Findings] = json.loads(
        _run("node", SCRIPTS / "validate.js", *files)
    )
    return reports


def blender(files: list[Path], *flags: str) -> list[Findings]:
    # In a process of its own: Blender brings a build of USD that clashes with usd-core.
    _run(sys.executable, SCRIPTS / "blender.py", *flags, *files)
    return [_with_picture(file) for file in files]


def three(tasks: list[Findings]) -> list[Findings]:
    output = _run("node", SCRIPTS / "three.js", stdin=json.dumps(tasks, default=str))
    return [task | found for task, found in zip(tasks, json.loads(output), strict=True)]


def godot(files: list[Path], project: Path) -> list[Findings]:
    """Imports the files into a new project with Godot's editor, then runs survey.gd in it."""
    shutil.copytree(SCRIPTS / "godot", project)
    for file in files:
        shutil.copy(file, project)
    environment = {
        "FILES": " ".join(file.name for file in files),
        "XDG_CONFIG_HOME": str(project / ".config"),
        "XDG_DATA_HOME": str(project / ".data"),
        "XDG_CACHE_HOME": str(project / ".cache"),
    }
    command = ["xvfb-run", "-a", "godot3", "--audio-driver", "Dummy", "--path", project]
    # Godot 3's editor now and then crashes in a background thread. A file that crashes it every
    # time still fails.
    for tries_left in (2, 1, 0):
        try:
            _run(*command, "--editor", **environment)
            break
        except AssertionError as failure:
            if not tries_left or "Program crashed" not in str(failure):
                raise
    _run(*command, "--script", "survey.gd", **environment)
    return [_with_picture(project / file.name) for file in files]


def silhouettes(sheet: Path) -> list[list[Mask]]:
    """The mask of opaque pixels of each view on a sheet, by row and then by column."""
    opaque = np.array(Image.open(sheet).getchannel("A")) > 127
    rows = np.split(opaque, opaque.shape[0] // SIDE_PIXELS)
    return [np.split(row, row.shape[1] // SIDE_PIXELS, axis=1) for row in rows]


def outline(silhouette: Mask) -> Mask:
    """Fills the gaps between leaves: a morphological closing with a radius of 1% of the view."""
    radius = SIDE_PIXELS / 100
    dilated = ndimage.distance_transform_edt(~silhouette) <= radius
    closed: Mask = ndimage.distance_transform_edt(dilated) > radius
    return closed


def overlap(first: Mask, second: Mask) -> float:
    """Intersection over union."""
    return float((first & second).sum() / (first | second).sum())


def outline_overlaps(sheet: Path) -> list[list[float]]:
    """The overlap of each level of detail's outline with the next coarser one's, per view."""
    outlines = [[outline(side) for side in level] for level in silhouettes(sheet)]
    return [list(map(overlap, finer, coarser)) for finer, coarser in pairwise(outlines)]
