//! USD export as text (`.usda`), with point instancers nested as the scene is.

mod cameras_and_lights;
mod materials;
mod meshes;
mod prototypes;
mod text;

use std::path::Path;

use glam::Vec3;
use rustc_hash::{FxHashMap, FxHashSet};

use super::appearance::{Appearance, Appearances, Tinting};
use super::catalog::{Asset, Catalog};

use super::cameras_and_lights::CamerasAndLights;
use super::disk_space::{check_disk, format_count};
use super::names::{Namer, plain_text};
use super::output_set::{OutputSet, WriteResult};
use super::prepare::images;
use crate::base::error::Result;

use crate::scene::{Paint, Scene};
use prototypes::{PointInstance, PrototypeContent, UsdPrototype, UsdPrototypes};
use text::{Tuple, UsdaWriter, quaternion};

/// If the root has at most this many members, each member that occurs only once becomes a prim of
/// its own, which users can select.
const MAX_ROOT_PRIMS: usize = 200;
/// An instancer with at most this many copies also gets single-precision rotations. USD's usual
/// half precision is good to a twentieth of a degree, which adds up in a nested plant but does not
/// matter in a large stand.
const MAX_PRECISE_INSTANCES: usize = 100_000;

pub(super) fn write(catalog: Catalog, path: &Path) -> Result<()> {
    let Catalog {
        scene, layout, job, ..
    } = catalog;
    let mesh_size = catalog.stored_mesh_size();
    let bytes =
        80.0 * mesh_size.vertices + 30.0 * mesh_size.triangles + 100.0 * layout.stored_members();
    let remedy = format!(
        "its meshes have {} triangles; use --max-triangles",
        format_count(mesh_size.triangles)
    );
    check_disk(path, bytes, &remedy)?;
    catalog.check_limits()?;

    let mut prototypes = UsdPrototypes::new(catalog, Appearances::new(scene, Tinting::Baked, job));
    let roots = prototypes.members(layout.groups.len() - 1, Paint::INHERIT)?;
    check_disk(path, bytes + prototypes.appearances.image_bytes(), &remedy)?;
    let mut outputs = OutputSet::new(path, job);
    let layer = UsdLayer {
        scene,
        cameras_and_lights: CamerasAndLights::of(scene)?,
        files: images::write_sidecars(&prototypes.appearances.images, &mut outputs)?,
        materials: &prototypes.appearances.list,
        prototypes: &prototypes.list,
    };
    outputs.finish(|out| layer.write(&roots, &mut UsdaWriter::new(out, job)))
}

struct UsdLayer<'a> {
    scene: &'a Scene,
    cameras_and_lights: CamerasAndLights,
    files: Vec<String>,
    materials: &'a [Appearance],
    prototypes: &'a [UsdPrototype],
}

