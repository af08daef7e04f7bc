//! A finished picture, and the files that it can be saved as.

use std::path::Path;

use super::PictureFormat;
use super::film::post_process::FinalImage;
use super::shard::part::ShardPart;
use crate::base::error::Result;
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
