//! The `Horn` component: a tube along a curve, with copies as ribs.

use glam::{DAffine3, DMat3};

use super::Stem;
use super::skin::{SkinOptions, StemSkin};
use super::spine::Spine;
use crate::base::error::Result;
use crate::nodes::framework::component::{
    flatten_axes, place_children, place_copy, spherical_axes, trajectory, visible_count,
};
use crate::nodes::framework::geometry::store::reserve_triangles;
use crate::nodes::framework::numeric::Rank;
use crate::nodes::{Magnitude, Numeric, Stage, Variable, built_in};

/// The minimum number of steps in which a horn's spine is traced.
const MIN_STEPS: usize = 32;
const MIN_SIDES: usize = 8;

built_in! {
    /// Draws a smooth tube along a curve, and places copies on it as ribs.
    ///
    /// There is one rib for each segment, evenly spaced from the base to the tip. The first points
    /// along +x, with its upper side towards the tip. On the attributes marked "along it", a curve
    /// runs smoothly from the base to the tip, and so does a formula's `p`. What follows a horn
    /// starts at its tip.
    Horn: Stem {
        /// How many ribs, and the fewest parts that the tube is made of.
        segments: Magnitude = 8;
        /// Its length; that of its `trajectory`, or else 1, if not given.
        length: Magnitude, unit "m";
        /// Along it: its radius. At 0 only the ribs are drawn.
        radius: Magnitude = &[0.05, 0.005], unit "m";
        /// The turn about the tube from one rib to the next.
        screw: Numeric = 0.0, unit "degrees";
        /// The angle between each rib and the tube.
        flap: Numeric = 90.0, unit "degrees";
        /// From 0 to 1: how far each rib is pressed into the horn's own plane, as in a frond, with
        /// its upper side the way of the horn's.
        flatten: Numeric = 0.0;
        /// How far each rib is rolled about its own head.
        spin: Numeric = 0.0, unit "degrees";
        /// The size of each rib.
        scale: Numeric = 1.0;
    }
    example: "P(0x5a8a30) Horn(36, length = 2, radius = {0.03, 0.006}, bend = {20, 260},\n    screw = 180, flap = 75, flatten = 1, scale = {0.5, 1, 0.7, 0.15})\n  -multiply-> Blade(0.5, 0.11, outline = \"lanceolate\")",
    constructors: [(segments), (segments, length), (segments, length, radius)],
    act: act,
}

fn act(horn: Horn, stage: &mut dyn Stage) -> Result<()> {
    let segments = horn.segments().count(stage)?;
    reserve_triangles(segments.saturating_mul(2 * MIN_SIDES as u64), stage)?;
    let ribs = visible_count(segments, stage)?;
    let path = trajectory(horn.trajectory())?;
    let length = horn
        .length()
        .value_or(path.as_ref().map_or(1.0, |path| path.length()), stage)?;
    let steps = MIN_STEPS.next_multiple_of(segments.max(1) as usize);
    let spine = Spine::trace(*horn, path.as_ref(), length, steps, stage)?;
    if stage.is_drawing() {
        let options = SkinOptions {
            name: "Horn",
            min_sides: MIN_SIDES,
            min_segments: segments.max(1) as usize,
            parent_radius: f64::INFINITY,
        };
        let radius = horn.radius().sampler(stage)?;
        StemSkin::new(
            *horn,
            &spine,
            options,
            &mut |p, stage| radius.along(p, stage),
            stage,
        )?
        .draw(*horn, stage)?;
    }
    stage.set(Variable::ParentRadius, f64::NAN);
    place_ribs(horn, &spine, ribs, stage)?;
    stage.advance(spine.frame(1.0));
    place_children(DAffine3::IDENTITY, stage)
}