impl UsdLayer<'_> {
    fn write(&self, roots: &[PointInstance], text: &mut UsdaWriter) -> WriteResult {
        text.line("#usda 1.0\n(")?;
        text.line(format_args!(
            "  doc = \"Boscage {}\"",
            env!("CARGO_PKG_VERSION")
        ))?;
        text.line("  defaultPrim = \"Scene\"\n  metersPerUnit = 1\n  upAxis = \"Z\"\n)")?;
        text.block("def Xform \"Scene\"", |text| {
            if let Some(origin) = &self.scene.map_origin {
                let (at, units) = (origin.position, origin.units_per_metre);
                let crs = plain_text(origin.crs.as_deref().unwrap_or_default());
                text.line(format_args!(
                    "custom double2 mapOrigin = ({},{})",
                    at.x, at.y
                ))?;
                if let Some([[a, b], [c, d]]) = origin.turned_axes() {
                    text.line(format_args!(
                        "custom matrix2d mapAxes = (({a},{b}),({c},{d}))"
                    ))?;
                }
                text.line(format_args!(
                    "custom double2 mapUnitsPerMetre = ({},{})",
                    units.x, units.y
                ))?;
                text.line(format_args!("custom string crs = \"{crs}\""))?;
            }
            text.block("def Scope \"Materials\"", |text| {
                let mut materials = self.materials.iter();
                materials.try_for_each(|material| materials::write(material, &self.files, text))
            })?;
            text.block("class Scope \"Meshes\"", |text| self.write_meshes(text))?;
            text.block("def Scope \"Cameras\"", |text| {
                self.cameras_and_lights
                    .cameras
                    .iter()
                    .try_for_each(|view| cameras_and_lights::write_camera(view, text))
            })?;
            text.block("def Scope \"Lights\"", |text| {
                self.cameras_and_lights
                    .lights
                    .iter()
                    .try_for_each(|light| cameras_and_lights::write_light(light, text))
            })?;
            self.write_content(roots, text)
        })
    }

    fn write_meshes(&self, text: &mut UsdaWriter) -> WriteResult {
        let mut written = FxHashSet::default();
        for prototype in self.prototypes {
            if let PrototypeContent::Mesh(asset, _) = &prototype.content
                && written.insert(asset.id)
            {
                meshes::write_classes(asset, text)?;
            }
        }
        Ok(())
    }

    /// Writes the visible prims. The first instancer also holds the prototypes of all instancers,
    /// since prims beneath an instancer are not drawn in their own right.
    fn write_content(&self, roots: &[PointInstance], text: &mut UsdaWriter) -> WriteResult {
        let mut namer = Namer::default();
        for taken in ["Materials", "Meshes", "Cameras", "Lights"] {
            namer.unique(taken);
        }
        let mut uses = vec![0; self.prototypes.len()];
        roots.iter().for_each(|copy| uses[copy.prototype] += 1);
        let (single, repeated): (Vec<PointInstance>, Vec<PointInstance>);
        let instanced = if roots.len() <= MAX_ROOT_PRIMS {
            (single, repeated) = roots.iter().partition(|copy| uses[copy.prototype] == 1);
            &repeated
        } else {
            single = Vec::new();
            roots
        };
        let needed = self.needed(&single, instanced);
        let mut prototype_scope: Option<String> = None;
        let mut write_instancer =
            |parent: &str, name: &str, copies: &[PointInstance], text: &mut UsdaWriter| {
                text.block(format_args!("def PointInstancer \"{name}\""), |text| {
                    let is_first = prototype_scope.is_none();
                    let prototype_scope = prototype_scope
                        .get_or_insert_with(|| format!("{parent}/{name}/Prototypes"));
                    self.write_copies(copies, prototype_scope, text)?;
                    if is_first {
                        self.write_prototypes(&needed, prototype_scope, text)?;
                    }
                    Ok(())
                })
            };
        if !instanced.is_empty() {
            write_instancer("/Scene", &namer.unique("Plants"), instanced, text)?;
        }
        for copy in &single {
            let prototype = &self.prototypes[copy.prototype];
            let name = namer.unique(&prototype.name);
            text.block(format_args!("def Xform \"{name}\""), |text| {
                write_pose(copy, text)?;
                match &prototype.content {
                    PrototypeContent::Instancer(copies) => {
                        write_instancer(&format!("/Scene/{name}"), "Copies", copies, text)
                    }
                    PrototypeContent::Mesh(asset, materials) => {
                        self.write_levels(&prototype.name, asset, materials, text)
                    }
                }
            })?;
        }
        Ok(())
    }

    /// For each prototype, whether some instancer refers to it.
    fn needed(&self, single: &[PointInstance], instanced: &[PointInstance]) -> Vec<bool> {
        let mut needed = vec![false; self.prototypes.len()];
        instanced
            .iter()
            .for_each(|copy| needed[copy.prototype] = true);
        let inline: FxHashSet<usize> = single.iter().map(|copy| copy.prototype).collect();
        for (index, prototype) in self.prototypes.iter().enumerate().rev() {
            if let PrototypeContent::Instancer(copies) = &prototype.content
                && (needed[index] || inline.contains(&index))
            {
                copies.iter().for_each(|copy| needed[copy.prototype] = true);
            }
        }
        needed
    }

    /// Writes the prototypes that are `needed`, under the path `prototype_scope`.
    fn write_prototypes(
        &self,
        needed: &[bool],
        prototype_scope: &str,
        text: &mut UsdaWriter,
    ) -> WriteResult {
        let write = |prototype: &UsdPrototype, text: &mut UsdaWriter| match &prototype.content {
            PrototypeContent::Instancer(copies) => text
                .block("def PointInstancer \"Copies\"", |text| {
                    self.write_copies(copies, prototype_scope, text)
                }),
            PrototypeContent::Mesh(asset, materials) => {
                self.write_levels(&prototype.name, asset, materials, text)
            }
        };
        text.block("def Scope \"Prototypes\"", |text| {
            for (prototype, _) in self
                .prototypes
                .iter()
                .zip(needed)
                .filter(|(_, needed)| **needed)
            {
                let head = format!("def Xform \"{}\"", prototype.name);
                text.block(head, |text| write(prototype, text))?;
            }
            Ok(())
        })
    }

    fn write_levels(
        &self,
        name: &str,
        asset: &Asset,
        materials: &[Vec<usize>],
        text: &mut UsdaWriter,
    ) -> WriteResult {
        let write_level = |level: usize, text: &mut UsdaWriter| {
            let materials: Vec<_> = materials[level]
                .iter()
                .map(|&index| &self.materials[index])
                .collect();
            meshes::write_bound_mesh(name, (asset, level), &materials, text)
        };
        if materials.len() == 1 {
            return write_level(0, text);
        }
        let head = "def Xform \"Levels\" (variants = {string lod = \"LOD0\"}; prepend variantSets = \"lod\")";
        text.block(head, |text| {
            text.block("variantSet \"lod\" =", |text| {
                (0..materials.len()).try_for_each(|level| {
                    text.block(format_args!("\"LOD{level}\""), |text| {
                        write_level(level, text)
                    })
                })
            })
        })
    }

    fn write_copies(
        &self,
        copies: &[PointInstance],
        prototype_scope: &str,
        text: &mut UsdaWriter,
    ) -> WriteResult {
        let mut targets = Vec::new();
        let mut indices = FxHashMap::default();
        for copy in copies {
            indices.entry(copy.prototype).or_insert_with(|| {
                targets.push(format!(
                    "<{prototype_scope}/{}>",
                    self.prototypes[copy.prototype].name
                ));
                targets.len() - 1
            });
        }
        let poses = || copies.iter().map(|copy| copy.pose);
        text.array("rel prototypes", targets)?;
        text.array(
            "int[] protoIndices",
            copies.iter().map(|copy| indices[&copy.prototype]),
        )?;
        text.array(
            "point3f[] positions",
            poses().map(|pose| Tuple(pose.translation.to_array())),
        )?;
        text.array(
            "quath[] orientations",
            poses().map(|pose| quaternion(pose.rotation).rounded()),
        )?;
        if copies.len() <= MAX_PRECISE_INSTANCES {
            text.array(
                "quatf[] orientationsf",
                poses().map(|pose| quaternion(pose.rotation)),
            )?;
        }
        if poses().any(|pose| !pose.scale.abs_diff_eq(Vec3::ONE, 1e-6)) {
            text.array(
                "float3[] scales",
                poses().map(|pose| Tuple(pose.scale.to_array())),
            )?;
        }
        Ok(())
    }
}

fn write_pose(copy: &PointInstance, text: &mut UsdaWriter) -> WriteResult {
    text.line(format_args!(
        "float3 xformOp:translate = {}",
        Tuple(copy.pose.translation.to_array())
    ))?;
    text.line(format_args!(
        "quatf xformOp:orient = {}",
        quaternion(copy.pose.rotation)
    ))?;
    text.line(format_args!(
        "float3 xformOp:scale = {}",
        Tuple(copy.pose.scale.to_array())
    ))?;
    text.line("uniform token[] xformOpOrder = [\"xformOp:translate\", \"xformOp:orient\", \"xformOp:scale\"]")
}
