//! Develops a film, and encodes the result.

use std::io::{self, Seek, Write};

use exr::prelude::{Encoding, Image, SpecificChannels, WritableImage};
use glam::Vec3;
use image::codecs::{jpeg::JpegEncoder, png::PngEncoder};
use image::{ExtendedColorType, ImageEncoder};
use rayon::prelude::*;

use super::{Film, Pixel};
use super::{denoise, tone};
use crate::render::{Exposure, Format, RenderSettings};
use crate::scene::Camera;
use crate::scene::luminance;

const JPEG_QUALITY: u8 = 92;

/// A developed film.
pub(crate) struct Print {
    width: u32,
    height: u32,
    /// Row by row from the top left, and multiplied by `alpha` if there is one.
    radiance: Vec<Vec3>,
    pub(crate) alpha: Option<Vec<f32>>,
    /// How much each pixel is brightened on a screen, for lying in shade.
    lifts: Vec<f32>,
    /// The radiance that is shown as a well-exposed white.
    pub white: f32,
}

/// How a film is developed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Development {
    pub denoise: bool,
    pub transparent: bool,
    pub exposure: Exposure,
}

impl Development {
    pub fn new(settings: &RenderSettings, camera: &Camera) -> Development {
        /// Beyond this any picture is black or white, and the factor would overflow.
        const MOST_STOPS: f32 = 100.0;
        let stops = settings.exposure.stops + camera.exposure as f32;
        let stops = stops.clamp(-MOST_STOPS, MOST_STOPS);
        Development {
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
    /// The picture so far. The film must be whole.
    pub fn develop(&self, development: Development) -> Print {
        let pixels = || {
            (0..self.area())
                .into_par_iter()
                .map(|index| self.pixel(index))
        };
        let Exposure { white, stops } = development.exposure;
        let white = white.unwrap_or_else(|| tone::meter(self)) / stops.exp2();
        let mut radiance: Vec<Vec3> = match development.denoise {
            true => denoise::denoise(self),
            false => pixels().map(Pixel::radiance).collect(),
        };
        // A light near the end of single precision overflows in the sums, or in the denoiser.
        for (index, radiance) in radiance.iter_mut().enumerate() {
            if !radiance.is_finite() {
                *radiance = self.pixel(index).radiance().map(|it| it.min(f32::MAX));
            }
        }
        let lift = |(pixel, &radiance): (&Pixel, &Vec3)| {
            tone::shade_lift(pixel, luminance(radiance.into()) / white)
        };
        let coverage = |pixel: &Pixel| pixel.coverage * pixel.scale();
        Print {
            width: self.size.x,
            height: self.size.y,
            lifts: pixels().zip(&radiance).map(lift).collect(),
            radiance,
            alpha: development
                .transparent
                .then(|| pixels().map(coverage).collect()),
            white,
        }
    }
}

impl Print {
    /// Linear, row by row from the top left.
    #[cfg(test)]
    pub fn radiance(&self) -> &[Vec3] {
        &self.radiance
    }

    /// As a screen shows it, with straight alpha.
    pub fn to_image(&self) -> image::RgbaImage {
        let mut image = image::RgbaImage::new(self.width, self.height);
        image
            .par_chunks_mut(4)
            .enumerate()
            .for_each(|(index, pixel)| {
                let alpha = self.alpha.as_ref().map_or(1.0, |alpha| alpha[index]);
                let gain = self.lifts[index] / self.white / alpha.max(1e-3);
                let [r, g, b] = tone::levels(self.radiance[index] * gain, index);
                pixel.copy_from_slice(&[r, g, b, (alpha * 255.0).round() as u8]);
            });
        image
    }

    pub fn write(&self, format: Format, mut writer: impl Write + Seek) -> io::Result<()> {
        // In memory, since the PNG encoder hides what kind of fault a disk has.
        let mut bytes = Vec::new();
        let encoded = match format {
            Format::Exr => return self.write_exr(writer).map_err(exr_cause),
            Format::Png => self.encode(PngEncoder::new(&mut bytes)),
            Format::Jpeg => self.encode(JpegEncoder::new_with_quality(&mut bytes, JPEG_QUALITY)),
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
        let index = |place: exr::math::Vec2<usize>| place.y() * size.0 + place.x();
        let color = |place| self.radiance[index(place)];
        // Its blocks are written in order, so the bytes do not depend on the threads.
        let encoding = Encoding::SMALL_LOSSLESS;
        match &self.alpha {
            None => {
                let channels = SpecificChannels::rgb(|place| <(f32, f32, f32)>::from(color(place)));
                Image::from_encoded_channels(size, encoding, channels)
                    .write()
                    .to_buffered(writer)
            }
            Some(alpha) => {
                let pixel =
                    |place| <(f32, f32, f32, f32)>::from(color(place).extend(alpha[index(place)]));
                let channels = SpecificChannels::rgba(pixel);
                Image::from_encoded_channels(size, encoding, channels)
                    .write()
                    .to_buffered(writer)
            }
        }
    }
}

pub(crate) fn exr_cause(error: exr::error::Error) -> io::Error {
    match error {
        exr::error::Error::Io(cause) => cause,
        other => io::Error::other(other),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn develop(sum: f32) -> Print {
        let mut film = Film::blank(2, 2);
        film.pixels.fill(Pixel {
            sharp: Vec3::splat(sum),
            samples: 1.0,
            ..Pixel::default()
        });
        film.develop(Development {
            denoise: true,
            transparent: false,
            exposure: Exposure::default(),
        })
    }

    #[test]
    fn a_print_follows_a_change_of_its_white() {
        let mut print = develop(1.0);
        let before = print.to_image()[(0, 0)][0];
        print.white *= 100.0;
        assert!(print.to_image()[(0, 0)][0] < before / 2);
    }

    #[test]
    fn blinding_light_stays_finite() {
        assert_eq!(develop(1e38).radiance()[0], Vec3::splat(1e38));
        assert_eq!(develop(f32::INFINITY).radiance()[0], Vec3::MAX);
    }
}
