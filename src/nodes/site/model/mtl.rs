//! The materials of an OBJ file's MTL library.

use glam::{DAffine2, DVec2, Vec3};
use image::{Rgba, RgbaImage, imageops};

use super::surface::Wrap;
use super::{Look, blended_texture, decode_image, resolve_path, warn_of_missing};
use crate::base::error::Result;
use crate::base::limits::Limit;
use crate::nodes::Stage;
use crate::nodes::framework::texture;
use crate::scene::{Material, Paint, TextureId};

/// A texture statement, such as `-s 2 2 1 red brick.png`.
struct TextureStatement {
    file: String,
    scale: DVec2,
    offset: DVec2,
    is_clamped: bool,
}

impl TextureStatement {
    /// `name` is the model's file.
    fn parse(name: &str, text: &str) -> TextureStatement {
        let mut statement = TextureStatement {
            file: String::new(),
            scale: DVec2::ONE,
            offset: DVec2::ZERO,
            is_clamped: false,
        };
        let (mut rest, mut option, mut count) = (text.trim(), "", 0);
        while let Some((word, after)) = rest.split_once(char::is_whitespace) {
            match (option, word.parse::<f64>(), count) {
                (_, Err(_), _) if word.starts_with('-') => (option, count) = (word, 0),
                ("-s", Ok(number), 0 | 1) => statement.scale[count] = number,
                ("-o", Ok(number), 0 | 1) => statement.offset[count] = number,
                ("-clamp", _, 0) => statement.is_clamped = word == "on",
                ("", ..) | (_, Err(_), 1..) => break,
                _ => {}
            }
            count += usize::from(word != option);
            rest = after.trim_start();
        }
        statement.file = resolve_path(name, rest.trim_matches('"'));
        statement
    }

    fn load(&self, stage: &dyn Stage) -> Result<RgbaImage> {
        decode_image(&stage.files().read(&self.file, stage.job())?, stage)
    }
}

pub(super) fn look(name: &str, source: &tobj::Material, stage: &mut dyn Stage) -> Look {
    let clamp_color = |color: [f32; 3]| Vec3::from(color).max(Vec3::ZERO).min(Vec3::ONE);
    let [colors, mask] = [&source.diffuse_texture, &source.dissolve_texture]
        .map(|text| Some(TextureStatement::parse(name, text.as_ref()?)));
    let plain = colors.as_ref().and_then(|colors| {
        let loaded = texture::get_or_create(&colors.file, stage, |stage| colors.load(stage));
        loaded
            .inspect_err(|cause| warn_of_missing(name, &colors.file, cause, stage))
            .ok()
    });
    let masked = mask.as_ref().and_then(|mask| {
        let loaded = masked_texture(name, plain, mask, stage);
        loaded
            .inspect_err(|cause| warn_of_missing(name, &mask.file, cause, stage))
            .ok()
    });
    let (texture, mask_opacity) =
        masked.map_or((plain, 1.0), |(texture, opacity)| (Some(texture), opacity));
    // `Tr` is the complement of `d`. Some programs write "Tr 1" for an opaque material.
    let clearness = source
        .unknown_param
        .get("Tr")
        .and_then(|text| text.trim().parse::<f32>().ok())
        .filter(|&clearness| clearness < 1.0);
    let opacity = source
        .dissolve
        .or(clearness.map(|clearness| 1.0 - clearness))
        .unwrap_or(1.0)
        * mask_opacity;
    let material = Material {
        name: source.name.clone(),
        // Exporters write an arbitrary diffuse colour beside a texture, and importers ignore it.
        color: clamp_color(if plain.is_some() {
            [1.0; 3]
        } else {
            source.diffuse.unwrap_or([0.6; 3])
        }),
        texture,
        // Converts the Phong exponent to a microfacet roughness with a lobe of about the same width.
        roughness: source
            .shininess
            .map_or(0.6, |exponent| (2.0 / (exponent.max(0.0) + 2.0)).powf(0.25)),
        specular: source
            .specular
            .map_or(0.0, |color| clamp_color(color).max_element().min(0.5)),
        transparency: clamp_color([1.0 - opacity; 3]),
        ..Material::default()
    };
    let statement = colors
        .or(mask)
        .filter(|it| it.scale.is_finite() && it.offset.is_finite());
    Look {
        paint: Paint::shader(stage.scene().material(material)),
        texture,
        wrap: [if statement.as_ref().is_some_and(|it| it.is_clamped) {
            Wrap::Clamp
        } else {
            Wrap::Repeat
        }; 2],
        uv_transform: statement.map_or(DAffine2::IDENTITY, |it| {
            DAffine2::from_scale_angle_translation(it.scale, 0.0, it.offset)
        }),
    }
}

/// The texture `colors`, or else white, with the opacity of `mask`: its alpha if it has any, and else
/// its grey. Also returns the opacity of what is not cut out.
fn masked_texture(
    name: &str,
    colors: Option<TextureId>,
    mask: &TextureStatement,
    stage: &mut dyn Stage,
) -> Result<(TextureId, f32)> {
    let label = colors
        .map_or("white", |id| &stage.scene().built().texture(id).name)
        .to_owned();
    // Many exporters name the colour image again, whose alpha already counts.
    if let Some(own) = colors.filter(|_| label == mask.file) {
        return Ok((own, 1.0));
    }
    blended_texture(
        (name, &format!("{label} cut by {}", mask.file)),
        stage,
        |stage| {
            let mask = mask.load(stage)?;
            let white = || RgbaImage::from_pixel(1, 1, Rgba([u8::MAX; 4]));
            let image =
                colors.map_or_else(white, |id| stage.scene().built().texture(id).image.clone());
            let (width, height) = (
                image.width().max(mask.width()),
                image.height().max(mask.height()),
            );
            let pixels = u64::from(width) * u64::from(height);
            stage.job().limits.check(Limit::Pixels, pixels)?;
            stage.job().reserve(24 * pixels)?;
            let channel = if mask.pixels().any(|pixel| pixel[3] < u8::MAX) {
                3
            } else {
                1
            };
            let [mut image, mask] = [image, mask].map(|image| {
                imageops::resize(&image, width, height, imageops::FilterType::Nearest)
            });
            image
                .pixels_mut()
                .zip(mask.pixels())
                .for_each(|(pixel, level)| pixel[3] = level[channel]);
            Ok(image)
        },
    )
}
