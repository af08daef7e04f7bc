//! The `Wreath` component: copies on a circle or an ellipse.

use std::f64::consts::TAU;

use glam::{DAffine3, DVec3};

use crate::base::error::Result;
use crate::nodes::framework::component::{Component, copies, place_children, place_copy};
use crate::nodes::{Magnitude, Numeric, Stage, built_in};

built_in! {
    /// Places copies on an ellipse around the turtle, without turning them.
    ///
    /// Copy `i` stands at (`rX` cos w, `rY` sin w, 0), where w is 360° × `i` / `number`.
    Wreath: Component {
        /// How many copies.
        number: Magnitude = 8;
        /// The radius along x.
        r_x: Magnitude = 1.0, unit "m";
        /// The radius along y; `rX` if not given.
        r_y: Magnitude, unit "m";
        /// The size of each copy.
        scale: Numeric = 1.0;
    }
    example: "Wreath(15, 6, 4, 1) -multiply-> Cone(2, 0.8)",
    constructors: [(number), (number, r_x), (number, r_x, r_y), (number, r_x, r_y, scale)],
    act: place,
}

fn place(wreath: Wreath, stage: &mut dyn Stage) -> Result<()> {
    let r_y = if wreath.r_y().is_set() {
        wreath.r_y()
    } else {
        wreath.r_x()
    };
    let (r_x, r_y) = (wreath.r_x().sampler(stage)?, r_y.sampler(stage)?);
    let scale = wreath.scale().sampler(stage)?;
    for rank in copies(wreath.number(), stage)? {
        let (sin, cos) = (TAU * rank.index as f64 / rank.count as f64).sin_cos();
        let origin = DVec3::new(r_x.at(rank, stage)? * cos, r_y.at(rank, stage)? * sin, 0.0);
        let frame = DAffine3::from_translation(origin);
        place_copy(rank, frame, scale.at(rank, stage)?, stage)?;
    }
    place_children(DAffine3::IDENTITY, stage)
}

#[cfg(test)]
mod tests {
    use crate::nodes::tests::harness::{assert_near, error_message, points, scene};

    #[test]
    fn copies_stand_on_the_ellipse_unturned() {
        let copies = points("Wreath(15, 6, 4, 0.5) -multiply-> Point");
        assert_eq!(copies.len(), 15);
        for (index, copy) in copies.iter().enumerate() {
            let angle = (24.0 * index as f64).to_radians();
            assert_near(
                copy.translation,
                [6.0 * angle.cos(), 4.0 * angle.sin(), 0.0],
            );
            assert_near(copy.x_axis, [0.5, 0.0, 0.0]);
        }
    }

    #[test]
    fn numbers_curves_formulas_and_setters_agree() {
        for wreath in [
            "Wreath(5, scale = {1, 3})",
            "Wreath(5, scale = {1, 2, 3})",
            "Wreath(5, scale = \"1 + 2*p\")",
            "Wreath(5, scale = \"1 + 2*i/(n - 1)\")",
            "Wreath(5).(setScale(1, 3))",
            "Wreath(5).(setScale2(3))",
            "Wreath(5).(setScale(3), setScale1(1), useLod(false))",
            "Wreath(5) -multiply-> BlockScale({1, 3}) Wreath(1)",
        ] {
            let copies = points(&format!("{wreath} -multiply-> Point"));
            let sizes: Vec<f64> = copies.iter().map(|copy| copy.z_axis.z).collect();
            assert_eq!(sizes, [1.0, 1.5, 2.0, 2.5, 3.0], "{wreath}");
        }
    }

    #[test]
    fn every_formula_in_a_copy_reads_the_same_rnd() {
        let copies = points(
            "Wreath(9, scale = \"1 + rnd\") -multiply-> BlockScale(1, 1, \"1/(1 + rnd)\") Point",
        );
        assert!(copies.iter().all(|copy| (copy.z_axis.z - 1.0).abs() < 1e-9));
        assert_ne!(copies[0].x_axis, copies[1].x_axis);
    }

    #[test]
    fn size_and_colour_do_not_stop_sharing() {
        let scene = scene(
            "Wreath(500) -multiply-> BlockScale(\"1 + rnd\") BlockColor(\"255*p\", 0, 0) Horn Blade(\"1 + p\")",
        );
        assert_eq!(scene.shapes.len(), 2);
    }

    #[test]
    fn bad_values_are_explained() {
        for (wreath, expected) in [
            ("Wreath(-3)", "0 or more"),
            ("Wreath(2000000000)", "--limit placements"),
            ("Wreath(3, \"1/i\")", "`rX` is inf"),
            ("Wreath(3, \"slop\")", "did you mean `slope`?"),
            ("Wreath(3, \"1 +\")", "formula"),
        ] {
            let message = error_message(&format!("{wreath} -multiply-> Sphere"));
            assert!(message.contains(expected), "{message}");
        }
    }
}
