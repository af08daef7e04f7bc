//! Translates a project's saved shaders, objects and view to XL. An unsupported type is an error.
//! An unsupported setting of a supported type is omitted with a warning.

use std::collections::BTreeSet;

use super::registry::Registry;
use super::saved::{MAX_OBJECT_DEPTH, SavedGraph, SavedObject, SavedValue, numbers};
use super::view;
use crate::base::error::{Diagnostic, Error, Result};
use crate::base::job::{Job, with_stack};
use crate::base::limits::Limit;
use crate::nodes::BUILT_INS;
use crate::xl::declare::{Attribute, AttributeKind, Declaration};

/// Fields that matter only to GroIMP's own bookkeeping and GUI.
const IGNORED_FIELDS: [&str; 8] = [
    "extentIndex",
    "extentTail",
    "name",
    "layer",
    "numberofrays",
    "visibleSides",
    "transforming",
    "attenuationDistance",
];

/// Root classes of graphs that the model's code regenerates, or that are not drawn.
const GENERATED_ROOTS: [&str; 4] = ["RGGRoot", "ComponentRoot", "SRoot", "TypeRoot"];

/// The colours that are saved by number, after the sixteen of the EGA palette. Cornell boxes among
/// the public projects show that red is 26, green 21 and white 28; the rest are in alphabetical
/// order.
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
        output_bytes: 0,
        omitted: BTreeSet::new(),
    };
    let mut text = translator.scene()?;
    text += &translator.shaders()?;
    text += &images(registry);
    if !translator.omitted.is_empty() {
        let names = Vec::from_iter(translator.omitted).join(", ");
        let message = format!("these saved settings are not supported, and are left out: {names}");
        job.warn(Diagnostic::new(message).hint("the project may look different than in GroIMP"));
    }
    Ok(text)
}

/// `text` as an XL string literal.
fn quoted(text: &str) -> String {
    let escaped = text.chars().map(|c| match c {
        '"' | '\\' => format!("\\{c}"),
        _ if c.is_control() => format!("\\u{:04x}", u32::from(c)),
        _ => c.to_string(),
    });
    format!("\"{}\"", String::from_iter(escaped))
}

fn comma_separated(numbers: &[f64]) -> String {
    Vec::from_iter(numbers.iter().map(|number| format!("{number:?}"))).join(", ")
}

fn unsupported(what: &str) -> Error {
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
    found.ok_or_else(|| unsupported(&format!("a saved {class}")))
}

