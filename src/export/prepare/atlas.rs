//! The texture atlas of a plant's cards, which is coloured separately for each copy.

use glam::{UVec2, Vec3};
use image::{Rgba, RgbaImage};

use super::bake::surface;
use super::images::tint_table;
use crate::scene::{Coat, Paint, Surface};

/// A texture's colour, before that of its coat is laid over it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Texel {
    pub color: [u8; 3],
    pub opaque: bool,
    pub coat: u16,
}

/// The cards of one level of detail. It is coloured last, so copies of any colour share its cards.
pub(crate) struct Atlas {
    pub size: UVec2,
    /// Row by row from the bottom left.
    pub texels: Vec<Texel>,
    pub coats: Vec<Coat>,
    pub commonest_coat: usize,
}

impl Atlas {
    /// What each of its coats looks like in a copy that has `paint`.
    pub fn surfaces(&self, paint: Paint) -> Vec<Surface> {
        self.coats
            .iter()
            .map(|&coat| surface(paint, coat))
            .collect()
    }

    /// The image, given a linear colour for each coat.
    pub fn paint(&self, colors: &[Vec3]) -> RgbaImage {
        let tables: Vec<_> = colors.iter().copied().map(tint_table).collect();
        RgbaImage::from_fn(self.size.x, self.size.y, |x, y| {
            let texel = self.texels[((self.size.y - 1 - y) * self.size.x + x) as usize];
            let level = |channel: usize| {
                tables[usize::from(texel.coat)][usize::from(texel.color[channel])].0[channel]
            };
            Rgba([
                level(0),
                level(1),
                level(2),
                if texel.opaque { 255 } else { 0 },
            ])
        })
    }
}
