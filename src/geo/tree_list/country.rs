//! Whether a place is in the United States, whose tree registers measure in inches and feet.

use glam::DVec2;

use crate::geo::vector::geometry::PartKind;
use crate::geo::vector::zone::Zone;

/// Rough outlines as longitude and latitude, good to some tens of kilometres on land borders and
/// generous at sea.
const UNITED_STATES: [&[(f64, f64)]; 4] = [
    &[
        (-126.0, 48.4),
        (-123.2, 48.25),
        (-123.1, 49.0),
        (-95.0, 49.0),
        (-89.5, 48.0),
        (-84.4, 46.5),
        (-82.4, 45.3),
        (-82.42, 43.0),
        (-82.9, 42.36),
        (-83.07, 42.315),
        (-83.15, 42.05),
        (-82.5, 41.7),
        (-78.93, 42.85),
        (-79.07, 43.1),
        (-79.07, 43.5),
        (-76.8, 43.6),
        (-76.3, 44.2),
        (-74.8, 45.0),
        (-71.5, 45.0),
        (-69.2, 47.45),
        (-67.8, 47.1),
        (-67.8, 45.7),
        (-66.8, 44.7),
        (-66.8, 40.0),
        (-79.7, 28.0),
        (-79.7, 24.3),
        (-83.0, 24.3),
        (-97.2, 25.9),
        (-97.5, 25.88),
        (-99.1, 26.4),
        (-99.53, 27.5),
        (-101.4, 29.7),
        (-103.1, 29.0),
        (-106.45, 31.755),
        (-108.2, 31.78),
        (-108.2, 31.33),
        (-111.1, 31.33),
        (-114.8, 32.5),
        (-114.7, 32.72),
        (-117.1, 32.54),
        (-126.0, 32.0),
    ],
    // Alaska, Hawaii and Puerto Rico.
    &[
        (-168.5, 51.0),
        (-168.5, 72.0),
        (-141.0, 72.0),
        (-141.0, 60.3),
        (-135.3, 59.6),
        (-130.0, 55.9),
        (-130.6, 54.7),
    ],
    &[
        (-161.0, 18.5),
        (-161.0, 22.5),
        (-154.0, 22.5),
        (-154.0, 18.5),
    ],
    &[(-67.5, 17.6), (-67.5, 18.6), (-64.7, 18.6), (-64.5, 17.6)],
];

pub(super) fn is_in_united_states(lon_lat: DVec2) -> bool {
    UNITED_STATES.iter().any(|outline| {
        let points: Vec<DVec2> = outline.iter().copied().map(DVec2::from).collect();
        Zone::new(&[(0, PartKind::Ring, 0..points.len())], &points, 0.0).contains(lon_lat)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cities_near_the_borders_are_on_their_side() {
        // Seattle, Detroit, Buffalo, Boston, Miami, El Paso, San Diego, Honolulu and Anchorage.
        let inside = [
            (-122.33, 47.61),
            (-83.05, 42.35),
            (-78.87, 42.89),
            (-71.06, 42.36),
            (-80.19, 25.76),
            (-106.44, 31.8),
            (-117.16, 32.72),
            (-157.86, 21.31),
            (-149.9, 61.22),
        ];
        // Vancouver, Victoria, Windsor, Toronto, Kingston, Montreal, Halifax, Monterrey and Tijuana.
        let outside = [
            (-123.12, 49.28),
            (-123.37, 48.43),
            (-83.02, 42.3),
            (-79.38, 43.65),
            (-76.49, 44.23),
            (-73.57, 45.5),
            (-63.57, 44.65),
            (-100.3, 25.69),
            (-117.0, 32.5),
        ];
        for (places, expected) in [(inside, true), (outside, false)] {
            for place in places {
                assert_eq!(is_in_united_states(place.into()), expected, "{place:?}");
            }
        }
    }
}
