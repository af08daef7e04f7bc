//! The reference traversal: a binary tree for each prototype and shape, just as the scene has
//! them, and one box or triangle at a time.

use std::ops::ControlFlow;

use glam::Vec3A;
use obvhs::BvhBuildParams;
use obvhs::aabb::Aabb;
use obvhs::bvh2::{Bvh2, builder::build_bvh2};

use super::contact::Contact;
use super::cutout::Cutouts;
use super::plan::{Allowance, Plan};
use super::pose::{Pose, advance_towards, solid_transform};
use super::primitive::{Spot, corners, is_sphere, line_crosses, meet_plane, meet_sphere};
use super::{Hit, Ray};
use crate::base::error::Result;
use crate::base::job::Job;
use crate::scene::{Instance, PaintId, Scene, Shape, ShapeId, Target};

pub(super) struct Scalar<'a> {
    scene: &'a Scene,
    cutouts: Cutouts<'a>,
    shapes: Vec<Tree<u32>>,
    prototypes: Vec<Tree<Member>>,
}

/// A tree with one item in each leaf.
struct Tree<T> {
    bvh: Bvh2,
    items: Vec<T>,
}

/// An instance that can be hit.
#[derive(Clone, Copy)]
struct Member {
    pose: Pose,
    target: Target,
    paint: PaintId,
    index: u32,
}

/// The ray as one instance sees it.
#[derive(Clone, Copy)]
struct Frame {
    member: Member,
    parent: usize,
    origin: Vec3A,
    direction: Vec3A,
    reciprocal: Vec3A,
    /// The distance of `origin` along the whole ray.
    start: f32,
}

#[derive(Default)]
pub(super) struct Stacks {
    /// Every instance that the ray has entered; the first is the scene.
    frames: Vec<Frame>,
    /// Frame, node and the distance at which the ray enters the node.
    pending: Vec<(usize, usize, f32)>,
}

#[derive(Clone, Copy)]
struct Found {
    frame: usize,
    shape: ShapeId,
    spot: Spot,
    distance: f32,
}

impl<T> Tree<T> {
    fn new(entries: impl Iterator<Item = (T, Aabb)>) -> Tree<T> {
        let (items, boxes): (Vec<T>, Vec<Aabb>) = entries.unzip();
        let settings = BvhBuildParams {
            max_prims_per_leaf: 1,
            ..BvhBuildParams::fast_build()
        };
        let bvh = build_bvh2(&boxes, settings, &mut Default::default());
        Tree { bvh, items }
    }

    fn item(&self, node: usize) -> &T {
        let place = self.bvh.nodes[node].first_index as usize;
        &self.items[self.bvh.primitive_indices[place] as usize]
    }
}

impl<'a> Scalar<'a> {
    pub fn new(scene: &'a Scene, job: &Job) -> Result<Self> {
        /// For an instance or a triangle, while its tree is built.
        const ITEM_BYTES: usize = 300;
        let instances: usize = scene.prototypes.iter().map(|it| it.instances.len()).sum();
        let triangles: usize = scene.shapes.iter().map(Shape::triangle_count).sum();
        job.reserve(((instances + triangles) * ITEM_BYTES) as u64)?;
        // Only its boxes are used.
        let plan = Plan::new(scene, Allowance::NOTHING, job)?;
        let mut scalar = Scalar {
            scene,
            cutouts: Cutouts::new(scene),
            shapes: scene.shapes.iter().map(shape_tree).collect(),
            prototypes: Vec::new(),
        };
        for prototype in &scene.prototypes {
            job.checkpoint()?;
            let instances = prototype.instances.iter().zip(0..);
            let members =
                instances.filter_map(|(instance, index)| Member::new(instance, index, &plan));
            scalar.prototypes.push(Tree::new(members));
        }
        Ok(scalar)
    }

    fn bvh(&self, target: Target) -> &Bvh2 {
        match target {
            Target::Shape(shape) => &self.shapes[shape.0 as usize].bvh,
            Target::Prototype(prototype) => &self.prototypes[prototype.0 as usize].bvh,
        }
    }

    pub fn closest(&self, ray: &Ray, stacks: &mut Stacks) -> Option<Hit> {
        let found = self.search(ray, stacks, ControlFlow::Continue(()))?;
        let mut contact = Contact::new(self.scene, found.shape, found.spot);
        let mut root_instance = 0;
        for member in stacks.path(found.frame) {
            contact.leave(&member.pose, self.scene.paint(member.paint));
            root_instance = member.index;
        }
        Some(contact.into_hit(found.distance, root_instance))
    }

    pub fn occluded(&self, ray: &Ray, stacks: &mut Stacks) -> bool {
        self.search(ray, stacks, ControlFlow::Break(())).is_some()
    }