fn attribute(declaration: &'static Declaration, name: &str) -> Option<&'static Attribute> {
    let lineage = std::iter::successors(Some(declaration), |declaration| declaration.base);
    let mut attributes = lineage.flat_map(|declaration| declaration.attributes);
    attributes.find(|attribute| attribute.name == name)
}

/// The constructor arguments for a colour that is saved as `false r g b` or `true number`.
fn colour(text: &str) -> Option<String> {
    let (is_named, rest) = text.trim().split_once(' ')?;
    if is_named == "false" {
        return numbers(rest).map(|channels| comma_separated(&channels));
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
    /// The approximate number of bytes generated so far. It is checked against a limit, since
    /// shared objects can expand to any size.
    output_bytes: usize,
    omitted: BTreeSet<String>,
}

impl Translator<'_> {
    /// XL for the objects placed in GroIMP's GUI. An instantiation rule draws them, so that the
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
            let is_generated = class.is_some_and(|class| GENERATED_ROOTS.contains(&class));
            !is_generated || self.registry.sources.is_empty()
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

    fn node(&mut self, node: &SavedObject) -> Result<String> {
        self.count_output(node.class.len())?;
        if node.class == "Node" || GENERATED_ROOTS.contains(&node.class.as_str()) {
            return Ok(String::new());
        }
        Ok(format!(" {}", self.object(node, 0)?))
    }

    /// XL for `shader("name")` and its return type. An unsupported shader fails only when it is
    /// used.
    fn shaders(&mut self) -> Result<String> {
        let mut text = String::from(
            "\nclass ShaderRef extends AlgorithmSwitchShader {\n  \
               ShaderRef(String name) { setGuiShader(savedShader(name)); }\n}\n\n\
             static ShaderRef shader(String name) { return new ShaderRef(name); }\n\n\
             static Shader savedShader(String name) {\n",
        );
        for (name, id) in &self.registry.shaders {
            let action = match self.value(&SavedValue::Node(id.clone()), 0) {
                Ok(shader) => format!("return {shader}"),
                Err(error) => {
                    let reason = error.diagnostics().first().map_or("", Diagnostic::message);
                    let message = quoted(&format!("cannot use the shader {name}: {reason}"));
                    format!("throw new UnsupportedOperationException({message})")
                }
            };
            self.count_output(name.len())?;
            text += &format!("  if (name == {}) {action};\n", quoted(name));
        }
        Ok(text + "  throw new NoSuchElementException(\"the project has no shader \" + name);\n}\n")
    }

    fn count_output(&mut self, bytes: usize) -> Result<()> {
        const PUNCTUATION: usize = 8;
        self.output_bytes += bytes + PUNCTUATION;
        self.job
            .limits
            .check(Limit::Source, self.output_bytes as u64)
    }

    fn value(&mut self, value: &SavedValue, depth: usize) -> Result<String> {
        if depth > MAX_OBJECT_DEPTH {
            return Err(unsupported("an object that contains itself"));
        }
        match value {
            SavedValue::Null => Ok("null".into()),
            SavedValue::Text(text) => Ok(quoted(text)),
            SavedValue::Item(name) => Ok(format!("image({})", quoted(name))),
            SavedValue::Object(object) => self.object(object, depth + 1),
            SavedValue::Node(id) => {
                let node = self.graph.nodes.get(id);
                let node =
                    node.ok_or_else(|| unsupported("a link to an object that was not saved"))?;
                match node.object.field("object") {
                    Some(shared) => self.value(shared, depth + 1),
                    None => self.object(&node.object, depth + 1),
                }
            }
            SavedValue::Unreadable => {
                Err(unsupported("a mesh or other object in Java's binary form"))
            }
        }
    }

    fn object(&mut self, object: &SavedObject, depth: usize) -> Result<String> {
        let class = object.class.as_str();
        self.count_output(class.len() + object.text.len())?;
        let colour = colour(&object.text);
        let numbers = numbers(&object.text).filter(|numbers| !numbers.is_empty());
        match (class, &colour, numbers) {
            ("", Some(channels), _) => return Ok(channels.clone()),
            (_, _, Some(numbers)) => {
                return Ok(format!("new double[] {{{}}}", comma_separated(&numbers)));
            }
            // Turbulence only perturbs an image's coordinates a little, so keep its input.
            ("Turbulence", ..) => {
                self.omitted.insert(class.to_owned());
                return self.value(
                    object.field("input").unwrap_or(&SavedValue::Null),
                    depth + 1,
                );
            }
            _ => {}
        }
        let declaration = declaration(class)?;
        let mut setters = Vec::new();
        for (name, value) in &object.fields {
            match attribute(declaration, name) {
                Some(attribute) => setters.push(self.setter(attribute, value, depth)?),
                None if IGNORED_FIELDS.contains(&name.as_str()) || is_off(value) => {}
                None => drop(self.omitted.insert(format!("{class}.{name}"))),
            }
        }
        let made = format!("new {class}({})", colour.unwrap_or_default());
        Ok(match setters.is_empty() {
            true => made,
            false => format!("{made}.({})", setters.join(", ")),
        })
    }

    fn setter(
        &mut self,
        attribute: &Attribute,
        value: &SavedValue,
        depth: usize,
    ) -> Result<String> {
        let name = attribute.name;
        let unreadable = || unsupported(&format!("a {name} that cannot be read"));
        let argument = match (attribute.kind, value) {
            (AttributeKind::Typed("boolean"), SavedValue::Text(text)) => {
                (text == "true").to_string()
            }
            (AttributeKind::Typed(ty @ ("int" | "float" | "double")), SavedValue::Text(text)) => {
                let number = numbers(text).and_then(|mut numbers| numbers.pop());
                format!("({ty}) {:?}", number.ok_or_else(unreadable)?)
            }
            _ => self.value(value, depth)?,
        };
        self.count_output(name.len() + argument.len())?;
        let (initial, rest) = name.split_at(1);
        Ok(format!("set{}{rest}({argument})", initial.to_uppercase()))
    }
}

/// Whether a setting is switched off, so that leaving it out changes nothing.
fn is_off(value: &SavedValue) -> bool {
    match value {
        SavedValue::Null => true,
        SavedValue::Text(text) => matches!(text.as_str(), "false" | "0.0"),
        _ => false,
    }
}
