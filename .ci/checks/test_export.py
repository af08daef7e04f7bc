"""Exports, opened in their real consumers and compared with `boscage stats`."""

import json
import os
import shutil
import struct
import subprocess

import consumers
import numpy as np
import pytest
import rasterio
from PIL import Image, ImageDraw
from pxr import Usd, UsdGeom, UsdShade, UsdValidation
from scipy import ndimage

SCENES = consumers.SCRIPTS / "scenes"
# Linear colours of the materials in awkward.rgg.
COLORS = {"Orange": [1, 0.2159, 0], "Blue": [0.0144, 0.0513, 1], "Grey": [0.2159] * 3}


class Example:
    """A scene and its `boscage stats`, against which its exports are checked."""

    def __init__(self, boscage, scene, folder, *flags):
        self.run, self.source, self.folder = boscage, [scene, *flags], folder
        self.name = scene.stem
        self.stats = json.loads(boscage("stats", *self.source, "--json").stdout)

    def export(self, suffix, *flags):
        file = self.folder / f"{self.name}{suffix}"
        self.run("export", *self.source, "-o", file, *flags)
        return file

    def check(self, found):
        assert found["triangles"] == self.stats["triangles"], self.name
        self.check_bounds(found["bounds"])
        if self.name == "awkward":
            materials = found["materials"]
            for name, color in COLORS.items():
                assert materials[name]["color"] == pytest.approx(color, abs=2e-3), name
            assert materials["Leaf"]["textured"] and materials["Leaf"]["cut_out"]
            assert not materials["Blue"]["cut_out"]
            assert len(materials) == 7

    def check_bounds(self, bounds, tolerance=2e-3):
        expected = self.stats["bounds"]
        slack = tolerance * np.max(np.subtract(expected["max"], expected["min"]))
        for corner in ("min", "max"):
            assert list(bounds[corner]) == pytest.approx(expected[corner], abs=slack), (
                self.name
            )


@pytest.fixture(scope="module")
def examples(boscage, project, shared, tmp_path_factory):
    folder = tmp_path_factory.mktemp("exports")
    shutil.copy(SCENES / "awkward.rgg", folder)
    leaf = Image.new("RGBA", (64, 64), (40, 200, 40, 255))
    ImageDraw.Draw(leaf).ellipse((20, 30, 44, 50), fill=(40, 200, 40, 0))
    ImageDraw.Draw(leaf).rectangle((0, 0, 64, 20), fill=(255, 0, 255, 255))
    leaf.save(folder / "leaf.png")
    return [
        Example(boscage, folder / "awkward.rgg", folder),
        Example(boscage, shared / "listings/greenlab.rgg", folder, "--steps", 4),
    ]


def check_awkward_picture(path):
    """The scene's own camera shows orange poles, blue cones, and leaves with magenta tips on top."""
    red, green, blue = np.moveaxis(
        np.array(Image.open(path).convert("RGB"), dtype=int), 2, 0
    )
    orange = (red > blue + 50) & (red > green + 20) & (green > blue + 20)
    leaves = (green > red + 40) & (green > blue + 40)
    tips = (red > green + 50) & (blue > green + 50)
    cones = (blue > red + 70) & (blue > green + 50)
    for name, mask in {
        "orange": orange,
        "leaves": leaves,
        "tips": tips,
        "cones": cones,
    }.items():
        assert mask.sum() > 100, f"{path} shows no {name}"
    heights = [np.nonzero(mask)[0].mean() for mask in (tips, leaves, orange)]
    assert heights == sorted(heights), f"{path} is upside down"


def check_valid(files):
    for file, report in consumers.khronos(files).items():
        assert report["errors"] == [], file


def document(glb):
    with glb.open("rb") as file:
        (length,) = struct.unpack("<12xI4x", file.read(20))
        return json.loads(file.read(length))


def test_every_target_is_valid(examples):
    files = [example.export(".gltf") for example in examples]
    for target in ("blender", "godot", "unity", "unreal", "web"):
        flags = ["--target", target, "--max-triangles", 200, "--lods", 2]
        files += [example.export(f"_{target}_lods.glb", *flags) for example in examples]
    check_valid(files)


