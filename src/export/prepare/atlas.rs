//! The texture atlas of a plant's cards, which is coloured separately for each copy.

use glam::{UVec2, Vec3};
use image::{Rgba, RgbaImage};

use super::bake::surface;
use super::images::tint_table;
use crate::scene::{MaterialBinding, Paint, Surface};

/// A texel's colour before it is tinted by the colour of its material slot.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct AtlasTexel {
    pub color: [u8; 3],
    pub opaque: bool,
    pub slot: u16,
}

/// The texture of one level's cards. It is tinted last, so copies of any colour share the cards.
pub(crate) struct Atlas {
    pub size: UVec2,
    /// Row by row from the bottom left.
    pub texels: Vec<AtlasTexel>,
    pub slots: Vec<MaterialBinding>,
    pub dominant_slot: usize,
}

impl Atlas {
    /// The surface of each material slot, in a copy that has `paint`.
    pub fn surfaces(&self, paint: Paint) -> Vec<Surface> {
        self.slots
            .iter()
            .map(|&slot| surface(paint, slot))
            .collect()
    }

    /// The image, given a linear colour for each material slot.
    pub fn colorize(&self, colors: &[Vec3]) -> RgbaImage {
        let tables: Vec<_> = colors.iter().copied().map(tint_table).collect();
        RgbaImage::from_fn(self.size.x, self.size.y, |x, y| {
            let texel = self.texels[((self.size.y - 1 - y) * self.size.x + x) as usize];
            let level = |channel: usize| {
                tables[usize::from(texel.slot)][usize::from(texel.color[channel])].0[channel]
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
