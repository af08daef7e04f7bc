//! The order of the layers in `src/`, read from the paths in its source files.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// Each folder uses only those before it.
const LAYERS: [&str; 13] = [
    "base", "xl", "geo", "scatter", "botany", "scene", "shading", "trace", "render", "export",
    "nodes", "pipeline", "app",
];

/// The names of a module or an item, from the crate's root.
type ItemPath = Vec<String>;

/// What the source files refer to. Test code is left out, since it may run the whole pipeline.
#[derive(Default)]
struct Crate {
    modules: BTreeSet<ItemPath>,
    folders: BTreeSet<ItemPath>,
    /// Each module with a path that it names.
    references: BTreeSet<(ItemPath, ItemPath)>,
    /// Where each imported name comes from.
    imports: BTreeMap<ItemPath, ItemPath>,
    /// Each module with a lint that it switches off.
    allowed: BTreeSet<(ItemPath, String)>,
}

impl Crate {
    fn of_project() -> Crate {
        let mut files = Vec::new();
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
        read_folder(&root, "", &mut files);
        Crate::of(&files)
    }

    /// `files` are paths below `src/`, with their texts.
    fn of(files: &[(impl AsRef<str>, impl AsRef<str>)]) -> Crate {
        let mut krate = Crate::default();
        let mut sources = Vec::new();
        for (name, text) in files {
            let parts = name.as_ref().trim_end_matches(".rs").split('/');
            let mut module: ItemPath = parts.map(String::from).collect();
            if module.iter().any(|part| part == "tests") || module == ["main"] {
                continue;
            }
            if module.pop_if(|last| last == "mod").is_some() || module == ["lib"] {
                module.retain(|part| part != "lib");
                krate.folders.insert(module.clone());
            }
            krate.modules.insert(module.clone());
            sources.push((module, text.as_ref().parse().unwrap()));
        }
        for (module, tokens) in sources {
            krate.scan(&module, tokens);
        }
        krate
    }

    fn scan(&mut self, module: &ItemPath, tokens: TokenStream) {
        let tokens: Vec<TokenTree> = tokens.into_iter().collect();
        let mut rest = &tokens[..];
        while let [first, after @ ..] = rest {
            rest = match (first, after) {
                (TokenTree::Group(group), _) => {
                    self.scan(module, group.stream());
                    after
                }
                (_, [name, TokenTree::Group(_), after @ ..])
                    if is(first, "mod") && is(name, "tests") =>
                {
                    after
                }
                (_, [TokenTree::Group(lints), after @ ..])
                    if is(first, "allow") || is(first, "expect") =>
                {
                    let names = lints.stream().into_iter();
                    self.allowed
                        .extend(names.map(|name| (module.clone(), name.to_string())));
                    self.scan(module, lints.stream());
                    after
                }
                _ if is(first, "use") => self.note_paths(module, after, true),
                _ if is(first, "crate") || is(first, "super") => {
                    self.note_paths(module, rest, false)
                }
                _ => after,
            };
        }
    }

    /// Notes the paths that `tokens` start with, and returns what follows them.
    fn note_paths<'t>(
        &mut self,
        module: &ItemPath,
        tokens: &'t [TokenTree],
        is_import: bool,
    ) -> &'t [TokenTree] {
        let mut paths = Vec::new();
        let rest = parse_paths(tokens, Vec::new(), &mut paths);
        for path in paths.iter().filter(|path| path.len() > 1) {
            let Some(target) = self.absolute(module, path) else {
                continue;
            };
            if is_import {
                let name = [module, &path[path.len() - 1..]].concat();
                self.imports.insert(name, target.clone());
            }
            self.references.insert((module.clone(), target));
        }
        rest
    }

    /// `None` for a path into another crate.
    fn absolute(&self, module: &[String], path: &[String]) -> Option<ItemPath> {
        let supers = path.iter().take_while(|part| *part == "super").count();
        let is_child = self.modules.contains(&[module, &path[..1]].concat());
        if path[0] == "crate" {
            Some(path[1..].to_vec())
        } else if supers > 0 || is_child {
            Some([&module[..module.len() - supers], &path[supers..]].concat())
        } else {
            None
        }
    }

    /// The module that defines `item`, found through any re-exports.
    fn home(&self, item: &[String]) -> ItemPath {
        let mut lengths = (0..=item.len()).rev();
        let length = lengths
            .find(|&length| self.modules.contains(&item[..length]))
            .unwrap();
        match item.get(..=length).and_then(|name| self.imports.get(name)) {
            Some(source) => self.home(&[source, &item[length + 1..]].concat()),
            None => item[..length].to_vec(),
        }
    }

    /// Pairs of entries of one folder, of which the first uses the second.
    fn uses(&self) -> BTreeSet<(ItemPath, ItemPath)> {
        let between_siblings = |(from, item): &(ItemPath, ItemPath)| {
            let to = self.home(item);
            let common = from.iter().zip(&to).take_while(|(a, b)| a == b).count();
            Some((from.get(..=common)?.to_vec(), to.get(..=common)?.to_vec()))
        };
        self.references
            .iter()
            .filter_map(between_siblings)
            .collect()
    }

    fn upward_uses(&self) -> Vec<String> {
        let rank = |layer: &str| {
            let rank = LAYERS.iter().position(|known| *known == layer);
            rank.unwrap_or_else(|| panic!("src/{layer} is in no layer"))
        };
        let mut found = Vec::new();
        for (from, item) in &self.references {
            if let (Some(user), Some(used)) = (from.first(), self.home(item).first())
                && rank(used) > rank(user)
            {
                found.push(format!("{} uses {}", from.join("/"), item.join("::")));
            }
        }
        found
    }

    /// The uses that lie on a cycle through a folder, or through the files of `base/`.
    fn cycles(&self) -> Vec<String> {
        let uses = self.uses();
        let reaches = |start: &ItemPath, goal: &ItemPath| {
            let (mut open, mut seen) = (vec![start], BTreeSet::new());
            while let Some(next) = open.pop() {
                let used = uses.iter().filter(|(from, _)| from == next);
                open.extend(used.map(|(_, to)| to).filter(|&to| seen.insert(to)));
            }
            seen.contains(goal)
        };
        uses.iter()
            .filter(|(from, _)| self.folders.contains(from) || from[0] == "base")
            .filter(|(from, to)| reaches(to, from))
            .map(|(from, to)| format!("{} uses {}", from.join("/"), to.join("/")))
            .collect()
    }

    /// The modules that switch off `lint`.
    fn allowing(&self, lint: &str) -> Vec<String> {
        let allowed = self.allowed.iter().filter(|(_, name)| name == lint);
        allowed.map(|(module, _)| module.join("/")).collect()
    }
}

