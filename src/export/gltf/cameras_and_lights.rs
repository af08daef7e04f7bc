//! glTF cameras, punctual lights and georeferencing.

use std::f32::consts::FRAC_PI_2;

use glam::Quat;
use gltf_json::scene::UnitQuaternion;
use gltf_json::{Camera, Index, Node};
use serde_json::{Value, json};

use super::buffer::{OutputDocument, from_json};
use crate::base::error::Result;
use crate::export::Consumer;
use crate::export::cameras_and_lights::{
    ASPECT, CamerasAndLights, ExportCamera, ExportLight, ExportProjection, PunctualKind, RigidPose,
};
use crate::export::prepare::pose::y_up;
use crate::scene::MapOrigin;

const LIGHTS: &str = "KHR_lights_punctual";

/// Adds the cameras and lights, and returns their nodes.
pub(super) fn add(
    cameras_and_lights: &CamerasAndLights,
    target: Option<Consumer>,
    document: &mut OutputDocument,
) -> Result<Vec<Index<Node>>> {
    let mut nodes = Vec::new();
    for view in &cameras_and_lights.cameras {
        let camera = Some(document.root.push::<Camera>(from_json(&camera(view))?));
        nodes.push(document.node(&Node {
            camera,
            ..posed_node(&view.name, view.pose)
        })?);
    }
    for (index, light) in cameras_and_lights.lights.iter().enumerate() {
        let extensions = from_json(&json!({LIGHTS: {"light": index}}))?;
        nodes.push(document.node(&Node {
            extensions,
            ..posed_node(&light.name, light.pose)
        })?);
    }
    if !cameras_and_lights.lights.is_empty() {
        let lights = cameras_and_lights
            .lights
            .iter()
            .map(|each| light(each, daylight_lux(target)));
        document.root.extensions =
            from_json(&json!({LIGHTS: {"lights": lights.collect::<Vec<_>>()}}))?;
        document.use_extension(LIGHTS);
    }
    Ok(nodes)
}

/// The illuminance that looks like daylight at an importer's default exposure. Real daylight, at
/// 100,000 lux, would be white in every importer.
fn daylight_lux(target: Option<Consumer>) -> f32 {
    match target {
        // Blender divides by 683 lumens to the watt.
        Some(Consumer::Blender) => 683.0 * 4.0,
        // Godot uses the number as its light energy, which already compensates for the factor of
        // pi.
        Some(Consumer::Godot) => 1.0,
        _ => 3.0,
    }
}

fn posed_node(name: &str, pose: RigidPose) -> Node {
    let rotation = (Quat::from_rotation_x(-FRAC_PI_2) * pose.rotation).normalize();
    Node {
        name: Some(name.to_owned()),
        translation: Some(y_up(pose.position).to_array()),
        rotation: Some(UnitQuaternion(rotation.to_array())),
        ..Node::default()
    }
}

fn camera(view: &ExportCamera) -> Value {
    let (kind, mut projection) = match view.projection {
        ExportProjection::Perspective(lens) => {
            let angle = 2.0 * (18.0 / ASPECT / lens).atan();
            ("perspective", json!({"aspectRatio": ASPECT, "yfov": angle}))
        }
        ExportProjection::Orthographic(width) => (
            "orthographic",
            json!({"xmag": width / 2.0, "ymag": width / 2.0 / ASPECT}),
        ),
    };
    projection["znear"] = json!(view.near);
    projection["zfar"] = json!(view.far);
    json!({"name": view.name, "type": kind, kind: projection})
}

fn light(light: &ExportLight, lux: f32) -> Value {
    let mut value = json!({
        "name": light.name,
        "color": light.color.to_array(),
        "intensity": light.strength * lux,
    });
    value["type"] = json!(match light.kind {
        PunctualKind::Directional => "directional",
        PunctualKind::Point => "point",
        PunctualKind::Spot { inner, outer } => {
            value["spot"] = json!({"innerConeAngle": inner, "outerConeAngle": outer});
            "spot"
        }
    });
    value
}

/// The map origin as `extras`. It stays out of the node transforms, where single precision would
/// snap map coordinates to half a metre.
pub(super) fn map_extras(origin: &MapOrigin) -> Value {
    let mut extras = json!({
        "mapOrigin": origin.position.to_array(),
        "mapUnitsPerMetre": origin.units_per_metre.to_array(),
        "crs": origin.crs,
    });
    if let Some(axes) = origin.turned_axes() {
        extras["mapAxes"] = json!(axes);
    }
    extras
}
