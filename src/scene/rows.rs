//! A table of a scene's nodes, stored in shared form and iterated without being flattened in
//! memory.

use glam::DAffine3;

/// The listed nodes, nested as the scene is.
#[derive(Debug, Default)]
pub(crate) struct Rows {
    pub kinds: Vec<RowKind>,
    /// Each group follows the groups that it holds; the last is the root. Empty if no rows were
    /// asked for.
    pub groups: Vec<RowGroup>,
}

/// A node type, with the names of its parameters.
#[derive(Debug)]
pub(crate) struct RowKind {
    pub name: String,
    pub parameters: Vec<String>,
}

pub(crate) type RowGroup = Vec<RowItem>;

#[derive(Clone, Debug)]
pub(crate) struct RowItem {
    pub transform: DAffine3,
    /// The formula variables `n1`, `n2` and `n3`, if an `Arrange` sets them for this item and
    /// everything inside it.
    pub location: Option<[f32; 3]>,
    pub content: RowContent,
}

#[derive(Clone, Debug)]
pub(crate) enum RowContent {
    Node {
        kind: u32,
        parameters: std::sync::Arc<[Cell]>,
    },
    Group(u32),
}

/// A parameter's value.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Cell {
    Empty,
    /// A number, a boolean or a list of them, already formatted.
    Plain(String),
    /// Text from the scene, which may hold anything.
    Text(String),
}

/// One node, in world space.
pub(crate) struct Row<'a> {
    pub kind: u32,
    pub transform: DAffine3,
    pub location: Option<[f32; 3]>,
    pub parameters: &'a [Cell],
}

impl RowItem {
    /// This item with `frame` applied on top of its transform.
    pub fn transformed(&self, frame: DAffine3) -> RowItem {
        RowItem {
            transform: frame * self.transform,
            ..self.clone()
        }
    }
}

impl Rows {
    /// Every row, depth first. Memory use depends only on the depth of nesting.
    pub fn iter(&self) -> impl Iterator<Item = Row<'_>> {
        let root = self
            .groups
            .last()
            .map(|group| (group.iter(), DAffine3::IDENTITY, None));
        let mut stack: Vec<_> = root.into_iter().collect();
        std::iter::from_fn(move || {
            loop {
                let (items, frame, outer_location) = stack.last_mut()?;
                let Some(item) = items.next() else {
                    stack.pop();
                    continue;
                };
                let (transform, location) =
                    (*frame * item.transform, item.location.or(*outer_location));
                match &item.content {
                    RowContent::Node { kind, parameters } => {
                        return Some(Row {
                            kind: *kind,
                            transform,
                            location,
                            parameters,
                        });
                    }
                    RowContent::Group(inner) => {
                        stack.push((self.groups[*inner as usize].iter(), transform, location))
                    }
                }
            }
        })
    }
}
