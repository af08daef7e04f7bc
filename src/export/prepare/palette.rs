//! Rounds the colours of many copies to a few, since each colour costs a material.

use glam::Vec3;
use rustc_hash::FxHashMap;

use crate::scene::{Coat, Material, Paint, Scene, Srgb};

/// The most colours that one material keeps among the copies of a stand or the organs of a plant:
/// as many as a blend of two colours has.
pub(super) const MOST_COLORS: usize = 17;

/// The paints that stand in for others.
pub(crate) struct Palette(FxHashMap<Paint, Paint>);

/// All about a coat but its colour.
#[derive(PartialEq, Eq, Hash)]
enum Kin {
    FromShapes { colored: bool },
    FromTurtle { colored: bool },
    Own(Vec<u32>),
}

#[derive(Clone, Copy)]
struct Swatch {
    paint: Paint,
    /// The sRGB levels of both its coats.
    levels: [f64; 6],
    copies: f64,
}

impl Palette {
    pub fn of(paints: impl Iterator<Item = Paint>, scene: &Scene) -> Palette {
        let mut copies: FxHashMap<Paint, f64> = FxHashMap::default();
        for paint in paints {
            *copies.entry(paint).or_default() += 1.0;
        }
        let mut families: FxHashMap<[Kin; 2], Vec<Swatch>> = FxHashMap::default();
        for (paint, copies) in copies {
            let [(shapes, first), (turtle, second)] =
                [paint.shapes, paint.turtle].map(|coat| take_apart(coat, scene));
            let levels = std::array::from_fn(|at| f64::from([first, second][at / 3].0[at % 3]));
            let family = families.entry([shapes, turtle]).or_default();
            family.push(Swatch {
                paint,
                levels,
                copies,
            });
        }
        let mut stand_ins = FxHashMap::default();
        for family in families
            .into_values()
            .filter(|family| family.len() > MOST_COLORS)
        {
            for range in cut(family) {
                let typical = most_typical(&range);
                stand_ins.extend(range.iter().map(|swatch| (swatch.paint, typical)));
            }
        }
        Palette(stand_ins)
    }

    pub fn nearest(&self, paint: Paint) -> Paint {
        self.0.get(&paint).copied().unwrap_or(paint)
    }
}

fn take_apart(coat: Coat, scene: &Scene) -> (Kin, Srgb) {
    let or_black = |color: Option<Srgb>| color.unwrap_or(Srgb([0; 3]));
    match coat {
        Coat::FromShapes(color) => (
            Kin::FromShapes {
                colored: color.is_some(),
            },
            or_black(color),
        ),
        Coat::FromTurtle(color) => (
            Kin::FromTurtle {
                colored: color.is_some(),
            },
            or_black(color),
        ),
        Coat::Own(surface) => {
            let material = scene.material(surface.material);
            let colorless = Material {
                color: Vec3::ZERO,
                variation: 0.0,
                back: None,
                ..material.clone()
            };
            let kin = Kin::Own(colorless.identity());
            (
                kin,
                surface.color.unwrap_or(Srgb::from_linear(material.color)),
            )
        }
    }
}

/// Halves the widest range of colours until there are enough. Width, not the number of copies,
/// decides, so that one red flower among a thousand greens stays red.
fn cut(family: Vec<Swatch>) -> Vec<Vec<Swatch>> {
    let mut ranges = vec![(widest_channel(&family), family)];
    while ranges.len() < MOST_COLORS {
        ranges.sort_by(|(a, _), (b, _)| a.width.total_cmp(&b.width));
        let Some((span, range)) = ranges.pop_if(|(span, _)| span.width > 0.0) else {
            break;
        };
        let halves: (Vec<_>, Vec<_>) = range
            .into_iter()
            .partition(|swatch| swatch.levels[span.channel] < span.middle);
        ranges.extend(<[_; 2]>::from(halves).map(|half| (widest_channel(&half), half)));
    }
    ranges.into_iter().map(|(_, range)| range).collect()
}

#[derive(Default)]
struct Span {
    channel: usize,
    middle: f64,
    width: f64,
}

fn widest_channel(range: &[Swatch]) -> Span {
    let spans = (0..6).map(|channel| {
        let levels = range.iter().map(|swatch| swatch.levels[channel]);
        let (low, high) = (
            levels.clone().fold(255.0, f64::min),
            levels.fold(0.0, f64::max),
        );
        Span {
            channel,
            middle: (low + high) / 2.0,
            width: high - low,
        }
    });
    spans
        .max_by(|a, b| a.width.total_cmp(&b.width))
        .unwrap_or_default()
}

/// The paint nearest to the mean of a range.
fn most_typical(range: &[Swatch]) -> Paint {
    let copies: f64 = range.iter().map(|swatch| swatch.copies).sum();
    let mean: [f64; 6] = std::array::from_fn(|channel| {
        let levels = range
            .iter()
            .map(|swatch| swatch.levels[channel] * swatch.copies);
        levels.sum::<f64>() / copies
    });
    let distance = |swatch: &Swatch| -> f64 {
        let pairs = swatch.levels.iter().zip(mean);
        pairs.map(|(level, mean)| (level - mean).powi(2)).sum()
    };
    let nearest = range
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
        assert_eq!(kept.len(), MOST_COLORS - 1);
        let level = |paint: Paint| paint.surface().color.unwrap().0[1];
        for green in greens {
            assert!(level(green).abs_diff(level(palette.nearest(green))) <= 9);
        }
    }
}
