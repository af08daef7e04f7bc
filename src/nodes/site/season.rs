//! The `Season` node, which sets the time of year.

use super::ground::TerrainGround;
use crate::base::error::{Error, Result};
use crate::botany::phenology::Day;
use crate::nodes::framework::declaration::{Text, choice, warn_if_given};
use crate::nodes::{Node, Stage, Variable, built_in};

choice! {
    /// In the order of [`Variable::Season`].
    Quarter { Spring = "spring", Summer = "summer", Autumn = "autumn", Winter = "winter" }
}

choice! {
    Hemisphere { Unstated = "", North = "north", South = "south" }
}

built_in! {
    /// Sets the time of year for all that follows.
    ///
    /// The species answer with blossom, autumn colour or bare twigs. A module reads it as
    /// `here.season`, and a formula as `season`, from 0 for spring to 3 for winter.
    Season: Node {
        /// The season.
        season: Quarter = "summer";
        /// A day such as "2026-10-20", in place of `season`. Each plant of the catalogue shows its
        /// own state on that day.
        date: Text;
        /// For `date`. By default it is that of the terrain or the tree list, or else the northern.
        hemisphere: Hemisphere = "";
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
    let Some(text) = node.date() else {
        warn_if_given(node, "hemisphere", "`date`", stage);
        stage.set(Variable::Season, f64::from(node.season()? as u8));
        stage.set(Variable::Day, f64::NAN);
        return Ok(());
    };
    warn_if_given(node, "season", "no `date`", stage);
    let date = text.trim().parse::<jiff::civil::Date>().map_err(|_| {
        Error::new(format!("\"{text:.80}\" is no date"))
            .hint("write year, month and day, as in \"2026-10-20\"")
    })?;
    // The same day in any year, leap or not.
    let is_after_leap_day = date.in_leap_year() && date.day_of_year() > 59;
    let day = Day(f64::from(date.day_of_year() - i16::from(is_after_leap_day)));
    let is_southern = match node.hemisphere()? {
        Hemisphere::Unstated => {
            TerrainGround::beneath(stage).and_then(|ground| is_southern(&ground))
        }
        hemisphere => Some(hemisphere == Hemisphere::South),
    };
    set_day(day, is_southern, stage);
    Ok(())
}

/// Settles the hemisphere of a date that was given before this ground.
pub(super) fn settle_hemisphere(ground: &TerrainGround, stage: &mut dyn Stage) {
    let day = stage.get(Variable::Day);
    if day < 0.0 {
        set_day(Day(-day), is_southern(ground), stage);
    }
}

fn is_southern(ground: &TerrainGround) -> Option<bool> {
    Some(ground.frame.as_ref()?.origin_lon_lat()?.y < 0.0)
}

fn set_day(day: Day, is_southern: Option<bool>, stage: &mut dyn Stage) {
    let day = if is_southern == Some(true) {
        day.opposite()
    } else {
        day
    };
    stage.set(Variable::Season, f64::from(day.quarter()));
    stage.set(
        Variable::Day,
        if is_southern.is_some() { day.0 } else { -day.0 },
    );
}
