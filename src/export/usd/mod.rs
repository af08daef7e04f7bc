//! USD as text, with point instancers nested as the scene is.

mod materials;
mod meshes;
mod prototypes;
mod stage;
mod text;

use std::path::Path;

use glam::Vec3;
use rustc_hash::{FxHashMap, FxHashSet};

use super::appearance::{Appearance, Appearances, Tinting};
use super::catalog::{Asset, Catalog};

use super::bundle::{Bundle, Written};
use super::names::{Namer, plain_text};
use super::prepare::images;
use super::room::{check_disk, count};
use super::staging::Staging;
use crate::base::error::Result;

use crate::scene::{Paint, Scene};
use prototypes::{Content, Copy, Prototype, Prototypes};
use text::{Text, Tuple, quaternion};

/// Up to this many things at the top of the scene are prims of their own, which users can pick.
const MOST_PRIMS: usize = 200;
/// Up to this many copies get their rotations in single precision too. USD's usual half precision
/// is a twentieth of a degree, which adds up in a nested plant but is no matter in a large stand.
const MOST_PRECISE: usize = 100_000;

pub(super) fn write(catalog: Catalog, path: &Path) -> Result<()> {
    let Catalog {
        scene, layout, job, ..
    } = catalog;
    let bulk = catalog.stored_bulk();
    let bytes = 80.0 * bulk.vertices + 30.0 * bulk.triangles + 100.0 * layout.stored_members();
    let remedy = format!(
        "its meshes have {} triangles; use --max-triangles",
        count(bulk.triangles)
    );
    check_disk(path, bytes, &remedy)?;
    catalog.check_limits()?;

    let mut prototypes = Prototypes::new(catalog, Appearances::new(scene, Tinting::Baked, job));
    let top = prototypes.members(layout.groups.len() - 1, Paint::INHERIT)?;
    check_disk(path, bytes + prototypes.appearances.image_bytes(), &remedy)?;
    let mut bundle = Bundle::new(path, job);
    let layer = Layer {
        scene,
        staging: Staging::of(scene)?,
        files: images::write_beside(&prototypes.appearances.images, &mut bundle)?,
        materials: &prototypes.appearances.list,
        prototypes: &prototypes.list,
    };
    bundle.finish(|out| layer.write(&top, &mut Text::new(out, job)))
}

struct Layer<'a> {
    scene: &'a Scene,
    staging: Staging,
    files: Vec<String>,
    materials: &'a [Appearance],
    prototypes: &'a [Prototype],
}

impl Layer<'_> {
    fn write(&self, top: &[Copy], text: &mut Text) -> Written {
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
                self.staging
                    .views
                    .iter()
                    .try_for_each(|view| stage::write_camera(view, text))
            })?;
            text.block("def Scope \"Lights\"", |text| {
                self.staging
                    .lights
                    .iter()
                    .try_for_each(|light| stage::write_light(light, text))
            })?;
            self.write_content(top, text)
        })
    }

    fn write_meshes(&self, text: &mut Text) -> Written {
        let mut written = FxHashSet::default();
        for prototype in self.prototypes {
            if let Content::Mesh(asset, _) = &prototype.content
                && written.insert(asset.id)
            {
                meshes::write_classes(asset, text)?;
            }
        }
        Ok(())
    }

    /// Writes what is seen. The first instancer also holds the prototypes of all of them, since
    /// nothing beneath an instancer is drawn where it stands.
    fn write_content(&self, top: &[Copy], text: &mut Text) -> Written {
        let mut namer = Namer::default();
        for taken in ["Materials", "Meshes", "Cameras", "Lights"] {
            namer.unique(taken);
        }
        let mut uses = vec![0; self.prototypes.len()];
        top.iter().for_each(|copy| uses[copy.prototype] += 1);
        let (single, few): (Vec<Copy>, Vec<Copy>);
        let instanced = if top.len() <= MOST_PRIMS {
            (single, few) = top.iter().partition(|copy| uses[copy.prototype] == 1);
            &few
        } else {
            single = Vec::new();
            top
        };
        let needed = self.needed(&single, instanced);
        let mut shelf: Option<String> = None;
        let mut write_instancer = |parent: &str, name: &str, copies: &[Copy], text: &mut Text| {
            text.block(format_args!("def PointInstancer \"{name}\""), |text| {
                let is_first = shelf.is_none();
                let shelf = shelf.get_or_insert_with(|| format!("{parent}/{name}/Prototypes"));
                self.write_copies(copies, shelf, text)?;
                if is_first {
                    self.write_prototypes(&needed, shelf, text)?;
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
                    Content::Copies(copies) => {
                        write_instancer(&format!("/Scene/{name}"), "Copies", copies, text)
                    }
                    Content::Mesh(asset, materials) => {
                        self.write_levels(&prototype.name, asset, materials, text)
                    }
                }
            })?;
        }
        Ok(())
    }

    /// Which prototypes an instancer points to.
    fn needed(&self, single: &[Copy], instanced: &[Copy]) -> Vec<bool> {
        let mut needed = vec![false; self.prototypes.len()];
        instanced
            .iter()
            .for_each(|copy| needed[copy.prototype] = true);
        let inline: FxHashSet<usize> = single.iter().map(|copy| copy.prototype).collect();
        for (index, prototype) in self.prototypes.iter().enumerate().rev() {
            if let Content::Copies(copies) = &prototype.content
                && (needed[index] || inline.contains(&index))
            {
                copies.iter().for_each(|copy| needed[copy.prototype] = true);
            }
        }
        needed
    }

    /// Writes the prototypes that are `needed`. `shelf` is the path of their scope.
    fn write_prototypes(&self, needed: &[bool], shelf: &str, text: &mut Text) -> Written {
        let write = |prototype: &Prototype, text: &mut Text| match &prototype.content {
            Content::Copies(copies) => text.block("def PointInstancer \"Copies\"", |text| {
                self.write_copies(copies, shelf, text)
            }),
            Content::Mesh(asset, materials) => {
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
        text: &mut Text,
    ) -> Written {
        let write_level = |level: usize, text: &mut Text| {
            let materials: Vec<_> = materials[level]
                .iter()
                .map(|&index| &self.materials[index])
                .collect();
            meshes::write_dressed(name, (asset, level), &materials, text)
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

    fn write_copies(&self, copies: &[Copy], shelf: &str, text: &mut Text) -> Written {
        let mut targets = Vec::new();
        let mut indices = FxHashMap::default();
        for copy in copies {
            indices.entry(copy.prototype).or_insert_with(|| {
                targets.push(format!(
                    "<{shelf}/{}>",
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
        if copies.len() <= MOST_PRECISE {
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

fn write_pose(copy: &Copy, text: &mut Text) -> Written {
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
