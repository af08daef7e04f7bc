//! Builds one assembly from the pieces that the plan gives it.

use std::sync::{Mutex, OnceLock};

use bytemuck::Zeroable;
use glam::{Affine3A, Vec3, Vec3A};
use obvhs::aabb::Aabb;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::binary::{self, Item};
use super::collapse::{self, Tree};
use super::layout::{Assembly, Child, Kind, Line, Lines, Link, Packet, Part};
use crate::base::error::Result;
use crate::base::job::Job;
use crate::base::sync::lock;
use crate::scene::{Mesh, Paint, Scene, Shape, ShapeId, Target};
use crate::trace::FURTHEST;
use crate::trace::cutout::Cutouts;
use crate::trace::plan::{Fate, Piece, Plan};
use crate::trace::pose::Pose;
use crate::trace::primitive::is_sphere;
use crate::trace::quads::{Quad, pair_up};

/// More items than this are split into batches, which are built in parallel and within the cache.
const BATCH: usize = 1 << 14;

/// What the assemblies of a scene are built with.
pub(super) struct Workshop<'a> {
    scene: &'a Scene,
    plan: &'a Plan<'a>,
    cutouts: &'a Cutouts<'a>,
    /// For each shape, made when first needed.
    quads: Vec<OnceLock<Vec<Quad>>>,
    /// Trees are added as they are finished. Their order has no bearing on any hit.
    lines: Mutex<Lines>,
}

/// The contents of one assembly, before they are put in order.
#[derive(Default)]
struct Stock {
    parts: Vec<Part>,
    /// For each part, its transform and whether it may have holes.
    placings: Vec<(Affine3A, bool)>,
    links: Vec<Link>,
    paints: Vec<Paint>,
    paint_indices: FxHashMap<Paint, u32>,
}

impl<'a> Workshop<'a> {
    pub fn new(
        scene: &'a Scene,
        plan: &'a Plan<'a>,
        cutouts: &'a Cutouts<'a>,
        job: &Job,
    ) -> Result<Self> {
        // A generous estimate: what stays unused is never touched.
        let lines = plan.items() * 5 / 2 + plan.assemblies().len() * 8;
        job.reserve((lines * size_of::<Line>()) as u64)?;
        Ok(Workshop {
            scene,
            plan,
            cutouts,
            quads: scene.shapes.iter().map(|_| OnceLock::new()).collect(),
            lines: Mutex::new(Lines::with_capacity(lines)),
        })
    }

    pub fn into_lines(self) -> Lines {
        std::mem::take(&mut lock(&self.lines))
    }

    /// Adds an assembly to the lines, and returns its root.
    pub fn assemble(&self, target: Target, job: &Job) -> Result<(Child, Assembly)> {
        let (mut stock, mut items) = self.make_room(target, job)?;
        let mut linked = Vec::new();
        self.plan.pieces(target, |piece| match piece.fate {
            Fate::Merged(shape) => self.merge(shape, piece, &mut stock, &mut items),
            _ => {
                linked.push((*piece, stock.paint(piece.paint)));
                if linked.len() == BATCH {
                    self.link_all(&mut linked, &mut stock, &mut items);
                }
            }
        })?;
        self.link_all(&mut linked, &mut stock, &mut items);
        if matches!(target, Target::Shape(_)) {
            stock.parts.iter_mut().for_each(|part| part.rounded = 0.0);
        }
        let batches = batches(&mut items).into_par_iter().map(|batch| {
            job.checkpoint()?;
            let tree = Tree::new(batch, |lines: &mut Lines, leaf: &[Item]| {
                self.store(&stock, lines, leaf)
            });
            let root = tree.graft(&mut lock(&self.lines));
            Ok((binary::enclose(batch), root))
        });
        let roots: Vec<(Aabb, Child)> = batches.collect::<Result<_>>()?;
        let assembly = Assembly {
            parts: stock.parts.into(),
            paints: stock.paints.into(),
        };
        if let [(_, root)] = roots[..] {
            return Ok((root, assembly));
        }
        let whole = |&(bounds, root): &(Aabb, Child)| item(bounds, Item::WHOLE, root.0);
        let mut items: Vec<Item> = roots.iter().filter_map(whole).collect();
        let stored = |_: &mut Lines, leaf: &[Item]| Child(leaf[0].index);
        let nodes = collapse::build(&mut lock(&self.lines), &mut items, stored);
        Ok((nodes[0], assembly))
    }

    /// Lists of just the size that an assembly needs. Grown by doubling, they could take twice that.
    fn make_room(&self, target: Target, job: &Job) -> Result<(Stock, Vec<Item>)> {
        let (mut parts, mut pairs, mut links) = (0, 0, 0);
        self.plan.fates(target, |fate| match fate {
            Fate::Opened => {}
            Fate::Merged(shape) => (parts, pairs) = (parts + 1, pairs + self.mesh(shape).1.len()),
            Fate::Solid(_) | Fate::Linked => links += 1,
        });
        let bytes = parts * size_of::<(Part, Affine3A, bool)>()
            + links * size_of::<Link>()
            + (pairs + links) * size_of::<Item>();
        job.reserve(bytes as u64)?;
        let stock = Stock {
            parts: Vec::with_capacity(parts),
            placings: Vec::with_capacity(parts),
            links: Vec::with_capacity(links),
            ..Stock::default()
        };
        Ok((stock, Vec::with_capacity(pairs + links)))
    }

