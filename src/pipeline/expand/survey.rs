//! Follows the turtle to single nodes of a graph that is still growing.

use std::rc::Rc;

use glam::DAffine3;
use rustc_hash::FxHashMap;

use super::state::{Purpose, State};
use super::turtle::Turtle;
use super::{Expander, Listing, Options, here};
use crate::base::error::Result;
use crate::base::limits::Limit;
use crate::nodes::{NodeRole, Placement, TreeRow, Variable};
use crate::xl::graph::{Graph, flag};
use crate::xl::grow::{At, Here, Machine, Register, Site};
use crate::xl::value::{NodeId, Value};

/// Keeps the turtle at each node on the paths followed so far, until the graph changes.
pub(crate) struct Survey {
    state: State,
    revision: u64,
    /// Each node's origin, and the turtle after it.
    passed: FxHashMap<NodeId, (DAffine3, Turtle)>,
    /// The origins that were asked for. Shading models ask for each of them thousands of times.
    origins: FxHashMap<NodeId, DAffine3>,
    /// For each node, how many with its tag are drawn before it. Empty until one is random.
    ranks: FxHashMap<NodeId, u64>,
}

impl Survey {
    pub fn new(machine: &Machine<'_>) -> Self {
        let options = Options {
            factorize: false,
            listing: Listing::Nothing,
        };
        Survey {
            state: State::new(machine, options, Purpose::Path),
            revision: machine.layout_revision(),
            passed: FxHashMap::default(),
            origins: FxHashMap::default(),
            ranks: FxHashMap::default(),
        }
    }

    /// The turtle's frame at a node.
    pub fn frame(&mut self, machine: &mut Machine<'_>, node: NodeId, at: At) -> Result<DAffine3> {
        if at == At::Start
            && self.revision == machine.layout_revision()
            && let Some(&origin) = self.origins.get(&node)
        {
            return Ok(origin);
        }
        let origin = self.go_through(machine, Some(node))?;
        if machine.graph().is_live(node) {
            self.origins.insert(node, origin);
        }
        Ok(match at {
            At::Start => origin,
            At::End => self.state.turtle.frame,
        })
    }

    /// Where a component would put its copies. One that is not in the graph stands on the graph's
    /// first terrain, if there is one.
    pub fn sites(&mut self, machine: &mut Machine<'_>, component: NodeId) -> Result<Vec<Site>> {
        let before = machine
            .graph()
            .parent(component)
            .or_else(|| self.first_terrain(machine.graph()));
        self.go_through(machine, before)?;
        self.state.purpose = Purpose::Sites(Vec::new());
        let outcome = self.pass(machine, component);
        match std::mem::replace(&mut self.state.purpose, Purpose::Path) {
            Purpose::Sites(sites) => outcome.map(|_| sites),
            Purpose::Scene | Purpose::Path => outcome.map(|_| Vec::new()),
        }
    }

    fn first_terrain(&self, graph: &Graph) -> Option<NodeId> {
        let is_terrain = |node| self.state.kind(graph.class(node)).role() == NodeRole::Terrain;
        (0..graph.id_bound() as u32)
            .map(NodeId)
            .find(|&node| graph.has(node, flag::LIVE | flag::PENDING) && is_terrain(node))
    }

    /// Takes the turtle from the root to just after `last`, and returns that node's origin.
    fn go_through(&mut self, machine: &mut Machine<'_>, last: Option<NodeId>) -> Result<DAffine3> {
        if self.revision != machine.layout_revision() {
            self.revision = machine.layout_revision();
            self.passed = FxHashMap::default();
            self.origins = FxHashMap::default();
            self.ranks = FxHashMap::default();
        }
        let mut path = Vec::new();
        let mut next = last;
        while let Some(node) = next.filter(|node| !self.passed.contains_key(node)) {
            if path.len() > machine.graph().id_bound() {
                return Err(Expander {
                    machine,
                    state: &mut self.state,
                }
                .circle(node));
            }
            path.push(node);
            next = machine.graph().parent(node);
        }
        let mut origin;
        (origin, self.state.turtle) = next
            .map(|node| self.passed[&node].clone())
            .unwrap_or_default();
        for (count, &node) in path.iter().rev().enumerate() {
            if count % 4096 == 4095 {
                machine.job().checkpoint()?;
            }
            origin = self.pass(machine, node)?;
            if machine.graph().is_live(node) {
                self.passed
                    .insert(node, (origin, self.state.turtle.clone()));
            }
        }
        Ok(origin)
    }

    /// Takes the turtle through one node, and returns the node's origin.
    fn pass(&mut self, machine: &mut Machine<'_>, node: NodeId) -> Result<DAffine3> {
        let mut expander = Expander {
            machine,
            state: &mut self.state,
        };
        if self.ranks.is_empty() {
            let before = expander.state.turtle.clone();
            let origin = expander.pass(node, 0)?;
            if !expander.state.places.is_asked() {
                return Ok(origin);
            }
            // Its random numbers must be those that it is drawn with.
            self.ranks = expander.ranks();
            expander.state.turtle = before;
            if let Purpose::Sites(sites) = &mut expander.state.purpose {
                sites.clear();
            }
        }
        expander.pass(node, self.ranks.get(&node).copied().unwrap_or(0))
    }
}

impl Expander<'_, '_> {
    fn pass(&mut self, node: NodeId, rank: u64) -> Result<DAffine3> {
        let graph = self.machine.graph();
        let (span, kind) = (graph.span(node), self.state.kind(graph.class(node)));
        let tag = self.tag(node);
        self.state.places.restart(tag, rank);
        self.enter(node, kind).map_err(|error| error.at(span))?;
        let origin = self.state.turtle.frame;
        self.act(node, kind).map_err(|error| error.at(span))?;
        Ok(origin)
    }

    pub(super) fn note_site(&mut self, placement: Placement<'_>) -> Result<()> {
        let state = &mut *self.state;
        let mut turtle = state.turtle.clone();
        for &(variable, value) in placement.variables {
            turtle.set(variable, value);
        }
        let value = |variable: Variable| turtle.variables[variable as usize];
        let frame = turtle.frame * placement.transform;
        let members = here::VARIABLES
            .iter()
            .filter(|(member, _)| !matches!(member, Here::X | Here::Y));
        let mut variables: Vec<_> = members
            .map(|&(member, variable)| (member, here::typed(variable, value(variable))))
            .collect();
        variables.push((
            Here::Random,
            Value::Double(state.places.key().child(placement.index).unit()),
        ));
        let row = TreeRow::find(value).map(|tree| {
            let list: Rc<dyn Register> = tree.list(&mut state.cache).clone();
            (list, tree.row)
        });
        let across = frame.matrix3.x_axis;
        if let Purpose::Sites(sites) = &mut state.purpose {
            sites.push(Site {
                origin: frame.translation,
                scale: across.length(),
                rotation: across.y.atan2(across.x).to_degrees(),
                variables,
                row,
            });
            // A site is kept in the model's own, much larger, form.
            const ELEMENTS_PER_SITE: u64 = 32;
            self.machine
                .job()
                .limits
                .check(Limit::Array, sites.len() as u64 * ELEMENTS_PER_SITE)?;
        }
        self.keep_time()
    }
}
