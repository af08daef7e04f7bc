//! The `BlockColor` component: a colour that may differ from copy to copy.

use crate::base::error::Result;
use crate::nodes::framework::component::pass_on;
use crate::nodes::{Node, Numeric, Stage, built_in};
use crate::scene::{Paint, Srgb};

built_in! {
    /// Colours what follows, by values that may be curves or formulas.
    ///
    /// The values are sRGB and are held between 0 and 255. A material keeps its texture and gloss,
    /// and copies of any colour still share their geometry.
    BlockColor: Node {
        /// Red.
        r: Numeric = 128;
        /// Green.
        g: Numeric = 128;
        /// Blue.
        b: Numeric = 128;
    }
    role: Wrapper,
    example: "Wreath(14, 2) -multiply-> BlockColor({230, 30}, 110, \"220*p\") Sphere(0.4)",
    constructors: [(r, g, b)],
    enter: enter,
    act: |_, stage| pass_on(stage),
}

fn enter(block: BlockColor, stage: &mut dyn Stage) -> Result<()> {
    let levels = [
        block.r().value(stage)?,
        block.g().value(stage)?,
        block.b().value(stage)?,
    ];
    stage.paint(Paint::color(Srgb(levels.map(|level| level.round() as u8))));
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::nodes::tests::harness::drawn;

    #[test]
    fn shapes_and_shoots_take_the_clamped_colour() {
        let shapes = drawn("BlockColor(\"n2*256\", -5, 99.6) Sphere F Horn Blade");
        assert_eq!(shapes.len(), 4);
        for shape in shapes {
            assert_eq!(shape.surface.color, Some(Srgb([255, 0, 100])));
        }
    }
}