    fn mesh(&self, shape: ShapeId) -> (&Mesh, &[Quad]) {
        let Shape::Mesh(mesh) = self.scene.shape(shape) else {
            unreachable!("the plan merges only meshes");
        };
        (
            mesh,
            self.quads[shape.0 as usize].get_or_init(|| pair_up(mesh)),
        )
    }

    fn merge(&self, shape: ShapeId, piece: &Piece, stock: &mut Stock, items: &mut Vec<Item>) {
        let Some(pose) = Pose::new(&piece.transform) else {
            return;
        };
        let transform = piece.transform.as_affine3a();
        let (mesh, quads) = self.mesh(shape);
        let mut rounded = Vec3A::ZERO;
        for (quad, index) in quads.iter().zip(0..) {
            let bounds = Aabb::from_points(&corners(mesh, quad, &transform));
            rounded = rounded.max((bounds.min - transform.translation).abs());
            rounded = rounded.max((bounds.max - transform.translation).abs());
            items.extend(item(bounds, stock.parts.len() as u32, index));
        }
        let paint = stock.paint(piece.paint);
        stock.parts.push(Part {
            pose,
            shape,
            paint,
            instance: piece.instance,
            rounded: rounded.max_element() / 4.0,
        });
        let holed = self.cutouts.may_hole(piece.paint);
        stock.placings.push((transform, holed));
    }

    /// Empties `linked`, which holds pieces with the indices of their paints.
    fn link_all(&self, linked: &mut Vec<(Piece, u32)>, stock: &mut Stock, items: &mut Vec<Item>) {
        let pieces = linked.par_iter().with_min_len(1024);
        let made: Vec<_> = pieces
            .map(|(piece, paint)| self.link(piece, *paint))
            .collect();
        for (link, item) in made.into_iter().flatten() {
            let index = stock.links.len() as u32;
            items.push(Item { index, ..item });
            stock.links.push(link);
        }
        linked.clear();
    }

    fn link(&self, piece: &Piece, paint: u32) -> Option<(Link, Item)> {
        let bounds = self.plan.bounds(piece.target, &piece.transform)?;
        let bounds = Aabb::new(bounds.min.as_vec3a(), bounds.max.as_vec3a());
        let item = item(bounds, Item::WHOLE, 0)?;
        let link = Link {
            pose: Pose::new(&piece.transform)?,
            target: self.plan.index(piece.target) as u32,
            paint,
            instance: piece.instance,
            is_sphere:
                matches!(piece.fate, Fate::Solid(shape) if is_sphere(self.scene.shape(shape)))
                    .into(),
        };
        Some((link, item))
    }

    fn store(&self, stock: &Stock, lines: &mut Lines, leaf: &[Item]) -> Child {
        if leaf[0].part == Item::WHOLE {
            let link = &stock.links[leaf[0].index as usize];
            let kind = if link.is_sphere == 1 {
                Kind::Sphere
            } else {
                Kind::Link
            };
            return lines.add(kind, link);
        }
        // The corners of an unused pair coincide, so that no ray crosses it.
        let mut packet = Packet::zeroed();
        for (pair, item) in leaf.iter().enumerate() {
            let (mesh, quads) = self.mesh(stock.parts[item.part as usize].shape);
            let (transform, holed) = &stock.placings[item.part as usize];
            let quad = &quads[item.index as usize];
            let [start, end, first, second] = corners(mesh, quad, transform);
            for (axis, lanes) in packet.axes.iter_mut().enumerate() {
                (lanes.starts[pair], lanes.ends[pair]) = (start[axis], end[axis]);
                (lanes.apexes[pair], lanes.apexes[pair + 4]) = (first[axis], second[axis]);
            }
            [packet.triangles[pair], packet.triangles[pair + 4]] = quad.triangles;
            (packet.parts[pair], packet.holed[pair]) = (item.part, u32::from(*holed));
        }
        lines.add(Kind::Packet, &packet)
    }
}

impl Stock {
    fn paint(&mut self, paint: Paint) -> u32 {
        *self.paint_indices.entry(paint).or_insert_with(|| {
            self.paints.push(paint);
            self.paints.len() as u32 - 1
        })
    }
}

/// A position always gives the same corner, so a mesh that was watertight stays so.
#[inline]
fn corners(mesh: &Mesh, quad: &Quad, transform: &Affine3A) -> [Vec3A; 4] {
    let position = |at: u32| Vec3A::from(mesh.positions[at as usize]);
    quad.corners
        .map(|at| transform.transform_point3a(position(at)))
}

fn item(bounds: Aabb, part: u32, index: u32) -> Option<Item> {
    let limit = Vec3::splat(FURTHEST);
    let (min, max) = (Vec3::from(bounds.min), Vec3::from(bounds.max));
    let within = min.cmple(limit).all() && max.cmpge(-limit).all();
    within.then(|| Item {
        min: min.max(-limit),
        part,
        max: max.min(limit),
        index,
    })
}

fn batches(items: &mut [Item]) -> Vec<&mut [Item]> {
    if items.len() <= BATCH {
        return vec![items];
    }
    let middle = binary::split(items);
    let (first, second) = items.split_at_mut(middle);
    let (mut first, second) = rayon::join(|| batches(first), || batches(second));
    first.extend(second);
    first
}
