//! Splits an ASCII DXF file into records, each a type followed by pairs of a group code and a value.

use glam::DVec2;

use crate::base::contain::damaged;
use crate::base::error::Result;
use crate::base::job::Job;

pub(super) type Pair<'a> = (i32, &'a str);

pub(super) struct Record<'a> {
    /// Such as "SECTION" or "INSERT".
    pub kind: &'a str,
    /// The line on which it starts, from 1.
    pub line: u64,
    pub pairs: Vec<Pair<'a>>,
}

pub(super) fn parse<'a>(text: &'a str, job: &Job) -> Result<Vec<Record<'a>>> {
    let mut records: Vec<Record<'a>> = Vec::new();
    let mut lines = text.trim_start().lines().map(str::trim).zip(1..);
    while let (Some((code, line)), Some((value, _))) = (lines.next(), lines.next()) {
        let code: i32 = code.parse().map_err(|_| {
            damaged(format!(
                "line {line} has \"{code:.40}\" in place of a group code"
            ))
        })?;
        // These codes hold coordinates, lengths and angles.
        if matches!(code, 10..=59 | 210..=239) && value.parse::<f64>().is_err() {
            return Err(damaged(format!(
                "line {} has \"{value:.40}\" in place of a number",
                line + 1
            )));
        }
        match (code, value, records.last_mut()) {
            (0, "EOF", _) => return Ok(records),
            (0, kind, _) => {
                job.checkpoint()?;
                records.push(Record {
                    kind,
                    line,
                    pairs: Vec::new(),
                });
            }
            (_, _, Some(record)) => record.pairs.push((code, value)),
            (_, _, None) => {}
        }
    }
    Err(damaged("it ends before its EOF"))
}

/// The section `name`: its own record, and those up to its end.
pub(super) fn section<'r, 'a>(records: &'r [Record<'a>], name: &str) -> &'r [Record<'a>] {
    let start = records
        .iter()
        .position(|record| record.kind == "SECTION" && record.text(2) == name);
    let rest = &records[start.unwrap_or(records.len())..];
    &rest[..rest
        .iter()
        .position(|record| record.kind == "ENDSEC")
        .unwrap_or(rest.len())]
}

/// Groups each entity with the vertices or attributes that follow it.
pub(super) fn entities<'r, 'a>(
    records: &'r [Record<'a>],
) -> impl Iterator<Item = &'r [Record<'a>]> + Clone {
    records.chunk_by(|_, next| matches!(next.kind, "VERTEX" | "ATTRIB" | "SEQEND"))
}

/// The first value with this code.
pub(super) fn number(pairs: &[Pair<'_>], code: i32) -> Option<f64> {
    pairs.iter().find(|pair| pair.0 == code)?.1.parse().ok()
}

pub(super) fn numbers(pairs: &[Pair<'_>], code: i32) -> Vec<f64> {
    let values = pairs.iter().filter(|pair| pair.0 == code);
    values.filter_map(|pair| pair.1.parse().ok()).collect()
}

/// The first point whose x has this code. The code of its y is 10 higher.
pub(super) fn point(pairs: &[Pair<'_>], code: i32) -> DVec2 {
    DVec2::from([code, code + 10].map(|code| number(pairs, code).unwrap_or(0.0)))
}

pub(super) fn points(pairs: &[Pair<'_>], code: i32) -> Vec<DVec2> {
    numbers(pairs, code)
        .into_iter()
        .zip(numbers(pairs, code + 10))
        .map(DVec2::from)
        .collect()
}

/// Splits `pairs` before each occurrence of `code`, and drops what comes before the first.
pub(super) fn groups<'r, 'a>(
    pairs: &'r [Pair<'a>],
    code: i32,
) -> impl Iterator<Item = &'r [Pair<'a>]> {
    pairs
        .chunk_by(move |_, next| next.0 != code)
        .filter(move |group| group[0].0 == code)
}

impl<'a> Record<'a> {
    pub fn text(&self, code: i32) -> &'a str {
        self.pairs
            .iter()
            .find(|pair| pair.0 == code)
            .map_or("", |pair| pair.1)
    }

    pub fn number_or(&self, code: i32, default: f64) -> f64 {
        number(&self.pairs, code).unwrap_or(default)
    }

    pub fn has_flag(&self, mask: u32) -> bool {
        self.number_or(70, 0.0) as u32 & mask != 0
    }

    /// The pairs of a variable such as "$INSUNITS", in the record of the header section.
    pub fn variable(&self, name: &str) -> &[Pair<'a>] {
        groups(&self.pairs, 9)
            .find(|group| group[0].1 == name)
            .unwrap_or_default()
    }
}

/// Resolves the escapes by which older drawings hold other letters, such as `\U+00FC`.
pub(super) fn unescape(text: &str) -> String {
    let mut pieces = text.split("\\U+");
    let mut plain = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        match piece
            .get(..4)
            .and_then(|digits| char::from_u32(u32::from_str_radix(digits, 16).ok()?))
        {
            Some(letter) => plain.extend([letter].into_iter().chain(piece[4..].chars())),
            None => plain.extend(["\\U+", piece]),
        }
    }
    plain
}
