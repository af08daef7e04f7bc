//! The traits through which a running model calls back into later stages, for turtle frames,
//! `here`, sites and the light model.

use std::rc::Rc;

use glam::{DAffine3, DVec3};

use crate::base::error::{Diagnostic, Error, Result, Span};
use crate::base::random::Key;
use crate::xl::compile::Here;
use crate::xl::grow::Machine;
use crate::xl::value::{NodeId, Value};

/// The scene context of a node whose instantiation rule is running. It is queried lazily, only for
/// the values that the rule reads.
pub(crate) trait InstantiationContext {
    /// The key of the rule's random stream. `span` is the first call that draws a number.
    fn key(&mut self, span: Span) -> Key;
    fn here(&mut self, query: Here<'_>) -> Result<Value>;
}

/// Before or after a node has moved the turtle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum At {
    Start,
    End,
}

/// Read access to the cells of a tree list, for `here` and for sites.
pub(crate) trait TreeListCells {
    /// The cell of `row` in the column that `query` names. Null if `query` names no column.
    fn cell(&self, row: usize, query: Here<'_>) -> Result<Value>;
    /// Takes the warnings that have arisen since the last call.
    fn take_warnings(&self) -> Vec<Diagnostic>;
}

/// The result of reading a column for a copy that no tree list placed: an error, unless the read
/// has a fallback. Null if `query` names no column.
pub(crate) fn missing_column(query: Here<'_>) -> Result<Value> {
    let (Here::Number(column) | Here::Text(column)) = query else {
        return Ok(Value::Null);
    };
    let message = format!("there is no column \"{column}\", since no tree list placed this copy");
    Err(Error::new(message).hint("place it with Arrange(points = \"trees.csv\")"))
}

/// One position at which an `Arrange` would put a copy.
pub(crate) struct ArrangeSite {
    /// In world space, on the ground: XL's `x`, `y` and `z`.
    pub origin: DVec3,
    pub scale: f64,
    /// About the vertical, in degrees.
    pub rotation: f64,
    /// The values of `here`'s variables, except `x`, `y` and the columns.
    pub variables: Vec<(Here<'static>, Value)>,
    /// The tree list that the site comes from, and its row in that list.
    pub row: Option<(Rc<dyn TreeListCells>, usize)>,
}

/// The parameters of one run of the light model.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LightModelSettings {
    pub rays: u64,
    /// The maximum number of scattering events on a path.
    pub max_depth: u32,
    /// A ray may be terminated early once it has less than this fraction of its initial power.
    pub min_power_fraction: f32,
    pub key: Key,
    /// The call that started the run.
    pub span: Span,
}

/// The light that reaches one node, in red, green and blue.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct NodeLight {
    /// In watts.
    pub absorbed: DVec3,
    /// The incident power in watts, absorbed or not.
    pub received: DVec3,
    /// For a sensor, the irradiance in watts per square metre.
    pub sensed: DVec3,
    pub hits: u64,
}

impl std::ops::AddAssign for NodeLight {
    fn add_assign(&mut self, other: NodeLight) {
        self.absorbed += other.absorbed;
        self.received += other.received;
        self.sensed += other.sensed;
        self.hits += other.hits;
    }
}

/// The result of one run of the light model. The totals are in watts, in red, green and blue.
#[derive(Debug, Default)]
pub(crate) struct LightModelResult {
    pub emitted: DVec3,
    pub absorbed: DVec3,
    pub escaped: DVec3,
    /// The nodes that received any light, in no particular order.
    pub nodes: Vec<(NodeId, NodeLight)>,
}

/// The scene queries that a running model can make. They need the geometry that its graph expands
/// to, so a later stage implements them.
pub(crate) trait Senses {
    /// The turtle's world-space frame at a node.
    fn frame(&self, machine: &mut Machine<'_>, node: NodeId, at: At) -> Result<DAffine3>;
    /// The sites of an `Arrange` node, which need not be in the graph.
    fn sites(&self, machine: &mut Machine<'_>, arrange: NodeId) -> Result<Vec<ArrangeSite>>;
    /// Runs the light model: traces rays from the lights through the current graph's scene.
    fn light(
        &self,
        machine: &mut Machine<'_>,
        settings: LightModelSettings,
    ) -> Result<LightModelResult>;
}
