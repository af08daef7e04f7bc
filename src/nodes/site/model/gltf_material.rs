//! The materials of a glTF file.

use glam::{DAffine2, DVec2, Vec3};
use gltf_json::material::AlphaMode;
use gltf_json::texture::WrappingMode;
use gltf_json::validation::Checked::Valid;
use image::RgbaImage;
use serde_json::Value;

use super::accessor::{GltfSource, damaged, fetch};
use super::surface::{self, Wrap};
use super::{Look, blended_texture, decode_image, warn_of_missing};
use crate::base::error::Result;
use crate::nodes::Stage;
use crate::nodes::framework::texture;
use crate::scene::{Finish, Material, Paint, TextureId};

/// In glTF, v runs down the image.
const FLIP_V: DAffine2 = DAffine2::from_cols(DVec2::X, DVec2::NEG_Y, DVec2::Y);
/// For a primitive without a material.
pub(super) const NONE: Look = Look {
    uv_transform: FLIP_V,
    ..Look::INHERIT
};

/// What a texture's alpha means.
#[derive(Clone, Copy)]
enum Alpha {
    Ignored,
    /// The surface is cut out where it is lower than this.
    Cutoff(f32),
    Opacity,
}

/// A part of the document as plain JSON, in which any extension can be looked up.
pub(super) fn json(part: &impl serde::Serialize) -> Value {
    serde_json::to_value(part).unwrap_or_default()
}

/// `name` is the model's file.
pub(super) fn look(
    name: &str,
    source: &gltf_json::Material,
    document: &GltfSource,
    stage: &mut dyn Stage,
) -> Look {
    let (fields, surface) = (json(source), &source.pbr_metallic_roughness);
    let extensions = &fields["extensions"];
    let legacy_diffuse = serde_json::from_value(
        extensions["KHR_materials_pbrSpecularGlossiness"]["diffuseFactor"].clone(),
    );
    let [red, green, blue, factor] = legacy_diffuse
        .unwrap_or(surface.base_color_factor.0)
        .map(|channel: f32| channel.clamp(0.0, 1.0));
    let color = Vec3::new(red, green, blue);
    let cutoff = source.alpha_cutoff.map_or(0.5, |cutoff| cutoff.0);
    let (alpha, opacity) = match source.alpha_mode {
        Valid(AlphaMode::Blend) => (Alpha::Opacity, factor),
        Valid(AlphaMode::Mask) => (
            Alpha::Cutoff(cutoff / factor.max(1e-6)),
            f32::from(factor >= cutoff),
        ),
        _ => (Alpha::Ignored, 1.0),
    };
    let reference = color_texture(&fields);
    let index = reference["index"].as_u64().map(|index| index as usize);
    let wrap = index.map_or([Wrap::Repeat; 2], |index| wrap(index, document));
    let loaded = index.and_then(|index| {
        let loaded = load_texture((name, index), (alpha, wrap), document, stage);
        loaded
            .inspect_err(|cause| {
                warn_of_missing(name, &format!("its texture {index}"), cause, stage)
            })
            .ok()
    });
    let transmission = extensions["KHR_materials_transmission"]["transmissionFactor"].as_f64();
    let transmission = (transmission.unwrap_or(0.0) as f32).clamp(0.0, 1.0);
    let material = Material {
        name: source.name.clone().unwrap_or_default(),
        color,
        texture: loaded.map(|loaded| loaded.0),
        roughness: surface.roughness_factor.0.clamp(0.0, 1.0),
        specular: 0.5,
        transparency: (color * transmission * (1.0 - Material::PANE_REFLECTANCE)).max(Vec3::splat(
            1.0 - opacity * loaded.map_or(1.0, |loaded| loaded.1),
        )),
        finish: if transmission > 0.0 && opacity == 1.0 {
            Finish::Glass
        } else {
            Finish::Plain
        },
        ..Material::default()
    };
    Look {
        texture: material.texture,
        paint: Paint::shader(stage.scene().material(material)),
        wrap,
        uv_transform: uv_transform(&reference["extensions"]["KHR_texture_transform"]),
    }
}

/// How the texture `index` wraps along u and v.
fn wrap(index: usize, document: &GltfSource) -> [Wrap; 2] {
    let root = document.root();
    let sampler = root
        .textures
        .get(index)
        .and_then(|texture| root.get(texture.sampler?));
    sampler.map_or([Wrap::Repeat; 2], |sampler| {
        [sampler.wrap_s, sampler.wrap_t].map(|mode| match mode {
            Valid(WrappingMode::ClampToEdge) => Wrap::Clamp,
            Valid(WrappingMode::MirroredRepeat) => Wrap::Mirror,
            _ => Wrap::Repeat,
        })
    })
}

/// The texture `index` of the model `name`, and the opacity of what it does not cut out.
fn load_texture(
    (name, index): (&str, usize),
    (alpha, wrap): (Alpha, [Wrap; 2]),
    document: &GltfSource,
    stage: &mut dyn Stage,
) -> Result<(TextureId, f32)> {
    let missing = || damaged("it has no PNG or JPEG image");
    let source = document
        .root()
        .textures
        .get(index)
        .ok_or_else(missing)?
        .source;
    let load = |stage: &mut dyn Stage| -> Result<RgbaImage> {
        let image = document.root().get(source).ok_or_else(missing)?;
        let bytes = match &image.uri {
            Some(uri) => fetch(name, uri, stage)?,
            None => image
                .buffer_view
                .and_then(|view| document.view(view))
                .unwrap_or_default()
                .to_vec(),
        };
        let mut image = decode_image(&bytes, stage)?;
        match alpha {
            Alpha::Ignored => image.pixels_mut().for_each(|pixel| pixel[3] = u8::MAX),
            Alpha::Cutoff(cutoff) => surface::cut_at(&mut image, cutoff),
            Alpha::Opacity => {}
        }
        if wrap.contains(&Wrap::Mirror) {
            stage.job().reserve(7 * image.len() as u64)?;
        }
        Ok(surface::with_mirrors(image, wrap))
    };
    let mut label = format!("{name} image {}", source.value());
    match alpha {
        Alpha::Ignored => {}
        Alpha::Cutoff(0.5) => label += " cut out",
        Alpha::Cutoff(cutoff) => label += &format!(" cut at {cutoff}"),
        Alpha::Opacity => label += " blended",
    }
    if wrap.contains(&Wrap::Mirror) {
        label += &format!(" {wrap:?}");
    }
    match alpha {
        Alpha::Opacity => blended_texture((name, &label), stage, load),
        _ => Ok((texture::get_or_create(&label, stage, load)?, 1.0)),
    }
}

pub(super) fn color_texture(material: &Value) -> &Value {
    match &material["pbrMetallicRoughness"]["baseColorTexture"] {
        Value::Null => {
            &material["extensions"]["KHR_materials_pbrSpecularGlossiness"]["diffuseTexture"]
        }
        texture => texture,
    }
}

/// `KHR_texture_transform`, followed by a flip of v.
fn uv_transform(extension: &Value) -> DAffine2 {
    let pair = |name: &str| {
        serde_json::from_value::<[f64; 2]>(extension[name].clone())
            .ok()
            .map(DVec2::from)
    };
    let angle = -extension["rotation"].as_f64().unwrap_or(0.0);
    let own = DAffine2::from_scale_angle_translation(
        pair("scale").unwrap_or(DVec2::ONE),
        angle,
        pair("offset").unwrap_or_default(),
    );
    FLIP_V * own
}
