//! `boscage new`.

use std::path::PathBuf;

use clap::Args;

use super::console::Console;
use crate::app::shot::path_for_shell;
use crate::base::error::{Error, Result};
use crate::base::output;

const SCENE: &str = include_str!("../../../scenes/site.rgg");
/// Where the scene finds its images in the project; a new site keeps them beside it.
const IMAGE_FOLDER: &str = "../terrain/";
const IMAGES: [(&str, &[u8]); 2] = [
    ("valley.png", include_bytes!("../../../terrain/valley.png")),
    ("woods.png", include_bytes!("../../../terrain/woods.png")),
];

/// Starts a site: writes FOLDER/scene.rgg and the images that it uses
#[derive(Args)]
#[command(after_help = "Example:\n  boscage new park && boscage view park/scene.rgg")]
pub(super) struct Flags {
    /// Made if it does not exist. Nothing in it is overwritten
    folder: PathBuf,
}

pub(super) fn execute(flags: &Flags, console: &Console) -> Result<()> {
    let scene = SCENE.replace(IMAGE_FOLDER, "");
    let files = IMAGES.into_iter().chain([("scene.rgg", scene.as_bytes())]);
    let files: Vec<_> = files
        .map(|(name, bytes)| (flags.folder.join(name), bytes))
        .collect();
    if let Some((path, _)) = files
        .iter()
        .rfind(|(path, _)| path.symlink_metadata().is_ok())
    {
        return Err(Error::new(format!("{} exists already", path.display()))
            .hint("name a new or empty folder"));
    }
    output::make_folder(&flags.folder)?;
    let outputs = files.iter().map(|(path, bytes)| output::draft(path, bytes));
    output::finish_together(outputs.collect::<Result<_>>()?)?;
    let path = flags.folder.join("scene.rgg");
    let word = path_for_shell(&path);
    console.note(&format!(
        "wrote {}; see it with `boscage render {word}` or `boscage view {word}`",
        path.display()
    ));
    Ok(())
}
