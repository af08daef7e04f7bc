//! Prepares and encodes the images of an export.

use std::rc::Rc;

use glam::Vec3;
use image::codecs::jpeg::JpegEncoder;
use image::{DynamicImage, ImageError, ImageFormat, Rgba, RgbaImage};
use miniz_oxide::deflate::compress_to_vec_zlib;

use crate::base::error::{Error, Result};
use crate::export::output_set::OutputSet;
use crate::scene::Srgb;

const JPEG_QUALITY: u8 = 90;

pub(crate) struct Image {
    /// An identifier that no other image has.
    pub name: String,
    pub format: ImageFormat,
    pub bytes: Rc<[u8]>,
    /// Whether any pixel's alpha is under 0.5.
    pub has_cutout: bool,
}

/// Encodes 8-bit RGB or RGBA. It deflates the rows itself, since the back end of `png`, and with it
/// an export's bytes, would depend on the features that other crates ask of `flate2`.
fn encode_png(pixels: &DynamicImage) -> Result<Vec<u8>, png::EncodingError> {
    const SUB_FILTER: u8 = 1;
    const LEVEL: u8 = 3;
    const MAX_CHUNK_BYTES: usize = i32::MAX as usize;
    let channels = usize::from(pixels.color().channel_count());
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, pixels.width(), pixels.height());
    encoder.set_color(match channels {
        4 => png::ColorType::Rgba,
        _ => png::ColorType::Rgb,
    });
    let mut writer = encoder.write_header()?;
    let mut filtered = Vec::with_capacity(pixels.as_bytes().len() + pixels.height() as usize);
    for row in pixels.as_bytes().chunks(channels * pixels.width() as usize) {
        filtered.push(SUB_FILTER);
        filtered.extend(&row[..channels]);
        let pairs = row[channels..].iter().zip(row);
        filtered.extend(pairs.map(|(byte, left)| byte.wrapping_sub(*left)));
    }
    for chunk in compress_to_vec_zlib(&filtered, LEVEL).chunks(MAX_CHUNK_BYTES) {
        writer.write_chunk(png::chunk::IDAT, chunk)?;
    }
    writer.finish()?;
    Ok(bytes)
}

impl Image {
    /// Encodes losslessly. The alpha channel is kept only if it cuts something out.
    pub fn png(name: String, pixels: RgbaImage) -> Result<Image> {
        let has_cutout = pixels.pixels().any(|pixel| pixel[3] < 128);
        let mut pixels = DynamicImage::from(pixels);
        if !has_cutout {
            pixels = pixels.into_rgb8().into();
        }
        let bytes = encode_png(&pixels)
            .map_err(|cause| encoding_error(&name, &ImageError::IoError(cause.into())))?;
        Ok(Image {
            name,
            format: ImageFormat::Png,
            bytes: bytes.into(),
            has_cutout,
        })
    }

    /// Encodes without the alpha channel.
    pub fn jpeg(name: String, pixels: RgbaImage) -> Result<Image> {
        let pixels = DynamicImage::from(pixels).into_rgb8();
        let mut bytes = Vec::new();
        let encoder = JpegEncoder::new_with_quality(&mut bytes, JPEG_QUALITY);
        pixels
            .write_with_encoder(encoder)
            .map_err(|cause| encoding_error(&name, &cause))?;
        Ok(Image {
            name,
            format: ImageFormat::Jpeg,
            bytes: bytes.into(),
            has_cutout: false,
        })
    }
}

fn encoding_error(name: &str, cause: &ImageError) -> Error {
    Error::new(format!("cannot encode the texture {name}: {cause}")).hint("use a smaller image")
}

/// Writes images beside the main file, and returns their file names.
pub(crate) fn write_sidecars(images: &[Image], outputs: &mut OutputSet) -> Result<Vec<String>> {
    let write = |image: &Image| {
        let extension = image.format.extensions_str()[0];
        // The name includes the format, since some formats bake the tint into a texture and others
        // do not.
        let name = outputs.sidecar_name(&format!(
            "_{}_{}.{extension}",
            outputs.extension(),
            image.name
        ));
        outputs.add(&name, |out| Ok(out.write_all(&image.bytes)?))?;
        Ok(name)
    };
    images.iter().map(write).collect()
}

/// A lookup table from each 8-bit level to its product with a linear colour.
pub(crate) fn tint_table(tint: Vec3) -> [Srgb; 256] {
    std::array::from_fn(|level| Srgb::from_linear(Srgb([level as u8; 3]).linear() * tint))
}

/// `image` times a linear colour.
pub(crate) fn tinted(image: &RgbaImage, tint: Vec3) -> RgbaImage {
    let table = tint_table(tint);
    let mut image = image.clone();
    for pixel in image.pixels_mut() {
        for channel in 0..3 {
            pixel[channel] = table[usize::from(pixel[channel])].0[channel];
        }
    }
    image
}

/// Converts a repeating bump map to a tangent-space normal map, with green up. `height` is the
/// height of white, as a fraction of the image's width.
pub(crate) fn normal_map(heights: &RgbaImage, height: f32) -> RgbaImage {
    let (width, rows) = heights.dimensions();
    let level = |x: u32, y: u32| f32::from(heights.get_pixel(x % width, y % rows)[0]);
    let slope_per_level = height * width as f32 / 255.0 / 2.0;
    RgbaImage::from_fn(width, rows, |x, y| {
        let rightward = level(x + 1, y) - level(x + width - 1, y);
        let upward = level(x, y + rows - 1) - level(x, y + 1);
        let normal = Vec3::new(-rightward * slope_per_level, -upward * slope_per_level, 1.0);
        let [red, green, blue] = (normal.normalize() * 127.5 + 128.0)
            .to_array()
            .map(|level| level as u8);
        Rgba([red, green, blue, 255])
    })
}
