"""peer_mitsuba.py VARIANT GLB SAMPLES PREFIX: renders PREFIX-SEED.exr, for render.py."""

import importlib
import math
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import peer_scene as peer

# Imported as Any, since these modules define their types only once a variant is set.
dr: Any = importlib.import_module("drjit")
mi: Any = importlib.import_module("mitsuba")


def mesh(part: peer.Part, matrix: peer.Floats) -> Any:
    """A two-sided Lambertian mesh."""
    matte = {"type": "diffuse", "reflectance": {"type": "rgb", "value": part.color}}
    properties = mi.Properties()
    properties["bsdf"] = mi.load_dict({"type": "twosided", "side": matte})
    counts = len(part.positions), len(part.triangles)
    shape = mi.Mesh("part", *counts, props=properties, has_vertex_normals=True)
    normals = part.normals @ np.linalg.inv(matrix[:3, :3])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    arrays = mi.traverse(shape)
    positions = part.positions @ matrix[:3, :3].T + matrix[:3, 3]
    arrays["vertex_positions"] = positions.ravel()
    arrays["faces"] = part.triangles.ravel()
    arrays["vertex_normals"] = normals.ravel()
    arrays.update()
    return shape


def shapes(glb: peer.Glb) -> dict[str, Any]:
    """A model that is used once becomes plain meshes; any other, instances of a shape group."""
    found = {}
    for number, model in enumerate(glb.models()):
        matrices = peer.matrices(model.poses)
        baked = matrices[0] if len(matrices) == 1 else np.eye(4, dtype=np.float32)
        parts = {f"p{number}_{i}": mesh(p, baked) for i, p in enumerate(model.parts)}
        if len(matrices) == 1:
            found.update(parts)
            continue
        group = found[f"g{number}"] = mi.load_dict({"type": "shapegroup", **parts})
        for index, matrix in enumerate(matrices):
            copy = {"group": group, "to_world": mi.ScalarTransform4f(matrix.tolist())}
            found[f"i{number}_{index}"] = {"type": "instance", **copy}
    return found


def load(glb: peer.Glb, samples: int) -> Any:
    """Builds the scene. Russian roulette starts at the same depth as in Boscage."""
    matrix, angle = glb.camera()
    # Mitsuba's cameras look along +z, with +x to the left.
    pose = mi.ScalarTransform4f((matrix @ np.diag([-1, 1, -1, 1])).tolist())
    film = {"width": peer.WIDTH, "height": peer.HEIGHT, "rfilter": {"type": "box"}}
    stage = {
        "integrator": {"type": "path", "max_depth": peer.BOUNCES + 2, "rr_depth": 2},
        "sensor": {
            "type": "perspective",
            "fov": math.degrees(angle),
            "far_clip": 1e5,
            "to_world": pose,
            "film": {"type": "hdrfilm", **film},
            "sampler": {"type": "multijitter", "sample_count": samples},
        },
        "sky": {"type": "constant", "radiance": {"type": "rgb", "value": peer.SKY}},
        "sun": {
            "type": "directional",
            "direction": [-part for part in peer.TOWARDS_SUN],
            "irradiance": peer.SUN_IRRADIANCE,
        },
    }
    return mi.load_dict({"type": "scene", **stage, **shapes(glb)})


def main() -> None:
    """Prints the seconds that each picture took. The first may include compiling."""
    variant, glb, samples, prefix = sys.argv[1:]
    mi.set_variant(variant)
    dr.set_thread_count(peer.THREADS)
    scene = load(peer.Glb(Path(glb)), int(samples))
    for seed in peer.SEEDS:
        start = time.perf_counter()
        picture = np.array(mi.render(scene, seed=seed))
        print(f"traced in {time.perf_counter() - start:.3f} s", flush=True)
        mi.Bitmap(picture).write(f"{prefix}-{seed}.exr")


if __name__ == "__main__":
    main()
