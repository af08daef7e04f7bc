//! The file formats of pictures, and what each can hold.

use std::path::Path;

use super::RenderSettings;
use crate::base::error::{Error, Result};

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

    /// Like `from_path`, but fails if the format cannot hold the shard's part or the alpha channel
    /// that `settings` ask for.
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

    pub(super) fn check_part(self) -> Result<()> {
        match self {
            PictureFormat::Exr => Ok(()),
            _ => Err(Error::new("a shard's part must be an .exr file")
                .hint("write -o part-1.exr, and join the parts with `boscage merge`")),
        }
    }

    pub(super) fn check_alpha(self) -> Result<()> {
        match self {
            PictureFormat::Jpeg => {
                Err(Error::new("a JPEG cannot be transparent").hint("write a .png or an .exr"))
            }
            _ => Ok(()),
        }
    }
}
