//! Lists the files in `scenes/catalogue/` for the library to embed, so that adding a taxon touches
//! no Rust.

use std::fmt::Write;
use std::path::Path;
use std::{env, fs};

const FOLDER: &str = "scenes/catalogue";

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed={FOLDER}");
    let mut names = Vec::new();
    for entry in fs::read_dir(FOLDER)? {
        names.push(entry?.file_name().to_string_lossy().into_owned());
    }
    names.retain(|name| name.ends_with(".toml"));
    names.sort();
    let mut list = String::from("&[\n");
    for name in names {
        let path = format!("/{FOLDER}/{name}");
        let text = format!("include_str!(concat!(env!(\"CARGO_MANIFEST_DIR\"), {path:?}))");
        writeln!(list, "({name:?}, {text}),")?;
    }
    fs::write(
        Path::new(&env::var("OUT_DIR")?).join("catalogue.rs"),
        list + "]",
    )?;
    Ok(())
}
