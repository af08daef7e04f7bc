"""Imports each FILE argument into Blender, and writes a summary of it to FILE.json.

With --draw, also renders each file through its own camera into FILE.png.
"""

import json
import sys
from collections import defaultdict
from pathlib import Path
from typing import Any

import bpy  # type: ignore[import-not-found,import-untyped,unused-ignore]
import numpy as np


def load(path: Path) -> None:
    """Imports with the default settings, as a user would."""
    bpy.ops.wm.read_factory_settings(use_empty=True)
    importers = {".obj": bpy.ops.wm.obj_import, ".usda": bpy.ops.wm.usd_import}
    importers.get(path.suffix, bpy.ops.import_scene.gltf)(filepath=str(path))


def describe(material: Any) -> dict[str, object]:
    nodes = material.node_tree.nodes
    shader = next(node for node in nodes if node.type == "BSDF_PRINCIPLED")
    images = [node.image for node in nodes if node.type == "TEX_IMAGE"]
    return {
        "color": list(shader.inputs["Base Color"].default_value)[:3],
        "textured": shader.inputs["Base Color"].is_linked
        and all(image.size[0] > 0 for image in images),
        "cut_out": shader.inputs["Alpha"].is_linked,
    }


def summarise() -> dict[str, object]:
    """Summarises the cameras, the suns and every visible mesh instance, however deeply nested."""
    transforms: dict[int, list[Any]] = defaultdict(list)
    points, materials = {}, {}
    triangles = 0
    for instance in bpy.context.evaluated_depsgraph_get().object_instances:
        if instance.object.type != "MESH" or not instance.show_self:
            continue
        mesh = instance.object.data
        key = mesh.as_pointer()
        if key not in points:
            points[key] = np.empty((len(mesh.vertices), 3), np.float32)
            mesh.vertices.foreach_get("co", points[key].ravel())
            materials.update({each.name: describe(each) for each in mesh.materials})
        triangles += len(mesh.polygons)
        transforms[key].append(np.array(instance.matrix_world))
    corners = []
    for key, matrices in transforms.items():
        for matrix in matrices:
            world_points = points[key] @ matrix[:3, :3].T + matrix[:3, 3]
            corners += [world_points.min(axis=0), world_points.max(axis=0)]
    low, high = np.min(corners, axis=0), np.max(corners, axis=0)
    return {
        "triangles": triangles,
        "copies": sum(map(len, transforms.values())),
        "bounds": {"min": low.tolist(), "max": high.tolist()},
        "materials": materials,
        "cameras": {each.name: each.angle_y for each in bpy.data.cameras},
        "suns": [each.energy for each in bpy.data.lights if each.type == "SUN"],
    }


def draw(path: Path) -> None:
    scene = bpy.context.scene
    scene.camera = next(each for each in scene.objects if each.type == "CAMERA")
    scene.world = bpy.data.worlds.new("Sky")
    scene.world.node_tree.nodes["Background"].inputs["Color"].default_value = (
        0.3,
        0.4,
        0.6,
        1,
    )
    scene.view_settings.view_transform = "Standard"
    scene.render.engine = "CYCLES"
    scene.cycles.samples, scene.cycles.use_denoising = 2, False
    scene.cycles.transparent_max_bounces = 64
    scene.render.resolution_x, scene.render.resolution_y = 640, 360
    scene.render.filepath = str(path)
    bpy.ops.render.render(write_still=True)


def main(arguments: list[str]) -> None:
    for name in arguments:
        if name == "--draw":
            continue
        load(Path(name))
        Path(f"{name}.json").write_text(json.dumps(summarise()))
        if "--draw" in arguments and bpy.data.cameras:
            draw(Path(f"{name}.png"))


if __name__ == "__main__":
    main(sys.argv[1:])
