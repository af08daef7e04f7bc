//! Merges the parts that shards wrote into the picture that a single run would have made.

use std::collections::BTreeMap;
use std::path::Path;

use super::film::{Film, TILE_AREA};
use super::picture::{PictureContent, RenderStats};
use super::shard::digest;
use super::shard::part::{Recipe, ShardPart};
use super::{Picture, Shard};
use crate::base::error::{Error, Result};
use crate::base::job::Job;

/// Joins all the parts of one picture, given in any order. A part that is missing, repeated
/// or from another picture is an error that names it.
pub fn merge(parts: &[impl AsRef<Path>], job: &Job) -> Result<Picture> {
    let mut whole: Option<(Film, Recipe, &Path)> = None;
    let mut seen: BTreeMap<u32, &Path> = BTreeMap::new();
    for path in parts.iter().map(AsRef::as_ref) {
        job.checkpoint()?;
        job.progress("merging", seen.len() as u64, parts.len() as u64);
        let part = ShardPart::read(path, job)?;
        let shard = part.film.shard;
        if whole.is_none() {
            Film::reserve(part.film.size, Shard::WHOLE, job)?;
        }
        let (film, recipe, first) = whole.get_or_insert_with(|| {
            (
                Film::new(part.film.size, Shard::WHOLE),
                part.recipe.clone(),
                path,
            )
        });
        if let Some(difference) = difference(&part.recipe, recipe) {
            let (path, first) = (path.display(), first.display());
            return Err(Error::new(format!(
                "{path} and {first} are parts of different pictures: {difference}"
            ))
            .hint(
                "render every shard from one scene, with the same flags and version of boscage, on one kind of system",
            ));
        }
        if let Some(earlier) = seen.insert(shard.index(), path) {
            let (path, earlier) = (path.display(), earlier.display());
            return Err(Error::new(format!(
                "{path} repeats part {shard}, which {earlier} holds"
            ))
            .hint("give each part once"));
        }
        for (local_tile, tile) in part.film.pixels.chunks(TILE_AREA).enumerate() {
            film.pixels[shard.tile(local_tile) * TILE_AREA..][..TILE_AREA].copy_from_slice(tile);
        }
    }
    job.progress("merging", parts.len() as u64, parts.len() as u64);
    let (film, recipe, _) = whole.ok_or_else(|| Error::new("there are no parts to merge"))?;
    check_complete(&seen, recipe.shards)?;
    Ok(Picture {
        content: PictureContent::Whole(film.develop(recipe.post_process)),
        samples: film.min_samples(),
        stats: RenderStats::default(),
    })
}

/// Describes the first field in which two recipes differ.
fn difference(one: &Recipe, other: &Recipe) -> Option<String> {
    if !digest::are_comparable(&one.scene, &other.scene) {
        return Some("they were rendered by different versions of boscage".into());
    }
    let [one, other] = [one, other].map(|recipe| serde_json::json!(recipe));
    let (name, value) = one
        .as_object()?
        .iter()
        .find(|(name, value)| other[name] != **value)?;
    Some(match name.as_str() {
        "scene" | "camera" => format!("the {name} differs"),
        _ => format!("{name} is {value} in one and {} in the other", other[name]),
    })
}

fn check_complete(seen: &BTreeMap<u32, &Path>, count: u32) -> Result<()> {
    const MAX_NAMED: usize = 12;
    let absent = (1..=count).filter(|index| !seen.contains_key(index));
    let named: Vec<String> = absent
        .take(MAX_NAMED)
        .map(|index| format!("{index}/{count}"))
        .collect();
    let message = match (&named[..], count as usize - seen.len()) {
        ([], _) => return Ok(()),
        ([only], _) => format!("part {only} is missing"),
        (_, ..=MAX_NAMED) => format!("parts {} are missing", named.join(", ")),
        (_, all) => format!(
            "parts {} and {} more are missing",
            named.join(", "),
            all - MAX_NAMED
        ),
    };
    Err(Error::new(message).hint(format!(
        "a shard can be rendered again alone, with --shard {}",
        named[0]
    )))
}
