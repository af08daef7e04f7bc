//! The JSON record written next to each image of a series: viewpoint, lens, date and settings.

use glam::{DVec2, DVec3};
use serde_json::{Map, Value, json};

use super::{SeriesCase, SeriesView};
use crate::app::render_request::RenderRequest;
use crate::pipeline::model::Source;
use crate::scene::{Camera, Projection, Scene};

pub(super) struct Record<'a> {
    /// The picture's file name.
    pub image: &'a str,
    pub case: &'a SeriesCase,
    pub view: &'a SeriesView,
    pub scene: &'a Scene,
    pub request: &'a RenderRequest,
    /// The samples per pixel that were actually rendered.
    pub samples: u32,
}

impl Record<'_> {
    pub fn to_json(&self) -> String {
        let sun = self.scene.effective_lighting().sun;
        let position = sun.as_ref().map(|sun| {
            json!({ "azimuth": rounded(sun.azimuth, 2), "elevation": rounded(sun.elevation, 2) })
        });
        let record = json!({
            "image": self.image,
            "scene": title(&self.request.source),
            "values": by_name(&self.case.values),
            "viewpoint": self.viewpoint(),
            "lens": self.lens(),
            "time": self.time(),
            "sun": position,
            "settings": self.settings(),
            "command": self.request.command(),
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
        let camera = &self.view.camera;
        let point = |point: DVec3| point.to_array().map(|metres| rounded(metres, 4));
        let on_map = self.scene.map_origin.as_ref().map(|origin| {
            let position = origin.to_map(camera.at.truncate());
            json!({ "crs": origin.crs, "x": rounded(position.x, 8), "y": rounded(position.y, 8) })
        });
        let pitch = (-camera.axes().z_axis.z).clamp(-1.0, 1.0).asin();
        json!({
            "name": camera.name,
            "at": point(camera.at),
            "look_at": point(camera.look_at),
            "eye_height": self.view.eye_height.map(|height| rounded(height, 2)),
            "azimuth": rounded(azimuth(camera), 2),
            "elevation": rounded(pitch.to_degrees(), 2),
            "map": on_map,
        })
    }

    fn lens(&self) -> Value {
        let (camera, aspect) = (&self.view.camera, self.request.render.aspect());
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
        let RenderRequest {
            settings, render, ..
        } = self.request;
        let method = settings.method.as_deref();
        let default_steps = self.case.model.program().default_steps(method);
        let stops = f64::from(render.exposure.stops) + self.view.camera.exposure;
        json!({
            "size": [render.width, render.height],
            "samples": self.samples,
            "bounces": render.bounces,
            "denoise": render.denoise,
            "transparent": render.transparent,
            // Convert through text, since a cast to `f64` would add spurious digits.
            "white": self.view.white.to_string().parse::<f64>().ok(),
            "exposure_stops": rounded(stops, 3),
            "seed": settings.seed,
            "steps": settings.steps.unwrap_or(default_steps),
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

/// The view direction, or the direction of a plan's top edge, in degrees clockwise from north.
pub(super) fn azimuth(camera: &Camera) -> f64 {
    let right = camera.axes().x_axis;
    rounded(-right.y.atan2(right.x).to_degrees(), 2).rem_euclid(360.0)
}

/// The horizontal and vertical field of view, in degrees.
pub(super) fn field_of_view(camera: &Camera, aspect: f64) -> DVec2 {
    let tangents = DVec2::new(1.0, 1.0 / aspect) * camera.tan_half_fov();
    match camera.projection {
        Projection::Perspective => tangents.map(|tangent| 2.0 * tangent.atan().to_degrees()),
        Projection::Plan { .. } => DVec2::ZERO,
        Projection::Panorama => DVec2::new(360.0, 180.0),
    }
}

/// The constants as a JSON object. A value that parses as JSON, such as a number or a boolean,
/// keeps its type; any other becomes a string.
fn by_name(constants: &[(String, String)]) -> Map<String, Value> {
    let entry = |(name, text): &(String, String)| {
        let value = serde_json::from_str(text).unwrap_or_else(|_| json!(text));
        (name.clone(), value)
    };
    constants.iter().map(entry).collect()
}

fn rounded(number: f64, decimals: i32) -> f64 {
    let multiplier = 10_f64.powi(decimals);
    // Adding zero turns -0 into 0.
    (number * multiplier).round() / multiplier + 0.0
}
