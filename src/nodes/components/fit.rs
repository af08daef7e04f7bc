//! The `Fit` component, which scales its targets to a given height or width.

use glam::{DAffine3, DVec3};

use crate::base::error::Result;
use crate::nodes::framework::component::{place_children, warn_if_no_targets};
use crate::nodes::{Magnitude, Node, Placement, Stage, Targets, built_in};
use crate::scene::Bounds;

built_in! {
    /// Shows what is behind its `multiply` edges, scaled to a given height or width.
    ///
    /// With one of the two it keeps its proportions. It is scaled about the turtle, so a plant
    /// stays rooted, and its copies are still shared.
    Fit: Node {
        /// How far it reaches along the turtle's head.
        height: Magnitude, unit "m";
        /// The mean of its extents along x and y.
        width: Magnitude, unit "m";
    }
    example: "P(2) Wreath(7, 2) -multiply-> Fit(\"1 + i/3\", 1) -multiply-> F(7, 1) Cone(9, 4)",
    constructors: [(height), (height, width)],
    act: act,
}

fn act(fit: Fit, stage: &mut dyn Stage) -> Result<()> {
    warn_if_no_targets(stage);
    let height = fit.height().value_if_set(stage)?;
    let width = fit.width().value_if_set(stage)?;
    let placement = Placement {
        targets: Targets::Multiplied,
        transform: DAffine3::IDENTITY,
        index: 0,
        variables: &[],
    };
    stage.place_scaled(placement, &|bounds: Bounds| {
        let sizes = [
            (height, bounds.max.z),
            (width, bounds.size().truncate().element_sum() / 2.0),
        ];
        let [vertical, horizontal] =
            sizes.map(|(wanted, measured)| Some(wanted.filter(|_| measured > 0.0)? / measured));
        let (vertical, horizontal) = (
            vertical.or(horizontal).unwrap_or(1.0),
            horizontal.or(vertical).unwrap_or(1.0),
        );
        DVec3::new(horizontal, horizontal, vertical)
    })?;
    place_children(DAffine3::IDENTITY, stage)
}

#[cfg(test)]
mod tests {
    use crate::nodes::tests::harness::{assert_near, assert_within, scene};

    #[test]
    fn any_shape_gets_the_size_that_is_asked_for() {
        let plant = "Tree(9, crookedness = 20) -multiply-> Tree(5, 2) -multiply-> Blade";
        let bounds = scene(&format!("M(1) Fit(13, 4) -multiply-> {plant}"))
            .bounds()
            .unwrap();
        assert_within(bounds.max.z, 14.0, 1e-4);
        assert_within(bounds.size().x + bounds.size().y, 8.0, 1e-4);
        for (size, expected) in [
            ("6", [3.0, 9.0, 6.0]),
            ("width = 1", [0.5, 1.5, 1.0]),
            ("", [1.0, 3.0, 2.0]),
        ] {
            let scene = scene(&format!("Fit({size}) -multiply-> Box(2, 1, 3)"));
            assert_near(scene.bounds().unwrap().size(), expected);
        }
    }
}
