//! Writes a project's saved shaders, objects and view as XL. A type that we lack is an error; a
//! setting that we lack, of a type that we have, is left out with a warning.

use std::collections::BTreeSet;

use super::registry::Registry;
use super::saved::{DEEPEST_OBJECT, Object, Saved, SavedGraph, numbers};
use super::view;
use crate::base::error::{Diagnostic, Error, Result};
use crate::base::job::{Job, with_stack};
use crate::base::limits::Limit;
use crate::nodes::BUILT_INS;
use crate::xl::declare::{Attribute, Declaration, Kind};

/// What only matters to GroIMP's own bookkeeping and windows.
const UNSEEN_FIELDS: [&str; 8] = [
    "extentIndex",
    "extentTail",
    "name",
    "layer",
    "numberofrays",
    "visibleSides",
    "transforming",
    "attenuationDistance",
];

/// What a model's code makes again, and the roots of graphs that are not drawn.
const GROWN: [&str; 4] = ["RGGRoot", "ComponentRoot", "SRoot", "TypeRoot"];

/// The colours that are saved by number, after the sixteen of the palette. Cornell boxes among
/// the public projects show that red is 26, green 21 and white 28; the rest follow the alphabet.
const NAMED_COLOURS: [&str; 13] = [
    "BLACK",
    "BLUE",
    "CYAN",
    "DARK_GRAY",
    "GRAY",
    "GREEN",
    "LIGHT_GRAY",
    "MAGENTA",
    "ORANGE",
    "PINK",
    "RED",
    "YELLOW",
    "WHITE",
];

pub(super) fn to_source(registry: &Registry, graph: &SavedGraph, job: &Job) -> Result<String> {
    let mut translator = Translator {
        registry,
        graph,
        job,
        work: 0,
        left_out: BTreeSet::new(),
    };
    let mut text = translator.scene()?;
    text += &translator.shaders()?;
    text += &images(registry);
    if !translator.left_out.is_empty() {
        let names = Vec::from_iter(translator.left_out).join(", ");
        let message = format!("these saved settings are not supported, and are left out: {names}");
        job.warn(Diagnostic::new(message).hint("the project may look different than in GroIMP"));
    }
    Ok(text)
}

/// A string in XL.
fn quoted(text: &str) -> String {
    let escaped = text.chars().map(|c| match c {
        '"' | '\\' => format!("\\{c}"),
        _ if c.is_control() => format!("\\u{:04x}", u32::from(c)),
        _ => c.to_string(),
    });
    format!("\"{}\"", String::from_iter(escaped))
}

fn listed(numbers: &[f64]) -> String {
    Vec::from_iter(numbers.iter().map(|number| format!("{number:?}"))).join(", ")
}

fn lacking(what: &str) -> Error {
    Error::new(format!(
        "the project holds {what}, which Boscage does not support"
    ))
    .hint("replace it in GroIMP, or unpack the project and name its main .rgg file")
}

fn images(registry: &Registry) -> String {
    let mut text = String::from("\nstatic ImageRef image(String name) {\n");
    for (name, file) in &registry.images {
        let (name, file) = (quoted(name), quoted(file));
        text += &format!("  if (name == {name}) return new ImageRef({file});\n");
    }
    text + "  return new ImageRef(name);\n}\n"
}

fn declaration(class: &str) -> Result<&'static Declaration> {
    let mut declarations = BUILT_INS.iter().map(|built_in| built_in.declaration);
    let found = declarations.find(|declaration| declaration.name == class);
    found.ok_or_else(|| lacking(&format!("a saved {class}")))
}

fn attribute(declaration: &'static Declaration, name: &str) -> Option<&'static Attribute> {
    let lineage = std::iter::successors(Some(declaration), |declaration| declaration.base);
    let mut attributes = lineage.flat_map(|declaration| declaration.attributes);
    attributes.find(|attribute| attribute.name == name)
}

/// The arguments for a colour that is saved as `false r g b` or `true number`.
fn colour(text: &str) -> Option<String> {
    let (is_named, rest) = text.trim().split_once(' ')?;
    if is_named == "false" {
        return numbers(rest).map(|channels| listed(&channels));
    }
    let name = match rest.parse::<usize>().ok().filter(|_| is_named == "true")? {
        index @ ..16 => format!("EGA_{index}"),
        index => (*NAMED_COLOURS.get(index - 16)?).to_owned(),
    };
    Some(format!("{name}.x, {name}.y, {name}.z"))
}

struct Translator<'a> {
    registry: &'a Registry,
    graph: &'a SavedGraph,
    job: &'a Job,
    /// Roughly the bytes written so far. Objects that share parts can stand for any amount.
    work: usize,
    left_out: BTreeSet<String>,
}

