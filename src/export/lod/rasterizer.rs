//! A software rasteriser that draws a card's fragments, in orthographic projection, as a cut-out
//! image.

use glam::{UVec2, Vec2, Vec3};
use image::RgbaImage;

use super::atlas::AtlasRect;
use super::cards::Card;
use super::fragments::{Corner, FragmentGeometry, triangles};
use super::limbs::CrossSection;
use crate::base::error::Result;
use crate::base::job::Job;
use crate::base::random::Key;
use crate::export::prepare::atlas::AtlasTexel;
use crate::export::prepare::bake::FlatModel;
use crate::scene::Srgb;

/// Samples along each side of a texel.
const SUPERSAMPLING: u32 = 3;

/// A card's texels, row by row from the bottom left.
pub(super) struct CardTile(pub Vec<AtlasTexel>);

#[derive(Clone, Copy)]
struct Subsample {
    /// Increases towards the viewer; minus infinity where nothing is drawn.
    depth: f32,
    color: Srgb,
    shade: u8,
    slot: u16,
}

/// A material slot's texture, if it has one, with its tiling.
type SlotTexture<'a> = Option<(&'a RgbaImage, Vec2)>;

pub(super) struct CardRasterizer<'a> {
    card: &'a Card<'a>,
    textures: Vec<SlotTexture<'a>>,
    /// In texels.
    size: UVec2,
    /// Samples per metre.
    scale: Vec2,
    samples: Vec<Subsample>,
}

impl<'a> CardRasterizer<'a> {
    pub fn draw(
        card: &'a Card,
        rect: AtlasRect,
        model: &'a FlatModel,
        job: &Job,
    ) -> Result<CardTile> {
        let texture = |slot| {
            let material = model.scene.material(model.surface(slot).material);
            material
                .texture
                .map(|id| (&model.scene.texture(id).image, material.tiling))
        };
        let blank = Subsample {
            depth: f32::NEG_INFINITY,
            color: Srgb([0; 3]),
            shade: 0,
            slot: 0,
        };
        let samples = (rect.size * SUPERSAMPLING).as_usizevec2().element_product();
        job.reserve((samples * size_of::<Subsample>()) as u64)?;
        let mut rasterizer = CardRasterizer {
            card,
            textures: (0..model.slots.len()).map(texture).collect(),
            size: rect.size,
            scale: (rect.size * SUPERSAMPLING).as_vec2() / card.size,
            samples: vec![blank; samples],
        };
        let texel = (card.size / rect.size.as_vec2()).max_element();
        let mut thin_twigs = Vec::new();
        for fragments in card.fragments.chunks(1 << 12) {
            job.checkpoint()?;
            for fragment in fragments {
                match &fragment.geometry {
                    FragmentGeometry::Twig([a, b]) if a.radius + b.radius < texel => {
                        thin_twigs.push(([*a, *b], fragment.slot))
                    }
                    FragmentGeometry::Twig(sections) => rasterizer.ribbon(sections, fragment.slot),
                    FragmentGeometry::Patch {
                        organ,
                        triangles: range,
                    } => {
                        for corners in triangles(&model.organs[*organ], range.clone()) {
                            rasterizer.triangle(corners, fragment.slot);
                        }
                    }
                }
            }
        }
        let mut texels = rasterizer.threshold_alpha();
        rasterizer.thin_twigs(thin_twigs, &mut texels);
        Ok(CardTile(texels))
    }

    /// Projects a point onto the card: x and y in samples, and the depth in metres.
    fn project(&self, point: Vec3) -> Vec3 {
        let offset = point - self.card.origin;
        let flat = Vec2::new(offset.dot(self.card.right), offset.dot(self.card.up));
        (flat * self.scale).extend(offset.dot(self.card.normal()))
    }

    /// Draws a segment of a limb as a strip that faces the viewer.
    fn ribbon(&mut self, [a, b]: &[CrossSection; 2], slot: usize) {
        let normal = self.card.normal();
        let across = (b.centre - a.centre)
            .cross(normal)
            .normalize_or(self.card.right);
        // The strip overlaps its neighbours a little, so that a bend leaves no gap.
        let along = normal.cross(across);
        let corner = |section: &CrossSection, side: f32, end: f32| {
            let offset = side * across + 0.3 * end * along + normal;
            (
                section.centre + section.radius * offset,
                Vec2::new(0.25 + 0.25 * side, section.v),
            )
        };
        let corners = [
            corner(a, -1.0, -1.0),
            corner(a, 1.0, -1.0),
            corner(b, 1.0, 1.0),
            corner(b, -1.0, 1.0),
        ];
        for triangle in [[0, 1, 2], [0, 2, 3]] {
            self.triangle(triangle.map(|index| corners[index]), slot);
        }
    }