fn read_folder(folder: &Path, prefix: &str, files: &mut Vec<(String, String)>) {
    for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let name = format!("{prefix}{}", entry.file_name().display());
        if entry.path().is_dir() {
            read_folder(&entry.path(), &format!("{name}/"), files);
        } else if name.ends_with(".rs") {
            files.push((name, fs::read_to_string(entry.path()).unwrap()));
        }
    }
}

fn is(token: &TokenTree, word: &str) -> bool {
    match token {
        TokenTree::Ident(ident) => ident == word,
        TokenTree::Punct(punct) => word.chars().eq([punct.as_char()]),
        _ => false,
    }
}

/// Parses `a::b` or `a::{b, c::d}` into whole paths, and returns the tokens after it.
fn parse_paths<'t>(
    mut tokens: &'t [TokenTree],
    mut path: ItemPath,
    paths: &mut Vec<ItemPath>,
) -> &'t [TokenTree] {
    loop {
        match tokens {
            [TokenTree::Group(group), rest @ ..] if group.delimiter() == Delimiter::Brace => {
                let inner: Vec<TokenTree> = group.stream().into_iter().collect();
                for branch in inner
                    .split(|token| is(token, ","))
                    .filter(|it| !it.is_empty())
                {
                    parse_paths(branch, path.clone(), paths);
                }
                return rest;
            }
            [TokenTree::Ident(name), a, b, rest @ ..] if is(a, ":") && is(b, ":") => {
                path.push(name.to_string());
                tokens = rest;
            }
            [TokenTree::Ident(name), rest @ ..] => {
                path.extend((name != "self").then(|| name.to_string()));
                paths.push(path);
                return rest;
            }
            _ => {
                paths.push(path);
                return tokens;
            }
        }
    }
}

#[test]
fn src_holds_the_layers_and_nothing_else() {
    let modules = Crate::of_project().modules;
    let found = modules.iter().filter_map(|module| module.first());
    let found: BTreeSet<&str> = found.map(String::as_str).collect();
    assert_eq!(found, BTreeSet::from(LAYERS));
}

#[test]
fn each_layer_uses_only_those_before_it() {
    assert_eq!(Crate::of_project().upward_uses(), [""; 0]);
}

#[test]
fn no_folder_and_no_file_of_base_lies_on_a_cycle() {
    assert_eq!(Crate::of_project().cycles(), [""; 0]);
}

#[test]
fn only_trace_may_be_unsafe_and_only_the_command_line_may_print() {
    let krate = Crate::of_project();
    assert_eq!(krate.allowing("unsafe_code"), ["trace"]);
    let mut printers = krate.allowing("disallowed_methods");
    printers.extend(krate.allowing("print_stdout"));
    printers.extend(krate.allowing("print_stderr"));
    printers.dedup();
    assert_eq!(printers, ["app/cli"]);
}

#[test]
fn a_use_is_found_however_it_is_written() {
    for text in [
        "use crate::render::Film;",
        "use crate::{base::Job, render::{film::Film as F, Lens}};",
        "use super::super::render::*;",
        "use crate::Film;",
        "fn f() { g(crate::render::film::Film::new()) }",
        "macro_rules! m { () => { $crate::render::Film } }",
    ] {
        let krate = Crate::of(&[
            ("lib.rs", "pub use render::Film;"),
            ("base/mod.rs", ""),
            ("scene/mod.rs", ""),
            ("scene/mesh.rs", text),
            ("render/mod.rs", "pub use film::Film;"),
            ("render/film.rs", "use crate::scene::Scene;"),
        ]);
        assert!(!krate.upward_uses().is_empty(), "{text}");
        assert_eq!(
            krate.cycles(),
            ["render uses scene", "scene uses render"],
            "{text}"
        );
    }
}

#[test]
fn a_cycle_is_found_through_the_parent_that_exports_a_name() {
    let krate = Crate::of(&[
        ("lib.rs", ""),
        ("base/mod.rs", "use job::Job;"),
        ("base/job.rs", "use super::report::text;"),
        (
            "base/report.rs",
            "use super::Job; mod tests { use crate::app::run; }",
        ),
        ("app/mod.rs", ""),
    ]);
    assert_eq!(krate.upward_uses(), [""; 0]);
    assert_eq!(
        krate.cycles(),
        ["base/job uses base/report", "base/report uses base/job"]
    );
}
