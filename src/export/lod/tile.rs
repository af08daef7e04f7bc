//! Draws a card's fragments, seen from straight ahead, as a cut-out image.

use glam::{UVec2, Vec2, Vec3};
use image::RgbaImage;

use super::atlas::Place;
use super::cards::Card;
use super::fragments::{Body, Corner, triangles};
use super::limbs::Joint;
use crate::base::error::Result;
use crate::base::job::Job;
use crate::base::random::Key;
use crate::export::prepare::atlas::Texel;
use crate::export::prepare::bake::Anatomy;
use crate::scene::Srgb;

/// Samples along each side of a texel.
const FINENESS: u32 = 3;

/// A card's texels, row by row from the bottom left.
pub(super) struct Tile(pub Vec<Texel>);

#[derive(Clone, Copy)]
struct Sample {
    /// Towards the viewer; minus infinity where nothing is drawn.
    depth: f32,
    color: Srgb,
    shade: u8,
    coat: u16,
}

/// A coat's texture, if it has one, with its tiling.
type Pattern<'a> = Option<(&'a RgbaImage, Vec2)>;

pub(super) struct Canvas<'a> {
    card: &'a Card<'a>,
    patterns: Vec<Pattern<'a>>,
    /// In texels.
    size: UVec2,
    /// Samples to the metre.
    scale: Vec2,
    samples: Vec<Sample>,
}

impl<'a> Canvas<'a> {
    pub fn draw(card: &'a Card, place: Place, anatomy: &'a Anatomy, job: &Job) -> Result<Tile> {
        let pattern = |coat| {
            let material = anatomy.scene.material(anatomy.surface(coat).material);
            material
                .texture
                .map(|id| (&anatomy.scene.texture(id).image, material.tiling))
        };
        let blank = Sample {
            depth: f32::NEG_INFINITY,
            color: Srgb([0; 3]),
            shade: 0,
            coat: 0,
        };
        let samples = (place.size * FINENESS).as_usizevec2().element_product();
        job.reserve((samples * size_of::<Sample>()) as u64)?;
        let mut canvas = Canvas {
            card,
            patterns: (0..anatomy.coats.len()).map(pattern).collect(),
            size: place.size,
            scale: (place.size * FINENESS).as_vec2() / card.size,
            samples: vec![blank; samples],
        };
        let texel = (card.size / place.size.as_vec2()).max_element();
        let mut hairs = Vec::new();
        for fragments in card.fragments.chunks(1 << 12) {
            job.checkpoint()?;
            for fragment in fragments {
                match &fragment.body {
                    Body::Twig([a, b]) if a.radius + b.radius < texel => {
                        hairs.push(([*a, *b], fragment.coat))
                    }
                    Body::Twig(joints) => canvas.ribbon(joints, fragment.coat),
                    Body::Patch {
                        organ,
                        triangles: range,
                    } => {
                        for corners in triangles(&anatomy.organs[*organ], range.clone()) {
                            canvas.triangle(corners, fragment.coat);
                        }
                    }
                }
            }
        }
        let mut texels = canvas.cut_out();
        canvas.hairs(hairs, &mut texels);
        Ok(Tile(texels))
    }

    /// In samples, with the depth in metres.
    fn project(&self, point: Vec3) -> Vec3 {
        let offset = point - self.card.origin;
        let flat = Vec2::new(offset.dot(self.card.right), offset.dot(self.card.up));
        (flat * self.scale).extend(offset.dot(self.card.normal()))
    }

    /// Draws a stretch of a limb as a strip that faces the viewer.
    fn ribbon(&mut self, [a, b]: &[Joint; 2], coat: usize) {
        let normal = self.card.normal();
        let across = (b.centre - a.centre)
            .cross(normal)
            .normalize_or(self.card.right);
        // It overlaps its neighbours a little, so that a bend leaves no gap.
        let along = normal.cross(across);
        let corner = |joint: &Joint, side: f32, end: f32| {
            let offset = side * across + 0.3 * end * along + normal;
            (
                joint.centre + joint.radius * offset,
                Vec2::new(0.25 + 0.25 * side, joint.v),
            )
        };
        let corners = [
            corner(a, -1.0, -1.0),
            corner(a, 1.0, -1.0),
            corner(b, 1.0, 1.0),
            corner(b, -1.0, 1.0),
        ];
        for triangle in [[0, 1, 2], [0, 2, 3]] {
            self.triangle(triangle.map(|index| corners[index]), coat);
        }
    }

    fn triangle(&mut self, corners: [Corner; 3], coat: usize) {
        let [a, b, c] = corners.map(|(point, _)| self.project(point));
        let (ab, ac) = ((b - a).truncate(), (c - a).truncate());
        let area = ab.perp_dot(ac);
        let grid = self.size * FINENESS;
        let low = (a.min(b).min(c).truncate() - 0.5)
            .ceil()
            .max(Vec2::ZERO)
            .as_uvec2();
        let high = (a.max(b).max(c).truncate() + 0.5)
            .floor()
            .max(Vec2::ZERO)
            .as_uvec2()
            .min(grid);
        if area == 0.0 || low.cmpge(high).any() {
            return;
        }
        // A little shading by its own tilt keeps one leaf distinct from the next on a flat card.
        let facing = (corners[1].0 - corners[0].0)
            .cross(corners[2].0 - corners[0].0)
            .normalize_or_zero();
        let shade = (255.0 * (0.7 + 0.3 * facing.dot(self.card.normal()).abs())) as u8;
        for (x, y) in (low.y..high.y).flat_map(|y| (low.x..high.x).map(move |x| (x, y))) {
            let offset = UVec2::new(x, y).as_vec2() + 0.5 - a.truncate();
            let (s, t) = (offset.perp_dot(ac) / area, ab.perp_dot(offset) / area);
            let depth = a.z + s * (b.z - a.z) + t * (c.z - a.z);
            let sample = &mut self.samples[(y * grid.x + x) as usize];
            if s < 0.0 || t < 0.0 || s + t > 1.0 || depth <= sample.depth {
                continue;
            }
            let uv = (1.0 - s - t) * corners[0].1 + s * corners[1].1 + t * corners[2].1;
            if let Some(color) = look_up(self.patterns[coat], uv) {
                *sample = Sample {
                    depth,
                    color,
                    shade,
                    coat: coat as u16,
                };
            }
        }
    }

