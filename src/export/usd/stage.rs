//! Cameras and lights.

use std::f32::consts::PI;

use super::text::{Text, Tuple, quaternion};
use crate::export::bundle::Written;
use crate::export::staging::{ASPECT, Aim, Beam, Light, Optics, View};

/// The intensity of a distant light that looks like day at the default exposure.
const DAYLIGHT: f32 = 1.0;
/// That of a lamp that stands for a point, in metres.
const LAMP_RADIUS: f32 = 0.05;

pub(super) fn write_camera(view: &View, text: &mut Text) -> Written {
    text.block(format_args!("def Camera \"{}\"", view.name), |text| {
        // Lens and frame are in tenths of the scene's unit.
        let width = match view.optics {
            Optics::Lens(lens) => {
                text.line(format_args!("float focalLength = {}", lens / 100.0))?;
                0.36
            }
            Optics::Parallel(width) => {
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
        write_aim(view.aim, text)
    })
}

pub(super) fn write_light(light: &Light, text: &mut Text) -> Written {
    let (kind, schemas) = match light.beam {
        Beam::Parallel => ("DistantLight", ""),
        Beam::Point => ("SphereLight", ""),
        Beam::Cone { .. } => ("SphereLight", " (prepend apiSchemas = [\"ShapingAPI\"])"),
    };
    text.block(
        format_args!("def {kind} \"{}\"{schemas}", light.name),
        |text| {
            let mut intensity = DAYLIGHT * light.strength;
            if !matches!(light.beam, Beam::Parallel) {
                text.line(format_args!("float inputs:radius = {LAMP_RADIUS}"))?;
                intensity *= 4.0 * PI;
            }
            if let Beam::Cone { inner, outer } = light.beam {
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
            write_aim(light.aim, text)
        },
    )
}

fn write_aim(aim: Aim, text: &mut Text) -> Written {
    text.line(format_args!(
        "float3 xformOp:translate = {}",
        Tuple(aim.position.to_array())
    ))?;
    text.line(format_args!(
        "quatf xformOp:orient = {}",
        quaternion(aim.rotation)
    ))?;
    text.line("uniform token[] xformOpOrder = [\"xformOp:translate\", \"xformOp:orient\"]")
}
