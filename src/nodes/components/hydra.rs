//! The `Hydra` component: copies at equal arc lengths along a curve, facing outward.

use std::f64::consts::{FRAC_PI_2, TAU};

use glam::{DAffine3, DMat3, DVec2, DVec3};

use crate::base::error::{Diagnostic, Result};
use crate::nodes::framework::component::{
    Component, copies, place_children, place_copy, spherical_axes, trajectory,
};
use crate::nodes::framework::declaration::Floats;
use crate::nodes::framework::geometry::spline::Polyline;
use crate::nodes::framework::geometry::tube::on_circle;
use crate::nodes::framework::numeric::Rank;
use crate::nodes::{Magnitude, Numeric, Stage, built_in};

built_in! {
    /// Places copies at equal arc lengths on a circle, an ellipse or any curve, heads outward.
    ///
    /// On a circle or an ellipse the first copy stands on +x and the rest follow anticlockwise. An
    /// open `trajectory` has a copy at each end. A copy's upper side faces the way of the turtle's
    /// head.
    Hydra: Component {
        /// How many copies.
        number: Magnitude = 8;
        /// The circle's radius. It also scales an ellipse or a `trajectory`.
        radius: Magnitude = 1.0, unit "m";
        /// Stretches the circle along x.
        r_x: Numeric = 1.0;
        /// Stretches the circle along y.
        r_y: Numeric = 1.0;
        /// x, y and z of points that a smooth curve runs through, in place of the circle. It is
        /// closed if the last repeats the first.
        trajectory: Floats, unit "m";
        /// How far each copy is raised towards the turtle's head.
        tilt: Numeric = 0.0, unit "degrees";
        /// How far each copy is swung sideways, anticlockwise.
        twist: Numeric = 0.0, unit "degrees";
        /// How far each copy is rolled about its own head.
        spin: Numeric = 0.0, unit "degrees";
        /// The size of each copy.
        scale: Numeric = 1.0;
    }
    example: "P(0xe0a020) Hydra(14, radius = 0.3, tilt = 35, spin = 20)\n  -multiply-> Blade(1, 0.3, bend = 50)",
    constructors: [(number), (number, radius)],
    act: place,
}

fn place(hydra: Hydra, stage: &mut dyn Stage) -> Result<()> {
    let guide_curve = guide_curve(hydra, stage)?;
    let outward = guide_curve.as_ref().map_or(1.0, |path| {
        if path.twice_signed_area() < 0.0 {
            -1.0
        } else {
            1.0
        }
    });
    let (radius, scale) = (
        hydra.radius().sampler(stage)?,
        hydra.scale().sampler(stage)?,
    );
    let tilt = hydra.tilt().sampler(stage)?;
    let twist = hydra.twist().sampler(stage)?;
    let spin = hydra.spin().sampler(stage)?;
    for rank in copies(hydra.number(), stage)? {
        let (point, tangent) = point_and_tangent(guide_curve.as_ref(), rank);
        let head = -outward * tangent.truncate().perp();
        let azimuth = head.normalize_or(DVec2::X).to_angle() + twist.at(rank, stage)?.to_radians();
        let polar = FRAC_PI_2 - tilt.at(rank, stage)?.to_radians();
        let axes = spherical_axes(azimuth, polar)
            * DMat3::from_rotation_z(spin.at(rank, stage)?.to_radians());
        let frame = DAffine3::from_mat3_translation(axes, point * radius.at(rank, stage)?);
        place_copy(rank, frame, scale.at(rank, stage)?, stage)?;
    }
    place_children(DAffine3::IDENTITY, stage)
}

