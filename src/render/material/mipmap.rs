//! MIP maps, for filtering a texture over a ray's footprint.

use glam::{IVec2, UVec2, Vec2, Vec3A};
use image::RgbaImage;

use crate::scene::Srgb;
use crate::shading::noise::floor_fract;

/// The storage format of a MIP map's texels.
pub(crate) trait MipTexel: Copy {
    fn value(self) -> Vec3A;
    fn mean(four: [Self; 4]) -> Self;
}

/// sRGB with straight alpha.
impl MipTexel for [u8; 4] {
    #[inline]
    fn value(self) -> Vec3A {
        Srgb([self[0], self[1], self[2]]).linear().into()
    }

    fn mean(four: [Self; 4]) -> Self {
        // Weight by alpha, so that cut-out texels do not tint the rest.
        let weights = four.map(|texel| f32::from(texel[3]) + 1e-3);
        let sum: Vec3A = four
            .iter()
            .zip(weights)
            .map(|(texel, weight)| texel.value() * weight)
            .sum();
        let total: f32 = weights.iter().sum();
        let Srgb([r, g, b]) = Srgb::from_linear((sum / total).into());
        [r, g, b, (total / 4.0).round() as u8]
    }
}

/// The slope of a bump map.
impl MipTexel for Vec2 {
    #[inline]
    fn value(self) -> Vec3A {
        Vec3A::new(self.x, self.y, 0.0)
    }

    fn mean(four: [Self; 4]) -> Self {
        four.iter().sum::<Vec2>() / 4.0
    }
}

pub(crate) struct Mipmap<T> {
    levels: Vec<MipLevel<T>>,
}

struct MipLevel<T> {
    size: UVec2,
    /// Row by row from the top left.
    texels: Vec<T>,
}

impl Mipmap<[u8; 4]> {
    pub fn colors(image: &RgbaImage) -> Self {
        let mut finest = MipLevel {
            size: image.dimensions().into(),
            texels: image.pixels().map(|pixel| pixel.0).collect(),
        };
        // Bilinear filtering at the edge of a cut-out reads transparent texels, whose colour is
        // arbitrary. Fill them from a coarser level.
        let coarser = finest.downsampled().downsampled();
        for (index, texel) in finest.texels.iter_mut().enumerate() {
            if texel[3] == 0 {
                let position =
                    UVec2::new(index as u32 % finest.size.x, index as u32 / finest.size.x);
                let [r, g, b, _] = coarser.wrapped((position / 4).as_ivec2());
                *texel = [r, g, b, 0];
            }
        }
        Mipmap::from_finest(finest)
    }
}

impl Mipmap<Vec2> {
    /// The gradient of the grey level in u and v, per width of the image.
    pub fn slopes(image: &RgbaImage) -> Self {
        let grey = |pixel: &image::Rgba<u8>| {
            pixel.0[..3]
                .iter()
                .map(|&level| f32::from(level))
                .sum::<f32>()
                / 765.0
        };
        let heights = MipLevel {
            size: image.dimensions().into(),
            texels: image.pixels().map(grey).collect(),
        };
        let slope = |at: IVec2| {
            let rise = |step: IVec2| heights.wrapped(at + step) - heights.wrapped(at - step);
            Vec2::new(rise(IVec2::X), rise(IVec2::NEG_Y)) * (image.width() as f32 / 2.0)
        };
        Mipmap::from_finest(MipLevel::from_fn(heights.size, slope))
    }
}

impl<T: MipTexel> Mipmap<T> {
    fn from_finest(finest: MipLevel<T>) -> Self {
        let next = |level: &MipLevel<T>| (level.size != UVec2::ONE).then(|| level.downsampled());
        Mipmap {
            levels: std::iter::successors(Some(finest), next).collect(),
        }
    }

    /// A bilinear lookup at `uv`, in the level that suits `footprint`. Both are in texture
    /// coordinates.
    #[inline]
    pub fn lookup(&self, uv: Vec2, footprint: Vec2) -> Vec3A {
        // The footprint's shorter side picks the level, which keeps surfaces sharp at grazing
        // angles. The pixel's samples average along the longer side.
        let texels = (footprint * self.levels[0].size.as_vec2()).min_element();
        let level = (texels as u32 | 1).ilog2() as usize;
        let Some(level) = self
            .levels
            .get(level)
            .filter(|level| level.texels.len() > 1)
        else {
            return self.levels[self.levels.len() - 1].texels[0].value();
        };
        let position = floor_fract(Vec2::new(uv.x, -uv.y)).1 * level.size.as_vec2() - 0.5;
        let (corner, fraction) = floor_fract(position);
        let row = |start: IVec2| {
            level
                .wrapped(start)
                .value()
                .lerp(level.wrapped(start + IVec2::X).value(), fraction.x)
        };
        row(corner).lerp(row(corner + IVec2::Y), fraction.y)
    }
}

impl<T: Copy> MipLevel<T> {
    fn from_fn(size: UVec2, texel: impl Fn(IVec2) -> T) -> Self {
        let positions = (0..size.y).flat_map(|y| (0..size.x).map(move |x| UVec2::new(x, y)));
        MipLevel {
            size,
            texels: positions
                .map(|position| texel(position.as_ivec2()))
                .collect(),
        }
    }

    /// The texel at `position`, with repeat wrapping. The position may be at most one texel beyond
    /// the edges.
    #[inline]
    fn wrapped(&self, position: IVec2) -> T {
        let wrap = |at: i32, size: u32| match u32::try_from(at) {
            Ok(at) if at < size => at as usize,
            Ok(_) => 0,
            Err(_) => size as usize - 1,
        };
        self.texels
            [wrap(position.y, self.size.y) * self.size.x as usize + wrap(position.x, self.size.x)]
    }
}

impl<T: MipTexel> MipLevel<T> {
    fn downsampled(&self) -> Self {
        MipLevel::from_fn((self.size + 1) / 2, |position| {
            T::mean(
                [IVec2::ZERO, IVec2::X, IVec2::Y, IVec2::ONE]
                    .map(|offset| self.wrapped(position * 2 + offset)),
            )
        })
    }
}

#[cfg(test)]
mod tests {
    use image::Rgba;

    use super::*;

    #[test]
    fn a_wide_lookup_averages_light_and_a_narrow_one_finds_the_texel() {
        let checks = RgbaImage::from_fn(8, 8, |x, y| {
            let level = if (x + y) % 2 == 0 { 255 } else { 0 };
            Rgba([level, level, level, 255])
        });
        let mipmap = Mipmap::colors(&checks);
        let top_left = Vec2::new(1.0 / 16.0, 15.0 / 16.0);
        assert_eq!(mipmap.lookup(top_left - 3.0, Vec2::ZERO).x, 1.0);
        for extent in [0.3, 1e9, f32::INFINITY] {
            assert!((mipmap.lookup(top_left, Vec2::splat(extent)).x - 0.5).abs() < 0.01);
        }
    }

    #[test]
    fn what_is_cut_out_does_not_tint_the_rest() {
        let leaf = RgbaImage::from_fn(8, 8, |x, _| {
            Rgba(if x < 3 {
                [0, 255, 0, 255]
            } else {
                [255, 0, 0, 0]
            })
        });
        let mipmap = Mipmap::colors(&leaf);
        for extent in [0.0, 1.0] {
            let color = mipmap.lookup(Vec2::new(0.37, 0.5), Vec2::splat(extent));
            assert!(color.x < 0.01 && color.y > 0.99, "{color}");
        }
    }
}
