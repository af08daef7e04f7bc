//! Finds the taxon for a Latin or common name, as a register gives it.

use std::ops::Range;
use std::sync::LazyLock;

use rustc_hash::FxHashMap;

use super::CATALOGUE;
use super::cultivar::Cultivar;
use crate::base::text::plain_words;
use crate::botany::taxon::CommonNames;

/// What an unknown name is drawn as: the commonest tree of cities.
pub(crate) const FALLBACK: &str = "Acer platanoides";
/// The nouns of under four letters that end compounds. Others end words by chance, as in "golden".
const SHORT_NOUNS: [&str; 3] = ["eik", "iep", "els"];
/// No name in the catalogue has more words.
const MAX_WORDS: usize = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum MatchKind {
    Species,
    Genus,
    /// Another genus with a like habit and calendar.
    StandIn,
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Identification {
    /// The index in [`CATALOGUE`].
    pub index: usize,
    pub kind: MatchKind,
    pub cultivar: Cultivar,
}

#[derive(Clone, Copy)]
pub(super) struct KnownName {
    pub index: usize,
    pub kind: MatchKind,
    /// Whether it comes first in a longer name, as a genus does in Latin, French, Spanish and
    /// Italian. In English, German and Dutch it comes last.
    leads: bool,
    is_latin: bool,
}

/// By a name's letters, without spaces, so that "horse chestnut" is "horsechestnut".
static INDEX: LazyLock<FxHashMap<String, KnownName>> = LazyLock::new(|| {
    let mut known = FxHashMap::default();
    for (name, entry) in all_names() {
        known.entry(words_of(name).concat()).or_insert(entry);
    }
    known
});

/// Every name of the catalogue, the closest matches first.
pub(super) fn all_names() -> Vec<(&'static str, KnownName)> {
    let mut all = Vec::new();
    for (index, entry) in CATALOGUE.iter().enumerate() {
        let names = &entry.names;
        let mut add = |list: &'static str, kind, leads: Option<bool>| {
            for name in list
                .split(',')
                .map(str::trim)
                .filter(|name| !name.is_empty())
            {
                // In a list of several languages, a Latin name has a capital.
                let is_latin = leads.is_none() && name.starts_with(char::is_uppercase);
                let leads = leads.unwrap_or(is_latin);
                all.push((
                    name,
                    KnownName {
                        index,
                        kind,
                        leads,
                        is_latin,
                    },
                ));
            }
        };
        add(&names.latin, MatchKind::Species, None);
        add(&names.synonyms, MatchKind::Species, None);
        add(&names.relatives, MatchKind::Genus, None);
        add(&names.stands_in_for, MatchKind::StandIn, None);
        if names.genus.is_some() {
            add(
                names.latin.split(' ').next().unwrap_or_default(),
                MatchKind::Genus,
                None,
            );
        }
        let common = [
            (Some(&names.common), MatchKind::Species),
            (names.genus.as_ref(), MatchKind::Genus),
        ];
        for (names, kind) in common
            .into_iter()
            .filter_map(|(names, kind)| Some((names?, kind)))
        {
            let CommonNames {
                en,
                de,
                fr,
                es,
                it,
                nl,
            } = names;
            for (list, leads) in [
                (en, false),
                (de, false),
                (nl, false),
                (fr, true),
                (es, true),
                (it, true),
            ] {
                add(list, kind, Some(leads));
            }
        }
    }
    all.sort_by_key(|(_, name)| name.kind);
    all
}

/// A name's words in plain letters, without a hybrid's sign.
fn words_of(name: &str) -> Vec<String> {
    let plain = plain_words(name).replace('ß', "ss");
    plain
        .split_whitespace()
        .filter(|word| *word != "x")
        .map(str::to_owned)
        .collect()
}