/// The curve that the copies stand on; `None` for the unit circle.
fn guide_curve(hydra: Hydra, stage: &mut dyn Stage) -> Result<Option<Polyline>> {
    const SEGMENTS: usize = 2048;
    let stretch = DVec2::new(hydra.r_x().value(stage)?, hydra.r_y().value(stage)?);
    let given = trajectory(hydra.trajectory())?;
    if given.is_some() && stretch != DVec2::ONE {
        stage.warn(
            Diagnostic::new("`rX` and `rY` have no effect on a `trajectory`")
                .hint("remove them, and scale the trajectory's points"),
        );
    }
    if given.is_some() || stretch == DVec2::ONE {
        return Ok(given);
    }
    let points = (0..=SEGMENTS)
        .map(|segment| (stretch * on_circle(segment % SEGMENTS, SEGMENTS)).extend(0.0));
    Ok(Some(Polyline::new(points.collect())))
}

/// A copy's position on the curve, and the curve's tangent there.
fn point_and_tangent(guide_curve: Option<&Polyline>, rank: Rank) -> (DVec3, DVec3) {
    let loop_fraction = rank.index as f64 / rank.count as f64;
    let Some(path) = guide_curve else {
        let point = DVec2::from_angle(TAU * loop_fraction);
        return (point.extend(0.0), point.perp().extend(0.0));
    };
    let fraction = if path.is_closed() {
        loop_fraction
    } else {
        rank.position
    };
    (path.point(fraction), path.tangent(fraction))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::nodes::tests::harness::{assert_near, assert_within, points};

    #[test]
    fn on_a_circle_heads_point_outward_from_x() {
        let copies = points("Hydra(4, radius = 2) -multiply-> Point");
        assert_eq!(copies.len(), 4);
        for (copy, outward) in copies
            .iter()
            .zip([DVec3::X, DVec3::Y, -DVec3::X, -DVec3::Y])
        {
            assert_near(copy.translation, 2.0 * outward);
            assert_near(copy.z_axis, outward);
            assert_near(copy.y_axis, DVec3::Z);
        }
        let turned = points("Hydra(1, tilt = 30, twist = 90, spin = 90) -multiply-> Point")[0];
        assert_near(turned.z_axis, [0.0, 0.75_f64.sqrt(), 0.5]);
        assert_near(turned.y_axis, DVec3::X);
    }

    #[test]
    fn on_an_ellipse_arcs_are_equal_and_heads_are_normals() {
        let copies = points("Hydra(11, rX = 3, rY = 1) -multiply-> Point");
        assert_eq!(copies.len(), 11);
        let angle = |at: DVec3| at.y.atan2(at.x / 3.0).rem_euclid(TAU);
        // The perimeter of this ellipse, from the elliptic integral.
        let arc = 13.364_893 / 11.0;
        for pair in copies.windows(2) {
            let (from, to) = (angle(pair[0].translation), angle(pair[1].translation));
            let step = (to - from) / 1000.0;
            let angles = (0..1000).map(|at| from + (f64::from(at) + 0.5) * step);
            assert_within(
                angles.map(|t| (3.0 * t.sin()).hypot(t.cos()) * step).sum(),
                arc,
                1e-4,
            );
            let at = pair[1].translation;
            assert_within(
                pair[1].z_axis.angle_between(at.with_x(at.x / 9.0)),
                0.0,
                2e-3,
            );
        }
    }

    #[test]
    fn an_open_trajectory_has_a_copy_at_each_end() {
        let copies = points("Hydra(6, trajectory = {0,0,0, 1,0,0, 5,0,0}) -multiply-> Point");
        assert_eq!(copies.len(), 6);
        for (index, copy) in copies.iter().enumerate() {
            assert_near(copy.translation, [index as f64, 0.0, 0.0]);
        }
    }

    #[test]
    fn heads_point_outward_whichever_way_a_loop_runs() {
        for y in [1, -1] {
            let path = format!("{{1,0,0, 0,{y},0, -1,0,0, 0,{},0, 1,0,0}}", -y);
            let copies = points(&format!("Hydra(4, trajectory = {path}) -multiply-> Point"));
            assert!(
                copies
                    .iter()
                    .all(|copy| copy.z_axis.dot(copy.translation) > 0.999)
            );
        }
    }
}
