//! The `BlockScale` component: a scale that may differ from copy to copy.

use glam::{DAffine3, DVec3};

use crate::base::error::Result;
use crate::nodes::framework::component::pass_on;
use crate::nodes::{Node, Numeric, Stage, built_in};

built_in! {
    /// Scales what follows, by factors that may be curves or formulas.
    ///
    /// Copies of any size still share their geometry.
    BlockScale: Node {
        /// The factor along x.
        x: Numeric = 1.0;
        /// The factor along y.
        y: Numeric = 1.0;
        /// The factor along the head.
        z: Numeric = 1.0;
        /// A factor for all three axes.
        scale: Numeric = 1.0;
    }
    role: Wrapper,
    example: "P(2) Wreath(14, 2) -multiply-> BlockScale(1, 1, \"0.3 + 2*p\") Cone(1, 0.35)",
    constructors: [(scale), (x, y, z)],
    enter: enter,
    act: |_, stage| pass_on(stage),
}

fn enter(block: BlockScale, stage: &mut dyn Stage) -> Result<()> {
    let factors = DVec3::new(
        block.x().value(stage)?,
        block.y().value(stage)?,
        block.z().value(stage)?,
    );
    let factors = factors * block.scale().value(stage)?;
    stage.advance(DAffine3::from_scale(factors));
    Ok(())
}
