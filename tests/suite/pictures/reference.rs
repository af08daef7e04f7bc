//! A reference picture, and how far another picture may lie from it.
//!
//! A tree's picture is many times as noisy as a leaf's, so no one tolerance suits both. Each
//! reference has its own: its noise is measured when it is made, and kept as text in its PNG file.

use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use glam::DVec3;
use image::RgbImage;
use serde::{Deserialize, Serialize};

/// The keyword of the text in the PNG file.
const NOISE: &str = "Noise";

/// How far two pictures lie apart, in levels from 0 to 255.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Distance {
    /// The root mean square of the differences, after a blur over 3 × 3 pixels. It finds a change
    /// of shape or pattern.
    detail: f64,
    /// The greatest difference between the means of any 32 × 32 pixels, in any channel. Noise
    /// nearly cancels there, so it finds a slight change of colour or brightness.
    tone: f64,
}

impl Distance {
    fn between(one: &RgbImage, other: &RgbImage) -> Distance {
        let fine = mean_differences(one, other, 3);
        let squares: f64 = fine.iter().map(|mean| mean.length_squared() / 3.0).sum();
        let coarse = mean_differences(one, other, 32).into_iter();
        Distance {
            detail: (squares / fine.len() as f64).sqrt(),
            tone: coarse.fold(0.0, |most, mean| mean.abs().max_element().max(most)),
        }
    }
}

/// The mean difference in each square of `side` × `side` pixels, wherever it fits.
fn mean_differences(one: &RgbImage, other: &RgbImage, side: usize) -> Vec<DVec3> {
    let color = |pixel: &image::Rgb<u8>| DVec3::from(pixel.0.map(f64::from));
    let pairs = one.pixels().zip(other.pixels());
    let differences = Vec::from_iter(pairs.map(|(one, other)| color(one) - color(other)));
    let width = one.width() as usize;
    let sums_in_rows: Vec<Vec<DVec3>> = differences
        .chunks(width)
        .map(|row| row.windows(side).map(|run| run.iter().sum()).collect())
        .collect();
    let mut means = Vec::new();
    for rows in sums_in_rows.windows(side) {
        for x in 0..=width - side {
            means.push(rows.iter().map(|row| row[x]).sum::<DVec3>() / (side * side) as f64);
        }
    }
    means
}

pub struct Reference {
    picture: RgbImage,
    /// The mean distance to the same picture with other noise.
    noise: Distance,
}

impl Reference {
    pub fn new(picture: RgbImage, with_other_noise: &[RgbImage]) -> Reference {
        let (mut detail, mut tone) = (0.0, 0.0);
        for other in with_other_noise {
            let distance = Distance::between(&picture, other);
            detail += distance.detail / with_other_noise.len() as f64;
            tone += distance.tone / with_other_noise.len() as f64;
        }
        let noise = Distance { detail, tone };
        Reference { picture, noise }
    }

    pub fn read(path: &Path) -> Option<Reference> {
        let decoder = png::Decoder::new(BufReader::new(File::open(path).ok()?));
        let reader = decoder.read_info().ok()?;
        let texts = &reader.info().uncompressed_latin1_text;
        let noise = texts.iter().find(|text| text.keyword == NOISE)?;
        Some(Reference {
            picture: image::open(path).ok()?.into_rgb8(),
            noise: serde_json::from_str(&noise.text).ok()?,
        })
    }

    pub fn write(&self, path: &Path) {
        let (width, height) = self.picture.dimensions();
        let mut encoder = png::Encoder::new(File::create(path).unwrap(), width, height);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_compression(png::Compression::High);
        let noise = serde_json::to_string(&self.noise).unwrap();
        encoder.add_text_chunk(NOISE.into(), noise).unwrap();
        let mut writer = encoder.write_header().unwrap();
        writer.write_image_data(&self.picture).unwrap();
        writer.finish().unwrap();
    }

    /// `tone` varies more from one pattern of noise to the next, so it has the greater factor. The
    /// constants leave room for rounding in a picture that has almost no noise.
    fn tolerance(&self) -> Distance {
        Distance {
            detail: 1.5 * self.noise.detail + 0.15,
            tone: 2.3 * self.noise.tone + 0.25,
        }
    }

    /// Says how a picture differs, unless noise and rounding explain it.
    pub fn check(&self, picture: &RgbImage) -> Result<(), String> {
        if picture.dimensions() != self.picture.dimensions() {
            return Err("the size differs".to_owned());
        }
        let (found, allowed) = (Distance::between(&self.picture, picture), self.tolerance());
        if found.detail <= allowed.detail && found.tone <= allowed.tone {
            return Ok(());
        }
        Err(format!(
            "detail differs by {:.2} levels ({:.2} are allowed), and tone by {:.2} ({:.2})",
            found.detail, allowed.detail, found.tone, allowed.tone
        ))
    }

    /// Middle grey where a picture of the same size is equal, with differences eight times as strong.
    pub fn difference(&self, picture: &RgbImage) -> Option<RgbImage> {
        let (width, height) = self.picture.dimensions();
        if picture.dimensions() != (width, height) {
            return None;
        }
        let levels = picture
            .iter()
            .zip(self.picture.iter())
            .map(|(&new, &old)| (128 + 8 * (i32::from(new) - i32::from(old))).clamp(0, 255) as u8);
        RgbImage::from_raw(width, height, levels.collect())
    }
}