impl Translator<'_> {
    /// The objects that were placed by hand. They are drawn by an instantiation rule, so that the
    /// model's rules and queries do not see them, as in GroIMP.
    fn scene(&mut self) -> Result<String> {
        let mut text = String::new();
        if let Some(root) = &self.graph.root {
            self.subtree(root, 0, &mut text)?;
        }
        if let Some(camera) = self.registry.view.as_deref().and_then(view::camera) {
            text = format!("\n  {camera}{text}");
        }
        Ok(format!(
            "module SavedScene ==>{text};\n\n\
             static void placeSavedScene() [ ==>> ^ [SavedScene]; ]\n"
        ))
    }

    fn subtree(&mut self, first: &str, depth: u64, text: &mut String) -> Result<()> {
        self.job.limits.check(Limit::Nesting, depth)?;
        let graph = self.graph;
        let is_drawn = |id: &&String| {
            let class = graph.nodes.get(*id).map(|node| node.object.class.as_str());
            let is_grown = class.is_some_and(|class| GROWN.contains(&class));
            !is_grown || self.registry.sources.is_empty()
        };
        let mut next = graph.nodes.get(first);
        while let Some(node) = next {
            *text += &self.node(&node.object)?;
            let mut children = Vec::from_iter(node.successors.iter().filter(is_drawn));
            next = children.pop().and_then(|id| graph.nodes.get(id));
            for branch in node.branches.iter().filter(is_drawn).chain(children) {
                *text += "\n  [";
                with_stack(|| self.subtree(branch, depth + 1, text))?;
                *text += " ]";
            }
        }
        Ok(())
    }

    fn node(&mut self, node: &Object) -> Result<String> {
        self.spend(node.class.len())?;
        if node.class == "Node" || GROWN.contains(&node.class.as_str()) {
            return Ok(String::new());
        }
        Ok(format!(" {}", self.object(node, 0)?))
    }

    /// `shader("name")`, and the type that it returns. A shader that we lack fails when it is used.
    fn shaders(&mut self) -> Result<String> {
        let mut text = String::from(
            "\nclass ShaderRef extends AlgorithmSwitchShader {\n  \
               ShaderRef(String name) { setGuiShader(savedShader(name)); }\n}\n\n\
             static ShaderRef shader(String name) { return new ShaderRef(name); }\n\n\
             static Shader savedShader(String name) {\n",
        );
        for (name, id) in &self.registry.shaders {
            let action = match self.value(&Saved::Node(id.clone()), 0) {
                Ok(shader) => format!("return {shader}"),
                Err(fault) => {
                    let reason = fault.diagnostics().first().map_or("", Diagnostic::message);
                    let message = quoted(&format!("cannot use the shader {name}: {reason}"));
                    format!("throw new UnsupportedOperationException({message})")
                }
            };
            self.spend(name.len())?;
            text += &format!("  if (name == {}) {action};\n", quoted(name));
        }
        Ok(text + "  throw new NoSuchElementException(\"the project has no shader \" + name);\n}\n")
    }

    fn spend(&mut self, bytes: usize) -> Result<()> {
        const PUNCTUATION: usize = 8;
        self.work += bytes + PUNCTUATION;
        self.job.limits.check(Limit::Source, self.work as u64)
    }

    fn value(&mut self, value: &Saved, depth: usize) -> Result<String> {
        if depth > DEEPEST_OBJECT {
            return Err(lacking("an object that contains itself"));
        }
        match value {
            Saved::Null => Ok("null".into()),
            Saved::Text(text) => Ok(quoted(text)),
            Saved::Item(name) => Ok(format!("image({})", quoted(name))),
            Saved::Object(object) => self.object(object, depth + 1),
            Saved::Node(id) => {
                let node = self.graph.nodes.get(id);
                let node = node.ok_or_else(|| lacking("a link to an object that was not saved"))?;
                match node.object.field("object") {
                    Some(shared) => self.value(shared, depth + 1),
                    None => self.object(&node.object, depth + 1),
                }
            }
            Saved::Unreadable => Err(lacking("a mesh or other object in Java's binary form")),
        }
    }

    fn object(&mut self, object: &Object, depth: usize) -> Result<String> {
        let class = object.class.as_str();
        self.spend(class.len() + object.text.len())?;
        let colour = colour(&object.text);
        let numbers = numbers(&object.text).filter(|numbers| !numbers.is_empty());
        match (class, &colour, numbers) {
            ("", Some(channels), _) => return Ok(channels.clone()),
            (_, _, Some(numbers)) => return Ok(format!("new double[] {{{}}}", listed(&numbers))),
            // It only shifts an image's coordinates a little, so the image is still worth having.
            ("Turbulence", ..) => {
                self.left_out.insert(class.to_owned());
                return self.value(object.field("input").unwrap_or(&Saved::Null), depth + 1);
            }
            _ => {}
        }
        let declaration = declaration(class)?;
        let mut setters = Vec::new();
        for (name, value) in &object.fields {
            match attribute(declaration, name) {
                Some(attribute) => setters.push(self.setter(attribute, value, depth)?),
                None if UNSEEN_FIELDS.contains(&name.as_str()) || is_off(value) => {}
                None => drop(self.left_out.insert(format!("{class}.{name}"))),
            }
        }
        let made = format!("new {class}({})", colour.unwrap_or_default());
        Ok(match setters.is_empty() {
            true => made,
            false => format!("{made}.({})", setters.join(", ")),
        })
    }

    fn setter(&mut self, attribute: &Attribute, value: &Saved, depth: usize) -> Result<String> {
        let name = attribute.name;
        let unreadable = || lacking(&format!("a {name} that cannot be read"));
        let argument = match (attribute.kind, value) {
            (Kind::Typed("boolean"), Saved::Text(text)) => (text == "true").to_string(),
            (Kind::Typed(ty @ ("int" | "float" | "double")), Saved::Text(text)) => {
                let number = numbers(text).and_then(|mut numbers| numbers.pop());
                format!("({ty}) {:?}", number.ok_or_else(unreadable)?)
            }
            _ => self.value(value, depth)?,
        };
        self.spend(name.len() + argument.len())?;
        let (initial, rest) = name.split_at(1);
        Ok(format!("set{}{rest}({argument})", initial.to_uppercase()))
    }
}

/// Whether a setting is switched off, so that leaving it out changes nothing.
fn is_off(value: &Saved) -> bool {
    match value {
        Saved::Null => true,
        Saved::Text(text) => matches!(text.as_str(), "false" | "0.0"),
        _ => false,
    }
}
