//! A register's own codes for its species.

use rustc_hash::FxHashMap;

use crate::base::error::Result;
use crate::botany::names::read_codes;
use crate::nodes::Stage;

/// The table from codes to names, for each file.
#[derive(Default)]
struct CodeTables(FxHashMap<String, FxHashMap<String, String>>);

/// The name that the file `codes` gives for a register's own code, or else `name` itself.
pub(super) fn decoded_name(
    name: &str,
    codes: Option<&str>,
    stage: &mut dyn Stage,
) -> Result<String> {
    let name = name.trim();
    let Some(file) = codes.filter(|file| !file.is_empty()) else {
        return Ok(name.to_owned());
    };
    if !stage.cache().of::<CodeTables>().0.contains_key(file) {
        let codes = read_codes(file, stage.files(), stage.job())?;
        stage
            .cache()
            .of::<CodeTables>()
            .0
            .insert(file.to_owned(), codes);
    }
    let full = stage.cache().of::<CodeTables>().0[file].get(&name.to_lowercase());
    Ok(full.map_or(name, String::as_str).to_owned())
}
