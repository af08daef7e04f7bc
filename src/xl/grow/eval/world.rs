//! What a running model may ask of the stages after it.

use std::rc::Rc;

use glam::{DAffine3, DVec3};

use crate::base::error::{Diagnostic, Error, Result, Span};
use crate::base::random::Key;
use crate::xl::compile::Here;
use crate::xl::grow::Machine;
use crate::xl::value::{NodeId, Value};

/// The place in the scene of a node whose instantiation rule is running. It is asked only for what
/// the rule reads.
pub(crate) trait Surroundings {
    /// The source of the rule's random numbers. `span` is the first call that draws one.
    fn key(&mut self, span: Span) -> Key;
    fn here(&mut self, what: Here<'_>) -> Result<Value>;
}

/// Before or after a node has moved the turtle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum At {
    Start,
    End,
}

/// A tree list, as `here` and a site read it.
pub(crate) trait Register {
    /// Null unless `what` names a column.
    fn cell(&self, row: usize, what: Here<'_>) -> Result<Value>;
    /// The doubts that have arisen since the last call.
    fn doubts(&self) -> Vec<Diagnostic>;
}

/// What a copy that no tree list placed has in a column.
pub(crate) fn unlisted(what: Here<'_>) -> Result<Value> {
    let (Here::Number(column) | Here::Text(column)) = what else {
        return Ok(Value::Null);
    };
    let message = format!("there is no column \"{column}\", since no tree list placed this copy");
    Err(Error::new(message).hint("place it with Arrange(points = \"trees.csv\")"))
}

/// One place at which an `Arrange` would put a copy.
pub(crate) struct Site {
    /// In the scene, on the ground: XL's `x`, `y` and `z`.
    pub origin: DVec3,
    pub scale: f64,
    /// About the vertical, in degrees.
    pub rotation: f64,
    /// What `here` would give, save for `x`, `y` and the columns.
    pub variables: Vec<(Here<'static>, Value)>,
    /// The tree list that placed it, and its row there.
    pub row: Option<(Rc<dyn Register>, usize)>,
}

/// How the light model shoots its rays.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shooting {
    pub rays: u64,
    /// How often a ray may scatter.
    pub depth: u32,
    /// The share of its power under which a ray may be ended early.
    pub least_share: f32,
    pub key: Key,
    /// The call that asked.
    pub span: Span,
}

/// The light that something gets, in red, green and blue.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Exposed {
    /// In watts.
    pub absorbed: DVec3,
    /// The watts that fall on it, absorbed or not.
    pub received: DVec3,
    /// For a sensor, in watts for each square metre.
    pub sensed: DVec3,
    pub hits: u64,
}

impl std::ops::AddAssign for Exposed {
    fn add_assign(&mut self, more: Exposed) {
        self.absorbed += more.absorbed;
        self.received += more.received;
        self.sensed += more.sensed;
        self.hits += more.hits;
    }
}

/// What one run of the light model found. The totals are watts in red, green and blue.
#[derive(Debug, Default)]
pub(crate) struct Illumination {
    pub emitted: DVec3,
    pub absorbed: DVec3,
    pub escaped: DVec3,
    /// Those that got any light, in no order.
    pub nodes: Vec<(NodeId, Exposed)>,
}

/// Answers a model's questions about the scene that its graph stands for.
pub(crate) trait Senses {
    /// The turtle's frame in the scene at a node.
    fn frame(&self, machine: &mut Machine<'_>, node: NodeId, at: At) -> Result<DAffine3>;
    /// `arrange` need not be in the graph.
    fn sites(&self, machine: &mut Machine<'_>, arrange: NodeId) -> Result<Vec<Site>>;
    /// Shoots rays from the lights through the present graph.
    fn light(&self, machine: &mut Machine<'_>, shooting: Shooting) -> Result<Illumination>;
}