    fn triangle(&mut self, corners: [Corner; 3], slot: usize) {
        let [a, b, c] = corners.map(|(point, _)| self.project(point));
        let (ab, ac) = ((b - a).truncate(), (c - a).truncate());
        let area = ab.perp_dot(ac);
        let grid = self.size * SUPERSAMPLING;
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
        // Shade each triangle a little by its tilt, to keep leaves distinct on a flat card.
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
            if let Some(color) = sample_texture(self.textures[slot], uv) {
                *sample = Subsample {
                    depth,
                    color,
                    shade,
                    slot: slot as u16,
                };
            }
        }
    }

    /// Coverage-preserving alpha: makes the best covered texels opaque, until they add up to the
    /// sampled coverage. A fixed threshold would lose needles altogether, and turn small leaves
    /// into a wall.
    fn threshold_alpha(&self) -> Vec<AtlasTexel> {
        let positions =
            (0..self.size.y).flat_map(|y| (0..self.size.x).map(move |x| UVec2::new(x, y)));
        let (mut texels, coverages): (Vec<AtlasTexel>, Vec<u32>) =
            positions.map(|at| self.resolve(at)).unzip();
        let covered = coverages.iter().sum::<u32>() as f32 / (SUPERSAMPLING * SUPERSAMPLING) as f32;
        let (width, count) = (self.size.x as usize, coverages.len());
        let mut ranked: Vec<(u32, u32, usize)> = Vec::new();
        for (index, &coverage) in coverages
            .iter()
            .enumerate()
            .filter(|(_, coverage)| **coverage > 0)
        {
            // Neighbours' coverage counts too, so that the opaque texels stay connected.
            let neighbours =
                [1, width, count - 1, count - width].map(|step| coverages[(index + step) % count]);
            let rank = 4 * coverage + neighbours.iter().sum::<u32>();
            ranked.push((rank, Key(index as u64).stream().next_u64() as u32, index));
        }
        ranked.sort_unstable();
        for &(_, _, index) in ranked.iter().rev().take(covered.ceil() as usize) {
            texels[index].opaque = true;
        }
        texels
    }

    /// Resolves a texel from the samples of its commonest slot. Also returns how many of its
    /// samples are covered.
    fn resolve(&self, at: UVec2) -> (AtlasTexel, u32) {
        let width = self.size.x * SUPERSAMPLING;
        let offsets =
            (0..SUPERSAMPLING).flat_map(|y| (0..SUPERSAMPLING).map(move |x| UVec2::new(x, y)));
        let covered = offsets
            .map(|offset| at * SUPERSAMPLING + offset)
            .map(|position| &self.samples[(position.y * width + position.x) as usize])
            .filter(|sample| sample.depth > f32::NEG_INFINITY);
        let covered: smallvec::SmallVec<[&Subsample; 9]> = covered.collect();
        let in_slot = |slot: u16| covered.iter().filter(move |sample| sample.slot == slot);
        let Some(slot) = covered
            .iter()
            .map(|sample| sample.slot)
            .max_by_key(|&slot| in_slot(slot).count())
        else {
            return (AtlasTexel::default(), 0);
        };
        let light: Vec3 = in_slot(slot)
            .map(|sample| sample.color.linear() * f32::from(sample.shade))
            .sum();
        let color = Srgb::from_linear(light / (255.0 * in_slot(slot).count() as f32));
        (
            AtlasTexel {
                color: color.0,
                slot,
                opaque: false,
            },
            covered.len() as u32,
        )
    }

    /// Draws twigs that are thinner than a texel as unbroken lines behind the leaves. Each line is
    /// too wide, so only the thickest twigs are drawn, until they cover as much as all the twigs
    /// really do.
    fn thin_twigs(
        &self,
        mut thin_twigs: Vec<([CrossSection; 2], usize)>,
        texels: &mut [AtlasTexel],
    ) {
        let in_texels =
            |section: &CrossSection| self.project(section.centre).truncate() / SUPERSAMPLING as f32;
        let texels_per_metre = self.scale.max_element() / SUPERSAMPLING as f32;
        let area = |[a, b]: &[CrossSection; 2]| {
            in_texels(a).distance(in_texels(b)) * (a.radius + b.radius) * texels_per_metre
        };
        let all: f32 = thin_twigs.iter().map(|(sections, _)| area(sections)).sum();
        // For twigs that lie at random, the covered fraction follows from a Poisson distribution.
        let transparent = texels.iter().filter(|texel| !texel.opaque).count() as f32;
        let crowding = all / texels.len() as f32;
        let mut allowance = transparent * (1.0 - (-crowding).exp());
        thin_twigs.sort_by(|(a, _), (b, _)| {
            (b[0].radius + b[1].radius).total_cmp(&(a[0].radius + a[1].radius))
        });
        for ([a, b], slot) in thin_twigs {
            if allowance <= 0.0 {
                break;
            }
            let (from, to) = (in_texels(&a), in_texels(&b));
            let steps = (to - from).abs().max_element().ceil().max(1.0);
            let color =
                sample_texture(self.textures[slot], Vec2::new(0.25, a.v)).unwrap_or(Srgb([128; 3]));
            for step in 0..=steps as u32 {
                let at = from
                    .lerp(to, step as f32 / steps)
                    .max(Vec2::ZERO)
                    .as_uvec2()
                    .min(self.size - 1);
                let texel = &mut texels[(at.y * self.size.x + at.x) as usize];
                if !texel.opaque {
                    *texel = AtlasTexel {
                        color: color.0,
                        slot: slot as u16,
                        opaque: true,
                    };
                    allowance -= 1.0;
                }
            }
        }
    }
}

/// The nearest texel's colour; `None` where the texture is cut out, and white without a texture.
fn sample_texture(texture: SlotTexture, uv: Vec2) -> Option<Srgb> {
    let Some((image, tiling)) = texture else {
        return Some(Srgb([255; 3]));
    };
    let size = UVec2::from(image.dimensions());
    let at = ((uv * tiling).fract_gl() * size.as_vec2())
        .as_uvec2()
        .min(size - 1);
    let [red, green, blue, alpha] = image.get_pixel(at.x, size.y - 1 - at.y).0;
    (alpha >= 128).then_some(Srgb([red, green, blue]))
}
