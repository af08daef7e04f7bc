//! Walks the scene's prototypes and sorts them into models and groups.

use rustc_hash::FxHashMap;

use super::census::{CLUMP_TRIANGLES, Census, Holds, Tally};
use super::standing::{free_standing, is_upright};
use super::{Group, Item, Kind, Layout, Model, ModelId, Piece, Placed};
use crate::base::error::Result;
use crate::base::job::{Job, with_stack};
use crate::export::names::identifier;
use crate::export::prepare::palette::Palette;
use crate::scene::{Form, PrototypeId, Role, Scene, Shape, Target, is_visible};

/// In a plant that is taken apart, a shape with fewer copies than this is baked with its neighbours.
const LEAST_COPIES: usize = 16;

/// The most triangles that are baked into one model.
#[derive(Clone, Copy, Debug)]
pub(super) struct Grain {
    pub plant: f64,
    /// Of a part of a plant that is heavier than that.
    part: f64,
}

impl Grain {
    pub const WHOLE: Grain = Grain {
        plant: f64::INFINITY,
        part: f64::INFINITY,
    };
    pub const SPLIT: [Grain; 3] = [
        Grain {
            plant: 4e6,
            part: 1e5,
        },
        Grain {
            plant: 2e4,
            part: 2e4,
        },
        Grain {
            plant: 1e3,
            part: 1e3,
        },
    ];
}

/// Where a target was met.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Within {
    Site,
    Stand,
    Plant,
}

pub(super) struct Arranger<'a> {
    scene: &'a Scene,
    census: &'a Census,
    grain: Grain,
    job: &'a Job,
    layout: Layout,
    items: FxHashMap<(Target, Within), Item>,
    models: FxHashMap<Target, ModelId>,
}

impl<'a> Arranger<'a> {
    pub fn new(scene: &'a Scene, census: &'a Census, grain: Grain, job: &'a Job) -> Self {
        Arranger {
            scene,
            census,
            grain,
            job,
            layout: Layout::default(),
            items: FxHashMap::default(),
            models: FxHashMap::default(),
        }
    }

    pub fn arrange(mut self) -> Result<Layout> {
        let root = self.scene.root();
        let members = match self.scene.prototype(root).role {
            Role::Stand => self.stand(root)?,
            _ => self.site(self.list(root)?, "Plant", Within::Site)?,
        };
        self.group("Scene", members);
        self.layout.shows = self.census.shows();
        Ok(self.layout)
    }

