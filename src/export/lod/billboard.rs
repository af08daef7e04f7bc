//! A whole plant on a star of upright cards, with a level one for the view from above.
//!
//! If every card showed the whole plant, together they would fill every gap in its crown. So each
//! shows only what grows near it, and the star keeps the plant's lobes on their own sides.

use std::f32::consts::PI;

use glam::{Vec2, Vec3};

use super::cards::Card;
use super::fragments::{Fragment, Spread};
use crate::export::prepare::bake::Organ;

/// What lies this near to the axis, as a share of the plant's size, is on every card.
const CORE: f32 = 0.03;

pub(super) struct Billboard {
    /// A point of the line in which the upright cards cross.
    axis: Vec3,
    /// What each upright card shows.
    sectors: Vec<Vec<Fragment>>,
    /// The middle of the level card, and what it shows.
    level: Option<(Vec3, Vec<Fragment>)>,
}

impl Billboard {
    /// From this many cards on, one of them is level.
    pub const LEAST_WITH_LEVEL: usize = 4;

    pub fn of(fragments: Vec<Fragment>, cards: usize, size: f32) -> Billboard {
        let middle = Spread::of(
            fragments
                .iter()
                .map(|fragment| (fragment.centre, fragment.area)),
        )
        .mean;
        // The cards cross in the trunk if there is one, or else it would be seen several times.
        let lowest = fragments
            .iter()
            .map(|fragment| fragment.centre)
            .min_by(|a, b| a.z.total_cmp(&b.z));
        let lowest = lowest.unwrap_or(middle);
        let off_centre = lowest.truncate().distance(middle.truncate());
        let axis = if off_centre < 0.4 * (middle.z - lowest.z) {
            lowest
        } else {
            middle
        };

        let upright = if cards >= Billboard::LEAST_WITH_LEVEL {
            cards - 1
        } else {
            cards
        };
        // Each fragment is on the two cards that it lies between.
        let sine = (PI / upright.max(2) as f32).sin();
        let core = CORE * size;
        let sector = |index| {
            let is_near = |fragment: &&Fragment| {
                let offset = (fragment.centre - axis).truncate();
                let distance = heading(index, upright).perp_dot(offset).abs();
                distance <= (sine * offset.length()).max(core)
            };
            fragments.iter().filter(is_near).cloned().collect()
        };
        Billboard {
            axis,
            sectors: (0..upright).map(sector).collect(),
            level: (upright < cards).then_some((middle, fragments)),
        }
    }

    pub fn cards(&self, organs: &[Organ]) -> Vec<Card<'_>> {
        let upright = self.sectors.iter().enumerate().map(|(index, fragments)| {
            let right = heading(index, self.sectors.len()).extend(0.0);
            Card::fitted(fragments, organs, self.axis, [right, Vec3::Z])
        });
        let level = self.level.iter().map(|(middle, fragments)| {
            Card::fitted(fragments, organs, *middle, [Vec3::X, Vec3::Y])
        });
        upright.chain(level).collect()
    }
}

fn heading(index: usize, count: usize) -> Vec2 {
    Vec2::from_angle(PI * index as f32 / count as f32)
}
