//! Lists nodes as the rows of a table. The rows are nested and shared in the same way as the
//! scene's instances.

use glam::DAffine3;
use rustc_hash::FxHashMap;

use super::Expander;
use super::scope::ExpandedSubstructure;
use crate::nodes::Variable;
use crate::scene::{Cell, RowContent, RowItem, RowKind, Rows};
use crate::xl::value::{ClassId, NodeId, Value};

/// Which nodes are listed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum ListingMode {
    #[default]
    Nothing,
    /// For each copy in a stand, the first node that is a module or draws something.
    Placements,
    /// The nodes of a type or its subtypes.
    Type(ClassId),
    /// Like `Type`, for the light model. Each node owns the instances that it draws, and its row
    /// number is its owner id.
    Organs(ClassId),
    /// No rows; for the light model. Each graph node owns the instances that it draws, and its node
    /// id is its owner id.
    GraphNodes,
}

impl ListingMode {
    pub(super) fn is_for_light(self) -> bool {
        matches!(self, ListingMode::Organs(_) | ListingMode::GraphNodes)
    }
}

pub(super) struct RowCollector {
    listing: ListingMode,
    rows: Rows,
    kinds: FxHashMap<ClassId, u32>,
}

impl RowCollector {
    pub fn new(listing: ListingMode) -> Self {
        RowCollector {
            listing,
            rows: Rows::default(),
            kinds: FxHashMap::default(),
        }
    }

    /// Groups a substructure's rows into one item; `None` if it has no rows.
    pub fn group(&mut self, mut items: Vec<RowItem>) -> Option<Box<RowItem>> {
        if items.len() <= 1 {
            return items.pop().map(Box::new);
        }
        items.shrink_to_fit();
        let content = RowContent::Group(self.rows.groups.len() as u32);
        self.rows.groups.push(items);
        Some(Box::new(RowItem {
            transform: DAffine3::IDENTITY,
            location: None,
            content,
        }))
    }

    pub fn finish(mut self, root: Vec<RowItem>) -> Rows {
        if self.listing != ListingMode::Nothing {
            self.rows.groups.push(root);
        }
        self.rows
    }
}

impl Expander<'_, '_> {
    /// Adds a row for `node`, if its type is the one being listed.
    pub(super) fn list(&mut self, node: NodeId, origin: DAffine3) {
        if let ListingMode::Type(wanted) | ListingMode::Organs(wanted) =
            self.state.row_collector.listing
            && self
                .machine
                .program()
                .is_subtype(self.machine.graph().class(node), wanted)
        {
            let row = self.row(node, origin);
            self.state.scope.rows.push(row);
        }
    }

    /// Makes `node` the current substructure's representative, unless it has one already. The
    /// representative supplies the row for a copy in a stand.
    pub(super) fn offer_representative(&mut self, node: NodeId, origin: DAffine3) {
        if self.state.row_collector.listing == ListingMode::Placements
            && self.state.scope.representative.is_none()
        {
            self.state.scope.representative = Some(Box::new(self.row(node, origin)));
        }
    }

    /// Like [`Self::offer_representative`], with the representative of a nested substructure that
    /// starts at the turtle.
    pub(super) fn adopt_representative(&mut self, expanded: &ExpandedSubstructure) {
        if let (None, Some(representative)) =
            (&self.state.scope.representative, &expanded.representative)
        {
            self.state.scope.representative = Some(Box::new(
                representative.transformed(self.state.turtle.frame),
            ));
        }
    }

    /// Lists one copy in a stand. The copy starts at the turtle, with the node `first`.
    pub(super) fn list_copy(&mut self, expanded: &ExpandedSubstructure, first: NodeId) {
        if self.state.row_collector.listing == ListingMode::Placements {
            let frame = self.state.turtle.frame;
            let row = match &expanded.representative {
                Some(representative) => representative.transformed(frame),
                None => self.row(first, frame),
            };
            self.state.scope.rows.push(row);
        }
    }

    /// Gives the current copy's `n1`, `n2` and `n3` to the scope's rows from index `first` on,
    /// unless they have their own.
    pub(super) fn set_row_locations(&mut self, first: usize) {
        let variables = &self.state.turtle.variables;
        let location = [Variable::N1, Variable::N2, Variable::N3]
            .map(|variable| variables[variable as usize] as f32);
        for row in &mut self.state.scope.rows[first..] {
            row.location.get_or_insert(location);
        }
    }

    fn row(&mut self, node: NodeId, transform: DAffine3) -> RowItem {
        let graph = self.machine.graph();
        let class = self.machine.program().class(graph.class(node));
        let RowCollector { rows, kinds, .. } = &mut self.state.row_collector;
        let kind = *kinds.entry(graph.class(node)).or_insert_with(|| {
            let parameters = class
                .parameters
                .iter()
                .map(|&field| class.field_names[field].clone());
            rows.kinds.push(RowKind {
                name: class.name.clone(),
                parameters: parameters.collect(),
            });
            rows.kinds.len() as u32 - 1
        });
        let parameters = class
            .parameters
            .iter()
            .map(|&field| cell(&graph.fields(node)[field]))
            .collect();
        RowItem {
            transform,
            location: None,
            content: RowContent::Node { kind, parameters },
        }
    }
}

fn cell(value: &Value) -> Cell {
    match value {
        Value::Bool(flag) => Cell::Plain(flag.to_string()),
        Value::Int(number) => Cell::Plain(number.to_string()),
        Value::Long(number) => Cell::Plain(number.to_string()),
        Value::Float(number) => Cell::Plain(number.to_string()),
        Value::Double(number) => Cell::Plain(number.to_string()),
        Value::Text(text) => Cell::Text(text.to_string()),
        Value::Null | Value::Node(_) => Cell::Empty,
        Value::Array(_) | Value::Object(_) => value.numbers().map_or(Cell::Empty, |numbers| {
            let texts: Vec<String> = numbers
                .iter()
                .map(|&number| (number as f32).to_string())
                .collect();
            Cell::Plain(texts.join(" "))
        }),
    }
}
