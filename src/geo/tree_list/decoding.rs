//! Decodes a tree list's bytes to text, and recognises unsupported formats to give a hint.

use encoding_rs::Encoding;

use super::TreeListSettings;
use crate::base::error::{Diagnostic, Error, Result};
use crate::base::text;
use crate::geo::Warnings;

pub(super) fn decode(
    name: &str,
    bytes: &[u8],
    settings: &TreeListSettings,
    warnings: &mut Warnings,
) -> Result<String> {
    let unsupported = |kind: &str, hint: &str| {
        Err(Error::new(format!("it is {kind}, not CSV or GeoJSON")).hint(hint))
    };
    let convert = "convert it: ogr2ogr -f GeoJSON out.geojson FILE";
    match bytes {
        [] => return Err(Error::new("the file is empty").hint("export it again")),
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] | [0x1f, 0x8b, ..] => {
            return unsupported(
                "a workbook or an archive",
                "save the sheet as CSV, or unpack the archive",
            );
        }
        [0, 0, 0x27, 0x0a, ..] => return unsupported("a shapefile", convert),
        _ if bytes.starts_with(b"SQLite format") => return unsupported("a GeoPackage", convert),
        _ if bytes.starts_with(b"<?xml") => return unsupported("XML", convert),
        _ => {}
    }
    if let Some(label) = &settings.encoding {
        let encoding = Encoding::for_label(label.as_bytes()).ok_or_else(|| {
            Error::new(format!("\"{label}\" is no text encoding"))
                .hint("write a name such as \"windows-1250\" or \"shift_jis\"")
        })?;
        return Ok(encoding.decode(bytes).0.into_owned());
    }
    if !text::is_unicode(bytes) {
        warnings.push(
            Diagnostic::new(format!(
                "{name} has letters that are not in Unicode, and those are read as Windows-1252"
            ))
            .hint("name its code page with `encoding`, as in `encoding = \"windows-1252\"`"),
        );
    }
    Ok(text::decode_text(bytes).into_owned())
}
