//! The texture atlas: packs the tiles of a plant's cards into one image.

use glam::{UVec2, Vec2};

use super::rasterizer::CardTile;
use crate::export::prepare::atlas::{Atlas, AtlasTexel};
use crate::scene::MaterialBinding;

/// Transparent texels on each side of a tile, so that filtering does not bleed into the next.
const GUTTER: u32 = 1;

/// A tile's rectangle in the atlas, in texels from the bottom left.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct AtlasRect {
    pub corner: UVec2,
    pub size: UVec2,
}

pub(super) struct AtlasPacking {
    size: UVec2,
    pub rects: Vec<AtlasRect>,
}

impl AtlasPacking {
    /// Shelf-packs cards of these sizes into a square, all at the highest texel density that fits.
    pub fn of(sizes: &[Vec2], side: u32) -> AtlasPacking {
        // However many cards there are, each must have space for a few texels.
        let side = side.max((8 * sizes.len().isqrt() as u32).next_power_of_two());
        let mut order: Vec<usize> = (0..sizes.len()).collect();
        order.sort_by(|&a, &b| sizes[b].y.total_cmp(&sizes[a].y));
        let longest = sizes
            .iter()
            .map(|size| size.max_element())
            .fold(0.0, f32::max);
        let mut longest_texels = (side - 2 * GUTTER) as f32;
        loop {
            let mut rects = vec![AtlasRect::default(); sizes.len()];
            let (mut corner, mut top) = (UVec2::ZERO, 0);
            for &index in &order {
                let size = (sizes[index] / longest * longest_texels)
                    .as_uvec2()
                    .max(UVec2::splat(2));
                if corner.x + size.x + 2 * GUTTER > side {
                    corner = UVec2::new(0, top);
                }
                rects[index] = AtlasRect {
                    corner: corner + GUTTER,
                    size,
                };
                corner.x += size.x + 2 * GUTTER;
                top = top.max(corner.y + size.y + 2 * GUTTER);
            }
            if top <= side {
                let size = UVec2::new(side, top.next_power_of_two());
                return AtlasPacking { size, rects };
            }
            longest_texels *= 0.98;
        }
    }

    /// The memory that the tiles, the atlas and its image take.
    pub fn bytes(&self) -> u64 {
        self.size.as_u64vec2().element_product() * (2 * size_of::<AtlasTexel>() as u64 + 4)
    }

    /// The texture coordinates of a tile's bottom left and top right.
    pub fn uv_corners(&self, rect: &AtlasRect) -> [Vec2; 2] {
        [rect.corner, rect.corner + rect.size].map(|corner| corner.as_vec2() / self.size.as_vec2())
    }

    /// Copies each tile to its place in a new atlas.
    pub fn assemble(&self, tiles: &[CardTile], slots: &[MaterialBinding]) -> Atlas {
        // Transparent texels take a foliage colour, or filtering would give leaves a dark fringe.
        let all = tiles.iter().flat_map(|tile| &tile.0);
        let background = fill_texel(all, slots.len()).unwrap_or_default();
        let width = self.size.x;
        let mut texels = vec![background; self.size.element_product() as usize];
        for (tile, rect) in tiles.iter().zip(&self.rects) {
            let clear = fill_texel(tile.0.iter(), slots.len()).unwrap_or(background);
            let at = |x: u32, y: u32| {
                let inside = x < rect.size.x && y < rect.size.y;
                inside
                    .then(|| tile.0[(y * rect.size.x + x) as usize])
                    .filter(|texel| texel.opaque)
            };
            for (x, y) in (0..rect.size.y).flat_map(|y| (0..rect.size.x).map(move |x| (x, y))) {
                let neighbours = [
                    (x + 1, y),
                    (x, y + 1),
                    (x.wrapping_sub(1), y),
                    (x, y.wrapping_sub(1)),
                ];
                let dilated = || {
                    neighbours
                        .into_iter()
                        .find_map(|(x, y)| at(x, y))
                        .unwrap_or(clear)
                };
                let texel = at(x, y).unwrap_or_else(|| AtlasTexel {
                    opaque: false,
                    ..dilated()
                });
                texels[((rect.corner.y + y) * width + rect.corner.x + x) as usize] = texel;
            }
        }
        Atlas {
            size: self.size,
            texels,
            slots: slots.to_vec(),
            dominant_slot: usize::from(background.slot),
        }
    }
}

/// A transparent texel with the commonest slot among the opaque ones, and that slot's mean colour.
fn fill_texel<'a>(
    texels: impl Iterator<Item = &'a AtlasTexel>,
    slot_count: usize,
) -> Option<AtlasTexel> {
    let mut sums = vec![[0_u64; 4]; slot_count];
    for texel in texels.filter(|texel| texel.opaque) {
        let [red, green, blue] = texel.color;
        for (sum, level) in sums[usize::from(texel.slot)]
            .iter_mut()
            .zip([red, green, blue, 1])
        {
            *sum += u64::from(level);
        }
    }
    let (slot, sum) = sums.iter().enumerate().max_by_key(|(_, sum)| sum[3])?;
    (sum[3] > 0).then(|| AtlasTexel {
        color: std::array::from_fn(|channel| (sum[channel] / sum[3]) as u8),
        opaque: false,
        slot: slot as u16,
    })
}
