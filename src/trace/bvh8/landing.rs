//! Turns finished walks into hits, several at a time.
//!
//! A hit needs its part, then its triangle, then that triangle's corners, and each is likely to be
//! out of the cache. Asking for one stage of many hits together lets those waits overlap.

use super::Wide;
use super::lanes::prefetch;
use super::layout::{Child, Link};
use super::walk::{Found, Walk};
use crate::scene::{Mesh, Shape, ShapeId};
use crate::trace::Hit;
use crate::trace::contact::Contact;
use crate::trace::primitive::Spot;

/// How many walks are gathered before they are turned into hits.
const GATHERED: usize = 24;

/// The finished walks that are not yet hits.
#[derive(Default)]
pub(super) struct Landings {
    landings: Vec<Landing>,
    /// Their paths, one after another: each link, and the assembly that holds it.
    links: Vec<(Child, u32)>,
}

struct Landing {
    ray: usize,
    found: Found,
    /// The assembly or the shape that was hit.
    target: u32,
    /// Where its path ends among the links.
    path_end: usize,
}

impl Landings {
    /// Notes what a ray's walk has found, if anything.
    #[inline]
    pub fn add(&mut self, wide: &Wide, ray: usize, walk: &Walk, hits: &mut [Option<Hit>]) {
        let Some(found) = walk.best else {
            return;
        };
        self.links.extend(walk.path(found.frame));
        let target = walk.frames[found.frame as usize].target;
        if let Some(part) = wide.part(target, &found) {
            prefetch(part);
        }
        self.landings.push(Landing {
            ray,
            found,
            target,
            path_end: self.links.len(),
        });
        if self.landings.len() == GATHERED {
            self.flush(wide, hits);
        }
    }

    pub fn flush(&mut self, wide: &Wide, hits: &mut [Option<Hit>]) {
        let triangles = || self.landings.iter().filter_map(|it| it.triangle(wide));
        for (mesh, index) in triangles() {
            prefetch(&mesh.triangles[index]);
        }
        for (mesh, index) in triangles() {
            for corner in mesh.triangles[index] {
                prefetch(mesh.positions.as_ptr().wrapping_add(corner as usize));
                prefetch(mesh.normals.as_ptr().wrapping_add(corner as usize));
                prefetch(mesh.uvs.as_ptr().wrapping_add(corner as usize));
            }
        }
        let mut path_start = 0;
        for landing in self.landings.drain(..) {
            let path = &self.links[path_start..landing.path_end];
            hits[landing.ray] = Some(landing.hit(wide, path));
            path_start = landing.path_end;
        }
        self.links.clear();
    }
}

impl Landing {
    #[inline]
    fn triangle<'a>(&self, wide: &'a Wide) -> Option<(&'a Mesh, usize)> {
        let shape = wide.scene.shape(wide.part(self.target, &self.found)?.shape);
        match (shape, self.found.spot) {
            (Shape::Mesh(mesh), Spot::Triangle { index, .. }) => Some((mesh, index as usize)),
            _ => None,
        }
    }

    #[inline]
    fn hit(&self, wide: &Wide, path: &[(Child, u32)]) -> Hit {
        let part = wide.part(self.target, &self.found);
        let shape = part.map_or(ShapeId(self.target), |part| part.shape);
        let mut contact = Contact::new(wide.scene, shape, self.found.spot);
        let mut root_instance = 0;
        if let Some(part) = part.filter(|part| part.rounded > 0.0) {
            contact.leave(&part.pose, wide.paint(self.target, part.paint));
            contact.blur(part.rounded);
            root_instance = part.instance;
        }
        for &(child, holder) in path {
            let link: &Link = wide.lines.record(child);
            contact.leave(&link.pose, wide.paint(holder, link.paint));
            root_instance = link.instance;
        }
        contact.into_hit(self.found.distance, root_instance)
    }
}
