//! `UsdPreviewSurface` materials and their textures.

use super::text::{Tuple, UsdaWriter};
use crate::export::appearance::Appearance;
use crate::export::output_set::WriteResult;

pub(super) fn path(material: &Appearance) -> String {
    format!("/Scene/Materials/{}", material.name)
}

pub(super) fn write(material: &Appearance, files: &[String], text: &mut UsdaWriter) -> WriteResult {
    let path = path(material);
    text.block(format_args!("def Material \"{}\"", material.name), |text| {
        text.line(format_args!(
            "token outputs:surface.connect = <{path}/Surface.outputs:surface>"
        ))?;
        text.block("def Shader \"Surface\"", |text| {
            surface(material, &path, text)
        })?;
        if material.image.is_some() || material.normal_map.is_some() {
            text.block("def Shader \"Coordinates\"", |text| {
                text.line("uniform token info:id = \"UsdPrimvarReader_float2\"")?;
                text.line("string inputs:varname = \"st\"")?;
                text.line("float2 outputs:result")
            })?;
        }
        if let Some(image) = material.image {
            text.block("def Shader \"Color\"", |text| {
                texture(&files[image], &path, text)?;
                text.line("token inputs:sourceColorSpace = \"sRGB\"")?;
                if material.opacity < 1.0 {
                    text.line(format_args!(
                        "float4 inputs:scale = (1,1,1,{})",
                        material.opacity
                    ))?;
                }
                text.line("float outputs:a")
            })?;
        }
        if let Some(image) = material.normal_map {
            text.block("def Shader \"Normal\"", |text| {
                texture(&files[image], &path, text)?;
                text.line("token inputs:sourceColorSpace = \"raw\"")?;
                text.line("float4 inputs:scale = (2,2,2,1)")?;
                text.line("float4 inputs:bias = (-1,-1,-1,0)")
            })?;
        }
        Ok(())
    })
}

fn surface(material: &Appearance, path: &str, text: &mut UsdaWriter) -> WriteResult {
    text.line("uniform token info:id = \"UsdPreviewSurface\"")?;
    text.line(format_args!(
        "color3f inputs:diffuseColor = {}",
        Tuple(material.color.to_array())
    ))?;
    if material.image.is_some() {
        text.line(format_args!(
            "color3f inputs:diffuseColor.connect = <{path}/Color.outputs:rgb>"
        ))?;
    }
    if material.normal_map.is_some() {
        text.line(format_args!(
            "normal3f inputs:normal.connect = <{path}/Normal.outputs:rgb>"
        ))?;
    }
    if let Some(cutoff) = material.alpha_cutoff {
        text.line(format_args!(
            "float inputs:opacity.connect = <{path}/Color.outputs:a>"
        ))?;
        // `opacityThreshold` makes every texel above it fully opaque, so a semi-transparent
        // material must not have one.
        if material.opacity == 1.0 {
            text.line(format_args!("float inputs:opacityThreshold = {cutoff}"))?;
        }
    } else if material.opacity < 1.0 {
        text.line(format_args!("float inputs:opacity = {}", material.opacity))?;
    }
    if material.emission.max_element() > 0.0 {
        text.line(format_args!(
            "color3f inputs:emissiveColor = {}",
            Tuple(material.emission.to_array())
        ))?;
    }
    // The refractive index whose reflectance at normal incidence matches `specular`.
    let amplitude = (0.08 * material.specular).sqrt();
    text.line(format_args!(
        "float inputs:ior = {:.3}",
        (1.0 + amplitude) / (1.0 - amplitude)
    ))?;
    text.line(format_args!(
        "float inputs:roughness = {}",
        material.roughness
    ))?;
    text.line("float inputs:metallic = 0")?;
    text.line("token outputs:surface")
}

fn texture(file: &str, path: &str, text: &mut UsdaWriter) -> WriteResult {
    text.line("uniform token info:id = \"UsdUVTexture\"")?;
    text.line(format_args!("asset inputs:file = @./{file}@"))?;
    text.line(format_args!(
        "float2 inputs:st.connect = <{path}/Coordinates.outputs:result>"
    ))?;
    text.line("token inputs:wrapS = \"repeat\"")?;
    text.line("token inputs:wrapT = \"repeat\"")?;
    text.line("float3 outputs:rgb")
}
