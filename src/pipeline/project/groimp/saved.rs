//! Reads the objects and the graph that a project has saved in `graph.xml`.

use roxmltree::Node;
use rustc_hash::FxHashMap;

use super::notation;

const NAMESPACE: &str = "http://grogra.de/xmlpersistence";
/// The maximum nesting of saved objects. Real shaders nest far less.
pub(super) const MAX_OBJECT_DEPTH: usize = 32;

/// The value of a field.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum SavedValue {
    Null,
    /// A number, a boolean, a string, or several separated by spaces.
    Text(String),
    Object(SavedObject),
    /// The object of the saved node with this id.
    Node(String),
    /// The registry's item of this name, such as an image.
    Item(String),
    /// An object in Java's binary serialisation, or one that nests too deeply.
    Unreadable,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct SavedObject {
    /// The class name without its package. Empty where the field implies the class.
    pub class: String,
    /// The numbers of a vector, a matrix or a colour.
    pub text: String,
    pub fields: Vec<(String, SavedValue)>,
}

impl SavedObject {
    pub fn field(&self, name: &str) -> Option<&SavedValue> {
        let found = self.fields.iter().find(|(field, _)| field == name);
        found.map(|(_, value)| value)
    }

    /// The object in a field.
    pub fn object_field(&self, name: &str) -> Option<&SavedObject> {
        match self.field(name)? {
            SavedValue::Object(object) => Some(object),
            _ => None,
        }
    }

    pub fn number(&self, name: &str) -> Option<f64> {
        match self.field(name)? {
            SavedValue::Text(text) => numbers(text)?.pop(),
            _ => None,
        }
    }
}

/// Parses space-separated numbers. `None` unless every word is a finite number.
pub(super) fn numbers(text: &str) -> Option<Vec<f64>> {
    let finite = |word: &str| word.parse().ok().filter(|number: &f64| number.is_finite());
    text.split_whitespace().map(finite).collect()
}

pub(super) fn without_package(class: &str) -> String {
    class.rsplit('.').next().unwrap_or(class).to_owned()
}

#[derive(Debug, Default)]
pub(super) struct SavedNode {
    pub object: SavedObject,
    /// The target ids of the node's branch edges. `successors` has those of its successor edges.
    pub branches: Vec<String>,
    pub successors: Vec<String>,
}

#[derive(Debug, Default)]
pub(super) struct SavedGraph {
    pub nodes: FxHashMap<String, SavedNode>,
    /// The id of the scene's root.
    pub root: Option<String>,
}

impl SavedGraph {
    pub fn read(graph: Node<'_, '_>) -> Self {
        let mut saved = SavedGraph::default();
        for element in graph.descendants().filter(|node| node.has_tag_name("node")) {
            let Some(id) = element.attribute("id") else {
                continue;
            };
            if element.attribute("root") == Some("MainGraph") {
                saved.root = Some(id.to_owned());
            }
            let node = SavedNode {
                object: SavedObject {
                    class: without_package(element.attribute("type").unwrap_or_default()),
                    text: String::new(),
                    fields: fields(element, 0),
                },
                branches: targets(element, "+"),
                successors: targets(element, "-"),
            };
            saved.nodes.insert(id.to_owned(), node);
        }
        saved
    }
}

fn targets(element: Node<'_, '_>, symbol: &str) -> Vec<String> {
    let linked = element.children().filter(|child| {
        let edges = child.attribute("edges").unwrap_or_default();
        edges.split(',').any(|edge| edge.trim() == symbol)
    });
    let ids = linked.filter_map(|child| child.attribute("id").or(child.attribute("ref")));
    ids.map(str::to_owned).collect()
}

fn fields(element: Node<'_, '_>, depth: usize) -> Vec<(String, SavedValue)> {
    let named = element.children().filter_map(|child| {
        let name = child.attribute((NAMESPACE, "name"))?;
        Some((name.to_owned(), value(child, depth)))
    });
    named.collect()
}

fn value(element: Node<'_, '_>, depth: usize) -> SavedValue {
    let text = element.attribute((NAMESPACE, "value")).unwrap_or_default();
    match element.tag_name().name() {
        "null" => SavedValue::Null,
        "data" | "array" => SavedValue::Text(text.to_owned()),
        "ref" => SavedValue::Node(text.to_owned()),
        "shared" => notation::shared(text),
        "object" if depth < MAX_OBJECT_DEPTH => {
            // An object's fields are elements, or attributes in GroIMP's own notation.
            let mut fields = fields(element, depth + 1);
            let plain = element.attributes().filter(|a| a.namespace().is_none());
            fields.extend(plain.map(|a| (a.name().to_owned(), notation::value(a.value()))));
            let class = element.attribute((NAMESPACE, "type"));
            SavedValue::Object(SavedObject {
                class: without_package(class.unwrap_or_default()),
                text: text.to_owned(),
                fields,
            })
        }
        _ => SavedValue::Unreadable,
    }
}
