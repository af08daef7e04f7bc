//! Tells from its header what a column of a tree list holds.
//!
//! In the word lists, an entry is part of a header's letters, without accents. An entry in angle
//! brackets is a whole word.

use super::status::Absence;
use crate::base::text::without_accents;
use crate::geo::crs::FOOT;

pub(super) const INCH: f64 = 0.0254;

const TRUNK_DIAMETER: &str = "dbh bhd dhp <dap> <dsh> d130 diam durchm stammdurch srednica lapimitta prumer atmero 胸高直径 胸径";
const GIRTH: &str = "girth circumf circonf circunf umfang umfg omtrek omkrets omkreds obwod obvod perimet ymparys <gbh> <cbh> 幹周";
const CROWN: &str = "crown canopy spread krone krona krons kroon couronne houppier <copa> copa_ capcada chioma korona korony korun latvu 枝張 冠幅";
const HEIGHT: &str = "height hoehe hohe hauteur hoogte altura alcada altezza wysok korkeus hojd hoyde vyska magassag <ht> <hgt> h_tree tree_h 樹高 树高";
/// Things other than the tree that have a diameter or a height.
const OTHER_THINGS: &str = "<pit> fosse grube scheibe alcorque grate <pot> container rootball root_ball branch cavity pipe";
/// Heights that are not the tree's.
const OTHER_HEIGHTS: &str = "ground elev gelande gelaende terrain <sea> <nn> <nhn> <asl> <ngf> <nap> ellips geoid base clear ansatz trunk stem stam \
    tronc <fut> fust breast measur mess wire";
/// Attributes of a crown other than its width.
const OTHER_CROWN_FACTS: &str = "base ansatz area surf flache vol cover dens cond health dieback form shape type class_ ratio light zustand etat";
const LATIN_NAME: &str = "botan latin scien taxon wiss cientif <bot> lacin 学名";
const SPECIES: &str = "species specie especie espece essence baumart soort gatun <art> <spp> <sp> tradslag puulaji laji druh nombre_esp 樹種 树种";
const GENUS: &str = "genus genre gattung genere genero geslacht rodzaj suku";
const COMMON_NAME: &str = "common deutsch francais vernac comun trivial volg";
/// Whole headers that may name the species, or else the single tree.
const NAME: &str = "name naam nom nombre nome navn namn nimi nazev nazwa";
/// Headers that say whether a tree is there at all.
const LIFE_STAGE: &str = "status statut <state> estado <stato> <estat> lifecycle situac <stav> <stan> <tila> \
    статус durum ステータス 状態 状况 状态";
/// Statuses of something other than the tree's life.
const OTHER_STATUSES: &str = "protect schutz conserv legal owner native herit";
/// Headers that grade a tree or its site, and may also call it dead or absent.
const CONDITION: &str = "condition zustand <etat> conditie toestand stade site_type baixa <baja> vitalit <viva> <alive> <dead> tilstand";

const UNITS: [(&str, f64); 6] = [
    ("mm millimetres millimeters millimeter", 0.001),
    (
        "cm centimetres centimeters centimeter zentimeter centimetros",
        0.01,
    ),
    ("m metre metres meter meters metern metri metros", 1.0),
    ("in inch inches \"", INCH),
    ("ft foot feet '", FOOT),
    ("dm decimetres decimeters decimeter dezimeter", 0.1),
];

/// A size of a tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Size {
    /// The diameter at breast height.
    Trunk,
    Height,
    /// The crown's diameter.
    Crown,
}

/// How a column gives a size.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Measure {
    pub size: Size,
    /// The column's values over the size: π for a girth, and a half for a radius.
    pub ratio: f64,
    /// The unit that the header names, in metres.
    pub unit: Option<f64>,
}

/// A header in lower case and without accents, with `_` between its words.
pub(super) struct Header(String);

impl Header {
    pub fn new(header: &str) -> Header {
        let mut spaced = String::new();
        for letter in without_accents(header).chars() {
            // "treeHeight" has two words.
            if letter.is_uppercase() && spaced.ends_with(char::is_lowercase) {
                spaced.push('_');
            }
            spaced.push(letter);
        }
        Header(
            crate::geo::vector::table::normalized_name(&spaced)
                .replace('ø', "o")
                .replace('ł', "l"),
        )
    }

    fn has(&self, list: &str) -> bool {
        list.split_whitespace()
            .any(|entry| match entry.strip_prefix('<') {
                Some(word) => self
                    .0
                    .split('_')
                    .any(|own| Some(own) == word.strip_suffix('>')),
                None => self.0.contains(entry),
            })
    }

