//! What a cultivar's name says of its colour and form.

use crate::botany::form::Form;

// Each entry is part of a name's letters, in lower case and without accents or spaces.
const PURPLE: &str = "purpur purple pourpre porpor crimsonking crimsonsentry royalred faassen schwedler deborah pissard \
    thundercloud krauter newport canadared schubert royalty riversii atropunicea swatmagret forestpansy bloodgood copper \
    blut rodebeuk bruinebeuk";
const COLUMNAR: &str = "fastigia column colonn pyramid piramid italica erect stricta dawyck fontaine saulen zuil armstrong \
    sentry amanogawa crimsonspire prairiespire slendersilhouette koster lombardy";
const WEEPING: &str =
    "pendul weeping tristis pleureur trauer hange treur lloron piangente youngii camperdown";
/// These hold an entry's letters, but are green in summer and of the usual form.
const MISLEADING: [&str; 3] = ["bluten", "autumnpurple", "purplerobe"];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Cultivar {
    pub is_purple: bool,
    pub form: Option<Form>,
}

impl Cultivar {
    /// `words` are those of a name that do not name its species, in plain letters.
    pub(super) fn of(words: &[&str]) -> Cultivar {
        let letters = MISLEADING
            .iter()
            .fold(words.concat(), |letters, part| letters.replace(part, " "));
        let has = |list: &str| list.split_whitespace().any(|part| letters.contains(part));
        let forms = [(COLUMNAR, Form::Columnar), (WEEPING, Form::Weeping)];
        Cultivar {
            is_purple: has(PURPLE),
            form: forms.iter().find(|entry| has(entry.0)).map(|entry| entry.1),
        }
    }
}
