//! USD cameras and lights.

use std::f32::consts::PI;

use super::text::{Tuple, UsdaWriter, quaternion};
use crate::export::cameras_and_lights::{
    ASPECT, ExportCamera, ExportLight, ExportProjection, PunctualKind, RigidPose,
};
use crate::export::output_set::WriteResult;

/// The intensity of a distant light that looks like day at the default exposure.
const DAYLIGHT: f32 = 1.0;
/// The radius of the sphere light that represents a point light, in metres.
const LAMP_RADIUS: f32 = 0.05;

pub(super) fn write_camera(view: &ExportCamera, text: &mut UsdaWriter) -> WriteResult {
    text.block(format_args!("def Camera \"{}\"", view.name), |text| {
        // USD gives focal length and aperture in tenths of the scene's unit.
        let width = match view.projection {
            ExportProjection::Perspective(focal_length) => {
                text.line(format_args!("float focalLength = {}", focal_length / 100.0))?;
                0.36
            }
            ExportProjection::Orthographic(width) => {
                text.line("token projection = \"orthographic\"")?;
                10.0 * width
            }
        };
        text.line(format_args!("float horizontalAperture = {width}"))?;
        text.line(format_args!("float verticalAperture = {}", width / ASPECT))?;
        text.line(format_args!(
            "float2 clippingRange = {}",
            Tuple([view.near, view.far])
        ))?;
        write_pose(view.pose, text)
    })
}

pub(super) fn write_light(light: &ExportLight, text: &mut UsdaWriter) -> WriteResult {
    let (kind, schemas) = match light.kind {
        PunctualKind::Directional => ("DistantLight", ""),
        PunctualKind::Point => ("SphereLight", ""),
        PunctualKind::Spot { .. } => ("SphereLight", " (prepend apiSchemas = [\"ShapingAPI\"])"),
    };
    text.block(
        format_args!("def {kind} \"{}\"{schemas}", light.name),
        |text| {
            let mut intensity = DAYLIGHT * light.strength;
            if !matches!(light.kind, PunctualKind::Directional) {
                text.line(format_args!("float inputs:radius = {LAMP_RADIUS}"))?;
                intensity *= 4.0 * PI;
            }
            if let PunctualKind::Spot { inner, outer } = light.kind {
                text.line(format_args!(
                    "float inputs:shaping:cone:angle = {}",
                    outer.to_degrees()
                ))?;
                text.line(format_args!(
                    "float inputs:shaping:cone:softness = {}",
                    1.0 - inner / outer
                ))?;
            }
            text.line("bool inputs:normalize = 1")?;
            text.line(format_args!("float inputs:intensity = {intensity}"))?;
            text.line(format_args!(
                "color3f inputs:color = {}",
                Tuple(light.color.to_array())
            ))?;
            write_pose(light.pose, text)
        },
    )
}

fn write_pose(pose: RigidPose, text: &mut UsdaWriter) -> WriteResult {
    text.line(format_args!(
        "float3 xformOp:translate = {}",
        Tuple(pose.position.to_array())
    ))?;
    text.line(format_args!(
        "quatf xformOp:orient = {}",
        quaternion(pose.rotation)
    ))?;
    text.line("uniform token[] xformOpOrder = [\"xformOp:translate\", \"xformOp:orient\"]")
}
