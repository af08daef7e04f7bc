//! Reads a project's index, `project.gs`: its files, named objects and view.

use std::collections::BTreeMap;

use roxmltree::Node;

use crate::pipeline::project::sources::EXTENSIONS;

#[derive(Debug, Default)]
pub(super) struct Registry {
    /// The file of the saved graph.
    pub graph: Option<String>,
    pub sources: Vec<String>,
    /// The file of each named image.
    pub images: BTreeMap<String, String>,
    /// The id of the saved node of each named shader.
    pub shaders: BTreeMap<String, String>,
    /// The settings of the first 3D view, in GroIMP's notation.
    pub view: Option<String>,
}

impl Registry {
    pub fn read(project: Node<'_, '_>) -> Self {
        let objects = |path: &[&str]| {
            let start = project
                .children()
                .find(|node| node.has_tag_name("registry"));
            let mut path = ["project", "objects"].iter().chain(path);
            let folder = start.and_then(|start| path.try_fold(start, |at, name| child(at, name)));
            folder.into_iter().flat_map(|folder| folder.descendants())
        };
        let named = |item: Node<'_, '_>, value: Option<String>| {
            Some((item.attribute("name")?.to_owned(), value?))
        };
        let mut sources: Vec<String> = objects(&["files"]).filter_map(file).collect();
        let mut seen = std::collections::BTreeSet::new();
        sources.retain(|name| is_source(name) && seen.insert(name.clone()));
        let view = project.descendants().find(|option| {
            option.attribute("name") == Some("view")
                && option
                    .attribute("type")
                    .is_some_and(|ty| ty.ends_with("View3D"))
        });
        Registry {
            graph: project.attribute("graph").map(str::to_owned),
            sources,
            images: objects(&["images"])
                .filter_map(|item| named(item, file(item)))
                .collect(),
            shaders: objects(&["3d", "shaders"])
                .filter_map(|item| named(item, item.attribute("ref").map(str::to_owned)))
                .collect(),
            view: view.and_then(|view| view.attribute("value").map(str::to_owned)),
        }
    }
}

fn child<'a, 'i>(folder: Node<'a, 'i>, name: &str) -> Option<Node<'a, 'i>> {
    let mut children = folder.children();
    children.find(|child| child.attribute("name") == Some(name))
}

/// The project file that a registry item refers to. Older projects give it as the item's name.
fn file(item: Node<'_, '_>) -> Option<String> {
    let id = item.attribute("systemId").or(item.attribute("name"))?;
    id.strip_prefix("pfs:").map(str::to_owned)
}

fn is_source(name: &str) -> bool {
    let extension = name.rsplit_once('.');
    extension.is_some_and(|(_, extension)| EXTENSIONS.contains(&extension))
}