/// The taxon for `name`. An unknown name gets the commonest broad-leaved tree.
pub(crate) fn identify(name: &str) -> Identification {
    const MAX_LETTERS: usize = 200;
    let name: String = name.chars().take(MAX_LETTERS).collect();
    // What follows a bracket or a quote is a cultivar or a second name. An apostrophe within a word
    // belongs to it.
    let end = name
        .find(['(', '"', '‘', '“'])
        .into_iter()
        .chain(name.find(" '"))
        .min();
    let (head, tail) = name.split_at(end.unwrap_or(name.len()));
    // An index writes "Oak, pin" or "Oak - pin".
    let inverted = head.split_once(',').or(head.split_once(" - "));
    let turned = inverted.map(|(noun, rest)| format!("{rest} {noun}"));
    let readings =
        [Some(head), turned.as_deref(), Some(tail)].map(|text| words_of(text.unwrap_or_default()));
    let found = [0, 1, 2].map(|at| find(&readings[at]).map(|(known, range)| (at, known, range)));
    let [plain, turned, of_tail] = found;
    let is_latin = plain.as_ref().is_some_and(|found| found.1.is_latin);
    let best = if is_latin {
        plain
    } else {
        turned.or(plain).or(of_tail)
    };
    let Some((at, known, range)) = best else {
        let fallback = CATALOGUE
            .iter()
            .position(|entry| entry.names.latin == FALLBACK);
        return Identification {
            index: fallback.unwrap_or_default(),
            kind: MatchKind::Unknown,
            cultivar: Cultivar::default(),
        };
    };
    // A relative's own name may give its colour, as "purpleleaf plum" does.
    let matched: Vec<&str> = readings[at][range.clone()]
        .iter()
        .map(String::as_str)
        .collect();
    let is_purple_relative = known.kind == MatchKind::Genus && Cultivar::of(&matched).is_purple;
    // An epithet, as in Carex pendula, is no cultivar.
    let mut words = head
        .split_whitespace()
        .filter(|word| !matches!(*word, "x" | "×"));
    let is_capitalised =
        |word: &str| word.starts_with(char::is_uppercase) && word.contains(char::is_lowercase);
    let has_epithet =
        known.is_latin && range == (0..1) && !words.nth(1).is_some_and(is_capitalised);
    let range = range.start..(range.end + usize::from(has_epithet)).min(readings[at].len());
    let quoted = if at == 2 { &[][..] } else { &readings[2] };
    let others = [
        &readings[at][..range.start],
        &readings[at][range.end..],
        quoted,
    ];
    let others: Vec<&str> = others.into_iter().flatten().map(String::as_str).collect();
    let mut cultivar = Cultivar::of(&others);
    cultivar.is_purple |= is_purple_relative;
    Identification {
        index: known.index,
        kind: known.kind,
        cultivar,
    }
}

/// The best known name within `words`, and the words that it takes up.
fn find(words: &[String]) -> Option<(KnownName, Range<usize>)> {
    let ranges = (0..words.len()).flat_map(|start| {
        (start + 1..=words.len().min(start + MAX_WORDS)).map(move |end| start..end)
    });
    let whole =
        ranges.filter_map(|range| Some((*INDEX.get(&words[range.clone()].concat())?, range)));
    let best = whole.max_by_key(|(known, range)| {
        let (is_first, is_last) = (range.start == 0, range.end == words.len());
        let is_head = if known.leads { is_first } else { is_last };
        (
            is_first && is_last,
            known.is_latin && is_first,
            is_head,
            range.len(),
            is_last,
        )
    });
    // German and Dutch names are compounds that end in the noun.
    let by_ending = || {
        words.iter().enumerate().rev().find_map(|(at, word)| {
            let endings = word.char_indices().map(|(start, _)| &word[start..]);
            let known = endings
                .filter(|ending| ending.len() >= 4 || SHORT_NOUNS.contains(ending))
                .find_map(|ending| INDEX.get(ending).filter(|known| !known.leads))?;
            Some((
                KnownName {
                    kind: known.kind.max(MatchKind::Genus),
                    ..*known
                },
                at..at,
            ))
        })
    };
    best.or_else(by_ending)
}
