//! Lists what the point instancers place. An instancer can give a copy neither materials nor
//! shear, so each colouring and each shear of a model or group is a prototype of its own.

use std::rc::Rc;

use glam::Quat;
use rustc_hash::FxHashMap;

use crate::base::error::Result;
use crate::base::job::with_stack;
use crate::export::appearance::Appearances;
use crate::export::catalog::{Asset, Catalog, too_far};
use crate::export::names::Namer;
use crate::export::prepare::layout::{Item, ModelId, Placed};
use crate::export::prepare::pose::{Pose, Warp};
use crate::scene::Paint;
use crate::scene::is_visible;

pub(super) struct Prototype {
    pub name: String,
    pub content: Content,
}

pub(super) enum Content {
    /// A mesh, with the materials of each of its levels.
    Mesh(Rc<Asset>, Vec<Vec<usize>>),
    Copies(Vec<Copy>),
}

/// One use of a prototype. A negative scale mirrors it.
#[derive(Clone, Copy)]
pub(super) struct Copy {
    pub prototype: usize,
    pub pose: Pose,
}

pub(super) struct Prototypes<'a> {
    pub catalog: Catalog<'a>,
    pub appearances: Appearances<'a>,
    /// Each comes after all that it holds.
    pub list: Vec<Prototype>,
    by_paint: FxHashMap<(Item, Paint), usize>,
    by_materials: FxHashMap<(usize, Vec<Vec<usize>>), usize>,
    warped: FxHashMap<(usize, bool, Option<[i32; 4]>), usize>,
    namer: Namer,
}

impl<'a> Prototypes<'a> {
    pub fn new(catalog: Catalog<'a>, appearances: Appearances<'a>) -> Self {
        Prototypes {
            catalog,
            appearances,
            list: Vec::new(),
            by_paint: FxHashMap::default(),
            by_materials: FxHashMap::default(),
            warped: FxHashMap::default(),
            namer: Namer::default(),
        }
    }

    /// The members of a group in a copy that has `paint`.
    pub fn members(&mut self, group: usize, paint: Paint) -> Result<Vec<Copy>> {
        let (job, members) = (self.catalog.job, &self.catalog.layout.groups[group].members);
        job.reserve((members.len() * size_of::<Copy>()) as u64)?;
        let mut copies = Vec::with_capacity(members.len());
        for member in members
            .iter()
            .filter(|member| is_visible(&member.transform))
        {
            job.checkpoint()?;
            let paint = paint.then(member.paint);
            copies.push(self.copy(Placed { paint, ..*member })?);
        }
        Ok(copies)
    }

    fn copy(&mut self, member: Placed<Item>) -> Result<Copy> {
        let mut prototype = self.prototype(member.what, member.paint)?;
        let (mut pose, warp) = Pose::split(&member.transform);
        if !pose.is_finite() {
            return Err(too_far(&self.list[prototype].name));
        }
        match warp.turn {
            Some(turn) => prototype = self.turned(prototype, warp, turn),
            None if warp.mirrored => pose.scale.x = -pose.scale.x,
            None => {}
        }
        Ok(Copy { prototype, pose })
    }

    fn prototype(&mut self, item: Item, paint: Paint) -> Result<usize> {
        if let Some(&index) = self.by_paint.get(&(item, paint)) {
            return Ok(index);
        }
        let index = match item {
            Item::Model(model) => self.mesh(model, paint)?,
            Item::Group(group) => {
                let copies = with_stack(|| self.members(group as usize, paint))?;
                let layout = self.catalog.layout;
                self.add(&layout.groups[group as usize].name, Content::Copies(copies))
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
        let index = self.add(&asset.species, Content::Mesh(asset.clone(), key.1.clone()));
        self.by_materials.insert(key, index);
        Ok(index)
    }

    /// A prototype that holds one warped copy of another.
    fn turned(&mut self, prototype: usize, warp: Warp, rotation: Quat) -> usize {
        let key = (prototype, warp.mirrored, warp.key().1);
        if let Some(&index) = self.warped.get(&key) {
            return index;
        }
        let pose = Pose {
            translation: glam::Vec3::ZERO,
            rotation,
            scale: warp.mirror(),
        };
        let name = format!("{}_sheared", self.list[prototype].name);
        let index = self.add(&name, Content::Copies(vec![Copy { prototype, pose }]));
        self.warped.insert(key, index);
        index
    }

    fn add(&mut self, name: &str, content: Content) -> usize {
        let name = self.namer.unique(name);
        self.list.push(Prototype { name, content });
        self.list.len() - 1
    }
}
