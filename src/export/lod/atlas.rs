//! Packs the tiles of a plant's cards into one image.

use glam::{UVec2, Vec2};

use super::tile::Tile;
use crate::export::prepare::atlas::{Atlas, Texel};
use crate::scene::Coat;

/// Clear texels on each side of a tile, so that filtering does not reach the next one.
const MARGIN: u32 = 1;

/// A tile's texels in the atlas, counted from the bottom left.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Place {
    pub corner: UVec2,
    pub size: UVec2,
}

pub(super) struct Packing {
    size: UVec2,
    pub places: Vec<Place>,
}

impl Packing {
    /// Places cards of these sizes on shelves in a square, all at the finest scale that fits.
    pub fn of(sizes: &[Vec2], side: u32) -> Packing {
        // However many cards there are, each must have room for a few texels.
        let side = side.max((8 * sizes.len().isqrt() as u32).next_power_of_two());
        let mut order: Vec<usize> = (0..sizes.len()).collect();
        order.sort_by(|&a, &b| sizes[b].y.total_cmp(&sizes[a].y));
        let longest = sizes
            .iter()
            .map(|size| size.max_element())
            .fold(0.0, f32::max);
        let mut longest_texels = (side - 2 * MARGIN) as f32;
        loop {
            let mut places = vec![Place::default(); sizes.len()];
            let (mut corner, mut top) = (UVec2::ZERO, 0);
            for &index in &order {
                let size = (sizes[index] / longest * longest_texels)
                    .as_uvec2()
                    .max(UVec2::splat(2));
                if corner.x + size.x + 2 * MARGIN > side {
                    corner = UVec2::new(0, top);
                }
                places[index] = Place {
                    corner: corner + MARGIN,
                    size,
                };
                corner.x += size.x + 2 * MARGIN;
                top = top.max(corner.y + size.y + 2 * MARGIN);
            }
            if top <= side {
                let size = UVec2::new(side, top.next_power_of_two());
                return Packing { size, places };
            }
            longest_texels *= 0.98;
        }
    }

    /// The memory that its tiles, the atlas and its image take.
    pub fn bytes(&self) -> u64 {
        self.size.as_u64vec2().element_product() * (2 * size_of::<Texel>() as u64 + 4)
    }

    /// The texture coordinates of a tile's bottom left and top right.
    pub fn corners(&self, place: &Place) -> [Vec2; 2] {
        [place.corner, place.corner + place.size]
            .map(|corner| corner.as_vec2() / self.size.as_vec2())
    }

    /// Copies each tile to its place in a new atlas.
    pub fn assemble(&self, tiles: &[Tile], coats: &[Coat]) -> Atlas {
        // Clear texels take a colour of the foliage, or filtering would give it a dark fringe.
        let all = tiles.iter().flat_map(|tile| &tile.0);
        let background = typical(all, coats.len()).unwrap_or_default();
        let width = self.size.x;
        let mut texels = vec![background; self.size.element_product() as usize];
        for (tile, place) in tiles.iter().zip(&self.places) {
            let clear = typical(tile.0.iter(), coats.len()).unwrap_or(background);
            let at = |x: u32, y: u32| {
                let inside = x < place.size.x && y < place.size.y;
                inside
                    .then(|| tile.0[(y * place.size.x + x) as usize])
                    .filter(|texel| texel.opaque)
            };
            for (x, y) in (0..place.size.y).flat_map(|y| (0..place.size.x).map(move |x| (x, y))) {
                let around = [
                    (x + 1, y),
                    (x, y + 1),
                    (x.wrapping_sub(1), y),
                    (x, y.wrapping_sub(1)),
                ];
                let fringe = || {
                    around
                        .into_iter()
                        .find_map(|(x, y)| at(x, y))
                        .unwrap_or(clear)
                };
                let texel = at(x, y).unwrap_or_else(|| Texel {
                    opaque: false,
                    ..fringe()
                });
                texels[((place.corner.y + y) * width + place.corner.x + x) as usize] = texel;
            }
        }
        Atlas {
            size: self.size,
            texels,
            coats: coats.to_vec(),
            commonest_coat: usize::from(background.coat),
        }
    }
}

/// A clear texel in the commonest coat among the opaque ones, and in that coat's mean colour.
fn typical<'a>(texels: impl Iterator<Item = &'a Texel>, coats: usize) -> Option<Texel> {
    let mut sums = vec![[0_u64; 4]; coats];
    for texel in texels.filter(|texel| texel.opaque) {
        let [red, green, blue] = texel.color;
        for (sum, level) in sums[usize::from(texel.coat)]
            .iter_mut()
            .zip([red, green, blue, 1])
        {
            *sum += u64::from(level);
        }
    }
    let (coat, sum) = sums.iter().enumerate().max_by_key(|(_, sum)| sum[3])?;
    (sum[3] > 0).then(|| Texel {
        color: std::array::from_fn(|channel| (sum[channel] / sum[3]) as u8),
        opaque: false,
        coat: coat as u16,
    })
}
