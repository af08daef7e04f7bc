//! What a ray does with each kind of entry on its stack. The common steps have no branch that
//! depends on the ray: children are pushed in an order fixed for its octant, without sorting.

use super::Wide;
use super::ground::Ground;
use super::lanes::Lanes;
use super::layout::{Kind, Link, Node, Packet};
use super::probe::Probe;
use super::walk::{Found, Frame, Waiting, Walk};
use crate::scene::ShapeId;
use crate::trace::pose::advance_towards;
use crate::trace::primitive::{Spot, meet_plane, meet_sphere};

impl Wide<'_> {
    /// Takes the step that is due, which is of this kind, and returns the kind of the next. With
    /// `ANY`, the first spot that is found ends the walk.
    #[inline(always)]
    pub(super) fn step<L: Lanes, const ANY: bool>(&self, kind: Kind, walk: &mut Walk) -> Kind {
        let next = walk.next();
        let frame = walk.frame(next.owner);
        match kind {
            Kind::Node => {
                let node: &Node = self.lines.record(next.child);
                let spans = frame.probe.boxes::<L>(&node.planes, walk.reach(frame));
                let order = frame.probe.order(&node.order);
                walk.descend(spans, bytemuck::cast_ref(&node.children), order, next.owner);
            }
            Kind::Tile => {
                let tile = self.ground(frame).tile(next.owner.level(), next.child);
                let spans = frame.probe.boxes::<L>(&tile.planes, walk.reach(frame));
                let order = frame.probe.order(tile.order);
                walk.descend(spans, &tile.children, order, next.owner.deeper());
            }
            Kind::Packet | Kind::Block => {
                let crossed = if kind == Kind::Packet {
                    let packet: &Packet = self.lines.record(next.child);
                    frame.probe.crossings::<L>(&packet.axes)
                } else {
                    frame
                        .probe
                        .crossings::<L>(&self.ground(frame).block(next.child))
                };
                walk.cross(crossed);
                let following = walk.next().child.kind();
                return std::hint::select_unpredictable(crossed == 0, following, Kind::Crossing);
            }
            Kind::Link => match self.enter(frame, next) {
                Some(inner) => {
                    let owner = walk.open(inner);
                    walk.replace(self.roots[inner.target as usize], owner);
                }
                None => walk.pop(),
            },
            Kind::Crossing | Kind::Sphere => {
                let found = match kind {
                    Kind::Sphere => self.meet_sphere(walk, next),
                    _ => self.meet_triangles::<ANY>(walk, next),
                };
                walk.pop();
                if let Some(found) = found {
                    walk.accept::<ANY>(found);
                }
            }
            Kind::Done => {}
        }
        walk.next().child.kind()
    }

    #[inline(always)]
    fn ground(&self, frame: &Frame) -> &Ground<'_> {
        let ground = self.grounds[frame.target as usize].as_deref();
        ground.expect("tiles and blocks lie only in height fields")
    }

    #[inline(always)]
    fn enter(&self, outer: &Frame, next: Waiting) -> Option<Frame> {
        let link: &Link = self.lines.record(next.child);
        let advance = advance_towards(next.entry);
        let (origin, direction) =
            link.pose
                .enter(outer.probe.origin, outer.probe.direction, advance);
        Some(Frame {
            probe: Probe::new(origin, direction)?,
            start: outer.start + advance,
            target: link.target,
            parent: next.owner.frame(),
            link: next.child,
        })
    }

    #[inline(always)]
    fn meet_sphere(&self, walk: &mut Walk, next: Waiting) -> Option<Found> {
        let inner = self.enter(walk.frame(next.owner), next)?;
        let [near, far] = meet_sphere(inner.probe.origin, inner.probe.direction)?;
        let frame = walk.open(inner).frame();
        for (distance, point) in [near, far] {
            let found = Found {
                distance: inner.start + distance,
                spot: Spot::Sphere(point),
                frame,
                part: None,
            };
            let within = distance > 0.0 && distance < walk.reach(&inner);
            if within && !(self.cutouts.any() && self.is_hole(walk, &found)) {
                return Some(found);
            }
        }
        None
    }

    /// The nearest of the triangles whose line the last step crossed.
    #[inline(always)]
    fn meet_triangles<const ANY: bool>(&self, walk: &Walk, next: Waiting) -> Option<Found> {
        let frame = walk.frame(next.owner);
        let (mut best, mut reach, mut crossed) = (None, walk.reach(frame), walk.crossed);
        while crossed != 0 && !(ANY && best.is_some()) {
            let lane = crossed.trailing_zeros() as usize;
            crossed &= crossed - 1;
            let ((index, corners), part, holed) = if next.child.kind() == Kind::Packet {
                let packet: &Packet = self.lines.record(next.child);
                let (part, holed) = (packet.parts[lane % 4], packet.holed[lane % 4]);
                (packet.triangle(lane), Some(part), holed != 0)
            } else if let Some(triangle) = self.ground(frame).triangle(next.child, lane) {
                (triangle, None, self.cutouts.any())
            } else {
                continue;
            };
            let (distance, weights) =
                meet_plane(corners, frame.probe.origin, frame.probe.direction);
            let found = Found {
                distance: frame.start + distance,
                spot: Spot::Triangle { index, weights },
                frame: next.owner.frame(),
                part,
            };
            if distance > 0.0 && distance < reach && !(holed && self.is_hole(walk, &found)) {
                (best, reach) = (Some(found), distance);
            }
        }
        best
    }

    fn is_hole(&self, walk: &Walk, found: &Found) -> bool {
        let target = walk.frames[found.frame as usize].target;
        let part = self.part(target, found);
        let shape = part.map_or(ShapeId(target), |part| part.shape);
        let own = part.map(|part| self.paint(target, part.paint));
        let outer = walk
            .path(found.frame)
            .map(|(child, holder)| self.paint(holder, self.lines.record::<Link>(child).paint));
        self.cutouts
            .is_hole(shape, found.spot, own.into_iter().chain(outer))
    }
}
