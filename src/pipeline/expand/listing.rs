//! Lists nodes as the rows of a table, nested and shared as the scene is.

use glam::DAffine3;
use rustc_hash::FxHashMap;

use super::Expander;
use super::scope::Outcome;
use crate::nodes::Variable;
use crate::scene::{Cell, RowContent, RowItem, RowKind, Rows};
use crate::xl::value::{ClassId, NodeId, Value};

/// Which nodes are listed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Listing {
    #[default]
    Nothing,
    /// For each copy in a stand, its first node that is a module or draws something.
    Placements,
    /// Those of a type or a subtype.
    Type(ClassId),
    /// The same, for the light model. Each owns what it draws, under the number of its row.
    Organs(ClassId),
    /// No rows. For the light model, each node of the graph owns what it draws, under its own id.
    GraphNodes,
}

impl Listing {
    pub(super) fn is_for_light(self) -> bool {
        matches!(self, Listing::Organs(_) | Listing::GraphNodes)
    }
}

pub(super) struct Lister {
    listing: Listing,
    rows: Rows,
    kinds: FxHashMap<ClassId, u32>,
}

impl Lister {
    pub fn new(listing: Listing) -> Self {
        Lister {
            listing,
            rows: Rows::default(),
            kinds: FxHashMap::default(),
        }
    }

    /// One item that stands for all of a part's rows, if it has any.
    pub fn package(&mut self, mut items: Vec<RowItem>) -> Option<Box<RowItem>> {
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
        if self.listing != Listing::Nothing {
            self.rows.groups.push(root);
        }
        self.rows
    }
}

impl Expander<'_, '_> {
    /// Lists a node, if its type was asked for.
    pub(super) fn list(&mut self, node: NodeId, origin: DAffine3) {
        if let Listing::Type(wanted) | Listing::Organs(wanted) = self.state.lister.listing
            && self
                .machine
                .program()
                .is_subtype(self.machine.graph().class(node), wanted)
        {
            let row = self.row(node, origin);
            self.state.scope.rows.push(row);
        }
    }

    /// Lets a node stand for the open part, unless an earlier one does.
    pub(super) fn offer_lead(&mut self, node: NodeId, origin: DAffine3) {
        if self.state.lister.listing == Listing::Placements && self.state.scope.lead.is_none() {
            self.state.scope.lead = Some(Box::new(self.row(node, origin)));
        }
    }

    /// Likewise for the node that stands for a part which starts at the turtle.
    pub(super) fn adopt_lead(&mut self, outcome: &Outcome) {
        if let (None, Some(lead)) = (&self.state.scope.lead, &outcome.lead) {
            self.state.scope.lead = Some(Box::new(lead.moved(self.state.turtle.frame)));
        }
    }

    /// Lists a copy in a stand, which starts at the turtle with the node `first`.
    pub(super) fn list_copy(&mut self, outcome: &Outcome, first: NodeId) {
        if self.state.lister.listing == Listing::Placements {
            let frame = self.state.turtle.frame;
            let row = match &outcome.lead {
                Some(lead) => lead.moved(frame),
                None => self.row(first, frame),
            };
            self.state.scope.rows.push(row);
        }
    }

    /// Gives the present copy's `n1`, `n2` and `n3` to the open part's rows from `first` on.
    pub(super) fn locate_rows(&mut self, first: usize) {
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
        let Lister { rows, kinds, .. } = &mut self.state.lister;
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
        Value::Bool(truth) => Cell::Plain(truth.to_string()),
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