    /// What can be seen of a prototype's instances.
    fn pieces(&self, id: PrototypeId) -> impl Iterator<Item = Piece> + use<'a> {
        let (scene, census) = (self.scene, self.census);
        let instances = scene.prototype(id).instances.iter();
        instances
            .map(move |instance| Piece::of(instance, scene))
            .filter(move |piece| {
                census.get(piece.what).triangles > 0.0 && is_visible(&piece.transform)
            })
    }

    /// The same as a list, if there is room to sort it.
    fn list(&self, id: PrototypeId) -> Result<Vec<Piece>> {
        /// Sorting moves the pieces through a few lists that grow by doubling.
        const LISTS: usize = 5;
        let count = self.scene.prototype(id).instances.len();
        self.job
            .reserve((LISTS * count * size_of::<Piece>()) as u64)?;
        Ok(self.pieces(id).collect())
    }

    fn stand(&mut self, id: PrototypeId) -> Result<Vec<Placed<Item>>> {
        let count = self.scene.prototype(id).instances.len();
        self.job
            .reserve((count * size_of::<Placed<Item>>()) as u64)?;
        let mut members = Vec::with_capacity(count);
        for piece in self.pieces(id) {
            members.push(self.member(piece, Within::Stand)?);
        }
        Ok(members)
    }

    /// Sorts pieces into scenery, stands, whole plants, and the loose organs of one more plant.
    fn site(
        &mut self,
        pieces: Vec<Piece>,
        name: &str,
        within: Within,
    ) -> Result<Vec<Placed<Item>>> {
        let (terrain, pieces): (Vec<Piece>, Vec<Piece>) = pieces
            .into_iter()
            .partition(|piece| self.is_terrain(piece.what));
        let (mut apart, plants): (Vec<Piece>, Vec<Piece>) = pieces.into_iter().partition(|piece| {
            self.is_site(piece.what, within) || self.is_scenery(self.unwrap(*piece).0.what)
        });
        let free = free_standing(&plants, self.census);
        let mut loose = Vec::new();
        for (piece, free) in plants.into_iter().zip(free) {
            if free { &mut apart } else { &mut loose }.push(piece);
        }
        // A single prototype is a plant as it is, unless its own frame lies on its side.
        if let [only] = loose[..]
            && is_upright(&only)
        {
            apart.push(only);
            loose.clear();
        }
        let mut members = Vec::with_capacity(apart.len() + 2);
        if !terrain.is_empty() {
            let model = self.model(terrain, "Terrain", Kind::Scenery);
            members.push(Placed::plain(Item::Model(model)));
        }
        for piece in apart {
            members.push(self.member(piece, within)?);
        }
        if !loose.is_empty() {
            members.push(Placed::plain(self.plant(loose, name, self.grain.plant)?));
        }
        Ok(members)
    }

    fn is_site(&self, target: Target, within: Within) -> bool {
        let least = match within {
            Within::Site => Holds::Tuft,
            Within::Stand | Within::Plant => Holds::Site,
        };
        self.census.get(target).holds >= least
    }

    fn is_terrain(&self, target: Target) -> bool {
        matches!(target, Target::Shape(_)) && self.census.get(target).holds == Holds::Site
    }

    fn is_scenery(&self, target: Target) -> bool {
        match target {
            Target::Shape(id) => match self.scene.shape(id) {
                Shape::Ground(_) => true,
                Shape::Mesh(mesh) => matches!(mesh.form, Form::Endless | Form::Scenery),
            },
            Target::Prototype(id) => self.scene.prototype(id).role == Role::Scenery,
        }
    }

    /// Looks through prototypes that hold one thing, so that copies which differ only in size, lean
    /// or colour share a model. Also gives the most telling name on the way.
    fn unwrap(&self, mut piece: Piece) -> (Piece, &'a str) {
        let mut name = "";
        while let Target::Prototype(id) = piece.what {
            let prototype = self.scene.prototype(id);
            if name.is_empty() {
                name = &prototype.name;
            }
            let ([only], Role::Part | Role::Scenery) = (&prototype.instances[..], prototype.role)
            else {
                return (piece, name);
            };
            let inner = Piece::of(only, self.scene);
            if !is_upright(&inner) && self.census.get(inner.what).uses == 1 {
                return (piece, name);
            }
            piece = piece.then(inner);
        }
        if let (true, Target::Shape(id)) = (name.is_empty(), piece.what) {
            name = match self.scene.shape(id) {
                Shape::Mesh(mesh) => mesh.name,
                Shape::Ground(_) => "Terrain",
            };
        }
        (piece, name)
    }

    fn member(&mut self, piece: Piece, within: Within) -> Result<Placed<Item>> {
        self.job.checkpoint()?;
        let (piece, name) = self.unwrap(piece);
        let key = (piece.what, within);
        if let Some(&item) = self.items.get(&key) {
            return Ok(piece.holding(item));
        }
        let item = with_stack(|| self.item(piece.what, name, within))?;
        self.items.insert(key, item);
        Ok(piece.holding(item))
    }

    fn item(&mut self, target: Target, name: &str, within: Within) -> Result<Item> {
        let Target::Prototype(id) = target else {
            return Ok(self.whole(target, name, within));
        };
        let is_site = self.is_site(target, within);
        let most = match within {
            Within::Plant => self.grain.part,
            _ => self.grain.plant,
        };
        let members = if !is_site && self.is_scenery(target) {
            return Ok(self.whole(target, name, within));
        } else if is_site && self.scene.prototype(id).role == Role::Stand {
            let members = self.stand(id)?;
            return Ok(self.group(&identifier(name, "Stand"), members));
        } else if is_site || self.is_grove(id, within)? {
            self.site(self.list(id)?, name, within)?
        } else if self.census.get(target).triangles <= most {
            return Ok(self.whole(target, name, within));
        } else {
            return self.plant(self.list(id)?, name, most);
        };
        Ok(self.group(name, members))
    }

    /// Whether a prototype that is no stand holds several whole plants all the same, or a building.
    fn is_grove(&self, id: PrototypeId, within: Within) -> Result<bool> {
        let triangles = self.census.get(Target::Prototype(id)).triangles;
        if within == Within::Plant || (within == Within::Stand && triangles <= CLUMP_TRIANGLES) {
            return Ok(false);
        }
        let pieces = self.list(id)?;
        let free = free_standing(&pieces, self.census);
        let standing = pieces.iter().zip(free).filter(|(_, free)| *free);
        let standing: f64 = standing
            .map(|(piece, _)| self.census.get(piece.what).triangles)
            .sum();
        Ok(standing > 0.9 * triangles || pieces.iter().any(|piece| self.is_scenery(piece.what)))
    }

    /// One model of `pieces` if they have at most `most` triangles, or else a group of their parts.
    fn plant(&mut self, pieces: Vec<Piece>, name: &str, most: f64) -> Result<Item> {
        if self.tally(&pieces).triangles <= most {
            return Ok(Item::Model(self.model(pieces, name, Kind::Plant)));
        }
        let parts = self.open_unshared(pieces)?;
        let mut copies: FxHashMap<Target, usize> = FxHashMap::default();
        for part in &parts {
            *copies.entry(part.what).or_default() += 1;
        }
        let (mut members, mut rest) = (Vec::new(), Vec::new());
        for part in parts {
            if matches!(part.what, Target::Shape(_)) && copies[&part.what] < LEAST_COPIES {
                rest.push(part);
            } else {
                members.push(self.member(part, Within::Plant)?);
            }
        }
        if !rest.is_empty() {
            let model = self.model(rest, name, Kind::Plant);
            members.push(Placed::plain(Item::Model(model)));
        }
        Ok(self.group(name, members))
    }

    /// Replaces each prototype that nothing else uses by what it holds.
    fn open_unshared(&self, mut pending: Vec<Piece>) -> Result<Vec<Piece>> {
        let mut parts = Vec::new();
        while let Some(piece) = pending.pop() {
            match piece.what {
                Target::Prototype(id) if self.census.get(piece.what).uses == 1 => {
                    pending.extend(self.list(id)?.into_iter().map(|inner| piece.then(inner)));
                }
                _ => parts.push(piece),
            }
        }
        Ok(parts)
    }

    fn whole(&mut self, target: Target, name: &str, within: Within) -> Item {
        if let Some(&model) = self.models.get(&target) {
            return Item::Model(model);
        }
        // A mesh from a file is a plant if it is planted.
        let planted = within == Within::Stand && !self.is_site(target, within);
        let kind = if self.is_scenery(target) && !planted {
            Kind::Scenery
        } else {
            Kind::Plant
        };
        let model = self.model(vec![Placed::plain(target)], name, kind);
        self.models.insert(target, model);
        Item::Model(model)
    }

    fn model(&mut self, pieces: Vec<Piece>, name: &str, kind: Kind) -> ModelId {
        self.layout.models.push(Model {
            name: identifier(name, "Plant"),
            kind,
            tally: self.tally(&pieces),
            pieces,
        });
        ModelId(self.layout.models.len() as u32 - 1)
    }

    fn group(&mut self, name: &str, mut members: Vec<Placed<Item>>) -> Item {
        let palette = Palette::of(members.iter().map(|member| member.paint), self.scene);
        for member in &mut members {
            member.paint = palette.nearest(member.paint);
        }
        let name = identifier(name, "Group");
        self.layout.groups.push(Group { name, members });
        Item::Group(self.layout.groups.len() as u32 - 1)
    }

    fn tally(&self, pieces: &[Piece]) -> Tally {
        let mut tally = Tally::default();
        for piece in pieces {
            tally.add(self.census.get(piece.what), &piece.transform);
        }
        tally
    }
}
