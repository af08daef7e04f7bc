//! `boscage new`.

use std::path::PathBuf;

use clap::Args;

use super::console::Console;
use crate::app::render_request::path_for_shell;
use crate::base::error::{Error, Result};
use crate::base::output;

const SCENE: &str = include_str!("../../../scenes/site.rgg");
/// The images' path prefix in the template scene. It is removed, since a new site keeps the images
/// next to the scene.
const IMAGE_FOLDER: &str = "../terrain/";
const IMAGES: [(&str, &[u8]); 2] = [
    ("valley.png", include_bytes!("../../../terrain/valley.png")),
    ("woods.png", include_bytes!("../../../terrain/woods.png")),
];

/// Starts a site: writes FOLDER/scene.rgg and the images that it uses
#[derive(Args)]
#[command(after_help = "Example:\n  boscage new park && boscage view park/scene.rgg")]
pub(super) struct NewArgs {
    /// Made if it does not exist. Nothing in it is overwritten
    folder: PathBuf,
}

pub(super) fn execute(args: &NewArgs, console: &Console) -> Result<()> {
    let scene = SCENE.replace(IMAGE_FOLDER, "");
    let files = IMAGES.into_iter().chain([("scene.rgg", scene.as_bytes())]);
    let files: Vec<_> = files
        .map(|(name, bytes)| (args.folder.join(name), bytes))
        .collect();
    if let Some((path, _)) = files
        .iter()
        .rfind(|(path, _)| path.symlink_metadata().is_ok())
    {
        return Err(Error::new(format!("{} exists already", path.display()))
            .hint("name a new or empty folder"));
    }
    output::make_folder(&args.folder)?;
    let outputs = files
        .iter()
        .map(|(path, bytes)| output::write_pending(path, bytes));
    output::commit_all(outputs.collect::<Result<_>>()?)?;
    let path = args.folder.join("scene.rgg");
    let word = path_for_shell(&path);
    console.note(&format!(
        "wrote {}; see it with `boscage render {word}` or `boscage view {word}`",
        path.display()
    ));
    Ok(())
}
