//! A raster of canopy closure: where tree crowns cover the ground.

use glam::{Affine3A, UVec2, Vec2, Vec3, Vec3Swizzles};

use crate::scene::{Role, Scene, Target};

/// In metres. Anything lower is undergrowth.
const MIN_TREE_HEIGHT: f32 = 3.0;
/// In metres.
const MIN_CELL_SIZE: f32 = 2.5;
const MAX_CELLS_ACROSS: f32 = 1024.0;
/// Bounds the traversal: nested stands can hold more plants than could ever be visited.
const MAX_VISITS: usize = 30_000_000;

/// A map of the fraction of the ground that lies under crowns.
#[derive(Default)]
pub(crate) struct Canopy {
    /// The centre of the south-west cell.
    origin: Vec2,
    /// The side of a cell, in metres.
    cell: f32,
    size: UVec2,
    closure: Vec<f32>,
}

struct Crown {
    centre: Vec2,
    radius: f32,
}

impl Canopy {
    /// Counts only tall plants in stands, so a tree that was placed alone keeps grass beneath it.
    pub fn new(scene: &Scene) -> Canopy {
        let crowns = crowns(scene);
        let corners = crowns
            .iter()
            .map(|crown| (crown.centre - crown.radius, crown.centre + crown.radius));
        let Some((min, max)) = corners.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))) else {
            return Canopy::default();
        };
        let cell = ((max - min).max_element() / MAX_CELLS_ACROSS).max(MIN_CELL_SIZE);
        // With a margin for the blur.
        let size = ((max - min) / cell).as_uvec2() + 8;
        let mut canopy = Canopy {
            origin: min - 3.0 * cell,
            cell,
            size,
            closure: vec![0.0; size.element_product() as usize],
        };
        for crown in &crowns {
            canopy.splat(crown);
        }
        for stride in [1, 1, size.x as usize, size.x as usize] {
            canopy.blur(stride);
        }
        canopy
    }

    /// The closure at `point`, interpolated: 0 in the open, and 1 to 1.3 in a closed wood.
    #[inline]
    pub fn closure(&self, point: Vec2) -> f32 {
        let position = (point - self.origin) / self.cell;
        if !(position.cmpge(Vec2::ZERO) & position.cmplt(self.size.as_vec2() - 1.0)).all() {
            return 0.0;
        }
        let cell = position.as_uvec2();
        let fraction = position - cell.as_vec2();
        let row = |y: u32| {
            let pair = &self.closure[(y * self.size.x + cell.x) as usize..];
            pair[0] + (pair[1] - pair[0]) * fraction.x
        };
        row(cell.y) + (row(cell.y + 1) - row(cell.y)) * fraction.y
    }

    /// Spreads a crown's area over the square of cells that it covers.
    fn splat(&mut self, crown: &Crown) {
        const MAX_RADIUS_CELLS: f32 = 16.0;
        let centre = ((crown.centre - self.origin) / self.cell).round();
        let radius = (crown.radius / self.cell).min(MAX_RADIUS_CELLS);
        let half_side = (0.8 * radius).floor();
        let coverage = std::f32::consts::PI * (radius / (2.0 * half_side + 1.0)).powi(2);
        let (first, last) = (
            (centre - half_side).as_uvec2(),
            (centre + half_side).as_uvec2().min(self.size - 1),
        );
        for y in first.y..=last.y {
            for x in first.x..=last.x {
                let closure = &mut self.closure[(y * self.size.x + x) as usize];
                *closure = (*closure + coverage).min(1.3);
            }
        }
    }

    /// A three-tap box filter, along rows if `stride` is 1, or along columns if it is the width.
    fn blur(&mut self, stride: usize) {
        let sharp = self.closure.clone();
        for index in stride..sharp.len() - stride {
            self.closure[index] =
                (sharp[index - stride] + sharp[index] + sharp[index + stride]) / 3.0;
        }
    }
}

/// The crown of each tree in the scene's stands, in world space.
fn crowns(scene: &Scene) -> Vec<Crown> {
    let mut holds_stand = Vec::with_capacity(scene.prototypes.len());
    let leads_to_stand = |target: Target, holds_stand: &[bool]| match target {
        Target::Prototype(inner) if holds_stand[inner.0 as usize] => Some(inner),
        _ => None,
    };
    for prototype in &scene.prototypes {
        let mut instances = prototype.instances.iter();
        let nested =
            instances.any(|instance| leads_to_stand(instance.target(), &holds_stand).is_some());
        holds_stand.push(nested || prototype.role == Role::Stand);
    }
    if holds_stand.last() != Some(&true) {
        return Vec::new();
    }
    let hulls = scene.hulls();
    let (mut crowns, mut visits) = (Vec::new(), 0);
    let mut pending = vec![(scene.root(), Affine3A::IDENTITY)];
    while let Some((id, outer)) = pending.pop().filter(|_| visits < MAX_VISITS) {
        let prototype = scene.prototype(id);
        visits += prototype.instances.len();
        for instance in &prototype.instances {
            let Some(bounds) = hulls.local_bounds(instance.target()) else {
                continue;
            };
            let transform = outer * instance.transform();
            let axes = transform.matrix3;
            let scale = Vec3::new(
                axes.x_axis.length(),
                axes.y_axis.length(),
                axes.z_axis.length(),
            );
            let size = bounds.size().as_vec3() * scale;
            if size.z < MIN_TREE_HEIGHT {
                continue;
            }
            if let Some(inner) = leads_to_stand(instance.target(), &holds_stand) {
                pending.push((inner, transform));
            } else if prototype.role == Role::Stand {
                crowns.push(Crown {
                    centre: transform.transform_point3(bounds.centre().as_vec3()).xy(),
                    radius: (size.x + size.y) / 4.0,
                });
            }
        }
    }
    crowns.retain(|crown| crown.centre.abs().element_sum() + crown.radius < 1e9);
    crowns
}
