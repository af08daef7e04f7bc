//! Post-processing: develops a film into the final image (denoising and exposure), and encodes that
//! as PNG, JPEG or OpenEXR.

use std::io::{self, Seek, Write};

use exr::prelude::{Encoding, Image, SpecificChannels, WritableImage};
use glam::Vec3;
use image::codecs::{jpeg::JpegEncoder, png::PngEncoder};
use image::{ExtendedColorType, ImageEncoder};
use rayon::prelude::*;

use super::{Film, Pixel};
use super::{denoise, tone_map};
use crate::render::{Exposure, PictureFormat, RenderSettings};
use crate::scene::Camera;
use crate::scene::luminance;

const JPEG_QUALITY: u8 = 92;

/// A developed film: linear radiance, and the parameters for tone mapping it.
pub(crate) struct FinalImage {
    width: u32,
    height: u32,
    /// Row by row from the top left, and premultiplied by `alpha` if there is one.
    radiance: Vec<Vec3>,
    pub(crate) alpha: Option<Vec<f32>>,
    /// For each pixel, the factor by which the tone map brightens it for lying in shade.
    shadow_gains: Vec<f32>,
    /// The radiance that is shown as a well-exposed white.
    pub white: f32,
}

/// The settings for turning a film into a [`FinalImage`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct PostProcess {
    pub denoise: bool,
    pub transparent: bool,
    pub exposure: Exposure,
}

impl PostProcess {
    pub fn new(settings: &RenderSettings, camera: &Camera) -> PostProcess {
        /// Beyond this any picture is all black or all white, and the exposure factor would
        /// overflow.
        const MAX_STOPS: f32 = 100.0;
        let stops = settings.exposure.stops + camera.exposure as f32;
        let stops = stops.clamp(-MAX_STOPS, MAX_STOPS);
        PostProcess {
            denoise: settings.denoise,
            transparent: settings.transparent,
            exposure: Exposure {
                stops,
                ..settings.exposure
            },
        }
    }
}

impl Film {
    /// Makes the final image from the samples so far. The film must be a whole picture, not a
    /// shard.
    pub fn develop(&self, post_process: PostProcess) -> FinalImage {
        let pixels = || {
            (0..self.pixel_count())
                .into_par_iter()
                .map(|index| self.pixel(index))
        };
        let Exposure { white, stops } = post_process.exposure;
        let white = white.unwrap_or_else(|| tone_map::auto_exposure_white(self)) / stops.exp2();
        let mut radiance: Vec<Vec3> = match post_process.denoise {
            true => denoise::denoise(self),
            false => pixels().map(Pixel::radiance).collect(),
        };
        // Radiance near `f32::MAX` overflows in the film's sums or in the denoiser.
        for (index, radiance) in radiance.iter_mut().enumerate() {
            if !radiance.is_finite() {
                *radiance = self.pixel(index).radiance().map(|it| it.min(f32::MAX));
            }
        }
        let shadow_gain = |(pixel, &radiance): (&Pixel, &Vec3)| {
            tone_map::shadow_gain(pixel, luminance(radiance.into()) / white)
        };
        let coverage = |pixel: &Pixel| (pixel.coverage * pixel.inverse_sample_count()).max(0.0);
        FinalImage {
            width: self.size.x,
            height: self.size.y,
            shadow_gains: pixels().zip(&radiance).map(shadow_gain).collect(),
            radiance,
            alpha: post_process
                .transparent
                .then(|| pixels().map(coverage).collect()),
            white,
        }
    }
}

impl FinalImage {
    /// Linear, row by row from the top left.
    #[cfg(test)]
    pub fn radiance(&self) -> &[Vec3] {
        &self.radiance
    }

    /// The tone-mapped 8-bit sRGB image, with straight alpha.
    pub fn to_image(&self) -> image::RgbaImage {
        let mut image = image::RgbaImage::new(self.width, self.height);
        image
            .par_chunks_mut(4)
            .enumerate()
            .for_each(|(index, pixel)| {
                let alpha = self.alpha.as_ref().map_or(1.0, |alpha| alpha[index]);
                let gain = self.shadow_gains[index] / self.white / alpha.max(1e-3);
                let [r, g, b] = tone_map::to_srgb8(self.radiance[index] * gain, index);
                pixel.copy_from_slice(&[r, g, b, (alpha * 255.0).round() as u8]);
            });
        image
    }

    pub fn write(&self, format: PictureFormat, mut writer: impl Write + Seek) -> io::Result<()> {
        // Encode into memory, since the PNG encoder hides the kind of an I/O error.
        let mut bytes = Vec::new();
        let encoded = match format {
            PictureFormat::Exr => return self.write_exr(writer).map_err(exr_to_io_error),
            PictureFormat::Png => self.encode(PngEncoder::new(&mut bytes)),
            PictureFormat::Jpeg => {
                self.encode(JpegEncoder::new_with_quality(&mut bytes, JPEG_QUALITY))
            }
        };
        encoded.map_err(io::Error::other)?;
        writer.write_all(&bytes)
    }

    fn encode(&self, encoder: impl ImageEncoder) -> image::ImageResult<()> {
        let image = self.to_image();
        if self.alpha.is_some() {
            return encoder.write_image(&image, self.width, self.height, ExtendedColorType::Rgba8);
        }
        let opaque = image::DynamicImage::from(image).into_rgb8();
        encoder.write_image(&opaque, self.width, self.height, ExtendedColorType::Rgb8)
    }

    fn write_exr(&self, writer: impl Write + Seek) -> exr::error::UnitResult {
        let size = (self.width as usize, self.height as usize);
        let index = |position: exr::math::Vec2<usize>| position.y() * size.0 + position.x();
        let color = |position| self.radiance[index(position)];
        // This encoding writes its blocks in order, so the bytes do not depend on the number of
        // threads.
        let encoding = Encoding::SMALL_LOSSLESS;
        match &self.alpha {
            None => {
                let channels =
                    SpecificChannels::rgb(|position| <(f32, f32, f32)>::from(color(position)));
                Image::from_encoded_channels(size, encoding, channels)
                    .write()
                    .to_buffered(writer)
            }
            Some(alpha) => {
                let pixel = |position| {
                    <(f32, f32, f32, f32)>::from(color(position).extend(alpha[index(position)]))
                };
                let channels = SpecificChannels::rgba(pixel);
                Image::from_encoded_channels(size, encoding, channels)
                    .write()
                    .to_buffered(writer)
            }
        }
    }
}

pub(crate) fn exr_to_io_error(error: exr::error::Error) -> io::Error {
    match error {
        exr::error::Error::Io(cause) => cause,
        other => io::Error::other(other),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn develop(sum: f32) -> FinalImage {
        let mut film = Film::blank(2, 2);
        film.pixels.fill(Pixel {
            sharp: Vec3::splat(sum),
            samples: 1.0,
            ..Pixel::default()
        });
        film.develop(PostProcess {
            denoise: true,
            transparent: false,
            exposure: Exposure::default(),
        })
    }

    #[test]
    fn a_final_image_follows_a_change_of_its_white() {
        let mut image = develop(1.0);
        let before = image.to_image()[(0, 0)][0];
        image.white *= 100.0;
        assert!(image.to_image()[(0, 0)][0] < before / 2);
    }

    #[test]
    fn blinding_light_stays_finite() {
        assert_eq!(develop(1e38).radiance()[0], Vec3::splat(1e38));
        assert_eq!(develop(f32::INFINITY).radiance()[0], Vec3::MAX);
    }
}