def test_blender(examples):
    exports = [(".glb", "--target", "blender"), (".obj",), (".usda",)]
    cases = [
        (example, example.export(*export)) for example in examples for export in exports
    ]
    findings = consumers.blender([file for _, file in cases], "--draw")
    for (example, file), found in zip(cases, findings, strict=True):
        example.check(found)
        if example.name == "awkward" and file.suffix != ".obj":
            angle = 2 * np.arctan(36 / 2 * 9 / 16 / 35)
            assert list(found["cameras"].values()) == pytest.approx([angle], abs=1e-3)
            assert found["suns"] == pytest.approx([4], abs=0.1)
            check_awkward_picture(found["picture"])


def test_three(examples):
    cases = [
        (example, example.export(suffix, *flags))
        for example in examples
        for suffix, flags in [("_web.glb", ["--target", "web"]), ("_plain.gltf", [])]
    ]
    tasks = [{"file": file, "picture": f"{file}.png"} for _, file in cases]
    for (example, file), found in zip(cases, consumers.three(tasks), strict=True):
        example.check(found)
        if example.name == "awkward":
            assert (found["instances"] > 0) == (file.suffix == ".glb")
            check_awkward_picture(found["picture"])


def test_godot(examples, tmp_path):
    files = [example.export("_godot.glb", "--target", "godot") for example in examples]
    findings = consumers.godot(files, tmp_path / "project")
    for example, found in zip(examples, findings, strict=True):
        example.check(found)
        assert found["suns"] == [1]
    check_awkward_picture(findings[0]["picture"])


def usd_triangles(prim, cache):
    """Counts a prim's triangles, with every instance of its point instancers."""
    path = prim.GetPath()
    if path in cache:
        return cache[path]
    if prim.IsA(UsdGeom.PointInstancer):
        instancer = UsdGeom.PointInstancer(prim)
        targets = map(
            prim.GetStage().GetPrimAtPath, instancer.GetPrototypesRel().GetTargets()
        )
        counts = [usd_triangles(target, cache) for target in targets]
        cache[path] = sum(
            counts[index] for index in instancer.GetProtoIndicesAttr().Get()
        )
    elif prim.IsA(UsdGeom.Mesh):
        for part in UsdGeom.Subset.GetAllGeomSubsets(UsdGeom.Mesh(prim)) or [
            UsdGeom.Mesh(prim)
        ]:
            assert UsdShade.MaterialBindingAPI(part).ComputeBoundMaterial()[0], path
        cache[path] = len(UsdGeom.Mesh(prim).GetFaceVertexCountsAttr().Get())
    else:
        cache[path] = sum(usd_triangles(child, cache) for child in prim.GetChildren())
    return cache[path]


def test_usd_core(examples):
    validators = UsdValidation.ValidationRegistry().GetOrLoadAllValidators()
    for example in examples:
        stage = Usd.Stage.Open(str(example.export("_core.usda")))
        errors = UsdValidation.ValidationContext(validators).Validate(stage)
        assert [error.GetMessage() for error in errors] == []
        assert UsdGeom.GetStageUpAxis(stage) == "Z"
        assert UsdGeom.GetStageMetersPerUnit(stage) == 1
        assert usd_triangles(stage.GetDefaultPrim(), {}) == example.stats["triangles"]
        cache = UsdGeom.BBoxCache(Usd.TimeCode.Default(), ["default"])
        box = cache.ComputeWorldBound(stage.GetDefaultPrim()).ComputeAlignedRange()
        # USD bounds a rotated instance by its rotated bounding box, which is a little too large.
        example.check_bounds({"min": box.GetMin(), "max": box.GetMax()}, tolerance=0.05)


def test_usd_holds_greenlab_at_age_100(boscage, shared, tmp_path):
    example = Example(
        boscage, shared / "listings/greenlab.rgg", tmp_path, "--steps", 101
    )
    file = example.export(".usda")
    assert file.stat().st_size < 20e6
    stage = Usd.Stage.Open(str(file))
    assert usd_triangles(stage.GetDefaultPrim(), {}) == example.stats["triangles"]
    refusal = boscage("export", *example.source, "-o", tmp_path / "huge.obj", code=1)
    assert ".usda" in refusal.stderr


def test_greenlab_meets_a_budget(boscage, shared, tmp_path):
    example = Example(
        boscage, shared / "listings/greenlab.rgg", tmp_path, "--steps", 13
    )
    cut = example.export(".glb", "--max-triangles", 7000)
    check_valid([cut])
    (found,) = consumers.three([{"file": cut, "picture": tmp_path / "cut.png"}])
    assert 6000 < found["triangles"] <= 7000
    example.check_bounds(found["bounds"], tolerance=0.04)