    pub fn measure(&self) -> Option<Measure> {
        let (size, ratio) = match () {
            () if self.has(OTHER_THINGS) => return None,
            () if self.has(CROWN)
                && (self.has(HEIGHT)
                    || self.has(OTHER_CROWN_FACTS)
                    || self.has(GIRTH)
                    || self.has("<h>")) =>
            {
                return None;
            }
            () if self.has(CROWN) => (
                Size::Crown,
                if self.has("radi rayon <r>") { 0.5 } else { 1.0 },
            ),
            () if self.has(GIRTH) => (Size::Trunk, std::f64::consts::PI),
            () if self.has(TRUNK_DIAMETER) => (Size::Trunk, 1.0),
            () if self.has(HEIGHT) && !self.has(OTHER_HEIGHTS) => (Size::Height, 1.0),
            () => return None,
        };
        Some(Measure {
            size,
            ratio,
            unit: self.unit(),
        })
    }

    /// Whether it holds a class or a code, which gives way to a measurement beside it.
    pub fn is_class(&self) -> bool {
        self.has("class klas code categ range <id> <cod>")
    }

    /// The unit that it names. A measuring height, as in "at 1.3 m", and the preposition "in" do not
    /// count.
    fn unit(&self) -> Option<f64> {
        let words: Vec<&str> = self.0.split('_').collect();
        let is_own = |&at: &usize| match (words[..at].last().copied(), words[at]) {
            (_, "in") => at + 1 == words.len(),
            (Some(before), "m" | "ft" | "feet") => before.parse::<u32>().is_err(),
            (before, _) => before != Some("130"),
        };
        let mut own = (0..words.len()).rev().filter(is_own);
        own.find_map(|at| unit_named(words[at]))
    }

    /// How well it serves as a tree's name, if at all: 0 for a Latin name, 1 for a species, 2 for a
    /// common name, and 3 for just "name".
    pub fn name_rank(&self) -> Option<usize> {
        let is_other =
            self.is_genus() || self.has("wiki famil <id> group") || self.measure().is_some();
        let rank = [LATIN_NAME, SPECIES, COMMON_NAME]
            .iter()
            .rposition(|list| self.has(list) && !(*list == SPECIES && self.has(LATIN_NAME)));
        let is_name = || NAME.split(' ').any(|word| word == self.0).then_some(3);
        rank.filter(|_| !is_other).or_else(is_name)
    }

    pub fn is_latin_genus(&self) -> bool {
        self.is_genus() && !self.has(COMMON_NAME)
    }

    fn is_genus(&self) -> bool {
        self.has(GENUS) && !self.has("species specie espece <art>")
    }

    /// What a yes or a date in this column says of a row, as under "removed" or "Fälldatum".
    pub fn flags_absence(&self) -> Option<Absence> {
        const FILLERS: [&str; 9] = [
            "is", "tree", "site", "date", "datum", "year", "on", "de", "d",
        ];
        let words: Vec<&str> = self
            .0
            .split('_')
            .filter(|word| !FILLERS.contains(word))
            .collect();
        match words[..] {
            [
                "removed" | "felled" | "removaldate" | "removedate" | "gefallt" | "gefaellt"
                | "falldatum" | "faelldatum" | "falljahr" | "abattu" | "kapdatum" | "gekapt"
                | "talado",
            ] => Some(Absence::Felled),
            // Without a date, these may be work that is only advised.
            ["removal" | "remove" | "felling" | "abattage" | "baja" | "baixa"]
                if self.has("date datum year") =>
            {
                Some(Absence::Felled)
            }
            ["vacant"] => Some(Absence::Vacant),
            ["stump"] => Some(Absence::Stump),
            _ => None,
        }
    }

    pub fn is_status(&self) -> bool {
        self.is_life_stage() || self.has(CONDITION)
    }

    pub fn is_life_stage(&self) -> bool {
        self.has(LIFE_STAGE) && !self.has(OTHER_STATUSES)
    }
}

/// Metres per unit, for a unit's name in lower case.
pub(super) fn unit_named(word: &str) -> Option<f64> {
    let entry = UNITS
        .iter()
        .find(|(names, _)| names.split(' ').any(|name| name == word));
    entry.map(|entry| entry.1)
}

pub(super) fn unit_name(unit: f64) -> &'static str {
    let names = [
        "millimetres",
        "centimetres",
        "metres",
        "inches",
        "feet",
        "decimetres",
    ];
    UNITS
        .iter()
        .position(|entry| entry.1 == unit)
        .map_or("", |index| names[index])
}
