//! The prototypes of the point instancers. An instancer can give a copy neither materials nor
//! shear, so each set of materials and each shear of a model or group is a prototype of its own.

use std::rc::Rc;

use glam::Quat;
use rustc_hash::FxHashMap;

use crate::base::error::Result;
use crate::base::job::with_stack;
use crate::export::appearance::Appearances;
use crate::export::catalog::{Asset, Catalog, overflow_error};
use crate::export::names::Namer;
use crate::export::prepare::layout::{LayoutItem, ModelId, Placed};
use crate::export::prepare::pose::{PreTransform, TrsPose};
use crate::scene::Paint;
use crate::scene::is_visible;

pub(super) struct UsdPrototype {
    pub name: String,
    pub content: PrototypeContent,
}

pub(super) enum PrototypeContent {
    /// A mesh, with the materials of each of its levels.
    Mesh(Rc<Asset>, Vec<Vec<usize>>),
    Instancer(Vec<PointInstance>),
}

/// One instance of a prototype. A negative scale mirrors it.
#[derive(Clone, Copy)]
pub(super) struct PointInstance {
    pub prototype: usize,
    pub pose: TrsPose,
}

pub(super) struct UsdPrototypes<'a> {
    pub catalog: Catalog<'a>,
    pub appearances: Appearances<'a>,
    /// In topological order: a prototype comes after the prototypes that it instances.
    pub list: Vec<UsdPrototype>,
    by_paint: FxHashMap<(LayoutItem, Paint), usize>,
    by_materials: FxHashMap<(usize, Vec<Vec<usize>>), usize>,
    pre_transformed: FxHashMap<(usize, bool, Option<[i32; 4]>), usize>,
    namer: Namer,
}

impl<'a> UsdPrototypes<'a> {
    pub fn new(catalog: Catalog<'a>, appearances: Appearances<'a>) -> Self {
        UsdPrototypes {
            catalog,
            appearances,
            list: Vec::new(),
            by_paint: FxHashMap::default(),
            by_materials: FxHashMap::default(),
            pre_transformed: FxHashMap::default(),
            namer: Namer::default(),
        }
    }

    /// The members of a group in a copy that has `paint`.
    pub fn members(&mut self, group: usize, paint: Paint) -> Result<Vec<PointInstance>> {
        let (job, members) = (self.catalog.job, &self.catalog.layout.groups[group].members);
        job.reserve((members.len() * size_of::<PointInstance>()) as u64)?;
        let mut copies = Vec::with_capacity(members.len());
        for member in members
            .iter()
            .filter(|member| is_visible(&member.transform))
        {
            job.checkpoint()?;
            let paint = paint.then(member.paint);
            copies.push(self.instance(Placed { paint, ..*member })?);
        }
        Ok(copies)
    }

    fn instance(&mut self, member: Placed<LayoutItem>) -> Result<PointInstance> {
        let mut prototype = self.prototype(member.item, member.paint)?;
        let (mut pose, pre_transform) = TrsPose::decompose(&member.transform);
        if !pose.is_finite() {
            return Err(overflow_error(&self.list[prototype].name));
        }
        match pre_transform.rotation {
            Some(rotation) => {
                prototype = self.with_pre_transform(prototype, pre_transform, rotation)
            }
            None if pre_transform.mirrored => pose.scale.x = -pose.scale.x,
            None => {}
        }
        Ok(PointInstance { prototype, pose })
    }

    fn prototype(&mut self, item: LayoutItem, paint: Paint) -> Result<usize> {
        if let Some(&index) = self.by_paint.get(&(item, paint)) {
            return Ok(index);
        }
        let index = match item {
            LayoutItem::Model(model) => self.mesh(model, paint)?,
            LayoutItem::Group(group) => {
                let copies = with_stack(|| self.members(group as usize, paint))?;
                let layout = self.catalog.layout;
                self.add(
                    &layout.groups[group as usize].name,
                    PrototypeContent::Instancer(copies),
                )
            }
        };
        self.by_paint.insert((item, paint), index);
        Ok(index)
    }

    fn mesh(&mut self, model: ModelId, paint: Paint) -> Result<usize> {
        let asset = self.catalog.asset(model, paint)?;
        let materials =
            (0..asset.levels.len()).map(|level| self.appearances.of_level(&asset, level, paint));
        let key = (asset.id, materials.collect::<Result<Vec<_>>>()?);
        if let Some(&index) = self.by_materials.get(&key) {
            return Ok(index);
        }
        let index = self.add(
            &asset.species,
            PrototypeContent::Mesh(asset.clone(), key.1.clone()),
        );
        self.by_materials.insert(key, index);
        Ok(index)
    }

    /// A prototype that holds one instance of another, with a pre-transform applied.
    fn with_pre_transform(
        &mut self,
        prototype: usize,
        pre_transform: PreTransform,
        rotation: Quat,
    ) -> usize {
        let key = (prototype, pre_transform.mirrored, pre_transform.key().1);
        if let Some(&index) = self.pre_transformed.get(&key) {
            return index;
        }
        let pose = TrsPose {
            translation: glam::Vec3::ZERO,
            rotation,
            scale: pre_transform.mirror(),
        };
        let name = format!("{}_sheared", self.list[prototype].name);
        let index = self.add(
            &name,
            PrototypeContent::Instancer(vec![PointInstance { prototype, pose }]),
        );
        self.pre_transformed.insert(key, index);
        index
    }

    fn add(&mut self, name: &str, content: PrototypeContent) -> usize {
        let name = self.namer.unique(name);
        self.list.push(UsdPrototype { name, content });
        self.list.len() - 1
    }
}
