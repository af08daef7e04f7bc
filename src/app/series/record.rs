//! The record that stands beside each picture of a series: viewpoint, lens, date and settings.

use glam::{DVec2, DVec3};
use serde_json::{Map, Value, json};

use super::{Case, Station};
use crate::app::shot::Shot;
use crate::pipeline::model::Source;
use crate::scene::{Camera, Projection, Scene};

pub(super) struct Record<'a> {
    /// The picture's file name.
    pub image: &'a str,
    pub case: &'a Case,
    pub station: &'a Station,
    pub scene: &'a Scene,
    pub shot: &'a Shot,
    /// As many as the picture has.
    pub samples: u32,
}

impl Record<'_> {
    pub fn to_json(&self) -> String {
        let sun = self.scene.daylight().sun;
        let position = sun.as_ref().map(|sun| {
            json!({ "azimuth": rounded(sun.azimuth, 2), "elevation": rounded(sun.elevation, 2) })
        });
        let record = json!({
            "image": self.image,
            "scene": title(&self.shot.source),
            "values": by_name(&self.case.values),
            "viewpoint": self.viewpoint(),
            "lens": self.lens(),
            "time": self.time(),
            "sun": position,
            "settings": self.settings(),
            "command": self.shot.command(),
            "version": env!("CARGO_PKG_VERSION"),
        });
        format!("{record:#}\n")
    }

    /// The lines under the picture on the contact sheet.
    pub fn caption(&self) -> [String; 2] {
        let time = self.time().unwrap_or_default().replacen('T', " ", 1);
        [self.case.label(), time]
    }

    fn time(&self) -> Option<String> {
        self.scene.lighting.sun.as_ref()?.time.clone()
    }

    fn viewpoint(&self) -> Value {
        let camera = &self.station.camera;
        let point = |point: DVec3| point.to_array().map(|metres| rounded(metres, 4));
        let on_map = self.scene.map_origin.as_ref().map(|origin| {
            let place = origin.position + camera.at.truncate() * origin.units_per_metre;
            json!({ "crs": origin.crs, "x": rounded(place.x, 8), "y": rounded(place.y, 8) })
        });
        let pitch = (-camera.axes().z_axis.z).clamp(-1.0, 1.0).asin();
        json!({
            "name": camera.name,
            "at": point(camera.at),
            "look_at": point(camera.look_at),
            "eye_height": self.station.eye_height.map(|height| rounded(height, 2)),
            "azimuth": rounded(azimuth(camera), 2),
            "elevation": rounded(pitch.to_degrees(), 2),
            "map": on_map,
        })
    }

    fn lens(&self) -> Value {
        let (camera, aspect) = (&self.station.camera, self.shot.picture.aspect());
        let field = field_of_view(camera, aspect).map(|angle| rounded(angle, 1));
        let angles = json!({ "horizontal": field.x, "vertical": field.y });
        match camera.projection {
            Projection::Perspective => json!({
                "projection": "perspective",
                "focal_length_mm": camera.lens,
                "frame_mm": [36.0, rounded(36.0 / aspect, 2)],
                "field_of_view": angles,
                "f_stop": camera.f_stop,
            }),
            Projection::Plan { width } => json!({
                "projection": "plan",
                "extent_m": width.map(|width| [width, width / aspect].map(|m| rounded(m, 3))),
            }),
            Projection::Panorama => json!({ "projection": "panorama", "field_of_view": angles }),
        }
    }

    fn settings(&self) -> Value {
        let Shot {
            settings, picture, ..
        } = self.shot;
        let method = settings.method.as_deref();
        let usual_steps = self.case.model.program().default_steps(method);
        let stops = f64::from(picture.exposure.stops) + self.station.camera.exposure;
        json!({
            "size": [picture.width, picture.height],
            "samples": self.samples,
            "bounces": picture.bounces,
            "denoise": picture.denoise,
            "transparent": picture.transparent,
            // By way of its text, which has no digits that an `f32` lacks.
            "white": self.station.white.to_string().parse::<f64>().ok(),
            "exposure_stops": rounded(stops, 3),
            "seed": settings.seed,
            "steps": settings.steps.unwrap_or(usual_steps),
            "constants": by_name(&settings.constants),
        })
    }
}

/// A scene's path as it was given, or its text.
pub(super) fn title(source: &Source) -> String {
    match source {
        Source::File(path) => path.display().to_string(),
        Source::Axiom(text) | Source::Text(text) => text.clone(),
    }
}

/// The direction of view, or of a plan's top, in degrees clockwise from north.
pub(super) fn azimuth(camera: &Camera) -> f64 {
    let right = camera.axes().x_axis;
    rounded(-right.y.atan2(right.x).to_degrees(), 2).rem_euclid(360.0)
}

/// In degrees, across and down.
pub(super) fn field_of_view(camera: &Camera, aspect: f64) -> DVec2 {
    let tangents = DVec2::new(1.0, 1.0 / aspect) * camera.half_width();
    match camera.projection {
        Projection::Perspective => tangents.map(|tangent| 2.0 * tangent.atan().to_degrees()),
        Projection::Plan { .. } => DVec2::ZERO,
        Projection::Panorama => DVec2::new(360.0, 180.0),
    }
}

/// Numbers and booleans as such, and anything else as text.
fn by_name(constants: &[(String, String)]) -> Map<String, Value> {
    let entry = |(name, text): &(String, String)| {
        let value = serde_json::from_str(text).unwrap_or_else(|_| json!(text));
        (name.clone(), value)
    };
    constants.iter().map(entry).collect()
}

fn rounded(number: f64, decimals: i32) -> f64 {
    let parts = 10_f64.powi(decimals);
    // Adding zero turns -0 into 0.
    (number * parts).round() / parts + 0.0
}
