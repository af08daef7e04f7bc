//! Reads the images that surfaces are covered with, each once.

use std::io::{BufRead, Seek};

use image::{DynamicImage, ImageDecoder, ImageReader};
use rustc_hash::FxHashMap;

use crate::base::error::{Error, Result};
use crate::base::job::Job;
use crate::base::limits::Limit;
use crate::nodes::Stage;
use crate::scene::{Texture, TextureId};

#[derive(Default)]
struct Textures(FxHashMap<String, TextureId>);

/// The scene's texture from the image file `name`.
pub(crate) fn load(name: &str, stage: &mut dyn Stage) -> Result<TextureId> {
    derive(name, stage, |stage| Ok(decode(name, stage)?.into_rgba8()))
}

/// The scene's texture called `name`, which is made only the first time.
pub(crate) fn derive(
    name: &str,
    stage: &mut dyn Stage,
    make: impl FnOnce(&mut dyn Stage) -> Result<image::RgbaImage>,
) -> Result<TextureId> {
    if let Some(id) = stage.cache().of::<Textures>().0.get(name) {
        return Ok(*id);
    }
    let texture = Texture {
        name: name.to_owned(),
        image: make(stage)?,
    };
    let id = stage.scene().texture(texture);
    stage.cache().of::<Textures>().0.insert(name.to_owned(), id);
    Ok(id)
}

/// The pixels of the image file `name`, of which there is at least one.
pub(crate) fn decode(name: &str, stage: &mut dyn Stage) -> Result<DynamicImage> {
    let what = format!("the image {name}");
    decode_from(&what, stage.files().open(name)?, stage.job())
}

/// The same from any bytes. `what` names them in errors.
pub(crate) fn decode_from(
    what: &str,
    bytes: impl BufRead + Seek,
    job: &Job,
) -> Result<DynamicImage> {
    /// For each pixel of the copy that the caller makes.
    const COPY_BYTES: u64 = 4;
    let unreadable = |cause: &dyn std::fmt::Display| {
        Error::new(format!("cannot read {what}: {cause}")).hint("save it again as a PNG or JPEG")
    };
    let reader = ImageReader::new(bytes).with_guessed_format();
    let reader = reader.map_err(|cause| unreadable(&cause))?;
    let decoder = reader.into_decoder().map_err(|cause| unreadable(&cause))?;
    let (width, height) = decoder.dimensions();
    let pixels = u64::from(width) * u64::from(height);
    if pixels == 0 {
        return Err(unreadable(&"it has no pixels"));
    }
    job.limits.check(Limit::Pixels, pixels)?;
    job.reserve(decoder.total_bytes().saturating_add(COPY_BYTES * pixels))?;
    DynamicImage::from_decoder(decoder).map_err(|cause| unreadable(&cause))
}
