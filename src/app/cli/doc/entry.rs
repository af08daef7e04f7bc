//! The content of the manual's entries, independent of the output format.

use crate::nodes::FAMILIES;
use crate::xl::declare::{Attribute, AttributeKind, Declaration, Literal};

/// The type shown for an attribute that accepts a number, a curve or a formula.
const NUMERIC: &str = "numeric";
const NUMERIC_NOTE: &str = "A numeric attribute takes a number, a curve such as `{1, 0.2}`, or a \
    formula such as `\"1 - p*p\"`.";

pub(super) struct DocFamily {
    pub title: &'static str,
    pub entries: Vec<DocEntry>,
}

#[derive(Default)]
pub(super) struct DocEntry {
    pub name: String,
    /// The base types, nearest first.
    pub bases: Vec<&'static str>,
    /// The description in Markdown, each paragraph on one line.
    pub paragraphs: Vec<String>,
    /// The constructor signatures, such as `F(length)`.
    pub forms: Vec<String>,
    /// The type's own attributes, then the inherited ones.
    pub attributes: Vec<AttributeRow>,
    pub methods: Vec<MethodRow>,
    /// The right side of a rule, or empty.
    pub example: &'static str,
}

pub(super) struct AttributeRow {
    pub name: &'static str,
    pub takes: String,
    pub default: String,
    pub unit: &'static str,
    pub help: String,
    pub is_inherited: bool,
}

pub(super) struct MethodRow {
    pub signature: &'static str,
    pub help: &'static str,
    pub is_inherited: bool,
}

impl DocEntry {
    /// The first sentence of the description.
    pub fn summary(&self) -> &str {
        let first = self.paragraphs.first().map_or("", String::as_str);
        first.find(". ").map_or(first, |end| &first[..=end])
    }

    /// The note that explains numeric attributes, if the entry has any.
    pub fn note(&self) -> Option<&'static str> {
        let mut attributes = self.attributes.iter();
        attributes
            .any(|row| row.takes == NUMERIC)
            .then_some(NUMERIC_NOTE)
    }

    /// The example as a complete scene.
    pub fn scene(&self) -> String {
        let separator = if self.example.contains('\n') {
            "\n"
        } else {
            " "
        };
        let body = format!("{separator}{}", self.example).replace('\n', "\n  ");
        format!("Axiom ==>{body};")
    }
}

pub(super) fn built_in_families() -> Vec<DocFamily> {
    let families = FAMILIES.iter().map(|&(title, groups)| {
        let members = groups.iter().copied().flatten();
        DocFamily {
            title,
            entries: members.map(|member| describe(member.declaration)).collect(),
        }
    });
    families.collect()
}

/// The paragraphs and list items of a comment, each joined into one line.
pub(super) fn paragraphs<'a>(lines: impl Iterator<Item = &'a str>) -> Vec<String> {
    let mut paragraphs: Vec<Vec<&str>> = vec![Vec::new()];
    for line in lines.map(str::trim) {
        if line.is_empty() || line.starts_with("- ") {
            paragraphs.push(Vec::new());
        }
        if let Some(open) = paragraphs.last_mut() {
            open.extend(line.split_whitespace());
        }
    }
    let filled = paragraphs.into_iter().filter(|words| !words.is_empty());
    filled.map(|words| words.join(" ")).collect()
}

fn describe(declaration: &'static Declaration) -> DocEntry {
    let name = declaration.name;
    let forms = declaration.constructors.iter();
    let mut entry = DocEntry {
        name: name.into(),
        paragraphs: paragraphs(declaration.help.lines()),
        forms: forms
            .map(|list| format!("{name}({})", list.join(", ")))
            .collect(),
        example: declaration.example,
        ..DocEntry::default()
    };
    for owner in std::iter::successors(Some(declaration), |owner| owner.base) {
        let is_inherited = owner.name != name;
        entry.bases.extend(is_inherited.then_some(owner.name));
        let attributes = owner.attributes.iter();
        entry
            .attributes
            .extend(attributes.map(|attribute| row(attribute, owner, is_inherited)));
        for method in owner
            .methods
            .iter()
            .filter(|method| !method.help.is_empty())
        {
            let is_constructor = method.signature.starts_with(&format!("{}(", owner.name));
            if !(is_constructor && is_inherited) {
                entry.methods.push(MethodRow {
                    signature: method.signature.trim_start_matches("void "),
                    help: method.help,
                    is_inherited,
                });
            }
        }
    }
    entry
}

/// Whether `attribute` takes a number, a curve or a formula, and so has a curve's setters.
fn is_numeric(attribute: &Attribute, owner: &Declaration) -> bool {
    let setter = format!("void set{}1(float)", attribute.name);
    let mut signatures = owner.methods.iter().map(|method| method.signature);
    signatures.any(|signature| signature.eq_ignore_ascii_case(&setter))
}

fn row(attribute: &Attribute, owner: &Declaration, is_inherited: bool) -> AttributeRow {
    let takes = match attribute.kind {
        AttributeKind::Flexible if is_numeric(attribute, owner) => NUMERIC.into(),
        AttributeKind::Flexible | AttributeKind::Typed("Object") => String::new(),
        AttributeKind::Typed(name) => name.into(),
        AttributeKind::Choice(choices) => format!("\"{}\"", choices.join("\", \"")),
    };
    let number = |number: f64| ((number * 1e4).round() / 1e4).to_string();
    let default = match attribute.default {
        Literal::Unset => String::new(),
        Literal::Bool(value) => value.to_string(),
        Literal::Int(value) => value.to_string(),
        Literal::Float(value) => number(value.into()),
        Literal::Double(value) => number(value),
        Literal::Text(text) => format!("\"{text}\""),
        Literal::Floats(values) => {
            let values: Vec<String> = values.iter().map(f32::to_string).collect();
            format!("{{{}}}", values.join(", "))
        }
    };
    AttributeRow {
        name: attribute.name,
        takes,
        default,
        unit: attribute.unit,
        help: paragraphs(attribute.help.lines()).join(" "),
        is_inherited,
    }
}
