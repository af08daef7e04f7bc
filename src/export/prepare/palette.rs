//! Colour quantisation: reduces the colours of many copies to a few, since each colour costs a
//! material.

use glam::Vec3;
use rustc_hash::FxHashMap;

use crate::scene::{Material, MaterialBinding, Paint, Scene, Srgb};

/// The maximum number of colours that one material keeps among the copies of a stand or the organs
/// of a plant. It equals `BLEND_STEPS + 1`, so a blend of two colours keeps all its shades.
pub(super) const MAX_COLORS: usize = 17;

/// Maps each paint to its quantised replacement.
pub(crate) struct Palette(FxHashMap<Paint, Paint>);

/// A material binding without its colour. Only paints of the same classes are merged.
#[derive(PartialEq, Eq, Hash)]
enum BindingClass {
    FromShapes { colored: bool },
    FromTurtle { colored: bool },
    Explicit(Vec<u32>),
}

#[derive(Clone, Copy)]
struct Swatch {
    paint: Paint,
    /// The sRGB levels of the paint's two bindings.
    levels: [f64; 6],
    copies: f64,
}

impl Palette {
    pub fn of(paints: impl Iterator<Item = Paint>, scene: &Scene) -> Palette {
        let mut copies: FxHashMap<Paint, f64> = FxHashMap::default();
        for paint in paints {
            *copies.entry(paint).or_default() += 1.0;
        }
        let mut families: FxHashMap<[BindingClass; 2], Vec<Swatch>> = FxHashMap::default();
        for (paint, copies) in copies {
            let [(shapes, first), (turtle, second)] =
                [paint.shapes, paint.turtle].map(|binding| class_and_color(binding, scene));
            let levels = std::array::from_fn(|at| f64::from([first, second][at / 3].0[at % 3]));
            let family = families.entry([shapes, turtle]).or_default();
            family.push(Swatch {
                paint,
                levels,
                copies,
            });
        }
        let mut replacements = FxHashMap::default();
        for family in families
            .into_values()
            .filter(|family| family.len() > MAX_COLORS)
        {
            for color_box in split_boxes(family) {
                let typical = representative(&color_box);
                replacements.extend(color_box.iter().map(|swatch| (swatch.paint, typical)));
            }
        }
        Palette(replacements)
    }

    pub fn nearest(&self, paint: Paint) -> Paint {
        self.0.get(&paint).copied().unwrap_or(paint)
    }
}

fn class_and_color(binding: MaterialBinding, scene: &Scene) -> (BindingClass, Srgb) {
    let or_black = |color: Option<Srgb>| color.unwrap_or(Srgb([0; 3]));
    match binding {
        MaterialBinding::FromShapes(color) => (
            BindingClass::FromShapes {
                colored: color.is_some(),
            },
            or_black(color),
        ),
        MaterialBinding::FromTurtle(color) => (
            BindingClass::FromTurtle {
                colored: color.is_some(),
            },
            or_black(color),
        ),
        MaterialBinding::Explicit(surface) => {
            let material = scene.material(surface.material);
            let colorless = Material {
                color: Vec3::ZERO,
                variation: 0.0,
                back: None,
                ..material.clone()
            };
            let class = BindingClass::Explicit(colorless.hash_key());
            (
                class,
                surface.color.unwrap_or(Srgb::from_linear(material.color)),
            )
        }
    }
}

/// Splits the widest box of colours at its midpoint until there are enough boxes. Width decides,
/// not the number of copies, so that one red flower among a thousand greens stays red.
fn split_boxes(family: Vec<Swatch>) -> Vec<Vec<Swatch>> {
    let mut boxes = vec![(widest_channel(&family), family)];
    while boxes.len() < MAX_COLORS {
        boxes.sort_by(|(a, _), (b, _)| a.width.total_cmp(&b.width));
        let Some((channel_range, color_box)) =
            boxes.pop_if(|(channel_range, _)| channel_range.width > 0.0)
        else {
            break;
        };
        let halves: (Vec<_>, Vec<_>) = color_box
            .into_iter()
            .partition(|swatch| swatch.levels[channel_range.channel] < channel_range.middle);
        boxes.extend(<[_; 2]>::from(halves).map(|half| (widest_channel(&half), half)));
    }
    boxes.into_iter().map(|(_, color_box)| color_box).collect()
}

#[derive(Default)]
struct ChannelRange {
    channel: usize,
    middle: f64,
    width: f64,
}

fn widest_channel(color_box: &[Swatch]) -> ChannelRange {
    let channel_ranges = (0..6).map(|channel| {
        let levels = color_box.iter().map(|swatch| swatch.levels[channel]);
        let (low, high) = (
            levels.clone().fold(255.0, f64::min),
            levels.fold(0.0, f64::max),
        );
        ChannelRange {
            channel,
            middle: (low + high) / 2.0,
            width: high - low,
        }
    });
    channel_ranges
        .max_by(|a, b| a.width.total_cmp(&b.width))
        .unwrap_or_default()
}

/// The paint nearest to a box's mean colour, weighted by the number of copies.
fn representative(color_box: &[Swatch]) -> Paint {
    let copies: f64 = color_box.iter().map(|swatch| swatch.copies).sum();
    let mean: [f64; 6] = std::array::from_fn(|channel| {
        let levels = color_box
            .iter()
            .map(|swatch| swatch.levels[channel] * swatch.copies);
        levels.sum::<f64>() / copies
    });
    let distance = |swatch: &Swatch| -> f64 {
        let pairs = swatch.levels.iter().zip(mean);
        pairs.map(|(level, mean)| (level - mean).powi(2)).sum()
    };
    let nearest = color_box
        .iter()
        .min_by(|a, b| distance(a).total_cmp(&distance(b)));
    nearest.map_or(Paint::INHERIT, |swatch| swatch.paint)
}

#[cfg(test)]
mod tests {
    use rustc_hash::FxHashSet;

    use super::*;
    use crate::scene::SceneBuilder;

    #[test]
    fn a_gradient_is_rounded_and_a_rare_colour_is_kept() {
        let red = Paint::color(Srgb([255, 0, 0]));
        let greens: Vec<Paint> = (60..=200)
            .map(|level| Paint::color(Srgb([20, level, 20])))
            .collect();
        let builder = SceneBuilder::default();
        let palette = Palette::of(greens.iter().copied().chain([red]), builder.built());
        assert_eq!(palette.nearest(red), red);
        let kept: FxHashSet<Paint> = greens.iter().map(|&green| palette.nearest(green)).collect();
        assert_eq!(kept.len(), MAX_COLORS - 1);
        let level = |paint: Paint| paint.surface().color.unwrap().0[1];
        for green in greens {
            assert!(level(green).abs_diff(level(palette.nearest(green))) <= 9);
        }
    }
}
