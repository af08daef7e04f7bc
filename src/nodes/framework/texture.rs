//! Loads texture images, and caches them by name.

use std::io::{BufRead, Seek};

use image::{DynamicImage, ImageDecoder, ImageReader};
use rustc_hash::FxHashMap;

use crate::base::error::{Error, Result};
use crate::base::job::Job;
use crate::base::limits::Limit;
use crate::nodes::Stage;
use crate::scene::{Texture, TextureId};

#[derive(Default)]
struct TextureCache(FxHashMap<String, TextureId>);

/// The scene's texture from the image file `name`.
pub(crate) fn load(name: &str, stage: &mut dyn Stage) -> Result<TextureId> {
    get_or_create(name, stage, |stage| Ok(decode(name, stage)?.into_rgba8()))
}

/// The scene's texture called `name`. `make` is called only the first time.
pub(crate) fn get_or_create(
    name: &str,
    stage: &mut dyn Stage,
    make: impl FnOnce(&mut dyn Stage) -> Result<image::RgbaImage>,
) -> Result<TextureId> {
    if let Some(id) = stage.cache().of::<TextureCache>().0.get(name) {
        return Ok(*id);
    }
    let texture = Texture {
        name: name.to_owned(),
        image: make(stage)?,
    };
    let id = stage.scene().texture(texture);
    stage
        .cache()
        .of::<TextureCache>()
        .0
        .insert(name.to_owned(), id);
    Ok(id)
}

/// Decodes the image file `name`. The image has at least one pixel.
pub(crate) fn decode(name: &str, stage: &mut dyn Stage) -> Result<DynamicImage> {
    let what = format!("the image {name}");
    decode_from(&what, stage.files().open(name)?, stage.job())
}

/// Like [`decode`], from any bytes. `what` names the image in error messages.
pub(crate) fn decode_from(
    what: &str,
    bytes: impl BufRead + Seek,
    job: &Job,
) -> Result<DynamicImage> {
    /// Bytes per pixel of the copy that the caller makes.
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