def test_levels_of_detail_keep_the_outline(boscage, tmp_path):
    example = Example(boscage, SCENES / "tree.rgg", tmp_path)
    flags = ["--target", "unity", "--max-triangles", 8000, "--lods", 3]
    files = [example.export(".glb"), example.export("_lods.glb", *flags)]
    (found,) = consumers.three([{"files": files, "picture": tmp_path / "sides.png"}])
    full, *levels = found["triangles"]
    assert (
        full > 100_000 and levels[0] <= 8000 and levels[-1] <= 16 and len(levels) == 4
    )
    for level, sides in enumerate(consumers.outline_overlaps(found["picture"])):
        assert min(sides) >= 0.85, f"level {level}: {sides}"


def test_a_forest_on_real_terrain(shared, tmp_path):
    shutil.copy(shared / "data/scbi/elevation_5m.tif", tmp_path)
    scene, glb = shutil.copy(SCENES / "forest.rgg", tmp_path), tmp_path / "forest.glb"
    picture = ["-o", tmp_path / "forest.png", "--size", "640x360", "--samples", 2]
    assert peak_megabytes("render", scene, *picture) < 500
    assert peak_megabytes("export", scene, "-o", glb) < 500
    check_valid([glb])

    gltf = document(glb)
    trees = [
        node for node in gltf["nodes"] if "mesh" in node and node["name"] != "Terrain"
    ]
    assert len(trees) == 7500
    meshes = [gltf["meshes"][index] for index in {tree["mesh"] for tree in trees}]
    assert len(meshes) == 3 and len(gltf["meshes"]) == 4
    for mesh in meshes:
        indices = [
            gltf["accessors"][part["indices"]]["count"] for part in mesh["primitives"]
        ]
        assert sum(indices) / 3 >= 20_000
    assert glb.stat().st_size < 20e6

    with rasterio.open(tmp_path / "elevation_5m.tif") as raster:
        heights, to_cell = raster.read(1).astype(float), ~raster.transform
    east, north = gltf["scenes"][0]["extras"]["mapOrigin"]
    x, up, south = np.array([tree["translation"] for tree in trees]).T
    column, row = to_cell @ (east + x, north - south)
    ground = ndimage.map_coordinates(
        heights, [row - 0.5, column - 0.5], order=1, mode="nearest"
    )
    # A cell's two triangles differ from its bilinear patch by at most a quarter of its twist.
    twist = np.abs(np.diff(np.diff(heights, axis=0), axis=1)).max()
    assert np.abs(up - ground).max() <= twist / 4 + 0.01
    assert np.abs(up - ground).mean() < 0.02


def peak_megabytes(*arguments):
    command = ["/usr/bin/time", "-f", "%M", os.environ["BOSCAGE"], *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    return int(result.stderr.split()[-1]) * 1024 / 1e6


def test_every_example_is_valid(boscage, project, tmp_path):
    """Large scenes get a low age and a triangle budget, or they would take gigabytes."""
    files = []
    for scene in sorted(project.glob("scenes/*.rgg")):
        young = ["--set", "age=8"] if " age = " in scene.read_text() else []
        example = Example(boscage, scene, tmp_path, *young)
        is_large = example.stats["triangles"] > 5e6
        flags = ["--target", "web", "--max-triangles", 300] if is_large else []
        files.append(example.export(".glb", *flags))
    check_valid(files)


def test_the_valley_stands_upright_in_blender(boscage, project, tmp_path):
    example = Example(
        boscage, project / "scenes/valley.rgg", tmp_path, "--set", "age=8"
    )
    (found,) = consumers.blender([example.export(".usda", "--max-triangles", 300)])
    example.check_bounds(found["bounds"])
    assert found["copies"] > 10_000
    assert found["materials"]["Ground"]["textured"]
    assert found["materials"]["Oak_cards"]["cut_out"]


def test_every_species_is_valid_on_a_budget(boscage, tmp_path):
    files = [tmp_path / f"{species}.glb" for species in consumers.SPECIES]
    for file in files:
        boscage("export", "-e", file.stem, "-o", file, "--max-triangles", 8000)
    for file, report in consumers.khronos(files).items():
        assert report["errors"] == [], file
        assert 0 < report["info"]["totalTriangleCount"] <= 8000, file
