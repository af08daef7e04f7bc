//! `boscage series`.

use std::path::{Path, PathBuf};

use clap::Args;

use super::console::{Console, PrintTarget};
use super::render::PictureArgs;
use super::scene_args::{SceneArgs, assignment};
use super::usage_error;
use crate::app::render_request::RenderRequest;
use crate::app::series::Series;
use crate::base::error::Result;
use crate::render::PictureFormat;
use crate::scene::Viewpoint;

const EXAMPLES: &str = "\
Examples:
  boscage series scene.rgg --vary age=5,20,50 -o growth
  boscage series scene.rgg --vary season=summer,winter --vary planted=false,true -o report
  boscage series scene.rgg --vary age=5,50 --camera footpath --size 1800x1200 -o footpath";

/// Renders the same views over several values of a constant, with records and a contact sheet
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct SeriesArgs {
    /// The folder for the pictures, which is made if need be
    #[arg(short, long, value_name = "FOLDER")]
    output: PathBuf,
    /// A top-level const and its values; with several, every combination is rendered
    #[arg(long, value_name = "NAME=A,B,...", value_parser = variation)]
    vary: Vec<(String, Vec<String>)>,
    /// One of the scene's cameras; may be repeated [default: all of them]
    #[arg(long, value_name = "NAME")]
    camera: Vec<String>,
    /// Of the pictures
    #[arg(long, default_value = "png", value_parser = ["png", "jpg", "exr"])]
    format: String,
    #[command(flatten)]
    picture: PictureArgs,
    #[command(flatten)]
    scene: SceneArgs,
}

pub(super) fn execute(args: &SeriesArgs, console: &mut Console) -> Result<()> {
    let render = args.picture.settings(&args.scene);
    if let Err(error) =
        PictureFormat::for_settings(&Path::new("picture").with_extension(&args.format), &render)
    {
        usage_error(error);
    }
    let mut names: Vec<&String> = args.scene.set.iter().map(|(name, _)| name).collect();
    for (name, _) in &args.vary {
        if names.contains(&name) {
            usage_error(format!("give `{name}` to only one --vary or --set"));
        }
        names.push(name);
    }
    let job = args.scene.start(console, PrintTarget::Stderr)?;
    let series = Series {
        request: RenderRequest {
            source: args.scene.source(),
            settings: args.scene.settings(),
            limits: job.limits,
            viewpoint: Viewpoint::default(),
            render,
        },
        variations: args.vary.clone(),
        cameras: args.camera.clone(),
        folder: args.output.clone(),
        extension: args.format.clone(),
    };
    series.render(&job, |path| {
        console.note(&format!("wrote {}", path.display()))
    })
}

/// Parses `NAME=A,B,...`. Commas inside brackets or quotes belong to a value.
fn variation(text: &str) -> Result<(String, Vec<String>), &'static str> {
    const FORM: &str = "write it as NAME=A,B,..., such as age=5,20,50";
    let (name, list) = assignment(text).map_err(|_| FORM)?;
    let (mut depth, mut is_quoted, mut is_escaped) = (0, false, false);
    let is_separator = |c: char| {
        match c {
            _ if is_escaped => is_escaped = false,
            '\\' if is_quoted => is_escaped = true,
            '"' => is_quoted = !is_quoted,
            '(' | '{' | '[' if !is_quoted => depth += 1,
            ')' | '}' | ']' if !is_quoted => depth -= 1,
            _ => {}
        }
        c == ',' && depth == 0 && !is_quoted
    };
    let values: Vec<String> = list.split(is_separator).map(|v| v.trim().into()).collect();
    if values.iter().any(String::is_empty) {
        return Err(FORM);
    }
    Ok((name, values))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_are_split_at_the_outer_commas() {
        let (name, values) = variation(r#"x=5, max(1, 2),{1,2},"a,\"(",b"#).unwrap();
        assert_eq!(name, "x");
        assert_eq!(values, ["5", "max(1, 2)", "{1,2}", r#""a,\"(""#, "b"]);
        assert!(
            ["x", "x=", "x=1,,2", "=1"]
                .iter()
                .all(|text| variation(text).is_err())
        );
    }
}
