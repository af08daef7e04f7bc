//! The billboard impostor: a whole plant on a star of upright cards, with a horizontal card for the
//! view from above.
//!
//! If every card showed the whole plant, together they would fill every gap in its crown. So each
//! card shows only the fragments near its plane, and each lobe of the crown stays on its own side.

use std::f32::consts::PI;

use glam::{Vec2, Vec3};

use super::cards::Card;
use super::fragments::{Fragment, PointMoments};
use crate::export::prepare::bake::OrganInstance;

/// Fragments this near to the axis, as a fraction of the plant's size, are drawn on every card.
const CORE_RADIUS: f32 = 0.03;

pub(super) struct Billboard {
    /// A point on the vertical line along which the upright cards cross.
    axis: Vec3,
    /// The fragments on each upright card.
    sectors: Vec<Vec<Fragment>>,
    /// A point on the horizontal card, and the fragments on that card.
    horizontal: Option<(Vec3, Vec<Fragment>)>,
}

impl Billboard {
    /// With at least this many cards, one of them is horizontal.
    pub const MIN_CARDS_WITH_HORIZONTAL: usize = 4;

    pub fn of(fragments: Vec<Fragment>, cards: usize, size: f32) -> Billboard {
        let centroid = PointMoments::of(
            fragments
                .iter()
                .map(|fragment| (fragment.centre, fragment.area)),
        )
        .mean;
        // The cards cross in the trunk if there is one, or the trunk would appear several times.
        let lowest = fragments
            .iter()
            .map(|fragment| fragment.centre)
            .min_by(|a, b| a.z.total_cmp(&b.z));
        let lowest = lowest.unwrap_or(centroid);
        let off_centre = lowest.truncate().distance(centroid.truncate());
        let axis = if off_centre < 0.4 * (centroid.z - lowest.z) {
            lowest
        } else {
            centroid
        };

        let upright = if cards >= Billboard::MIN_CARDS_WITH_HORIZONTAL {
            cards - 1
        } else {
            cards
        };
        // Each fragment is drawn on the two cards that it lies between.
        let sine = (PI / upright.max(2) as f32).sin();
        let core = CORE_RADIUS * size;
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
            horizontal: (upright < cards).then_some((centroid, fragments)),
        }
    }

    pub fn cards(&self, organs: &[OrganInstance]) -> Vec<Card<'_>> {
        let upright = self.sectors.iter().enumerate().map(|(index, fragments)| {
            let right = heading(index, self.sectors.len()).extend(0.0);
            Card::fitted(fragments, organs, self.axis, [right, Vec3::Z])
        });
        let horizontal = self.horizontal.iter().map(|(centroid, fragments)| {
            Card::fitted(fragments, organs, *centroid, [Vec3::X, Vec3::Y])
        });
        upright.chain(horizontal).collect()
    }
}

fn heading(index: usize, count: usize) -> Vec2 {
    Vec2::from_angle(PI * index as f32 / count as f32)
}
