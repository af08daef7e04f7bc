//! Textures at halving sizes, so that a lookup can average over the patch that a ray stands for.

use glam::{IVec2, UVec2, Vec2, Vec3A};
use image::RgbaImage;

use crate::scene::Srgb;
use crate::shading::noise::split;

/// How a level stores its values.
pub(crate) trait Texel: Copy {
    fn value(self) -> Vec3A;
    fn mean(four: [Self; 4]) -> Self;
}

/// sRGB with straight alpha.
impl Texel for [u8; 4] {
    #[inline]
    fn value(self) -> Vec3A {
        Srgb([self[0], self[1], self[2]]).linear().into()
    }

    fn mean(four: [Self; 4]) -> Self {
        // What is cut out must not tint what is left.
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

/// A slope.
impl Texel for Vec2 {
    #[inline]
    fn value(self) -> Vec3A {
        Vec3A::new(self.x, self.y, 0.0)
    }

    fn mean(four: [Self; 4]) -> Self {
        four.iter().sum::<Vec2>() / 4.0
    }
}

pub(crate) struct Mipmap<T> {
    levels: Vec<Level<T>>,
}

struct Level<T> {
    size: UVec2,
    /// Row by row from the top left.
    texels: Vec<T>,
}

impl Mipmap<[u8; 4]> {
    pub fn colors(image: &RgbaImage) -> Self {
        let mut finest = Level {
            size: image.dimensions().into(),
            texels: image.pixels().map(|pixel| pixel.0).collect(),
        };
        // Blending at the rim of a cut-out reaches texels outside it, whose colour is arbitrary.
        let coarser = finest.halved().halved();
        for (index, texel) in finest.texels.iter_mut().enumerate() {
            if texel[3] == 0 {
                let place = UVec2::new(index as u32 % finest.size.x, index as u32 / finest.size.x);
                let [r, g, b, _] = coarser.wrapped((place / 4).as_ivec2());
                *texel = [r, g, b, 0];
            }
        }
        Mipmap::over(finest)
    }
}

impl Mipmap<Vec2> {
    /// How fast the grey level rises with u and with v, per width of the image.
    pub fn slopes(image: &RgbaImage) -> Self {
        let grey = |pixel: &image::Rgba<u8>| {
            pixel.0[..3]
                .iter()
                .map(|&level| f32::from(level))
                .sum::<f32>()
                / 765.0
        };
        let heights = Level {
            size: image.dimensions().into(),
            texels: image.pixels().map(grey).collect(),
        };
        let slope = |at: IVec2| {
            let rise = |step: IVec2| heights.wrapped(at + step) - heights.wrapped(at - step);
            Vec2::new(rise(IVec2::X), rise(IVec2::NEG_Y)) * (image.width() as f32 / 2.0)
        };
        Mipmap::over(Level::from_fn(heights.size, slope))
    }
}

impl<T: Texel> Mipmap<T> {
    fn over(finest: Level<T>) -> Self {
        let next = |level: &Level<T>| (level.size != UVec2::ONE).then(|| level.halved());
        Mipmap {
            levels: std::iter::successors(Some(finest), next).collect(),
        }
    }

    /// The mean over a patch at `uv` whose sides are `extent`, in texture coordinates.
    #[inline]
    pub fn at(&self, uv: Vec2, extent: Vec2) -> Vec3A {
        // The shorter side decides, which keeps slanting surfaces sharp; a pixel's samples average
        // along the longer.
        let texels = (extent * self.levels[0].size.as_vec2()).min_element();
        let level = (texels as u32 | 1).ilog2() as usize;
        let Some(level) = self
            .levels
            .get(level)
            .filter(|level| level.texels.len() > 1)
        else {
            return self.levels[self.levels.len() - 1].texels[0].value();
        };
        let place = split(Vec2::new(uv.x, -uv.y)).1 * level.size.as_vec2() - 0.5;
        let (corner, within) = split(place);
        let row = |start: IVec2| {
            level
                .wrapped(start)
                .value()
                .lerp(level.wrapped(start + IVec2::X).value(), within.x)
        };
        row(corner).lerp(row(corner + IVec2::Y), within.y)
    }
}

impl<T: Copy> Level<T> {
    fn from_fn(size: UVec2, texel: impl Fn(IVec2) -> T) -> Self {
        let places = (0..size.y).flat_map(|y| (0..size.x).map(move |x| UVec2::new(x, y)));
        Level {
            size,
            texels: places.map(|place| texel(place.as_ivec2())).collect(),
        }
    }

    /// The texel at a place that is at most one beyond the edges.
    #[inline]
    fn wrapped(&self, place: IVec2) -> T {
        let wrap = |at: i32, size: u32| match u32::try_from(at) {
            Ok(at) if at < size => at as usize,
            Ok(_) => 0,
            Err(_) => size as usize - 1,
        };
        self.texels[wrap(place.y, self.size.y) * self.size.x as usize + wrap(place.x, self.size.x)]
    }
}

impl<T: Texel> Level<T> {
    fn halved(&self) -> Self {
        Level::from_fn((self.size + 1) / 2, |place| {
            T::mean(
                [IVec2::ZERO, IVec2::X, IVec2::Y, IVec2::ONE]
                    .map(|offset| self.wrapped(place * 2 + offset)),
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
        assert_eq!(mipmap.at(top_left - 3.0, Vec2::ZERO).x, 1.0);
        for extent in [0.3, 1e9, f32::INFINITY] {
            assert!((mipmap.at(top_left, Vec2::splat(extent)).x - 0.5).abs() < 0.01);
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
            assert!(mipmap.at(Vec2::new(0.37, 0.5), Vec2::splat(extent)).x < 0.01);
        }
    }
}