    /// Makes the best covered texels opaque, as many as keep the cover that the samples found.
    /// A fixed threshold would lose needles altogether, and turn small leaves into a wall.
    fn cut_out(&self) -> Vec<Texel> {
        let places = (0..self.size.y).flat_map(|y| (0..self.size.x).map(move |x| UVec2::new(x, y)));
        let (mut texels, covers): (Vec<Texel>, Vec<u32>) =
            places.map(|at| self.resolve(at)).unzip();
        let covered = covers.iter().sum::<u32>() as f32 / (FINENESS * FINENESS) as f32;
        let (width, count) = (self.size.x as usize, covers.len());
        let mut ranked: Vec<(u32, u32, usize)> = Vec::new();
        for (index, &cover) in covers.iter().enumerate().filter(|(_, cover)| **cover > 0) {
            // Neighbours have a say, so that what is kept hangs together.
            let around =
                [1, width, count - 1, count - width].map(|step| covers[(index + step) % count]);
            let rank = 4 * cover + around.iter().sum::<u32>();
            ranked.push((rank, Key(index as u64).stream().bits() as u32, index));
        }
        ranked.sort_unstable();
        for &(_, _, index) in ranked.iter().rev().take(covered.ceil() as usize) {
            texels[index].opaque = true;
        }
        texels
    }

    /// A texel in the coat that covers most of it, and how many of its samples are covered.
    fn resolve(&self, at: UVec2) -> (Texel, u32) {
        let width = self.size.x * FINENESS;
        let offsets = (0..FINENESS).flat_map(|y| (0..FINENESS).map(move |x| UVec2::new(x, y)));
        let covered = offsets
            .map(|offset| at * FINENESS + offset)
            .map(|place| &self.samples[(place.y * width + place.x) as usize])
            .filter(|sample| sample.depth > f32::NEG_INFINITY);
        let covered: smallvec::SmallVec<[&Sample; 9]> = covered.collect();
        let in_coat = |coat: u16| covered.iter().filter(move |sample| sample.coat == coat);
        let Some(coat) = covered
            .iter()
            .map(|sample| sample.coat)
            .max_by_key(|&coat| in_coat(coat).count())
        else {
            return (Texel::default(), 0);
        };
        let light: Vec3 = in_coat(coat)
            .map(|sample| sample.color.linear() * f32::from(sample.shade))
            .sum();
        let color = Srgb::from_linear(light / (255.0 * in_coat(coat).count() as f32));
        (
            Texel {
                color: color.0,
                coat,
                opaque: false,
            },
            covered.len() as u32,
        )
    }

    /// Draws twigs that are thinner than a texel as unbroken lines behind the leaves. Each line is
    /// too wide, so only the thickest are drawn, until they cover as much as all would have.
    fn hairs(&self, mut hairs: Vec<([Joint; 2], usize)>, texels: &mut [Texel]) {
        let in_texels = |joint: &Joint| self.project(joint.centre).truncate() / FINENESS as f32;
        let texels_per_metre = self.scale.max_element() / FINENESS as f32;
        let area = |[a, b]: &[Joint; 2]| {
            in_texels(a).distance(in_texels(b)) * (a.radius + b.radius) * texels_per_metre
        };
        let all: f32 = hairs.iter().map(|(joints, _)| area(joints)).sum();
        // Twigs that lie at random hide each other as a Poisson process does.
        let open = texels.iter().filter(|texel| !texel.opaque).count() as f32;
        let crowding = all / texels.len() as f32;
        let mut allowance = open * (1.0 - (-crowding).exp());
        hairs.sort_by(|(a, _), (b, _)| {
            (b[0].radius + b[1].radius).total_cmp(&(a[0].radius + a[1].radius))
        });
        for ([a, b], coat) in hairs {
            if allowance <= 0.0 {
                break;
            }
            let (from, to) = (in_texels(&a), in_texels(&b));
            let steps = (to - from).abs().max_element().ceil().max(1.0);
            let color =
                look_up(self.patterns[coat], Vec2::new(0.25, a.v)).unwrap_or(Srgb([128; 3]));
            for step in 0..=steps as u32 {
                let at = from
                    .lerp(to, step as f32 / steps)
                    .max(Vec2::ZERO)
                    .as_uvec2()
                    .min(self.size - 1);
                let texel = &mut texels[(at.y * self.size.x + at.x) as usize];
                if !texel.opaque {
                    *texel = Texel {
                        color: color.0,
                        coat: coat as u16,
                        opaque: true,
                    };
                    allowance -= 1.0;
                }
            }
        }
    }
}

/// The colour of a texture, unless it is cut out there. Without a texture it is white.
fn look_up(pattern: Pattern, uv: Vec2) -> Option<Srgb> {
    let Some((image, tiling)) = pattern else {
        return Some(Srgb([255; 3]));
    };
    let size = UVec2::from(image.dimensions());
    let at = ((uv * tiling).fract_gl() * size.as_vec2())
        .as_uvec2()
        .min(size - 1);
    let [red, green, blue, alpha] = image.get_pixel(at.x, size.y - 1 - at.y).0;
    (alpha >= 128).then_some(Srgb([red, green, blue]))
}
