//! The file that one shard writes: an OpenEXR image of its film's sums, one tile to a row, with a
//! label that says which picture it belongs to.
//!
//! Users keep parts, so every later version must read this format. `tests/suite/parts/` holds a
//! pair that must never be regenerated.

use std::fs::File;
use std::io::{self, BufReader, Seek, Write};
use std::path::Path;

use exr::meta::MetaData;
use exr::prelude::{
    AnyChannel, AnyChannels, AttributeValue, Encoding, FlatSamples, Image, Layer, LayerAttributes,
    ReadChannels, ReadLayers, Text, WritableImage,
};
use glam::UVec2;
use serde::{Deserialize, Serialize};

use crate::base::error::{Error, Result};
use crate::base::job::Job;
use crate::render::film::post_process::{PostProcess, exr_to_io_error};
use crate::render::film::{Film, Pixel, TILE_AREA};
use crate::render::settings::check_size;
use crate::render::{Exposure, Shard};

/// The format's version. A change to the channels or the label needs a new number, and a reader for
/// each earlier one.
const FORMAT: u32 = 1;
/// The header attribute that holds the label, as JSON.
const ATTRIBUTE: &str = "boscagePart";
/// The channel for each field of [`Pixel`], in order. `veil` holds `sky_fraction`.
const CHANNELS: [&str; size_of::<Pixel>() / 4] = [
    "sharp.R",
    "sharp.G",
    "sharp.B",
    "soft.R",
    "soft.G",
    "soft.B",
    "albedo.R",
    "albedo.G",
    "albedo.B",
    "normal.X",
    "normal.Y",
    "normal.Z",
    "depth",
    "coverage",
    "veil",
    "sharpSquares",
    "softSquares",
    "samples",
];

pub(crate) struct ShardPart {
    pub recipe: Recipe,
    pub film: Film,
}

/// The inputs and settings that all parts of one picture must agree on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Recipe {
    /// The version of Boscage that rendered the part.
    pub version: String,
    /// A digest of the scene's geometry, materials and lights.
    pub scene: String,
    /// A digest of the camera.
    pub camera: String,
    pub size: [u32; 2],
    pub samples: u32,
    pub bounces: u32,
    pub seed: u64,
    pub shards: u32,
    #[serde(flatten, with = "StoredPostProcess")]
    pub post_process: PostProcess,
}

/// This struct and `StoredExposure` fix the label's JSON keys, even if the types that they mirror
/// change.
#[derive(Serialize, Deserialize)]
#[serde(remote = "PostProcess")]
struct StoredPostProcess {
    denoise: bool,
    transparent: bool,
    #[serde(with = "StoredExposure")]
    exposure: Exposure,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Exposure")]
struct StoredExposure {
    white: Option<f32>,
    stops: f32,
}

#[derive(Serialize, Deserialize)]
struct PartLabel {
    format: u32,
    shard: u32,
    recipe: Recipe,
}

impl ShardPart {
    pub fn write(&self, writer: impl Write + Seek) -> io::Result<()> {
        let size = image_size(self.film.size, self.film.shard);
        let values: &[[f32; CHANNELS.len()]] = bytemuck::cast_slice(&self.film.pixels);
        let channels = CHANNELS.iter().enumerate().map(|(channel, &name)| {
            let mut samples: Vec<f32> = values.iter().map(|pixel| pixel[channel]).collect();
            samples.resize(size.0 * size.1, 0.0);
            AnyChannel::new(name, FlatSamples::F32(samples))
        });
        let label = serde_json::to_string(&PartLabel {
            format: FORMAT,
            shard: self.film.shard.index(),
            recipe: self.recipe.clone(),
        })?;
        let mut attributes = LayerAttributes::default();
        attributes.other.insert(
            ATTRIBUTE.into(),
            AttributeValue::Text(label.as_str().into()),
        );
        let channels = AnyChannels::sort(channels.collect());
        let layer = Layer::new(size, attributes, Encoding::SMALL_LOSSLESS, channels);
        Image::from_layer(layer)
            .write()
            .to_buffered(writer)
            .map_err(exr_to_io_error)
    }

    pub fn read(path: &Path, job: &Job) -> Result<ShardPart> {
        let meta =
            MetaData::read_from_buffered(open(path)?, false).map_err(|_| not_a_part(path))?;
        let [header] = &meta.headers[..] else {
            return Err(not_a_part(path));
        };
        let label = PartLabel::read(&header.own_attributes, path)?;
        let size = UVec2::from(label.recipe.size);
        check_size(size.x, size.y, job)?;
        let shard = Shard::new(label.shard, label.recipe.shards).ok_or_else(|| damaged(path))?;
        if header.layer_size != image_size(size, shard).into()
            || header.channels.list.len() != CHANNELS.len()
        {
            return Err(damaged(path));
        }
        Film::reserve(size, shard, job)?;
        let reader = exr::prelude::read()
            .no_deep_data()
            .largest_resolution_level()
            .all_channels();
        let reader = reader.first_valid_layer().all_attributes().pedantic();
        let image = reader
            .from_buffered(open(path)?)
            .map_err(|_| damaged(path))?;
        let mut film = Film::new(size, shard);
        let values: &mut [[f32; CHANNELS.len()]] = bytemuck::cast_slice_mut(&mut film.pixels);
        for (channel, name) in CHANNELS.into_iter().enumerate() {
            let mut stored = image.layer_data.channel_data.list.iter();
            let stored = stored
                .find(|stored| stored.name == *name)
                .ok_or_else(|| damaged(path))?;
            for (pixel, value) in values.iter_mut().zip(stored.sample_data.values_as_f32()) {
                pixel[channel] = value;
            }
        }
        Ok(ShardPart {
            recipe: label.recipe,
            film,
        })
    }
}

impl PartLabel {
    fn read(attributes: &LayerAttributes, path: &Path) -> Result<PartLabel> {
        let Some(AttributeValue::Text(text)) = attributes.other.get(&Text::from(ATTRIBUTE)) else {
            return Err(not_a_part(path));
        };
        let label: serde_json::Value =
            serde_json::from_str(&text.to_string()).map_err(|_| damaged(path))?;
        let format = label["format"].as_u64().ok_or_else(|| damaged(path))?;
        if format != u64::from(FORMAT) {
            let path = path.display();
            return Err(Error::new(format!(
                "{path} is a part of format {format}, and this version reads format {FORMAT}"
            ))
            .hint("merge with the version of boscage that rendered it, or a later one"));
        }
        serde_json::from_value(label).map_err(|_| damaged(path))
    }
}

/// The size of a part's EXR image. It has at least one row, even for a shard with no tiles.
fn image_size(size: UVec2, shard: Shard) -> (usize, usize) {
    (TILE_AREA, Film::tile_count(size, shard).max(1))
}

fn open(path: &Path) -> Result<BufReader<File>> {
    let unreadable = |cause: &dyn std::fmt::Display| {
        Error::new(format!("cannot read {}: {cause}", path.display()))
            .hint("name the .exr files that --shard wrote")
    };
    if !path.is_file() {
        return Err(unreadable(&"there is no such file"));
    }
    File::open(path)
        .map(BufReader::new)
        .map_err(|cause| unreadable(&cause))
}

fn not_a_part(path: &Path) -> Error {
    Error::new(format!("{} is not a part of a picture", path.display()))
        .hint("parts are the .exr files that `boscage render --shard I/N` writes")
}

fn damaged(path: &Path) -> Error {
    Error::new(format!("{} is cut short or damaged", path.display()))
        .hint("render that shard again")
}
