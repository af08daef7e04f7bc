//! Sanitises names that come from a scene or a tree list, and makes them unique.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

/// Blender cuts names at 63 bytes; this leaves room for a number and a level of detail.
const MAX_LENGTH: usize = 48;

/// `name` in ASCII letters, digits and underscores, which every format and file system takes.
pub(super) fn identifier(name: &str, fallback: &str) -> String {
    let words = name.split(|c: char| !c.is_ascii_alphanumeric());
    let words: Vec<&str> = words.filter(|word| !word.is_empty()).collect();
    let mut joined = words.join("_");
    joined.truncate(MAX_LENGTH);
    match joined.chars().next() {
        None => fallback.to_owned(),
        Some(first) if first.is_ascii_digit() => format!("{fallback}_{joined}"),
        Some(_) => joined,
    }
}

/// `text` without anything that could end a quoted string or a line.
pub(super) fn plain_text(text: &str) -> String {
    text.replace(|c: char| c.is_control() || c == '"' || c == '\\', " ")
}

/// Guards against CSV injection: escapes a cell that a spreadsheet would run as a formula.
pub(super) fn escape_formula(text: &str) -> Cow<'_, str> {
    const FORMULA_PREFIXES: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];
    if text.starts_with(['\t', '\r', '\n']) || text.trim_start().starts_with(FORMULA_PREFIXES) {
        format!("'{text}").into()
    } else {
        text.into()
    }
}

/// Hands out names that are unique ignoring case, as file names on Windows and macOS must be.
#[derive(Default)]
pub(super) struct Namer {
    /// For each requested name, in lower case, the last number that it was given. The numbered
    /// names are not stored, since an OBJ may have tens of millions.
    last: FxHashMap<String, usize>,
}

impl Namer {
    /// `name` itself the first time, then `name_2`, `name_3` and so on.
    pub fn unique(&mut self, name: &str) -> String {
        let key = name.to_lowercase();
        let mut number = match self.last.get(&key) {
            Some(last) => last + 1,
            None if self.was_numbered(&key) => 2,
            None => 1,
        };
        while number > 1 && self.last.contains_key(&format!("{key}_{number}")) {
            number += 1;
        }
        self.last.insert(key, number);
        match number {
            1 => name.to_owned(),
            _ => format!("{name}_{number}"),
        }
    }

    /// Whether `key` has already been handed out as another name plus a number.
    fn was_numbered(&self, key: &str) -> bool {
        let Some((stem, digits)) = key.rsplit_once('_') else {
            return false;
        };
        let numbers = 2..=self.last.get(stem).copied().unwrap_or(0);
        !digits.starts_with('0') && digits.parse().is_ok_and(|number| numbers.contains(&number))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_identifier_cannot_leave_its_line_or_its_quotes() {
        assert_eq!(identifier("oak\"\n} def X ../y", "Plant"), "oak_def_X_y");
        assert_eq!(identifier("橡树", "Plant"), "Plant");
        assert_eq!(identifier("3rd", "Plant"), "Plant_3rd");
        assert_eq!(identifier(&"a".repeat(500), "Plant").len(), MAX_LENGTH);
    }

    #[test]
    fn formulas_become_text() {
        for formula in ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", "  =1"] {
            assert_eq!(escape_formula(formula), format!("'{formula}"));
        }
        assert_eq!(escape_formula("Quercus a=b"), "Quercus a=b");
    }

    #[test]
    fn no_name_is_given_twice() {
        let mut namer = Namer::default();
        let names =
            ["Oak", "Oak_2", "oak", "Oak", "Oak_3", "Oak_5", "Oak"].map(|name| namer.unique(name));
        assert_eq!(
            names,
            [
                "Oak", "Oak_2", "oak_3", "Oak_4", "Oak_3_2", "Oak_5", "Oak_6"
            ]
        );
    }
}
