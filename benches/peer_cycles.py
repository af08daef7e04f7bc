"""peer_cycles.py GLB SAMPLES PREFIX: renders PREFIX-SEED.exr with Cycles, for render.py."""

import math
import sys
import time
from pathlib import Path
from typing import Any

import bpy  # type: ignore[import-not-found,import-untyped,unused-ignore]
import numpy as np
import peer_scene as peer
from mathutils import Matrix, Vector  # type: ignore[import-not-found,unused-ignore]


def lambertian(color: list[float]) -> Any:
    """A material with nothing but a Diffuse BSDF."""
    material = bpy.data.materials.new("matte")
    tree = material.node_tree
    diffuse = tree.nodes.new("ShaderNodeBsdfDiffuse")
    diffuse.inputs["Color"].default_value = (*color, 1)
    tree.links.new(diffuse.outputs[0], tree.nodes["Material Output"].inputs[0])
    return material


def mesh_object(parts: list[peer.Part]) -> Any:
    """One object that holds all of a model's parts."""
    starts = np.cumsum([0] + [len(part.positions) for part in parts])
    corners = np.concatenate([p.triangles + s for p, s in zip(parts, starts)]).ravel()
    slots = np.repeat(range(len(parts)), [len(part.triangles) for part in parts])
    mesh = bpy.data.meshes.new("model")
    mesh.vertices.add(starts[-1])
    positions = np.concatenate([part.positions for part in parts])
    mesh.vertices.foreach_set("co", positions.ravel())
    mesh.loops.add(len(corners))
    mesh.loops.foreach_set("vertex_index", corners.astype(np.int32))
    mesh.polygons.add(len(slots))
    mesh.polygons.foreach_set("loop_start", np.arange(0, len(corners), 3, np.int32))
    mesh.polygons.foreach_set("material_index", slots.astype(np.int32))
    mesh.update()
    mesh.shade_smooth()
    normals = np.concatenate([part.normals for part in parts])
    custom = mesh.attributes.new("custom_normal", "FLOAT_VECTOR", "POINT")
    custom.data.foreach_set("vector", normals.ravel())
    for part in parts:
        mesh.materials.append(lambertian(part.color))
    return bpy.data.objects.new("model", mesh)


def scatter(model: Any, poses: peer.Floats) -> Any:
    """Instances a model on points with geometry nodes, the cheapest way in Blender."""
    points = bpy.data.meshes.new("points")
    points.vertices.add(len(poses))
    points.vertices.foreach_set("co", poses[:, :3].ravel())
    rotation = points.attributes.new("turn", "QUATERNION", "POINT")
    rotation.data.foreach_set("value", poses[:, [6, 3, 4, 5]].ravel())
    scale = points.attributes.new("size", "FLOAT_VECTOR", "POINT")
    scale.data.foreach_set("vector", poses[:, 7:].ravel())

    tree = bpy.data.node_groups.new("scatter", "GeometryNodeTree")
    for side in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("all", in_out=side, socket_type="NodeSocketGeometry")
    instancer = tree.nodes.new("GeometryNodeInstanceOnPoints")
    source = tree.nodes.new("GeometryNodeObjectInfo")
    source.inputs["Object"].default_value = model
    source.inputs["As Instance"].default_value = True
    tree.links.new(
        tree.nodes.new("NodeGroupInput").outputs[0], instancer.inputs["Points"]
    )
    tree.links.new(source.outputs["Geometry"], instancer.inputs["Instance"])
    for attribute, socket in (("turn", "Rotation"), ("size", "Scale")):
        read = tree.nodes.new("GeometryNodeInputNamedAttribute")
        read.data_type = points.attributes[attribute].data_type
        read.inputs["Name"].default_value = attribute
        tree.links.new(read.outputs["Attribute"], instancer.inputs[socket])
    tree.links.new(instancer.outputs[0], tree.nodes.new("NodeGroupOutput").inputs[0])
    holder = bpy.data.objects.new("copies", points)
    holder.modifiers.new("scatter", "NODES").node_group = tree
    return holder


def build(glb: peer.Glb, scene: Any) -> None:
    """Adds the geometry, the camera and the lights."""
    link = scene.collection.objects.link
    for model in glb.models():
        prototype = mesh_object(model.parts)
        if len(model.poses) == 1:
            prototype.matrix_world = Matrix(peer.matrices(model.poses)[0].tolist())
            link(prototype)
        else:
            link(scatter(prototype, model.poses))

    matrix, angle = glb.camera()
    scene.camera = bpy.data.objects.new("camera", bpy.data.cameras.new("camera"))
    scene.camera.matrix_world = Matrix(matrix.tolist())
    scene.camera.data.angle, scene.camera.data.clip_end = angle, 1e5
    link(scene.camera)

    sun = bpy.data.objects.new("sun", bpy.data.lights.new("sun", "SUN"))
    sun.data.energy, sun.data.angle = peer.SUN_IRRADIANCE, math.radians(0.533)
    sun.rotation_euler = Vector(peer.TOWARDS_SUN).to_track_quat("Z", "Y").to_euler()
    link(sun)
    scene.world = bpy.data.worlds.new("sky")
    scene.world.node_tree.nodes["Background"].inputs[0].default_value = (*peer.SKY, 1)


def configure(scene: Any, samples: int) -> None:
    """Sets up plain path tracing, without the features that cost time and gain nothing here."""
    render, cycles = scene.render, scene.cycles
    render.engine, render.use_persistent_data = "CYCLES", True
    render.resolution_x, render.resolution_y = peer.WIDTH, peer.HEIGHT
    render.threads_mode, render.threads = "FIXED", peer.THREADS
    render.image_settings.file_format = "OPEN_EXR"
    cycles.samples, cycles.sample_clamp_indirect = samples, 0
    cycles.max_bounces = cycles.diffuse_bounces = peer.BOUNCES
    cycles.use_adaptive_sampling = cycles.use_denoising = cycles.use_light_tree = False
    scene.world.cycles.sampling_method = "NONE"


def main() -> None:
    """Prints the seconds from the first sample to the last, for each picture."""
    glb, samples, prefix = sys.argv[1:]
    bpy.ops.wm.read_factory_settings(use_empty=True)
    scene = bpy.context.scene
    build(peer.Glb(Path(glb)), scene)
    configure(scene, int(samples))
    reports: list[tuple[float, str]] = []
    bpy.app.handlers.render_stats.append(
        lambda text, *_: reports.append((time.perf_counter(), text))
    )
    for seed in peer.SEEDS:
        reports.clear()
        scene.cycles.seed, scene.render.filepath = seed, f"{prefix}-{seed}.exr"
        bpy.ops.render.render(write_still=True)
        sampling = [moment for moment, text in reports if "Sample " in text]
        print(f"traced in {sampling[-1] - sampling[0]:.3f} s", flush=True)


if __name__ == "__main__":
    main()
