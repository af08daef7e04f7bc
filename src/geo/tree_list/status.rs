//! The rows of a register that are no standing tree.

use crate::base::text::plain_words;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Absence {
    Vacant,
    Stump,
    Felled,
    Planned,
}

/// The phrases that a name or a status may start with, without accents, in English, German, French,
/// Dutch, Spanish, Catalan, Portuguese, Italian, Czech, Polish, the Nordic languages and Japanese.
const PHRASES: [(Absence, &str); 4] = [
    (
        Absence::Vacant,
        "vacant, empty, no tree, planting site, planting space, plant site, potential site, available site, do not plant, \
        unsuitable site, absent, missing, leer, leerstelle, freier standort, freie baumscheibe, kein baum, unbesetzt, emplacement libre, \
        emplacement vide, emplacement vacant, fosse vide, lege plantplaats, leeg, geen boom, alcorque vacio, vacio, marra, sin arbol, posto libero, vuoto, \
        buit, escocell buit, vazio, caldeira vazia",
    ),
    (
        Absence::Stump,
        "stump, tree stump, baumstumpf, stumpf, stubben, souche, stobbe, stronk, tocon, ceppaia, ceppo, soca, toco, cepo, \
        parez, pniak, stubbe, kanto, 切株, 切り株, 伐根",
    ),
    (
        Absence::Felled,
        "felled, removed, tree removed, retired, cut down, gefallt, gefaellt, entfernt, gerodet, abattu, supprime, essouche, gekapt, geveld, \
        verwijderd, talado, eliminado, abbattuto, talat, abatido, abatida, removido, removida, pokaceno, wyciete, \
        usuniete, kaadettu, poistettu, 伐採, 伐採済, 撤去",
    ),
    (
        Absence::Planned,
        "planned, proposed, to be planted, future, geplant, geplante pflanzung, a planter, projete, prevu, gepland, te planten, previsto, \
        propuesto, da piantare",
    ),
];
/// After a phrase, these show that the tree is still there, as in "planned removal".
const STILL_STANDING: [&str; 9] = [
    "remov", "fell", "prun", "sprout", "fall", "abatt", "kap", "limb", "branch",
];

impl Absence {
    pub const ALL: [Absence; 4] = [
        Absence::Vacant,
        Absence::Stump,
        Absence::Felled,
        Absence::Planned,
    ];

    /// What a name or a status says, if it says that no tree stands there.
    pub fn of(cell: &str) -> Option<Absence> {
        let text = plain_words(cell);
        PHRASES.iter().find_map(|&(absence, phrases)| {
            let mut rests = phrases
                .split(", ")
                .filter_map(|phrase| text.strip_prefix(phrase));
            let rest = rests.find(|rest| rest.is_empty() || rest.starts_with(' '))?;
            let is_standing = match absence {
                Absence::Planned => STILL_STANDING.iter().any(|word| rest.contains(word)),
                _ => ["sprout", "limb", "branch", "bark", "tag"]
                    .iter()
                    .any(|word| rest.contains(word)),
            };
            (!is_standing).then_some(absence)
        })
    }

    pub fn word(self) -> &'static str {
        match self {
            Absence::Vacant => "vacant",
            Absence::Stump => "stumps",
            Absence::Felled => "felled",
            Absence::Planned => "planned",
        }
    }
}

/// Whether a cell says yes, or holds a date that is no placeholder such as 1900-01-01 or 9999-12-31.
pub(super) fn is_set(cell: &str) -> bool {
    const YES: [&str; 11] = [
        "yes", "y", "true", "t", "1", "x", "ja", "j", "oui", "si", "sí",
    ];
    let is_year = |digits: &str| {
        matches!(digits.len(), 4 | 8)
            && digits[..4]
                .parse()
                .is_ok_and(|year: u32| (1971..2100).contains(&year))
    };
    YES.contains(&cell.trim().to_lowercase().as_str())
        || cell.split(|c: char| !c.is_ascii_digit()).any(is_year)
}

/// Whether a status says that the tree is dead, though it may still stand.
pub(super) fn is_dead(cell: &str) -> bool {
    const DEAD: &str = "dead|standing dead|snag|tot|abgestorben|mort|morte|dood|muerto|muerta|morto|morta|martwe|död|død|kuollut|枯損木|枯損|枯死|枯死木";
    let cell = cell.trim().to_lowercase();
    DEAD.split('|').any(|word| word == cell)
}

/// Whether a status says that the tree lives, or grades its health or age.
pub(super) fn is_living(cell: &str) -> bool {
    const LIVING: &str = "alive live living active existing current standing planted present retain retained new young mature \
        old excellent very good fair poor critical healthy dying declining unknown other \
        bestand vorhanden lebend gut mittel schlecht vivant existant plante bon moyen mauvais bestaand aanwezig goed matig slecht \
        vivo viva bueno buena regular malo mala sano bom boa ruim otimo buono discreto cattivo 生立木";
    let text = plain_words(cell);
    let first = text.split(' ').next().unwrap_or_default();
    LIVING.split_whitespace().any(|word| word == first)
}

/// Whether a register's name for a species is a word such as "Vacant site" or "Stump".
pub(crate) fn names_no_tree(name: &str) -> bool {
    Absence::of(name).is_some_and(|absence| absence != Absence::Planned)
}

#[cfg(test)]
mod tests {
    use super::Absence::*;
    use super::*;

    #[test]
    fn only_what_says_so_is_no_tree() {
        for (cell, expected) in [
            ("Vacant site small (vacant site small)", Some(Vacant)),
            ("Potential Site :: Potential Site", Some(Vacant)),
            ("STUMP", Some(Stump)),
            ("gefällt", Some(Felled)),
            ("À planter", Some(Planned)),
            ("Planned removal", None),
            ("To be removed", None),
            ("Stump sprout", None),
            ("Stumpfblättrige Mehlbeere", None),
            ("Missing bark", None),
            ("Dead", None),
        ] {
            assert_eq!(Absence::of(cell), expected, "{cell}");
        }
    }
}
