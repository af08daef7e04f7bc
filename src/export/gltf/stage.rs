//! Cameras, lights and the place on the map.

use std::f32::consts::FRAC_PI_2;

use glam::Quat;
use gltf_json::scene::UnitQuaternion;
use gltf_json::{Camera, Index, Node};
use serde_json::{Value, json};

use super::buffer::{Document, from_json};
use crate::base::error::Result;
use crate::export::Consumer;
use crate::export::prepare::pose::y_up;
use crate::export::staging::{ASPECT, Aim, Beam, Light, Optics, Staging, View};
use crate::scene::MapOrigin;

const LIGHTS: &str = "KHR_lights_punctual";

/// Adds the cameras and lights, and gives their nodes.
pub(super) fn add(
    staging: &Staging,
    target: Option<Consumer>,
    document: &mut Document,
) -> Result<Vec<Index<Node>>> {
    let mut nodes = Vec::new();
    for view in &staging.views {
        let camera = Some(document.root.push::<Camera>(from_json(&camera(view))?));
        nodes.push(document.node(&Node {
            camera,
            ..aimed(&view.name, view.aim)
        })?);
    }
    for (index, light) in staging.lights.iter().enumerate() {
        let extensions = from_json(&json!({LIGHTS: {"light": index}}))?;
        nodes.push(document.node(&Node {
            extensions,
            ..aimed(&light.name, light.aim)
        })?);
    }
    if !staging.lights.is_empty() {
        let lights = staging
            .lights
            .iter()
            .map(|each| light(each, daylight_lux(target)));
        document.root.extensions =
            from_json(&json!({LIGHTS: {"lights": lights.collect::<Vec<_>>()}}))?;
        document.uses(LIGHTS);
    }
    Ok(nodes)
}

/// The sunlight that looks like day in a reader's default exposure. Real daylight, at 100,000 lux,
/// would be white in all of them.
fn daylight_lux(target: Option<Consumer>) -> f32 {
    match target {
        // Blender divides by 683 lumens to the watt.
        Some(Consumer::Blender) => 683.0 * 4.0,
        // Godot takes the number as its energy, in which the factor of pi is already made up for.
        Some(Consumer::Godot) => 1.0,
        _ => 3.0,
    }
}

fn aimed(name: &str, aim: Aim) -> Node {
    let rotation = (Quat::from_rotation_x(-FRAC_PI_2) * aim.rotation).normalize();
    Node {
        name: Some(name.to_owned()),
        translation: Some(y_up(aim.position).to_array()),
        rotation: Some(UnitQuaternion(rotation.to_array())),
        ..Node::default()
    }
}

fn camera(view: &View) -> Value {
    let (kind, mut optics) = match view.optics {
        Optics::Lens(lens) => {
            let angle = 2.0 * (18.0 / ASPECT / lens).atan();
            ("perspective", json!({"aspectRatio": ASPECT, "yfov": angle}))
        }
        Optics::Parallel(width) => (
            "orthographic",
            json!({"xmag": width / 2.0, "ymag": width / 2.0 / ASPECT}),
        ),
    };
    optics["znear"] = json!(view.near);
    optics["zfar"] = json!(view.far);
    json!({"name": view.name, "type": kind, kind: optics})
}

fn light(light: &Light, lux: f32) -> Value {
    let mut value = json!({
        "name": light.name,
        "color": light.color.to_array(),
        "intensity": light.strength * lux,
    });
    value["type"] = json!(match light.beam {
        Beam::Parallel => "directional",
        Beam::Point => "point",
        Beam::Cone { inner, outer } => {
            value["spot"] = json!({"innerConeAngle": inner, "outerConeAngle": outer});
            "spot"
        }
    });
    value
}

/// Single precision would snap map coordinates to half a metre, so they stay out of the nodes.
pub(super) fn map_extras(origin: &MapOrigin) -> Value {
    json!({
        "mapOrigin": origin.position.to_array(),
        "mapUnitsPerMetre": origin.units_per_metre.to_array(),
        "crs": origin.crs,
    })
}