fn place_ribs(horn: Horn, spine: &Spine, count: u64, stage: &mut dyn Stage) -> Result<()> {
    let (screw, flap) = (horn.screw().sampler(stage)?, horn.flap().sampler(stage)?);
    let (spin, scale) = (horn.spin().sampler(stage)?, horn.scale().sampler(stage)?);
    let flatten = horn.flatten().sampler(stage)?;
    let mut azimuth = 0.0;
    for rank in Rank::all(count) {
        let axes = spherical_axes(azimuth, flap.at(rank, stage)?.to_radians());
        let axes = flatten_axes(axes, flatten.at(rank, stage)?)
            * DMat3::from_rotation_z(spin.at(rank, stage)?.to_radians());
        let frame = spine.frame(rank.position) * DAffine3::from_mat3(axes);
        place_copy(rank, frame, scale.at(rank, stage)?, stage)?;
        azimuth += screw.at(rank, stage)?.to_radians();
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use crate::nodes::tests::harness::{
        assert_near, assert_within, drawn, end_frame, error_message, points,
    };

    #[test]
    fn a_bent_horn_is_an_arc_of_its_length() {
        let tip = end_frame("Horn(5, length = 2, bend = 90)");
        assert_within(
            tip.translation.distance([0.0, -4.0 / PI, 4.0 / PI].into()),
            0.0,
            1e-3,
        );
        assert_near(tip.z_axis, [0.0, -1.0, 0.0]);
        let rings = drawn("Horn(2, length = 2, bend = 90, radius = 0.1)")[0].rings();
        assert!(rings.len() > 6, "a bent horn needs extra rings");
        for (centre, radius) in rings {
            assert_within(
                centre.distance([0.0, -4.0 / PI, 0.0].into()),
                4.0 / PI,
                1e-3,
            );
            assert_within(radius, 0.1, 1e-6);
        }
    }

    #[test]
    fn a_horn_ends_where_its_trajectory_does() {
        let path = "trajectory = {0,0,0, 0,0,1, 1,0,2, 1,2,2}";
        assert_near(
            end_frame(&format!("Horn({path})")).translation,
            [1.0, 2.0, 2.0],
        );
        assert_near(
            end_frame("Horn(length = 10, trajectory = {0,0,0, 3,0,4})").translation,
            [6.0, 0.0, 8.0],
        );
        assert_near(
            points("Horn(length = 3) -child-> Point")[0].translation,
            [0.0, 0.0, 3.0],
        );
    }

    #[test]
    fn ribs_run_from_base_to_tip() {
        let ribs = points("Horn(5, length = 4, screw = 90, flap = 30) -multiply-> Point");
        assert_eq!(ribs.len(), 5);
        for (index, rib) in ribs.iter().enumerate() {
            let (sin, cos) = (index as f64 * PI / 2.0).sin_cos();
            assert_near(rib.translation, [0.0, 0.0, index as f64]);
            assert_near(rib.z_axis, [0.5 * cos, 0.5 * sin, 0.75_f64.sqrt()]);
        }
        for rib in points("Horn(2, screw = 180, flatten = 1) -multiply-> Point") {
            assert_near(rib.y_axis, [0.0, 1.0, 0.0]);
        }
    }

    #[test]
    fn radius_and_profile_shape_the_tube() {
        for (centre, radius) in drawn("Horn(4, radius = \"0.2 - 0.1*p*p\")")[0].rings() {
            assert_within(radius, 0.2 - 0.1 * centre.z * centre.z, 1e-6);
        }
        let oval =
            drawn("Horn(1, radius = 1, profile = {1, 0.5, 1, 0.5}, sides = 8)")[0].positions();
        assert_near(oval[0], [1.0, 0.0, 0.0]);
        assert_near(oval[2], [0.0, 0.5, 0.0]);
    }

    #[test]
    fn texels_stay_square() {
        let uvs = &drawn("Horn(1, length = 3, radius = 0.1)")[0].mesh.uvs;
        let top = uvs.iter().map(|uv| f64::from(uv.y)).fold(0.0, f64::max);
        assert_within(top, 3.0 / (0.2 * PI), 1e-4);
        let uvs = &drawn("Horn(1, length = 3, radius = 0.32, textureSize = 0.5)")[0]
            .mesh
            .uvs;
        assert!(uvs.contains(&[4.0, 6.0].into()));
    }

    #[test]
    fn absurd_sizes_are_refused() {
        assert!(error_message("Horn(2000000000)").contains("--limit"));
        assert!(error_message("Horn(sides = 1e15)").contains("--limit triangles"));
        assert!(error_message("Horn(length = \"0/0\")").contains("`length` is NaN"));
        assert!(error_message("Horn(trajectory = {1, 2})").contains("x, y and z"));
    }
}
