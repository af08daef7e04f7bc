//! Walks the scene's prototypes and partitions them into models and groups.

use rustc_hash::FxHashMap;

use super::{
    ExportLayout, ExportModel, InstanceGroup, LayoutItem, ModelId, ModelKind, Placed, PlacedTarget,
};
use crate::base::error::Result;
use crate::base::job::{Job, with_stack};
use crate::export::names::identifier;
use crate::export::prepare::palette::Palette;
use crate::scene::{
    GeometryTotals, InstanceKind, ParentKind, PrototypeId, Role, Scene, Shape, Target,
};

/// In a plant that is split, a shape with fewer copies than this is baked with its neighbours.
const MIN_COPIES: usize = 16;

/// The maximum number of triangles that are baked into one model.
#[derive(Clone, Copy, Debug)]
pub(super) struct BakeLimits {
    pub plant: f64,
    /// The maximum for each part of a plant that exceeds `plant`.
    part: f64,
}

impl BakeLimits {
    pub const WHOLE: BakeLimits = BakeLimits {
        plant: f64::INFINITY,
        part: f64::INFINITY,
    };
    pub const SPLIT: [BakeLimits; 3] = [
        BakeLimits {
            plant: 4e6,
            part: 1e5,
        },
        BakeLimits {
            plant: 2e4,
            part: 2e4,
        },
        BakeLimits {
            plant: 1e3,
            part: 1e3,
        },
    ];
}

pub(super) struct LayoutBuilder<'a> {
    scene: &'a Scene,
    limits: BakeLimits,
    job: &'a Job,
    layout: ExportLayout,
    items: FxHashMap<(Target, ParentKind), LayoutItem>,
    models: FxHashMap<Target, ModelId>,
}

impl<'a> LayoutBuilder<'a> {
    pub fn new(scene: &'a Scene, limits: BakeLimits, job: &'a Job) -> Self {
        LayoutBuilder {
            scene,
            limits,
            job,
            layout: ExportLayout::default(),
            items: FxHashMap::default(),
            models: FxHashMap::default(),
        }
    }

    pub fn build(mut self) -> Result<ExportLayout> {
        let root = self.scene.root();
        let members = match self.scene.prototype(root).role {
            Role::Stand => self.stand(root)?,
            _ => self.partition_site(root, "Plant", ParentKind::Site)?,
        };
        self.group("Scene", members);
        Ok(self.layout)
    }

