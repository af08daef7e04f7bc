//! A finished picture, and the files that it can be saved as.

use std::path::Path;

use super::RenderSettings;
use super::film::post_process::FinalImage;
use super::shard::part::ShardPart;
use crate::base::error::{Error, Result};
use crate::base::output::{AtomicFile, write_error};

/// What [`render`](super::render) makes: a whole picture, or the part of one that a shard holds.
pub struct Picture {
    pub(super) content: PictureContent,
    pub(super) samples: u32,
    pub(super) stats: RenderStats,
}

impl std::fmt::Debug for Picture {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Picture")
            .field("samples", &self.samples)
            .finish_non_exhaustive()
    }
}

pub(super) enum PictureContent {
    Whole(FinalImage),
    Part(ShardPart),
}

/// The cost of rendering a picture.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct RenderStats {
    pub rays: u64,
    /// The time spent tracing paths.
    pub seconds: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PictureFormat {
    Png,
    Jpeg,
    Exr,
}

impl PictureFormat {
    /// The format that a file's extension names.
    pub fn from_path(path: &Path) -> Result<PictureFormat> {
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        match extension.to_str() {
            Some("png") => Ok(PictureFormat::Png),
            Some("jpg" | "jpeg") => Ok(PictureFormat::Jpeg),
            Some("exr") => Ok(PictureFormat::Exr),
            Some("glb" | "gltf" | "obj" | "usda" | "csv") => {
                Err(Error::new(format!("{} is not a picture", path.display()))
                    .hint("use `boscage export` for it"))
            }
            _ => Err(Error::new(format!(
                "cannot tell what kind of picture {} is",
                path.display()
            ))
            .hint("end its name in .png, .jpg or .exr")),
        }
    }

    /// Like `from_path`, but fails if the format cannot hold the part or the alpha channel that
    /// `settings` ask for.
    pub fn for_settings(path: &Path, settings: &RenderSettings) -> Result<PictureFormat> {
        let format = PictureFormat::from_path(path)?;
        if settings.shard.is_some() {
            format.check_part()?;
        }
        if settings.transparent {
            format.check_alpha()?;
        }
        Ok(format)
    }

    fn check_part(self) -> Result<()> {
        match self {
            PictureFormat::Exr => Ok(()),
            _ => Err(Error::new("a shard's part must be an .exr file")
                .hint("write -o part-1.exr, and join the parts with `boscage merge`")),
        }
    }

    fn check_alpha(self) -> Result<()> {
        match self {
            PictureFormat::Jpeg => {
                Err(Error::new("a JPEG cannot be transparent").hint("write a .png or an .exr"))
            }
            _ => Ok(()),
        }
    }
}

impl Picture {
    /// Writes it as `.png`, `.jpg` or, in linear radiance, `.exr`. A part must be `.exr`.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        let format = PictureFormat::from_path(path)?;
        let mut output = AtomicFile::create(path)?;
        let written = match &self.content {
            PictureContent::Whole(final_image) => {
                if final_image.alpha.is_some() {
                    format.check_alpha()?;
                }
                final_image.write(format, output.writer())
            }
            PictureContent::Part(part) => {
                format.check_part()?;
                part.write(output.writer())
            }
        };
        written.map_err(|cause| write_error(path, &cause))?;
        output.commit()
    }

    /// The fewest samples that any pixel has: fewer than were asked for, if time ran out or the job
    /// was cancelled.
    pub fn samples(&self) -> u32 {
        self.samples
    }

    /// The whole picture; `None` for a part.
    pub(crate) fn final_image(&self) -> Option<&FinalImage> {
        match &self.content {
            PictureContent::Whole(final_image) => Some(final_image),
            PictureContent::Part(_) => None,
        }
    }

    pub(crate) fn stats(&self) -> RenderStats {
        self.stats
    }
}
