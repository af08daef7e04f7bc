//! Solar position: the sun's azimuth and elevation for a location and a time.
//!
//! The sun's longitude comes from its mean anomaly and the equation of the centre, with the leading
//! terms of nutation and aberration: good to about 0.01 degrees in the centuries around 2000.

use glam::DVec2;
use jiff::Timestamp;

use crate::base::error::{Error, Result};

/// Noon on 1 January 2000, in seconds since 1970.
const J2000: f64 = 946_728_000.0;

/// Parses a date and time with its offset from UTC, such as "2026-06-21T17:30-04:00".
pub(crate) fn parse_time(text: &str) -> Result<Timestamp> {
    let text = text.trim();
    text.parse().map_err(|_| match text.parse::<jiff::civil::DateTime>() {
        Ok(_) if !text.contains(['T', 't', ' ']) => Error::new(format!("the time \"{text}\" has no time of day and no time zone"))
            .hint(format!("add both, as in \"{text}T17:30+02:00\"")),
        Ok(local) => Error::new(format!("the time \"{text}\" has no time zone as an offset from UTC, so the sun could be hours off"))
            .hint(format!(
                "add the offset that holds on that day, as in \"{}+02:00\", or Z for UTC",
                local.strftime("%Y-%m-%dT%H:%M")
            )),
        Err(_) => Error::new(format!("\"{text}\" is no date and time"))
            .hint("write year, month, day, time and time zone, as in \"2026-06-21T17:30-04:00\""),
    })
}

/// The sun's azimuth, clockwise from north, and its apparent elevation, which includes atmospheric
/// refraction. All angles are in degrees.
pub(crate) fn sun_position(lon_lat: DVec2, time: Timestamp) -> (f64, f64) {
    let days = (time.as_second() as f64 - J2000) / 86_400.0;
    let centuries = days / 36_525.0;
    let sin = |degrees: f64| degrees.to_radians().sin();
    let cos = |degrees: f64| degrees.to_radians().cos();

    let mean_longitude = 280.466_46 + centuries * (36_000.769_83 + centuries * 0.000_303_2);
    let anomaly = 357.529_11 + centuries * (35_999.050_29 - centuries * 0.000_153_7);
    let centre = (1.914_602 - 0.004_817 * centuries) * sin(anomaly)
        + (0.019_993 - 0.000_101 * centuries) * sin(2.0 * anomaly)
        + 0.000_289 * sin(3.0 * anomaly);
    let lunar_node = 125.04 - 1_934.136 * centuries;
    let nutation = -0.004_78 * sin(lunar_node);
    let longitude = mean_longitude + centre + nutation - 0.005_69;
    let obliquity = 23.439_291 - 0.013_004_2 * centuries + 0.002_56 * cos(lunar_node);

    let right_ascension = (cos(obliquity) * sin(longitude))
        .atan2(cos(longitude))
        .to_degrees();
    let declination = (sin(obliquity) * sin(longitude)).asin().to_degrees();
    let sidereal_time = 280.460_618_37 + 360.985_647_366_29 * days + nutation * cos(obliquity);
    let hour_angle = sidereal_time + lon_lat.x - right_ascension;

    let east = -cos(declination) * sin(hour_angle);
    let north =
        cos(lon_lat.y) * sin(declination) - sin(lon_lat.y) * cos(declination) * cos(hour_angle);
    let up =
        sin(lon_lat.y) * sin(declination) + cos(lon_lat.y) * cos(declination) * cos(hour_angle);
    let elevation = up.atan2(east.hypot(north)).to_degrees();
    let azimuth = east.atan2(north).to_degrees().rem_euclid(360.0);
    (azimuth, elevation + refraction(elevation))
}

/// Atmospheric refraction in degrees, by Saemundsson's formula for 1013 hPa and 12 °C. Zero once
/// the sun has fully set.
fn refraction(elevation: f64) -> f64 {
    const SUNSET: f64 = -0.8334;
    if elevation < SUNSET {
        return 0.0;
    }
    let arc_minutes = 1.02 / (elevation + 10.3 / (elevation + 5.11)).to_radians().tan();
    (0.996 * arc_minutes / 60.0).max(0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_noon_sun_of_a_solstice_stands_over_the_tropic() {
        let time = parse_time("2026-06-21T14:02+02:00").unwrap();
        for (latitude, expected_azimuth) in [(51.5, 180.0), (-33.9, 0.0)] {
            let (azimuth, elevation) = sun_position(DVec2::new(0.0, latitude), time);
            assert!(((azimuth - expected_azimuth + 180.0).rem_euclid(360.0) - 180.0).abs() < 0.2);
            assert!((elevation - (90.0 - (latitude - 23.44_f64).abs())).abs() < 0.05);
        }
    }

    #[test]
    fn a_time_without_a_zone_is_refused() {
        for text in [
            "2026-06-21T17:30",
            "2026-06-21 17:30:10",
            "2026-06-21",
            "2026-06-21T17:30[Europe/Berlin]",
        ] {
            assert!(
                parse_time(text)
                    .unwrap_err()
                    .to_string()
                    .contains("no time zone")
            );
        }
        assert!(
            parse_time("21.6.2026")
                .unwrap_err()
                .to_string()
                .contains("no date")
        );
    }
}
