//! Turns the name that a scene or a register gives into a taxon, and keeps count of the stand-ins.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::base::error::{Diagnostic, Error, Result};
use crate::base::text::decode_text;
use crate::botany::catalogue::{self, CATALOGUE, Cultivar, FALLBACK, MatchKind, identify};
use crate::botany::taxon::Taxon;
use crate::geo::names_no_tree;
use crate::nodes::{Cache, Stage};

#[derive(Clone)]
pub(super) struct NamedTaxon {
    pub taxon: Rc<Taxon>,
    pub cultivar: Cultivar,
}

#[derive(Default)]
struct Names {
    /// `None` for a name such as "Stump".
    known: FxHashMap<String, Option<NamedTaxon>>,
    /// By the index in the catalogue.
    taxa: FxHashMap<usize, Rc<Taxon>>,
    /// The names that are drawn as each taxon of another genus.
    stand_ins: BTreeMap<usize, BTreeSet<String>>,
    unknown: BTreeSet<String>,
    no_trees: BTreeSet<String>,
}

/// The taxon for a name, a file, or a mix of those; `None` if the name says that there is no tree.
pub(super) fn resolve(
    text: &str,
    is_listed: bool,
    stage: &mut dyn Stage,
) -> Result<Option<NamedTaxon>> {
    // A register's cell may be a remark, such as "50% dead".
    let mix = parse_mix(text).or_else(|error| if is_listed { Ok(None) } else { Err(error) })?;
    let name = match mix {
        Some(mix) => {
            let total: f64 = mix.iter().map(|part| part.0).sum();
            let mut left = stage.key().child(1).unit() * total;
            let chosen = mix.iter().find(|(share, _)| {
                left -= share;
                left < 0.0
            });
            chosen.unwrap_or(&mix[mix.len() - 1]).1
        }
        None => text.trim(),
    };
    if let Some(known) = stage.cache().of::<Names>().known.get(name) {
        return Ok(known.clone());
    }
    let named = if name.to_lowercase().ends_with(".toml") {
        let bytes = stage.files().read(name, stage.job())?;
        Some(NamedTaxon {
            taxon: Rc::new(catalogue::parse(name, &decode_text(&bytes), stage.job())?),
            cultivar: Cultivar::default(),
        })
    } else {
        stage.cache().of::<Names>().look_up(name)
    };
    stage
        .cache()
        .of::<Names>()
        .known
        .insert(name.to_owned(), named.clone());
    Ok(named)
}

impl Names {
    fn look_up(&mut self, name: &str) -> Option<NamedTaxon> {
        if names_no_tree(name) {
            self.no_trees.insert(name.to_owned());
            return None;
        }
        let found = identify(name);
        match found.kind {
            MatchKind::StandIn => self
                .stand_ins
                .entry(found.index)
                .or_default()
                .insert(name.to_owned()),
            MatchKind::Unknown => self
                .unknown
                .insert(if name.is_empty() { "(no name)" } else { name }.to_owned()),
            MatchKind::Species | MatchKind::Genus => false,
        };
        let taxon = self
            .taxa
            .entry(found.index)
            .or_insert_with(|| Rc::new(CATALOGUE[found.index].taxon().clone()));
        Some(NamedTaxon {
            taxon: taxon.clone(),
            cultivar: found.cultivar,
        })
    }
}

/// The shares and names of a mix such as "60% Corylus, 40% Crataegus"; `None` if `text` is none.
fn parse_mix(text: &str) -> Result<Option<Vec<(f64, &str)>>> {
    if !(text.contains('%') && text.trim_start().starts_with(|c: char| c.is_ascii_digit())) {
        return Ok(None);
    }
    let part = |part| {
        let (share, name) = str::split_once(part, '%')?;
        let share = share
            .trim()
            .parse()
            .ok()
            .filter(|share| (0.0..=100.0).contains(share))?;
        Some((share, name.trim())).filter(|part| !part.1.is_empty())
    };
    let parts = text
        .split([',', ';'])
        .filter(|part| !part.trim().is_empty());
    let mix: Option<Vec<(f64, &str)>> = parts.map(part).collect();
    let hint = "give each plant its share, as in \"60% Corylus avellana, 40% Crataegus\"";
    let mix =
        mix.ok_or_else(|| Error::new(format!("\"{text:.200}\" is no mix of plants")).hint(hint))?;
    let total: f64 = mix.iter().map(|part| part.0).sum();
    if !(98.0..=102.0).contains(&total) {
        return Err(Error::new(format!(
            "the shares of \"{text:.200}\" add up to {total}%, and not to 100%"
        ))
        .hint(hint));
    }
    Ok(Some(mix))
}

/// The warnings about names that are drawn as another genus, or not at all.
pub(crate) fn naming_warnings(cache: &mut Cache) -> Vec<Diagnostic> {
    const MAX_NAMES: usize = 12;
    let Names {
        stand_ins,
        unknown,
        no_trees,
        ..
    } = cache.of();
    let list = |names: &BTreeSet<String>| {
        let shown: Vec<&str> = names.iter().take(MAX_NAMES).map(String::as_str).collect();
        match names.len() - shown.len() {
            0 => shown.join(", "),
            more => format!("{} and {more} more", shown.join(", ")),
        }
    };
    let line = |(&index, names): (&usize, _)| {
        format!(
            "\n{} for {:.1000}",
            CATALOGUE[index].names.latin,
            list(names)
        )
    };
    let lines: String = stand_ins.iter().map(line).collect();
    let warnings = [
        (!no_trees.is_empty()).then(|| Diagnostic::new(format!("no tree is drawn for {:.400}", list(no_trees)))),
        (!unknown.is_empty()).then(|| {
            Diagnostic::new(format!("some names are unknown, and are drawn as {FALLBACK}: {:.1000}", list(unknown)))
                .hint("`boscage species` lists the catalogue; `codes` names a file that explains a register's own codes")
        }),
        (!lines.is_empty()).then(|| Diagnostic::new(format!("some species are drawn as stand-ins:{lines}"))),
    ];
    warnings.into_iter().flatten().collect()
}
