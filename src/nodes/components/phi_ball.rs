//! The `PhiBall` component: golden-angle (spiral) phyllotaxis over an ellipsoid.

use glam::{DAffine3, DMat3, DVec2, DVec3};

use crate::base::error::Result;
use crate::nodes::framework::component::{
    Component, GOLDEN_ANGLE, copies, place_children, place_copy, spherical_axes,
};
use crate::nodes::framework::geometry::cdf::TabulatedCdf;
use crate::nodes::{Magnitude, Numeric, Stage, built_in};

built_in! {
    /// Spreads copies over a band of an ellipsoid, from top to bottom, heads outward.
    ///
    /// Each copy is a golden angle on from the last and has an equal share of the band's area, as
    /// the florets of a sunflower have. A copy's upper side faces the top.
    PhiBall: Component {
        /// How many copies.
        number: Magnitude = 34;
        /// The ball's radius.
        radius: Magnitude = 1.0, unit "m";
        /// Stretches the ball along x.
        r_x: Numeric = 1.0;
        /// Stretches the ball along y.
        r_y: Numeric = 1.0;
        /// Stretches the ball along z; near 0 it is a disc.
        r_z: Numeric = 1.0;
        /// The band, by height: 0 is the top, 0.5 the equator and 1 the bottom. A single number
        /// is where a band from the top ends.
        fan: Numeric = &[0.0, 1.0];
        /// The turn from one copy to the next.
        divergence: Numeric = GOLDEN_ANGLE, unit "degrees";
        /// How far each copy is raised towards the top.
        tilt: Numeric = 0.0, unit "degrees";
        /// How far each copy is rolled about its own head.
        spin: Numeric = 0.0, unit "degrees";
        /// The size of each copy.
        scale: Numeric = 1.0;
    }
    example: "PhiBall(240, fan = {0, 0.6}, scale = {0.6, 1.1})\n  -multiply-> BlockColor({120, 240}, {70, 170}, 20) Cone(0.35, 0.09)",
    constructors: [(number), (number, radius)],
    act: place,
}

fn place(ball: PhiBall, stage: &mut dyn Stage) -> Result<()> {
    let stretch = DVec3::new(
        ball.r_x().value(stage)?,
        ball.r_y().value(stage)?,
        ball.r_z().value(stage)?,
    );
    let [top, bottom] = ball.fan().interval(stage)?.map(|end| 1.0 - 2.0 * end);
    let height_at = |t: f64| top + (bottom - top) * t;
    // The spheroid's surface area per unit of height. On a sphere it is constant.
    let width_squared = (stretch.x * stretch.y).abs();
    let area_cdf = TabulatedCdf::new(|t| {
        let z_squared = height_at(t).powi(2);
        Ok((width_squared * z_squared + stretch.z.powi(2) * (1.0 - z_squared)).sqrt())
    })?;
    let (radius, scale) = (ball.radius().sampler(stage)?, ball.scale().sampler(stage)?);
    let (tilt, spin) = (ball.tilt().sampler(stage)?, ball.spin().sampler(stage)?);
    let divergence = ball.divergence().sampler(stage)?;

    let mut azimuth = 0.0_f64;
    for rank in copies(ball.number(), stage)? {
        let height = height_at(area_cdf.invert((rank.index as f64 + 0.5) / rank.count as f64));
        let around = DVec2::from_angle(azimuth.to_radians());
        let on_sphere = (around * (1.0 - height * height).max(0.0).sqrt()).extend(height);
        let normal = on_sphere / stretch.abs().max(DVec3::splat(1e-9)).copysign(stretch);
        let polar = normal.truncate().length().atan2(normal.z) - tilt.at(rank, stage)?.to_radians();
        let axes = spherical_axes(normal.truncate().normalize_or(around).to_angle(), polar)
            * DMat3::from_rotation_z(spin.at(rank, stage)?.to_radians());
        let origin = on_sphere * stretch * radius.at(rank, stage)?;
        place_copy(
            rank,
            DAffine3::from_mat3_translation(axes, origin),
            scale.at(rank, stage)?,
            stage,
        )?;
        azimuth = (azimuth + divergence.at(rank, stage)?) % 360.0;
    }
    place_children(DAffine3::IDENTITY, stage)
}

#[cfg(test)]
mod tests {
    use crate::nodes::tests::harness::{assert_near, assert_within, points};

    #[test]
    fn copies_are_a_golden_angle_apart_with_equal_areas_of_the_band() {
        let copies = points("PhiBall(50, radius = 2, fan = {0.25, 0.75}) -multiply-> Point");
        assert_eq!(copies.len(), 50);
        for (index, copy) in copies.iter().enumerate() {
            assert_within(copy.translation.z, 1.0 - (index as f64 + 0.5) / 25.0, 1e-9);
            assert_near(copy.translation, 2.0 * copy.z_axis);
            assert!(copy.y_axis.z > 0.0);
        }
        for pair in copies.windows(2) {
            let turn = pair[0]
                .translation
                .truncate()
                .angle_to(pair[1].translation.truncate());
            assert_within(turn.to_degrees(), 180.0 * (3.0 - 5.0_f64.sqrt()), 1e-6);
        }
    }

    #[test]
    fn a_flat_ball_is_an_evenly_filled_disc() {
        let copies = points("PhiBall(100, rZ = 0, fan = 0.5) -multiply-> Point");
        assert_eq!(copies.len(), 100);
        for (index, copy) in copies.iter().enumerate() {
            assert_within(
                copy.translation.length_squared(),
                (index as f64 + 0.5) / 100.0,
                1e-4,
            );
            assert_near(copy.z_axis, [0.0, 0.0, 1.0]);
        }
    }

    #[test]
    fn heads_are_the_normals_of_an_ellipsoid() {
        let radii = glam::DVec3::new(3.0, 2.0, 0.5);
        let copies = points("PhiBall(20, rX = 3, rY = 2, rZ = 0.5) -multiply-> Point");
        assert_eq!(copies.len(), 20);
        for copy in copies {
            assert_within((copy.translation / radii).length(), 1.0, 1e-9);
            assert_near(copy.z_axis, (copy.translation / radii / radii).normalize());
        }
    }
}
