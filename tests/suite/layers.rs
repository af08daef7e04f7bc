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
    /// Each module with a path that it names.
    references: BTreeSet<(ItemPath, ItemPath)>,
    /// Where each imported name comes from.
    imports: BTreeMap<ItemPath, ItemPath>,
    /// The modules that import an ancestor, or all its names, and so could use anything unseen.
    blanket_imports: Vec<String>,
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
        let mut sources = BTreeMap::new();
        for (name, text) in files {
            let parts = name.as_ref().trim_end_matches(".rs").split('/');
            let mut module: ItemPath = parts.map(String::from).collect();
            module.pop_if(|last| last == "mod" || last == "lib");
            sources.insert(module, text.as_ref().parse::<TokenStream>().unwrap());
        }
        krate.modules = sources.keys().cloned().collect();
        // A parent comes before its children, so it has already struck out its test modules.
        for (module, tokens) in sources {
            if krate.modules.contains(&module) {
                krate.scan(&module, tokens);
            }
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
                _ if let Some((name, after)) = test_module(rest) => {
                    let path = [module, &[name][..]].concat();
                    self.modules.retain(|module| !module.starts_with(&path));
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
        // Outside an import, a lone `crate` or `super` is a visibility. `use<'a>` has no path.
        paths.retain(|path| path.len() > usize::from(!is_import));
        for path in &paths {
            let Some(target) = self.absolute(module, path) else {
                continue;
            };
            if is_import && module.starts_with(&target) {
                self.blanket_imports.push(module.join("/"));
            } else if is_import && path.len() > 1 {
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
        let is_folder = |path: &ItemPath| {
            self.modules
                .iter()
                .any(|module| module.len() > path.len() && module.starts_with(path))
        };
        uses.iter()
            .filter(|(from, _)| is_folder(from) || from[0] == "base")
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

/// The name of the `#[cfg(test)]` module that `tokens` start with, and the tokens after it.
fn test_module(tokens: &[TokenTree]) -> Option<(String, &[TokenTree])> {
    let [hash, TokenTree::Group(attribute), rest @ ..] = tokens else {
        return None;
    };
    let is_test = is(hash, "#") && attribute.stream().to_string().replace(' ', "") == "cfg(test)";
    // A visibility takes up to two tokens.
    let keyword = rest.iter().take(3).position(|token| is(token, "mod"))?;
    let [name, _body, after @ ..] = &rest[keyword + 1..] else {
        return None;
    };
    is_test.then(|| (name.to_string(), after))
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
    let found = found.filter(|name| *name != "main");
    let found: BTreeSet<&str> = found.map(String::as_str).collect();
    assert_eq!(found, BTreeSet::from(LAYERS));
}

#[test]
fn each_layer_uses_only_those_before_it() {
    let krate = Crate::of_project();
    assert_eq!(krate.upward_uses(), [""; 0]);
    assert_eq!(krate.blanket_imports, [""; 0]);
}

#[test]
fn no_folder_and_no_file_of_base_lies_on_a_cycle() {
    assert_eq!(Crate::of_project().cycles(), [""; 0]);
}

#[test]
fn only_trace_may_be_unsafe_and_only_the_command_line_may_print() {
    let krate = Crate::of_project();
    assert_eq!(krate.allowing("unsafe_code"), ["trace"]);
    assert_eq!(krate.allowing("disallowed_methods"), ["app/cli"]);
    let macros = ["print_stdout", "print_stderr", "dbg_macro"];
    for lint in macros
        .into_iter()
        .chain(["all", "style", "restriction", "warnings"])
    {
        assert_eq!(krate.allowing(lint), [""; 0], "{lint}");
    }
    let lints = "#![deny(clippy::dbg_macro, clippy::print_stderr, clippy::print_stdout)]";
    assert!(include_str!("../../src/lib.rs").contains(lints));
    assert!(include_str!("../../Cargo.toml").contains("\nunsafe_code = \"deny\""));
    for method in ["\"std::io::stdout\"", "\"std::io::stderr\""] {
        assert!(include_str!("../../clippy.toml").contains(method));
    }
}

#[test]
fn a_use_is_found_however_it_is_written() {
    for text in [
        "use crate::render::Film;",
        "use crate::{base::Job, render::{film::Film as F, Lens}};",
        "use super::super::render::*;",
        "use crate::Film;",
        "fn f() { g(crate::render::film::Film::new()) }",
        "mod tests { use crate::render::Film; }",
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
            "use super::Job; #[cfg(test)] mod tests { use crate::app::run; }",
        ),
        ("app/mod.rs", ""),
    ]);
    assert_eq!(krate.upward_uses(), [""; 0]);
    assert_eq!(
        krate.cycles(),
        ["base/job uses base/report", "base/report uses base/job"]
    );
}

#[test]
fn an_import_of_a_whole_ancestor_is_found() {
    for text in [
        "use crate::*;",
        "use super::*;",
        "use crate as root;",
        "use crate::{base::*};",
    ] {
        let krate = Crate::of(&[("lib.rs", ""), ("base/mod.rs", ""), ("base/job.rs", text)]);
        assert_eq!(krate.blanket_imports, ["base/job"], "{text}");
    }
}
