//! The `Sun` node: the sun's direction, given directly or computed from a location and a time.

use glam::DVec2;

use super::ground::TerrainGround;
use crate::base::error::{Diagnostic, Error, Result};
use crate::geo::{MapFrame, parse_time, sun_position};
use crate::nodes::framework::declaration::{Optional, Text, finite, within};
use crate::nodes::shapes::lights::set_sun;
use crate::nodes::{Node, Stage, built_in};
use crate::scene;
use crate::xl::value::Value;

built_in! {
    /// The sun, by its direction or by a place and a time. It brings its sky with it.
    ///
    /// After a `Terrain` whose coordinate system is known, `time` alone is enough. The elevation
    /// that follows from a time is the one that is seen, with the air's refraction. Its azimuth
    /// is turned from true north to the north of the terrain's map grid, which is the scene's y.
    Sun: Node {
        /// Clockwise from north; 215 if not given.
        azimuth: Optional, unit "degrees";
        /// Above the horizon; 40 if not given.
        elevation: Optional, unit "degrees";
        /// North of the equator.
        latitude: Optional, unit "degrees";
        /// East of Greenwich.
        longitude: Optional, unit "degrees";
        /// The date, the time and its offset from UTC: "2026-06-21T17:30-04:00".
        time: Text, check check_time;
        /// On a surface that faces the sun. If not given, the atmosphere decides.
        irradiance: Optional, unit "W/m²";
    }
    example: "Sun(latitude = 51.54, longitude = 9.92, time = \"2026-06-21T19:30+02:00\") Cone(3, 1)",
    constructors: [(azimuth, elevation), (latitude, longitude, time)],
    act: shine,
}

fn check_time(value: &Value) -> Result<()> {
    value.text().map(parse_time).transpose().map(drop)
}

fn shine(sun: Sun, stage: &mut dyn Stage) -> Result<()> {
    if !stage.is_drawing() {
        return Ok(());
    }
    let (azimuth, elevation) = match sun.time() {
        Some(time) => sun_position(location(sun, stage)?, parse_time(time)?),
        None => direction(sun)?,
    };
    if elevation < 0.0 && sun.time().is_some() {
        let message = format!(
            "at that time the sun is {:.1}° below the horizon",
            -elevation
        );
        stage.warn(Diagnostic::new(message).hint("for daylight, check the time, its zone, and the sign of the longitude (west is negative)"));
    }
    let irradiance = sun
        .irradiance()
        .map(|irradiance| within(irradiance, 0.0..=1e12, "irradiance"));
    let ground = sun.time().and_then(|_| TerrainGround::in_scene(stage));
    stage.cache().of::<AwaitsTerrain>().0 = sun.time().is_some() && ground.is_none();
    let new = scene::Sun {
        azimuth: ground.map_or(azimuth, |ground| on_grid(azimuth, &ground)),
        elevation,
        irradiance: irradiance.transpose()?.map(|irradiance| irradiance as f32),
        time: sun.time().map(str::to_owned),
    };
    set_sun(new, stage);
    Ok(())
}

/// Whether the scene's sun follows from a time, and came before any terrain.
#[derive(Default)]
struct AwaitsTerrain(bool);

/// Corrects a sun that was declared before this ground.
pub(super) fn turn_to_true_north(ground: &TerrainGround, stage: &mut dyn Stage) {
    if std::mem::take(&mut stage.cache().of::<AwaitsTerrain>().0)
        && let Some(sun) = stage
            .scene()
            .lighting()
            .sun
            .as_mut()
            .filter(|sun| sun.time.is_some())
    {
        sun.azimuth = on_grid(sun.azimuth, ground);
    }
}

/// An azimuth from true north as one from the scene's y.
fn on_grid(azimuth: f64, ground: &TerrainGround) -> f64 {
    let true_north = ground.frame.as_ref().and_then(MapFrame::true_north);
    true_north.map_or(azimuth, |true_north| {
        (azimuth + true_north).rem_euclid(360.0)
    })
}

fn direction(sun: Sun) -> Result<(f64, f64)> {
    if sun.latitude().or(sun.longitude()).is_some() {
        return Err(Error::new("this Sun has a place, but no `time`")
            .hint("add one with its time zone, as in time = \"2026-06-21T17:30-04:00\""));
    }
    let azimuth = finite(sun.azimuth().unwrap_or(215.0), "azimuth")?.rem_euclid(360.0);
    Ok((
        azimuth,
        within(sun.elevation().unwrap_or(40.0), -90.0..=90.0, "elevation")?,
    ))
}

/// The longitude and latitude for which the sun's position is computed, in degrees.
fn location(sun: Sun, stage: &mut dyn Stage) -> Result<DVec2> {
    if sun.azimuth().or(sun.elevation()).is_some() {
        return Err(Error::new("this Sun has both a direction and a `time`")
            .hint("give either `azimuth` and `elevation`, or a place and a time"));
    }
    let location = match (sun.longitude(), sun.latitude()) {
        (Some(longitude), Some(latitude)) => Some(DVec2::new(
            within(longitude, -180.0..=360.0, "longitude")?,
            within(latitude, -90.0..=90.0, "latitude")?,
        )),
        (None, None) => TerrainGround::in_scene(stage)
            .and_then(|ground| ground.frame.as_ref()?.origin_lon_lat()),
        _ => None,
    };
    location.ok_or_else(|| {
        Error::new("this Sun has a `time`, but no place")
            .hint("give `latitude` and `longitude`, or put it after a Terrain whose coordinate system is known")
    })
}
