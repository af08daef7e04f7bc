//! `boscage species`.

use std::io::{self, Read, Write};

use clap::Args;
use serde::Serialize;

use super::console::Console;
use super::usage_error;
use crate::base::error::{Error, Result};
use crate::base::text::{decode_text, with_line_feeds};
use crate::botany::catalogue::{CATALOGUE, MatchKind, identify};
use crate::geo::names_no_tree;

/// Standard input is read up to this size.
const MAX_INPUT_BYTES: u64 = 256 << 20;

/// Lists the catalogue of plants, or says what each name is drawn as
#[derive(Args)]
#[command(
    after_help = "Examples:\n  boscage species\n  boscage species \"Small-leaved lime\" Platane --json\n  boscage species Tilia --file > lime.toml"
)]
pub(super) struct SpeciesArgs {
    /// Latin or common names; `-` reads them from standard input, one a line
    #[arg(value_name = "NAME")]
    names: Vec<String>,
    /// Prints JSON, for scripts
    #[arg(long)]
    json: bool,
    /// Prints the file of the taxon for one name, as a start for your own
    #[arg(long, conflicts_with = "json")]
    file: bool,
}

#[derive(Serialize)]
struct Answer {
    name: String,
    /// Null where no tree is drawn.
    taxon: Option<&'static str>,
    #[serde(rename = "match")]
    kind: &'static str,
    evergreen: bool,
}

pub(super) fn execute(args: &SpeciesArgs, console: &mut Console) -> Result<()> {
    if args.file {
        let found = match &args.names[..] {
            [name] => identify(name),
            _ => usage_error("--file takes one name"),
        };
        if found.kind == MatchKind::Unknown {
            return Err(Error::new(format!(
                "the catalogue has nothing like \"{:.80}\"",
                args.names[0]
            ))
            .hint("`boscage species` lists it"));
        }
        return console.result(|stdout| stdout.write_all(CATALOGUE[found.index].text.as_bytes()));
    }
    let answers: Vec<Answer> = names(args)?.into_iter().map(answer).collect();
    console.result(|stdout| {
        if args.json {
            serde_json::to_writer_pretty(&mut *stdout, &answers)?;
            return writeln!(stdout);
        }
        match args.names.is_empty() {
            true => write_catalogue(stdout),
            false => write_answers(&answers, stdout),
        }
    })
}

fn names(args: &SpeciesArgs) -> Result<Vec<String>> {
    if args.names.is_empty() {
        return Ok(CATALOGUE
            .iter()
            .map(|entry| entry.names.latin.clone())
            .collect());
    }
    let mut names = Vec::new();
    for name in &args.names {
        if name != "-" {
            names.push(name.clone());
            continue;
        }
        let mut bytes = Vec::new();
        let unreadable = |cause: &dyn std::fmt::Display| {
            Error::new(format!(
                "cannot read the names from standard input: {cause}"
            ))
        };
        io::stdin()
            .take(MAX_INPUT_BYTES)
            .read_to_end(&mut bytes)
            .map_err(|cause| unreadable(&cause))?;
        if bytes.len() as u64 == MAX_INPUT_BYTES {
            return Err(
                unreadable(&"there are too many").hint("give each name once, as `sort -u` does")
            );
        }
        names.extend(
            with_line_feeds(&decode_text(&bytes))
                .lines()
                .map(str::to_owned),
        );
    }
    Ok(names)
}

fn answer(name: String) -> Answer {
    if names_no_tree(&name) {
        return Answer {
            name,
            taxon: None,
            kind: "no tree",
            evergreen: false,
        };
    }
    let found = identify(&name);
    let entry = &CATALOGUE[found.index];
    Answer {
        name,
        taxon: Some(&entry.names.latin),
        kind: match found.kind {
            MatchKind::Species => "species",
            MatchKind::Genus => "genus",
            MatchKind::StandIn => "stand-in",
            MatchKind::Unknown => "unknown",
        },
        evergreen: entry.taxon().is_evergreen(),
    }
}

fn write_catalogue(stdout: &mut dyn Write) -> io::Result<()> {
    for entry in CATALOGUE.iter() {
        let (taxon, common) = (
            entry.taxon(),
            entry.names.common.en.split(',').next().unwrap_or_default(),
        );
        let kind = format!("{:?}", entry.names.kind).to_lowercase();
        let leaves = if taxon.is_evergreen() {
            "evergreen"
        } else {
            "deciduous"
        };
        writeln!(
            stdout,
            "{:<28} {common:<26} {kind:<8} {leaves:<10} {}",
            entry.names.latin, taxon.size.source
        )?;
    }
    Ok(())
}

fn write_answers(answers: &[Answer], stdout: &mut dyn Write) -> io::Result<()> {
    let width = answers
        .iter()
        .map(|answer| answer.name.chars().count())
        .max()
        .unwrap_or(0)
        .min(40);
    for Answer {
        name,
        taxon,
        kind,
        evergreen,
    } in answers
    {
        let leaves = if *evergreen { ", evergreen" } else { "" };
        writeln!(
            stdout,
            "{name:<width$}  {:<28} {kind}{leaves}",
            taxon.unwrap_or("-")
        )?;
    }
    Ok(())
}
