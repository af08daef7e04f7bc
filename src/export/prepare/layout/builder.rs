//! Walks the scene's prototypes and partitions them into models and groups.

use rustc_hash::FxHashMap;

use super::plant_detection::{detect_plants, is_upright};
use super::totals::{CLUMP_TRIANGLES, ContentKind, GeometryTotals, SceneTotals};
use super::{
    ExportLayout, ExportModel, InstanceGroup, LayoutItem, ModelId, ModelKind, Placed, PlacedTarget,
};
use crate::base::error::Result;
use crate::base::job::{Job, with_stack};
use crate::export::names::identifier;
use crate::export::prepare::palette::Palette;
use crate::scene::{MeshKind, PrototypeId, Role, Scene, Shape, Target, is_visible};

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

/// The kind of parent under which a target was found.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum ParentKind {
    Site,
    Stand,
    Plant,
}

pub(super) struct LayoutBuilder<'a> {
    scene: &'a Scene,
    totals: &'a SceneTotals,
    limits: BakeLimits,
    job: &'a Job,
    layout: ExportLayout,
    items: FxHashMap<(Target, ParentKind), LayoutItem>,
    models: FxHashMap<Target, ModelId>,
}

impl<'a> LayoutBuilder<'a> {
    pub fn new(
        scene: &'a Scene,
        totals: &'a SceneTotals,
        limits: BakeLimits,
        job: &'a Job,
    ) -> Self {
        LayoutBuilder {
            scene,
            totals,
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
            _ => self.partition_site(self.collect_pieces(root)?, "Plant", ParentKind::Site)?,
        };
        self.group("Scene", members);
        self.layout.visible_prototypes = self.totals.visible_prototypes();
        Ok(self.layout)
    }

    /// A prototype's visible instances.
    fn visible_pieces(&self, id: PrototypeId) -> impl Iterator<Item = PlacedTarget> + use<'a> {
        let (scene, totals) = (self.scene, self.totals);
        let instances = scene.prototype(id).instances.iter();
        instances
            .map(move |instance| PlacedTarget::of(instance, scene))
            .filter(move |piece| {
                totals.get(piece.item).triangles > 0.0 && is_visible(&piece.transform)
            })
    }

    /// Collects a prototype's visible instances, after reserving memory to partition them.
    fn collect_pieces(&self, id: PrototypeId) -> Result<Vec<PlacedTarget>> {
        /// Partitioning moves the pieces through a few lists that grow by doubling.
        const LISTS: usize = 5;
        let count = self.scene.prototype(id).instances.len();
        self.job
            .reserve((LISTS * count * size_of::<PlacedTarget>()) as u64)?;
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

    /// Partitions pieces into scenery, stands, whole plants, and loose organs that form one more
    /// plant.
    fn partition_site(
        &mut self,
        pieces: Vec<PlacedTarget>,
        name: &str,
        parent: ParentKind,
    ) -> Result<Vec<Placed<LayoutItem>>> {
        let (terrain, pieces): (Vec<PlacedTarget>, Vec<PlacedTarget>) = pieces
            .into_iter()
            .partition(|piece| self.is_terrain(piece.item));
        let (mut separate, plants): (Vec<PlacedTarget>, Vec<PlacedTarget>) =
            pieces.into_iter().partition(|piece| {
                self.is_site(piece.item, parent)
                    || self.is_scenery(self.skip_wrappers(*piece).0.item)
            });
        let free = detect_plants(&plants, self.totals);
        let mut loose = Vec::new();
        for (piece, free) in plants.into_iter().zip(free) {
            if free { &mut separate } else { &mut loose }.push(piece);
        }
        // A lone upright piece is a plant as it is. A tilted one is baked with its transform.
        if let [only] = loose[..]
            && is_upright(&only)
        {
            separate.push(only);
            loose.clear();
        }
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

    fn is_site(&self, target: Target, parent: ParentKind) -> bool {
        let threshold = match parent {
            ParentKind::Site => ContentKind::Tuft,
            ParentKind::Stand | ParentKind::Plant => ContentKind::Site,
        };
        self.totals.get(target).content >= threshold
    }

    fn is_terrain(&self, target: Target) -> bool {
        matches!(target, Target::Shape(_)) && self.totals.get(target).content == ContentKind::Site
    }

    fn is_scenery(&self, target: Target) -> bool {
        match target {
            Target::Shape(id) => match self.scene.shape(id) {
                Shape::Ground(_) => true,
                Shape::Mesh(mesh) => {
                    matches!(mesh.kind, MeshKind::InfinitePlane | MeshKind::Scenery)
                }
            },
            Target::Prototype(id) => self.scene.prototype(id).role == Role::Scenery,
        }
    }

    /// Skips prototypes that hold a single instance, so that copies which differ only in size, lean
    /// or colour share a model. Also returns the first non-empty name on the way.
    fn skip_wrappers(&self, mut piece: PlacedTarget) -> (PlacedTarget, &'a str) {
        let mut name = "";
        while let Target::Prototype(id) = piece.item {
            let prototype = self.scene.prototype(id);
            if name.is_empty() {
                name = &prototype.name;
            }
            let ([only], Role::Part | Role::Scenery) = (&prototype.instances[..], prototype.role)
            else {
                return (piece, name);
            };
            let inner = PlacedTarget::of(only, self.scene);
            if !is_upright(&inner) && self.totals.get(inner.item).uses == 1 {
                return (piece, name);
            }
            piece = piece.then(inner);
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
        let is_site = self.is_site(target, parent);
        let max_triangles = match parent {
            ParentKind::Plant => self.limits.part,
            _ => self.limits.plant,
        };
        let members = if !is_site && self.is_scenery(target) {
            return Ok(self.single_model(target, name, parent));
        } else if is_site && self.scene.prototype(id).role == Role::Stand {
            let members = self.stand(id)?;
            return Ok(self.group(&identifier(name, "Stand"), members));
        } else if is_site || self.is_grove(id, parent)? {
            self.partition_site(self.collect_pieces(id)?, name, parent)?
        } else if self.totals.get(target).triangles <= max_triangles {
            return Ok(self.single_model(target, name, parent));
        } else {
            return self.plant(self.collect_pieces(id)?, name, max_triangles);
        };
        Ok(self.group(name, members))
    }

    /// Whether a prototype that is not a stand still holds several whole plants, or a building.
    fn is_grove(&self, id: PrototypeId, parent: ParentKind) -> Result<bool> {
        let triangles = self.totals.get(Target::Prototype(id)).triangles;
        if parent == ParentKind::Plant
            || (parent == ParentKind::Stand && triangles <= CLUMP_TRIANGLES)
        {
            return Ok(false);
        }
        let pieces = self.collect_pieces(id)?;
        let free = detect_plants(&pieces, self.totals);
        let standing = pieces.iter().zip(free).filter(|(_, free)| *free);
        let standing: f64 = standing
            .map(|(piece, _)| self.totals.get(piece.item).triangles)
            .sum();
        Ok(standing > 0.9 * triangles || pieces.iter().any(|piece| self.is_scenery(piece.item)))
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
                Target::Prototype(id) if self.totals.get(piece.item).uses == 1 => {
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
        let planted = parent == ParentKind::Stand && !self.is_site(target, parent);
        let kind = if self.is_scenery(target) && !planted {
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
            sum.add(self.totals.get(piece.item), &piece.transform);
        }
        sum
    }
}
