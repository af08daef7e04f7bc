//! The turtle commands.

mod color;
mod movement;
mod rotation;
mod shoot;
mod state;
mod tropism;

use super::BuiltIn;
pub(super) use state::{DATA_COMMANDS, STATE_COMMANDS};

pub(super) const COMMANDS: &[&[&BuiltIn]] = &[
    shoot::COMMANDS,
    movement::COMMANDS,
    rotation::COMMANDS,
    tropism::COMMANDS,
    color::COMMANDS,
];

#[cfg(test)]
mod tests {
    use crate::nodes::tests::harness::{assert_near, drawn, end_frame, error_message};
    use crate::scene::Srgb;

    #[test]
    fn turns_give_the_heads_that_groimp_gives() {
        let up = "new Vector3d(0, 0, 1)";
        for (commands, head) in [
            ("RL(30)", [0.0, -0.5, 0.866]),
            ("Minus(-30)", [0.5, 0.0, 0.866]),
            ("Rotate(30, 40, 50)", [0.6428, -0.3830, 0.6634]),
            ("RU(60) RV(0.5)", [1.0, 0.0, 0.0]),
            (
                "RU(60) Scale(1, 3, 2) V(0.5) RV0 Scale(0.5)",
                [1.0, 0.0, 0.0],
            ),
            ("RV(0.9)", [0.0, 0.0, 1.0]),
            ("RV(1.1)", [0.0, 0.0, -1.0]),
            ("RU(20) RG", [0.0, 0.0, -1.0]),
            (&format!("RU(60) RD({up}, 0.5)"), [0.5763, 0.0, 0.8172]),
            (&format!("RU(60) RO({up}, 0.5)"), [0.9628, 0.0, 0.2702]),
            (
                "RU(60) RP(new Point3d(0, 0, 7), 0.5)",
                [0.5763, 0.0, 0.8172],
            ),
            ("[M(7) n:Null] RU(60) RN(n, 0.5)", [0.5763, 0.0, 0.8172]),
        ] {
            assert_near(end_frame(commands).z_axis.normalize(), head);
        }
        assert_near(end_frame("RU(90) RH(25) AdjustLU").y_axis, [0.0, 0.0, 1.0]);
        assert_near(end_frame("RH(40) RG").x_axis, [0.766, -0.6428, 0.0]);
    }

    #[test]
    fn one_shot_values_last_for_one_shoot() {
        let commands =
            "L(2) D(1) F0 FAdd(1) DlMul(3) FMul(3) Ll(5) M(0) F0 LlAdd(9) F(1, 4) F0 L0 D0 F0";
        let sizes = drawn(commands).into_iter().map(|shoot| {
            (
                shoot.frame.z_axis.z as f32,
                2.0 * shoot.frame.x_axis.x as f32,
            )
        });
        let expected = [
            (2.0, 1.0),
            (3.0, 1.0),
            (6.0, 3.0),
            (5.0, 1.0),
            (1.0, 4.0),
            (2.0, 1.0),
            (100.0, 0.1),
        ];
        assert_eq!(sizes.collect::<Vec<_>>(), expected);
        assert_near(
            end_frame("L(2) Ll(7) M0 MRel(0.25)").translation,
            [0.0, 0.0, 0.5],
        );
    }

    #[test]
    fn shapes_inherit_colours_and_shoots_take_the_turtles_colour() {
        let (yellow, red, green) = (Some(0xffff55), Some(0xaa0000), Some(0x00aa00));
        for (commands, expected) in [
            ("Sphere F Sphere", [None, yellow, yellow]),
            ("F(1, -1, 20) Sphere F", [red, red, yellow]),
            ("P(2) Sphere Pl(4) F F", [green, red, green]),
            ("P(4.0) Sphere F P0 F", [None, red, yellow]),
            (
                "P(0x123456) F Sphere.(setColor(1, 0, 0)) F",
                [Some(0x123456), None, Some(0x123456)],
            ),
        ] {
            let colors = drawn(commands).into_iter().map(|shape| shape.surface.color);
            assert_eq!(
                colors.collect::<Vec<_>>(),
                expected.map(|rgb| rgb.map(Srgb::from_hex)),
                "{commands}"
            );
        }
    }

    #[test]
    fn sizes_must_be_finite() {
        for commands in [
            "F(0/0.0)",
            "F(1, 1/0.0)",
            "RU(1/0.0)",
            "L(0/0.0)",
            "Scale(1/0.0)",
            "Sphere(0/0.0)",
        ] {
            assert!(error_message(commands).contains("finite"), "{commands}");
        }
    }
}
