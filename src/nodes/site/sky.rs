//! The `Sky` node: environment lighting from daylight, one colour or an environment map.

use std::io::{BufRead, Seek};
use std::sync::Arc;

use exr::prelude::{ReadChannels, ReadLayers};
use glam::Vec3;
use image::{ColorType, Rgb, Rgb32FImage};

use crate::base::error::{Diagnostic, Error, Result};
use crate::base::limits::Limit;
use crate::nodes::framework::color::{check_radiance, radiance};
use crate::nodes::framework::declaration::{
    Any, Float, Optional, Text, finite, finite_vector, typed, warn_if_given, within,
};
use crate::nodes::framework::texture;
use crate::nodes::shapes::lights::set_sun_from_light;
use crate::nodes::{Node, Stage, built_in};
use crate::scene::{self, Srgb};
use crate::xl::value::Value;

typed!(SkyShader = "Object");

built_in! {
    /// Lights the scene from all round: with daylight that matches the sun, one colour, or an image.
    ///
    /// A `Sky` brings no sun of its own. Under a sky of one colour or an image, a `Sun` without an
    /// `irradiance` is as much stronger than that sky as on a clear day.
    Sky: Node {
        /// The same radiance from every direction, as linear `{r, g, b}` or `"#rrggbb"`. With
        /// `image`, a factor for it.
        color: Any, check check_radiance;
        /// An environment map by longitude and latitude, with north in the middle: `.hdr` or `.exr`,
        /// or else `.png` or `.jpg`.
        image: Text;
        /// Turns the image clockwise, seen from above.
        rotation: Float = 0.0, unit "degrees";
        /// How hazy the air is: 0 is not at all, 1 a clear day, 10 misty. If it is not given,
        /// daylight has 1, and other skies 0.
        haze: Optional;
        /// Roughly the share of the sky that clouds hide, from 0 to 1. They cast no shade.
        clouds: Float = 0.0;
        /// As in GroIMP: a `SunSkyLight`, which brings its sun, or an `RGBAShader` for `color`.
        shader: SkyShader;
    }
    example: "Sun(azimuth = 250, elevation = 15) Sky(clouds = 0.3) Sphere",
    act: act,
}

const MAX_HAZE: f64 = 100.0;
const PIXEL_BYTES: u64 = size_of::<Rgb<f32>>() as u64;

fn act(node: Sky, stage: &mut dyn Stage) -> Result<()> {
    if !stage.is_drawing() {
        return Ok(());
    }
    let haze = node.haze().map(|haze| within(haze, 0.0..=MAX_HAZE, "haze"));
    let haze = haze.transpose()?.map(|haze| haze as f32);
    let clouds = within(node.clouds(), 0.0..=1.0, "clouds")? as f32;
    if node.image().is_none() {
        warn_if_given(node, "rotation", "`image`", stage);
    }
    let color = radiance(node.color())?.or(shader_color(node.shader(), stage)?);
    let sky = match (node.image(), color) {
        (Some(name), factor) => {
            let mut image = environment_map(name, stage)?;
            scale_and_rotate(
                &mut image,
                factor.unwrap_or(Vec3::ONE),
                finite(node.rotation(), "rotation")?,
            );
            scene::Sky::Image(Arc::new(image))
        }
        (None, Some(radiance)) => scene::Sky::Uniform(radiance),
        (None, None) => scene::Sky::Daylight,
    };
    let lighting = stage.scene().lighting();
    let new = (Some(sky), haze, clouds);
    let old = (lighting.sky.take(), lighting.haze, lighting.clouds);
    let is_replaced = old.0.is_some() && old != new;
    (lighting.sky, lighting.haze, lighting.clouds) = new;
    if is_replaced {
        stage.warn(
            Diagnostic::new("the scene has a sky already, which this one replaces")
                .hint("give one Sky all the attributes"),
        );
    }
    Ok(())
}

/// The uniform colour that a sky's shader gives. `None` if there is no shader, or if it is a
/// `SunSkyLight`, which sets the sun instead.
fn shader_color(shader: &Value, stage: &mut dyn Stage) -> Result<Option<Vec3>> {
    if shader.is_null() || set_sun_from_light(shader, stage)? {
        return Ok(None);
    }
    match shader.numbers().as_deref() {
        Some(&[red, green, blue, _]) => {
            let color = finite_vector([red, green, blue], "shader")?;
            Ok(Some(color.as_vec3().max(Vec3::ZERO)))
        }
        _ => Err(Error::new("a Sky cannot take this shader")
            .hint("give it a SunSkyLight or an RGBAShader, or set its `image`")),
    }
}

/// Multiplies an environment map by `factor`, and rotates it about the vertical by `degrees`.
fn scale_and_rotate(image: &mut Rgb32FImage, factor: Vec3, degrees: f64) {
    for pixel in image.pixels_mut() {
        let radiance = Vec3::from(pixel.0) * factor;
        let sanitized = Vec3::select(radiance.is_finite_mask(), radiance, Vec3::ZERO);
        pixel.0 = sanitized.max(Vec3::ZERO).into();
    }
    let width = image.width() as usize;
    let columns = (degrees.rem_euclid(360.0) / 360.0 * width as f64).round() as usize;
    for row in image.chunks_mut(3 * width) {
        row.rotate_right(3 * columns);
    }
}

fn environment_map(name: &str, stage: &mut dyn Stage) -> Result<Rgb32FImage> {
    if name.to_lowercase().ends_with(".exr") {
        return read_exr(name, stage.files().open(name)?, stage);
    }
    let image = texture::decode(name, stage)?;
    let pixels = u64::from(image.width()) * u64::from(image.height());
    stage.job().reserve(pixels * PIXEL_BYTES)?;
    if matches!(image.color(), ColorType::Rgb32F | ColorType::Rgba32F) {
        return Ok(image.into_rgb32f());
    }
    let levels = image.into_rgb8();
    let linear = |x, y| Rgb(Srgb(levels.get_pixel(x, y).0).linear().into());
    Ok(Rgb32FImage::from_fn(
        levels.width(),
        levels.height(),
        linear,
    ))
}

fn read_exr(name: &str, mut file: impl BufRead + Seek, stage: &dyn Stage) -> Result<Rgb32FImage> {
    let unreadable = |cause: exr::error::Error| {
        Error::new(format!("cannot read the image {name}: {cause}"))
            .hint("save it again as .hdr, or as .exr with R, G and B and ZIP or PIZ compression")
    };
    let meta = exr::meta::MetaData::read_from_buffered(&mut file, false).map_err(unreadable)?;
    for header in &meta.headers {
        let pixels = (header.layer_size.0 as u64).saturating_mul(header.layer_size.1 as u64);
        stage.job().limits.check(Limit::Pixels, pixels)?;
        stage.job().reserve(pixels.saturating_mul(PIXEL_BYTES))?;
    }
    file.rewind().map_err(|cause| unreadable(cause.into()))?;
    let reader = exr::prelude::read()
        .no_deep_data()
        .largest_resolution_level()
        .rgb_channels(
            |size, _| Rgb32FImage::new(size.0 as u32, size.1 as u32),
            |image: &mut Rgb32FImage, pixel, (r, g, b): (f32, f32, f32)| {
                image.put_pixel(pixel.0 as u32, pixel.1 as u32, Rgb([r, g, b]));
            },
        );
    let image = reader
        .first_valid_layer()
        .all_attributes()
        .from_buffered(file);
    Ok(image.map_err(unreadable)?.layer_data.channel_data.pixels)
}
