//! The `Season` node, which sets the time of year.

use crate::base::error::Result;
use crate::nodes::framework::declaration::choice;
use crate::nodes::{Node, Stage, Variable, built_in};

choice! {
    /// In the order of [`Variable::Season`].
    Quarter { Spring = "spring", Summer = "summer", Autumn = "autumn", Winter = "winter" }
}

built_in! {
    /// Sets the time of year for all that follows.
    ///
    /// The species answer with blossom, autumn colour or bare twigs. A module reads it as
    /// `here.season`, and a formula as `season`, from 0 for spring to 3 for winter.
    Season: Node {
        /// The season.
        season: Quarter = "summer";
    }
    role: Appearance,
    example: "Season(\"autumn\") BlockColor(\"season == 2 ? 220 : 70\", 130, 30) Blade(outline = \"palmate\")",
    constructors: [(season)],
    enter: enter,
}

/// The name of a value of [`Variable::Season`].
pub(crate) fn season_name(season: f64) -> &'static str {
    Quarter::NAMES[season as usize]
}

fn enter(node: Season, stage: &mut dyn Stage) -> Result<()> {
    stage.set(Variable::Season, f64::from(node.season()? as u8));
    Ok(())
}
