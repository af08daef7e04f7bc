//! Reads the cells that registers hold in place of a plain number: classes, lists of stems, and
//! numbers with a unit.

use super::roles::unit_named;

/// The share of its bound that a class such as "under 10" gets. Few trees are near 0.
const BELOW: f64 = 0.7;
/// The same for a class such as "over 20".
const ABOVE: f64 = 1.2;

const BELOW_WORDS: &str = "< ≤ less under below up upto max moins inférieur inf unter bis kleiner weniger tot minder menos hasta menor meno fino do poniżej";
const ABOVE_WORDS: &str = "> ≥ + greater over more above plus supérieur sup über ueber ab größer grösser mehr meer hoger groter boven más mas mayor oltre più powyżej";
const RANGE_WORDS: &str = "- – — . to à a bis tot t et and und en y e al do till til";
const ROUGH_WORDS: &str = "~ ≈ ca approx about circa env etwa . ?";
const STEM_SEPARATORS: &str = ", ; / + & |";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum CellKind {
    Single,
    /// A range, which gives its middle.
    Class,
    /// Several stems, which give the one stem of the same basal area.
    Stems,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct SizeCell {
    pub value: f64,
    /// In metres, if the cell names it.
    pub unit: Option<f64>,
    pub kind: CellKind,
}

/// What the cells of a column may hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Notation {
    /// Single numbers and classes.
    Plain,
    /// Also lists of stems, in which a comma between digits is a decimal mark.
    Stems,
    /// Also lists of stems, which any comma separates.
    CommaSeparatedStems,
}

#[derive(Clone, Copy, PartialEq)]
enum Token<'a> {
    Number(f64),
    /// A run of letters, or one sign.
    Word(&'a str),
}

impl SizeCell {
    pub fn parse(cell: &str, notation: Notation) -> Option<SizeCell> {
        const MAX_BYTES: usize = 200;
        if cell.len() > MAX_BYTES {
            return None;
        }
        let text = cell.to_lowercase();
        let (mut numbers, mut units) = (Vec::new(), Vec::new());
        // The words before the first number, and after each.
        let mut gaps = vec![Vec::new()];
        let mut is_after_number = false;
        for token in tokens(&text, notation) {
            match token {
                Token::Number(number) => {
                    numbers.push(number);
                    gaps.push(Vec::new());
                }
                Token::Word(word) => match unit_named(word).filter(|_| is_after_number) {
                    Some(unit) => units.push(unit),
                    None => gaps.last_mut()?.push(word),
                },
            }
            is_after_number = matches!(token, Token::Number(_));
        }
        let is_in = |word: &&str, list: &str| list.split(' ').any(|entry| entry == *word);
        let has = |list| gaps.iter().flatten().any(|word| is_in(word, list));
        let has_only = |list| gaps.iter().flatten().all(|word| is_in(word, list));
        let (value, kind) = match numbers[..] {
            [feet, inches] if units == [unit_named("ft")?, unit_named("in")?] && has_only("-") => {
                units.pop();
                (feet + inches / 12.0, CellKind::Single)
            }
            _ if units.iter().any(|&unit| unit != units[0]) => return None,
            [only] if has_only(ROUGH_WORDS) => (only, CellKind::Single),
            [bound] if has(ABOVE_WORDS) => (bound * ABOVE, CellKind::Class),
            [bound] if has(BELOW_WORDS) => (bound * BELOW, CellKind::Class),
            [_, _, ..] if notation != Notation::Plain && has_only(STEM_SEPARATORS) => (
                numbers.iter().map(|stem| stem * stem).sum::<f64>().sqrt(),
                CellKind::Stems,
            ),
            [low, high]
                if low < high
                    && gaps[1]
                        .iter()
                        .any(|word| is_in(word, RANGE_WORDS) || is_in(word, BELOW_WORDS)) =>
            {
                (low.midpoint(high), CellKind::Class)
            }
            _ => return None,
        };
        Some(SizeCell {
            value,
            unit: units.first().copied(),
            kind,
        })
    }
}

fn tokens(text: &str, notation: Notation) -> impl Iterator<Item = Token<'_>> {
    let mut rest = text;
    std::iter::from_fn(move || {
        rest = rest.trim_start();
        let first = rest.chars().next()?;
        let run =
            |text: &str, fits: fn(char) -> bool| text.find(|c| !fits(c)).unwrap_or(text.len());
        let digits = |text: &str| run(text, |c| c.is_ascii_digit());
        let mut length = match first {
            '0'..='9' => digits(rest),
            _ if first.is_alphabetic() => run(rest, char::is_alphabetic),
            _ => first.len_utf8(),
        };
        let marks: &[char] = if notation == Notation::CommaSeparatedStems {
            &['.']
        } else {
            &['.', ',']
        };
        if first.is_ascii_digit()
            && let Some(fraction @ 1..) = rest[length..].strip_prefix(marks).map(digits)
        {
            length += 1 + fraction;
        }
        let word;
        (word, rest) = rest.split_at(length);
        let number = word
            .replace(',', ".")
            .parse()
            .ok()
            .filter(|_| first.is_ascii_digit());
        Some(number.map_or(Token::Word(word), Token::Number))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn value(cell: &str, notation: Notation) -> Option<f64> {
        SizeCell::parse(cell, notation).map(|cell| (cell.value * 10.0).round() / 10.0)
    }

    #[test]
    fn a_class_gives_its_middle() {
        for (cell, expected) in [
            ("10-15 m", 12.5),
            ("de 10 m à 20 m", 15.0),
            ("0 to 20", 10.0),
            ("e. 15 tot 18 m.", 16.5),
            ("2,5 – 5", 3.8),
            ("<10m", 7.0),
            ("Moins de 10 m", 7.0),
            ("Greater than 100", 120.0),
            ("20+", 24.0),
            ("24 m. en hoger", 28.8),
            ("ca. 12", 12.0),
            ("5'6\"", 5.5),
        ] {
            assert_eq!(value(cell, Notation::Plain), Some(expected), "{cell}");
        }
    }

    #[test]
    fn stems_give_the_stem_of_the_same_basal_area() {
        for cell in ["12,14", "12 14", "12; 14", "12/14 cm", "12+14"] {
            assert_eq!(
                value(cell, Notation::CommaSeparatedStems),
                Some(18.4),
                "{cell}"
            );
        }
        assert_eq!(value("12,5", Notation::Stems), Some(12.5));
        assert_eq!(value("3,0 4,0", Notation::Stems), Some(5.0));
    }

    #[test]
    fn dates_codes_and_mixed_units_are_no_sizes() {
        for cell in [
            "multi",
            "2019-05-03",
            "15-10",
            "3x12",
            "Class 3",
            "80 cm - 2 m",
            "12 14",
            "10-Oct",
            "-",
        ] {
            assert_eq!(value(cell, Notation::Plain), None, "{cell}");
        }
    }
}