    fn search(&self, ray: &Ray, stacks: &mut Stacks, on_hit: ControlFlow<()>) -> Option<Found> {
        let scene = Member {
            pose: Pose::IDENTITY,
            target: Target::Prototype(self.scene.root()),
            paint: PaintId::INHERIT,
            index: 0,
        };
        stacks.frames.clear();
        stacks.pending.clear();
        let (origin, direction) = (ray.origin.into(), ray.direction.into());
        self.open(stacks, Frame::new(scene, 0, (origin, direction), 0.0));
        let mut best: Option<Found> = None;
        while let Some((at, node, entry)) = stacks.pending.pop() {
            let frame = &stacks.frames[at];
            let reach = best.map_or(ray.reach, |found| found.distance);
            if frame.start + entry >= reach {
                continue;
            }
            let nodes = &self.bvh(frame.member.target).nodes;
            if !nodes[node].is_leaf() {
                let first = nodes[node].first_index as usize;
                let entered = |child: usize| Some((at, child, frame.entry(nodes[child].aabb())?));
                match (entered(first), entered(first + 1)) {
                    (Some(a), Some(b)) if a.2 < b.2 => stacks.pending.extend([b, a]),
                    (Some(a), Some(b)) => stacks.pending.extend([a, b]),
                    (a, b) => stacks.pending.extend(a.or(b)),
                }
                continue;
            }
            match frame.member.target {
                Target::Prototype(prototype) => {
                    let member = *self.prototypes[prototype.0 as usize].item(node);
                    let advance = advance_towards(entry);
                    let inner = member.pose.enter(frame.origin, frame.direction, advance);
                    self.open(stacks, Frame::new(member, at, inner, frame.start + advance));
                }
                Target::Shape(shape) => {
                    let paints = || stacks.path(at).map(|member| self.scene.paint(member.paint));
                    let mut spots = self.spots(shape, node, frame).into_iter().flatten();
                    let solid = spots.find(|&(distance, spot)| {
                        distance > 0.0
                            && frame.start + distance < reach
                            && !(self.cutouts.any() && self.cutouts.is_hole(shape, spot, paints()))
                    });
                    if let Some((distance, spot)) = solid {
                        best = Some(Found {
                            frame: at,
                            shape,
                            spot,
                            distance: frame.start + distance,
                        });
                        if on_hit.is_break() {
                            break;
                        }
                    }
                }
            }
        }
        best
    }

    fn open(&self, stacks: &mut Stacks, frame: Frame) {
        let root = self.bvh(frame.member.target).nodes.first();
        if let Some(entry) = root.and_then(|root| frame.entry(root.aabb())) {
            stacks.pending.push((stacks.frames.len(), 0, entry));
            stacks.frames.push(frame);
        }
    }

    /// Where the ray's line meets what a leaf of a shape's tree holds, the nearer first.
    fn spots(&self, id: ShapeId, node: usize, frame: &Frame) -> [Option<(f32, Spot)>; 2] {
        let shape = self.scene.shape(id);
        if is_sphere(shape) {
            let ends = meet_sphere(frame.origin, frame.direction);
            return [0, 1].map(|end| ends.map(|ends| (ends[end].0, Spot::Sphere(ends[end].1))));
        }
        let index = *self.shapes[id.0 as usize].item(node);
        let corners = corners(shape, index);
        let crossing = line_crosses(corners, frame.origin, frame.direction).then(|| {
            let (distance, weights) = meet_plane(corners, frame.origin, frame.direction);
            (distance, Spot::Triangle { index, weights })
        });
        [crossing, None]
    }
}

impl Member {
    fn new(instance: &Instance, index: u32, plan: &Plan) -> Option<(Member, Aabb)> {
        let transform = solid_transform(instance)?;
        let member = Member {
            pose: Pose::new(&transform)?,
            target: instance.target(),
            paint: instance.paint,
            index,
        };
        let bounds = plan.bounds(member.target, &transform)?;
        Some((
            member,
            Aabb::new(bounds.min.as_vec3a(), bounds.max.as_vec3a()),
        ))
    }
}

impl Stacks {
    /// The instances from a frame's own out to the root prototype's.
    fn path(&self, frame: usize) -> impl Iterator<Item = &Member> {
        std::iter::successors(Some(frame), |&at| Some(self.frames[at].parent))
            .take_while(|&at| at != 0)
            .map(|at| &self.frames[at].member)
    }
}

impl Frame {
    fn new(
        member: Member,
        parent: usize,
        (origin, direction): (Vec3A, Vec3A),
        start: f32,
    ) -> Frame {
        Frame {
            member,
            parent,
            origin,
            direction,
            reciprocal: direction.recip().clamp(Vec3A::MIN, Vec3A::MAX),
            start,
        }
    }

    /// The distance at which the ray enters a box, which is widened by what rounding may add.
    fn entry(&self, bounds: &Aabb) -> Option<f32> {
        let size = bounds.min.abs().max(bounds.max.abs()) + self.origin.abs();
        let margin = 4.0 * f32::EPSILON * size.max_element();
        let low = (bounds.min - self.origin - margin) * self.reciprocal;
        let high = (bounds.max - self.origin + margin) * self.reciprocal;
        let entry = low.min(high).max_element().max(0.0);
        (entry < low.max(high).min_element()).then_some(entry)
    }
}

fn shape_tree(shape: &Shape) -> Tree<u32> {
    if is_sphere(shape) {
        return Tree::new([(0, Aabb::new(Vec3A::NEG_ONE, Vec3A::ONE))].into_iter());
    }
    let bounded = |index: u32| {
        let corners = corners(shape, index).map(Vec3A::from);
        (index, Aabb::from_points(&corners))
    };
    match shape {
        Shape::Mesh(mesh) => Tree::new((0..mesh.triangles.len() as u32).map(bounded)),
        Shape::Ground(ground) => {
            let in_row = |row| (0..ground.columns - 1).map(move |column| (column, row));
            let squares = (0..ground.rows - 1).flat_map(in_row);
            let whole = squares.filter(|&(column, row)| ground.square(column, row).is_some());
            let firsts = whole.map(|(column, row)| 2 * (row * ground.columns + column) as u32);
            Tree::new(firsts.flat_map(|first| [first, first + 1]).map(bounded))
        }
    }
}
