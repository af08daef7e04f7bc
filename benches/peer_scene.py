"""Reads an exported GLB into plain arrays, from which a peer renderer builds the same scene."""

import json
import math
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]

# As in every scene in benches/scenes, but with y up like the GLB.
SKY = (0.5, 0.65, 0.9)
SUN_IRRADIANCE = 4.0
_AZIMUTH, _ELEVATION = math.radians(240), math.radians(40)
TOWARDS_SUN = (
    math.sin(_AZIMUTH) * math.cos(_ELEVATION),
    math.sin(_ELEVATION),
    -math.cos(_AZIMUTH) * math.cos(_ELEVATION),
)
WIDTH, HEIGHT = 320, 180
BOUNCES = 8
THREADS = 2
# The variance is estimated from two renders with different seeds.
SEEDS = (1, 2)


@dataclass
class Part:
    """Triangles of one Lambertian colour."""

    positions: Floats
    normals: Floats
    triangles: NDArray[np.uint32]
    color: list[float]


@dataclass
class Model:
    """A mesh and one pose per instance: translation, quaternion (w last) and scale in a row."""

    parts: list[Part]
    poses: Floats


class Glb:
    """A GLB that `boscage export --target web` wrote."""

    def __init__(self, path: Path) -> None:
        with path.open("rb") as file:
            (length,) = struct.unpack("<12xI4x", file.read(20))
            self.json = json.loads(file.read(length))
        self.path, self.start = path, 28 + length

    def camera(self) -> tuple[Floats, float]:
        """The first camera's matrix, and its horizontal angle of view in radians."""
        node = next(node for node in self.json["nodes"] if "camera" in node)
        lens = self.json["cameras"][node["camera"]]["perspective"]
        half_width = math.tan(lens["yfov"] / 2) * lens["aspectRatio"]
        return matrices(self._poses(node))[0], 2 * math.atan(half_width)

    def models(self) -> list[Model]:
        """Every mesh that is used."""
        poses: dict[int, list[Floats]] = {}
        for node in self.json["nodes"]:
            if "mesh" in node:
                poses.setdefault(node["mesh"], []).append(self._poses(node))
            elif "children" in node and {"translation", "rotation", "scale"} & set(
                node
            ):
                raise ValueError("nested transforms are not read")
        return [
            Model(
                [self._part(part) for part in self.json["meshes"][mesh]["primitives"]],
                np.concatenate(rows),
            )
            for mesh, rows in poses.items()
        ]

    def _part(self, primitive: dict[str, Any]) -> Part:
        attributes = primitive["attributes"]
        if "COLOR_0" in attributes:
            raise ValueError("vertex colours are not read")
        material = self.json["materials"][primitive["material"]]
        return Part(
            self._array(attributes["POSITION"]),
            self._array(attributes["NORMAL"]),
            self._array(primitive["indices"]).astype(np.uint32).reshape(-1, 3),
            material["pbrMetallicRoughness"]["baseColorFactor"][:3],
        )

    def _poses(self, node: dict[str, Any]) -> Floats:
        copies = node.get("extensions", {}).get("EXT_mesh_gpu_instancing", {})
        arrays = copies.get("attributes", {})
        count = len(self._array(arrays["TRANSLATION"])) if arrays else 1
        defaults = {"translation": [0] * 3, "rotation": [0, 0, 0, 1], "scale": [1] * 3}
        columns = [
            self._array(arrays[name.upper()])
            if name.upper() in arrays
            else np.tile(node.get(name, default), (count, 1))
            for name, default in defaults.items()
        ]
        poses = np.hstack(columns).astype(np.float32)
        poses[:, 3:7] /= np.linalg.norm(poses[:, 3:7], axis=1, keepdims=True)
        return poses

    def _array(self, index: int) -> NDArray[Any]:
        accessor = self.json["accessors"][index]
        view = self.json["bufferViews"][accessor["bufferView"]]
        kinds = {5121: "u1", 5122: "i2", 5123: "u2", 5125: "u4", 5126: "f4"}
        width = {"SCALAR": 1, "VEC3": 3, "VEC4": 4}[accessor["type"]]
        offset = self.start + view.get("byteOffset", 0) + accessor.get("byteOffset", 0)
        kind, count = kinds[accessor["componentType"]], accessor["count"] * width
        return np.fromfile(self.path, kind, count, offset=offset).reshape(-1, width)


def matrices(poses: Floats) -> Floats:
    """The 4 x 4 matrix of each pose."""
    x, y, z, w = poses[:, 3:7].T
    rows = [
        [1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)],
        [2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)],
        [2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)],
    ]
    result = np.tile(np.eye(4, dtype=np.float32), (len(poses), 1, 1))
    result[:, :3, :3] = np.moveaxis(np.array(rows), 2, 0) * poses[:, None, 7:]
    result[:, :3, 3] = poses[:, :3]
    return result