    /// A prototype's visible instances.
    fn visible_pieces(&self, id: PrototypeId) -> impl Iterator<Item = PlacedTarget> + use<'a> {
        let scene = self.scene;
        let instances = scene.visible_instances(id);
        instances.map(move |instance| PlacedTarget::of(instance, scene))
    }

    /// Reserves the memory to classify and partition a prototype's instances.
    fn reserve_pieces(&self, id: PrototypeId) -> Result<()> {
        /// The pieces go through a few lists that grow by doubling.
        const LISTS: usize = 5;
        let count = self.scene.prototype(id).instances.len();
        self.job
            .reserve((LISTS * count * size_of::<PlacedTarget>()) as u64)
    }

    fn collect_pieces(&self, id: PrototypeId) -> Result<Vec<PlacedTarget>> {
        self.reserve_pieces(id)?;
        Ok(self.visible_pieces(id).collect())
    }

    fn stand(&mut self, id: PrototypeId) -> Result<Vec<Placed<LayoutItem>>> {
        let count = self.scene.prototype(id).instances.len();
        self.job
            .reserve((count * size_of::<Placed<LayoutItem>>()) as u64)?;
        let mut members = Vec::with_capacity(count);
        for piece in self.visible_pieces(id) {
            members.push(self.member(piece, ParentKind::Stand)?);
        }
        Ok(members)
    }

    /// Partitions a prototype into group members: one for its terrain, one for each stand, building
    /// or whole plant, and one for all its loose organs.
    fn partition_site(
        &mut self,
        id: PrototypeId,
        name: &str,
        parent: ParentKind,
    ) -> Result<Vec<Placed<LayoutItem>>> {
        self.reserve_pieces(id)?;
        let kinds = self.scene.instance_kinds(id, parent);
        let of_kind = |wanted: InstanceKind| {
            let pieces = self.visible_pieces(id).zip(&kinds);
            pieces.filter_map(move |(piece, &kind)| (kind == wanted).then_some(piece))
        };
        let terrain: Vec<_> = of_kind(InstanceKind::Terrain).collect();
        let separate = [
            InstanceKind::Landscape,
            InstanceKind::Plant,
            InstanceKind::OnlyPlant,
        ];
        let separate: Vec<_> = separate.into_iter().flat_map(of_kind).collect();
        let loose: Vec<_> = of_kind(InstanceKind::Organ).collect();
        let mut members = Vec::with_capacity(separate.len() + 2);
        if !terrain.is_empty() {
            let model = self.model(terrain, "Terrain", ModelKind::Scenery);
            members.push(Placed::identity(LayoutItem::Model(model)));
        }
        for piece in separate {
            members.push(self.member(piece, parent)?);
        }
        if !loose.is_empty() {
            members.push(Placed::identity(self.plant(
                loose,
                name,
                self.limits.plant,
            )?));
        }
        Ok(members)
    }

    /// Skips prototypes that hold a single instance, so that copies which differ only in size, lean
    /// or colour share a model. Also returns the first non-empty name on the way.
    fn skip_wrappers(&self, mut piece: PlacedTarget) -> (PlacedTarget, &'a str) {
        let mut name = "";
        while let Target::Prototype(id) = piece.item {
            if name.is_empty() {
                name = &self.scene.prototype(id).name;
            }
            let Some(inner) = self.scene.wrapped_instance(id) else {
                return (piece, name);
            };
            piece = piece.then(PlacedTarget::of(inner, self.scene));
        }
        if let (true, Target::Shape(id)) = (name.is_empty(), piece.item) {
            name = match self.scene.shape(id) {
                Shape::Mesh(mesh) => mesh.name,
                Shape::Ground(_) => "Terrain",
            };
        }
        (piece, name)
    }

    fn member(&mut self, piece: PlacedTarget, parent: ParentKind) -> Result<Placed<LayoutItem>> {
        self.job.checkpoint()?;
        let (piece, name) = self.skip_wrappers(piece);
        let key = (piece.item, parent);
        if let Some(&item) = self.items.get(&key) {
            return Ok(piece.with_item(item));
        }
        let item = with_stack(|| self.item(piece.item, name, parent))?;
        self.items.insert(key, item);
        Ok(piece.with_item(item))
    }

    fn item(&mut self, target: Target, name: &str, parent: ParentKind) -> Result<LayoutItem> {
        let Target::Prototype(id) = target else {
            return Ok(self.single_model(target, name, parent));
        };
        let is_site = self.scene.is_site(target, parent);
        let max_triangles = match parent {
            ParentKind::Plant => self.limits.part,
            _ => self.limits.plant,
        };
        let members = if !is_site && self.scene.is_scenery(target) {
            return Ok(self.single_model(target, name, parent));
        } else if is_site && self.scene.prototype(id).role == Role::Stand {
            let members = self.stand(id)?;
            return Ok(self.group(&identifier(name, "Stand"), members));
        } else if is_site || self.scene.is_grove(id, parent, self.job)? {
            self.partition_site(id, name, parent)?
        } else if self.scene.totals(target).triangles <= max_triangles {
            return Ok(self.single_model(target, name, parent));
        } else {
            return self.plant(self.collect_pieces(id)?, name, max_triangles);
        };
        Ok(self.group(name, members))
    }

    /// One model of `pieces` if they fit in `max_triangles`, or else a group of their parts.
    fn plant(
        &mut self,
        pieces: Vec<PlacedTarget>,
        name: &str,
        max_triangles: f64,
    ) -> Result<LayoutItem> {
        if self.sum_totals(&pieces).triangles <= max_triangles {
            return Ok(LayoutItem::Model(self.model(
                pieces,
                name,
                ModelKind::Plant,
            )));
        }
        let parts = self.inline_unshared(pieces)?;
        let mut copies: FxHashMap<Target, usize> = FxHashMap::default();
        for part in &parts {
            *copies.entry(part.item).or_default() += 1;
        }
        let (mut members, mut rest) = (Vec::new(), Vec::new());
        for part in parts {
            if matches!(part.item, Target::Shape(_)) && copies[&part.item] < MIN_COPIES {
                rest.push(part);
            } else {
                members.push(self.member(part, ParentKind::Plant)?);
            }
        }
        if !rest.is_empty() {
            let model = self.model(rest, name, ModelKind::Plant);
            members.push(Placed::identity(LayoutItem::Model(model)));
        }
        Ok(self.group(name, members))
    }

    /// Replaces each prototype that is used only once by its instances.
    fn inline_unshared(&self, mut pending: Vec<PlacedTarget>) -> Result<Vec<PlacedTarget>> {
        let mut parts = Vec::new();
        while let Some(piece) = pending.pop() {
            match piece.item {
                Target::Prototype(id) if self.scene.totals(piece.item).uses == 1 => {
                    pending.extend(
                        self.collect_pieces(id)?
                            .into_iter()
                            .map(|inner| piece.then(inner)),
                    );
                }
                _ => parts.push(piece),
            }
        }
        Ok(parts)
    }

    fn single_model(&mut self, target: Target, name: &str, parent: ParentKind) -> LayoutItem {
        if let Some(&model) = self.models.get(&target) {
            return LayoutItem::Model(model);
        }
        // A mesh from a file counts as a plant if a stand places it.
        let planted = parent == ParentKind::Stand && !self.scene.is_site(target, parent);
        let kind = if self.scene.is_scenery(target) && !planted {
            ModelKind::Scenery
        } else {
            ModelKind::Plant
        };
        let model = self.model(vec![Placed::identity(target)], name, kind);
        self.models.insert(target, model);
        LayoutItem::Model(model)
    }

    fn model(&mut self, pieces: Vec<PlacedTarget>, name: &str, kind: ModelKind) -> ModelId {
        self.layout.models.push(ExportModel {
            name: identifier(name, "Plant"),
            kind,
            totals: self.sum_totals(&pieces),
            pieces,
        });
        ModelId(self.layout.models.len() as u32 - 1)
    }

    fn group(&mut self, name: &str, mut members: Vec<Placed<LayoutItem>>) -> LayoutItem {
        let palette = Palette::of(members.iter().map(|member| member.paint), self.scene);
        for member in &mut members {
            member.paint = palette.nearest(member.paint);
        }
        let name = identifier(name, "Group");
        self.layout.groups.push(InstanceGroup { name, members });
        LayoutItem::Group(self.layout.groups.len() as u32 - 1)
    }

    fn sum_totals(&self, pieces: &[PlacedTarget]) -> GeometryTotals {
        let mut sum = GeometryTotals::default();
        for piece in pieces {
            sum.add(self.scene.totals(piece.item), &piece.transform);
        }
        sum
    }
}
