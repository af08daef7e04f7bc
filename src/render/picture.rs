//! A finished picture, and the files that it can be saved as.

use std::path::Path;

use super::RenderSettings;
use super::film::print::Print;
use super::shard::part::Part;
use crate::base::error::{Error, Result};
use crate::base::output::{Output, unwritable};

/// What [`render`](super::render) makes: a whole picture, or the part of one that a shard holds.
pub struct Picture {
    pub(super) content: Content,
    pub(super) samples: u32,
    pub(super) effort: Effort,
}

impl std::fmt::Debug for Picture {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Picture")
            .field("samples", &self.samples)
            .finish_non_exhaustive()
    }
}

pub(super) enum Content {
    Whole(Print),
    Part(Part),
}

/// What went into a picture.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Effort {
    pub rays: u64,
    /// Spent on following paths.
    pub seconds: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Png,
    Jpeg,
    Exr,
}

impl Format {
    /// The format that a file's name asks for.
    pub fn of(path: &Path) -> Result<Format> {
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        match extension.to_str() {
            Some("png") => Ok(Format::Png),
            Some("jpg" | "jpeg") => Ok(Format::Jpeg),
            Some("exr") => Ok(Format::Exr),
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

    /// The same, if it can hold what `settings` ask for.
    pub fn suited(path: &Path, settings: &RenderSettings) -> Result<Format> {
        let format = Format::of(path)?;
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
            Format::Exr => Ok(()),
            _ => Err(Error::new("a shard's part must be an .exr file")
                .hint("write -o part-1.exr, and join the parts with `boscage merge`")),
        }
    }

    fn check_alpha(self) -> Result<()> {
        match self {
            Format::Jpeg => {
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
        let format = Format::of(path)?;
        let mut output = Output::create(path)?;
        let written = match &self.content {
            Content::Whole(print) => {
                if print.alpha.is_some() {
                    format.check_alpha()?;
                }
                print.write(format, output.writer())
            }
            Content::Part(part) => {
                format.check_part()?;
                part.write(output.writer())
            }
        };
        written.map_err(|cause| unwritable(path, &cause))?;
        output.finish()
    }

    /// The fewest samples that any pixel has: fewer than were asked for, if time ran out or the job
    /// was cancelled.
    pub fn samples(&self) -> u32 {
        self.samples
    }

    /// The whole picture; `None` for a part.
    pub(crate) fn print(&self) -> Option<&Print> {
        match &self.content {
            Content::Whole(print) => Some(print),
            Content::Part(_) => None,
        }
    }

    pub(crate) fn effort(&self) -> Effort {
        self.effort
    }
}
