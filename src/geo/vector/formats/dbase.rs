//! Reader for dBASE tables, which hold a shapefile's attributes.
//!
//! The `dbase` crate would skip a deleted record without saying so, which gives every later shape
//! the attributes of the next. It also rounds ArcGIS's floating-point fields to single precision.

use std::borrow::Cow;
use std::io::Read;

use encoding_rs::{Encoding, UTF_8};

use super::Source;
use crate::base::contain::damaged;
use crate::base::error::Result;
use crate::base::files::InputFile;
use crate::base::job::Job;
use crate::base::text;
use crate::geo::vector::table::Table;

/// The length of the file's header, and of each field's descriptor after it.
const BLOCK_BYTES: usize = 32;
/// The code pages that the header's language driver stands for. ESRI's 0x57 and the plain 0x03 are
/// left out, since programs write them whatever the text is in.
const LANGUAGE_DRIVERS: [(u8, u16); 16] = [
    (0x13, 932),
    (0x26, 866),
    (0x4d, 936),
    (0x4e, 949),
    (0x4f, 950),
    (0x50, 874),
    (0x65, 866),
    (0x78, 950),
    (0x79, 949),
    (0x7a, 936),
    (0x7b, 932),
    (0xc8, 1250),
    (0xc9, 1251),
    (0xca, 1254),
    (0xcb, 1253),
    (0xcc, 1257),
];

pub(super) struct DbaseReader {
    input: Box<dyn InputFile>,
    fields: Vec<Field>,
    /// The current record, which starts with its deletion flag.
    record: Vec<u8>,
    records_read: u32,
    record_count: u32,
    decoder: TextDecoder,
}

struct Field {
    name: String,
    /// dBASE's letter for its type.
    kind: u8,
    length: usize,
}

struct TextDecoder {
    /// `None` if no one has stated it.
    encoding: Option<&'static Encoding>,
    has_guessed: bool,
}

impl DbaseReader {
    /// `code_page_file` is the `.cpg`, if there is one.
    pub fn open(name: &str, code_page_file: Option<String>, source: &Source<'_>) -> Result<Self> {
        let mut input = source.files.open(name)?;
        let cut = |_| damaged(format!("{name} ends within its header"));
        let mut header = [0; BLOCK_BYTES];
        input.read_exact(&mut header).map_err(cut)?;
        let length =
            |offset: usize| usize::from(u16::from_le_bytes([header[offset], header[offset + 1]]));
        let mut descriptors = vec![0; length(8).saturating_sub(BLOCK_BYTES)];
        input.read_exact(&mut descriptors).map_err(cut)?;
        let label = code_page_file
            .map(|name| source.files.read(&name, source.job))
            .transpose()?;
        let driver = LANGUAGE_DRIVERS
            .iter()
            .find(|(driver, _)| *driver == header[29]);
        let encoding = source
            .encoding()?
            .or_else(|| encoding_named(&text::decode_text(label.as_ref()?)))
            .or_else(|| codepage::to_encoding(driver?.1));
        let mut decoder = TextDecoder {
            encoding,
            has_guessed: false,
        };
        let descriptors = descriptors
            .as_chunks::<BLOCK_BYTES>()
            .0
            .iter()
            .take_while(|bytes| bytes[0] != b'\r');
        let field = |bytes: &[u8; BLOCK_BYTES]| Field {
            name: decoder.decode(&bytes[..11]).into_owned(),
            kind: bytes[11],
            length: bytes[16].into(),
        };
        let fields: Vec<Field> = descriptors.map(field).collect();
        if fields.iter().map(|field| field.length).sum::<usize>() >= length(10) {
            return Err(damaged(format!(
                "the fields of {name} are longer than its records"
            )));
        }
        Ok(DbaseReader {
            input,
            fields,
            record: vec![0; length(10)],
            records_read: 0,
            record_count: u32::from_le_bytes([header[4], header[5], header[6], header[7]]),
            decoder,
        })
    }

    pub fn empty_table(&self) -> Table {
        Table::new(
            "feature",
            self.fields.iter().map(|field| field.name.as_str()),
        )
    }

    pub fn has_guessed_encoding(&self) -> bool {
        self.decoder.has_guessed
    }

    /// Reads the next record. Returns whether there was one.
    pub fn advance(&mut self) -> Result<bool> {
        if self.records_read == self.record_count {
            return Ok(false);
        }
        self.records_read += 1;
        let outcome = self.input.read_exact(&mut self.record);
        outcome.map_err(|_| {
            damaged(format!(
                "its .dbf ends in record {} of {}",
                self.records_read, self.record_count
            ))
        })?;
        Ok(true)
    }

    /// Adds the current record to `table`, unless it is deleted. Returns whether it was added.
    pub fn append_to(&mut self, table: &mut Table, job: &Job) -> Result<bool> {
        if self.record[0] == b'*' {
            return job.checkpoint().map(|()| false);
        }
        table.push_row(self.records_read.into(), job)?;
        let mut rest = &self.record[1..];
        for (column, field) in self.fields.iter().enumerate() {
            let bytes;
            (bytes, rest) = rest.split_at(field.length);
            match (field.kind, bytes) {
                (b'I', &[a, b, c, d]) => {
                    table.set_number(column, i32::from_le_bytes([a, b, c, d]))?
                }
                (b'N' | b'F', _) => {
                    let text = self.decoder.decode(bytes.trim_ascii());
                    match text.parse::<f64>() {
                        Ok(number) => table.set_number(column, number)?,
                        // Asterisks stand for a missing number.
                        Err(_) => table.set_text(column, text.trim_matches('*'))?,
                    }
                }
                (b'D', b"00000000") => {}
                (b'C' | b'D' | b'L', _) => {
                    table.set_text(column, &self.decoder.decode(bytes.trim_ascii_end()))?
                }
                _ => {}
            }
        }
        Ok(true)
    }
}

impl TextDecoder {
    fn decode<'a>(&mut self, bytes: &'a [u8]) -> Cow<'a, str> {
        let bytes = bytes.split(|&byte| byte == 0).next().unwrap_or_default();
        match (
            str::from_utf8(bytes),
            self.encoding.filter(|&encoding| encoding != UTF_8),
        ) {
            (_, Some(encoding)) => encoding.decode_without_bom_handling(bytes).0,
            (Ok(text), None) => text.into(),
            // A field's length may cut its last letter in two.
            (Err(cause), None) if cause.error_len().is_none() && self.encoding.is_some() => {
                String::from_utf8_lossy(&bytes[..cause.valid_up_to()])
            }
            (Err(_), None) => {
                self.has_guessed = true;
                text::decode_text(bytes)
            }
        }
    }
}

/// The encoding that a `.cpg` names, as "UTF-8", "1252", "ANSI 1250", "CP1251" or "88592".
fn encoding_named(label: &str) -> Option<&'static Encoding> {
    let digits = label
        .trim_start_matches(|c: char| !c.is_ascii_digit())
        .trim();
    let iso = || {
        Encoding::for_label(
            format!(
                "iso-8859-{}",
                digits.strip_prefix("8859")?.trim_start_matches(['-', '_'])
            )
            .as_bytes(),
        )
    };
    Encoding::for_label(label.as_bytes())
        .or_else(iso)
        .or_else(|| codepage::to_encoding(digits.parse().ok()?))
}
