//! Finds the turtle's frame at single nodes of a graph that is still growing.

use std::rc::Rc;

use glam::DAffine3;
use rustc_hash::FxHashMap;

use super::state::{ExpanderState, WalkMode};
use super::turtle::Turtle;
use super::{Expander, ListingMode, Options, here};
use crate::base::error::Result;
use crate::base::limits::Limit;
use crate::nodes::{NodeRole, Placement, TreeRow, Variable};
use crate::xl::graph::{Graph, flag};
use crate::xl::grow::{ArrangeSite, At, Here, Machine, TreeListCells};
use crate::xl::value::{NodeId, Value};

/// Caches the turtle at each node on the paths walked so far, until the graph changes.
pub(crate) struct TurtleLocator {
    state: ExpanderState,
    revision: u64,
    /// Each node's origin, and the turtle after it.
    visited: FxHashMap<NodeId, (DAffine3, Turtle)>,
    /// The origins that have been queried. Shading models query each thousands of times.
    origins: FxHashMap<NodeId, DAffine3>,
    /// Each node's rank among those with its tag. Empty until some node requests a random key.
    ranks: FxHashMap<NodeId, u64>,
}

impl TurtleLocator {
    pub fn new(machine: &Machine<'_>) -> Self {
        let options = Options {
            factorize: false,
            listing: ListingMode::Nothing,
        };
        TurtleLocator {
            state: ExpanderState::new(machine, options, WalkMode::TurtleOnly),
            revision: machine.layout_revision(),
            visited: FxHashMap::default(),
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
        let origin = self.walk_to(machine, Some(node))?;
        if machine.graph().is_live(node) {
            self.origins.insert(node, origin);
        }
        Ok(match at {
            At::Start => origin,
            At::End => self.state.turtle.frame,
        })
    }

    /// The sites at which a component would place its copies. A component that is not in the graph
    /// stands on the graph's first terrain, if there is one.
    pub fn sites(
        &mut self,
        machine: &mut Machine<'_>,
        component: NodeId,
    ) -> Result<Vec<ArrangeSite>> {
        let before = machine
            .graph()
            .parent(component)
            .or_else(|| self.first_terrain(machine.graph()));
        self.walk_to(machine, before)?;
        self.state.mode = WalkMode::Sites(Vec::new());
        let result = self.step_through(machine, component);
        match std::mem::replace(&mut self.state.mode, WalkMode::TurtleOnly) {
            WalkMode::Sites(sites) => result.map(|_| sites),
            WalkMode::Scene | WalkMode::TurtleOnly => result.map(|_| Vec::new()),
        }
    }

    fn first_terrain(&self, graph: &Graph) -> Option<NodeId> {
        let is_terrain = |node| self.state.traits(graph.class(node)).role() == NodeRole::Terrain;
        (0..graph.id_bound() as u32)
            .map(NodeId)
            .find(|&node| graph.has_any_flag(node, flag::LIVE | flag::PENDING) && is_terrain(node))
    }

    /// Takes the turtle from the root to just after `last`, and returns that node's origin.
    fn walk_to(&mut self, machine: &mut Machine<'_>, last: Option<NodeId>) -> Result<DAffine3> {
        if self.revision != machine.layout_revision() {
            self.revision = machine.layout_revision();
            self.visited = FxHashMap::default();
            self.origins = FxHashMap::default();
            self.ranks = FxHashMap::default();
        }
        let mut path = Vec::new();
        let mut next = last;
        while let Some(node) = next.filter(|node| !self.visited.contains_key(node)) {
            if path.len() > machine.graph().id_bound() {
                return Err(Expander {
                    machine,
                    state: &mut self.state,
                }
                .cycle_error(node));
            }
            path.push(node);
            next = machine.graph().parent(node);
        }
        let mut origin;
        (origin, self.state.turtle) = next
            .map(|node| self.visited[&node].clone())
            .unwrap_or_default();
        for (count, &node) in path.iter().rev().enumerate() {
            if count % 4096 == 4095 {
                machine.job().checkpoint()?;
            }
            origin = self.step_through(machine, node)?;
            if machine.graph().is_live(node) {
                self.visited
                    .insert(node, (origin, self.state.turtle.clone()));
            }
        }
        Ok(origin)
    }

    /// Takes the turtle through one node, and returns the node's origin.
    fn step_through(&mut self, machine: &mut Machine<'_>, node: NodeId) -> Result<DAffine3> {
        let mut expander = Expander {
            machine,
            state: &mut self.state,
        };
        if self.ranks.is_empty() {
            let before = expander.state.turtle.clone();
            let origin = expander.step_through(node, 0)?;
            if !expander.state.key_path.key_requested() {
                return Ok(origin);
            }
            // The node must get the same random numbers as when it is drawn, so it needs its rank.
            self.ranks = expander.ranks();
            expander.state.turtle = before;
            if let WalkMode::Sites(sites) = &mut expander.state.mode {
                sites.clear();
            }
        }
        expander.step_through(node, self.ranks.get(&node).copied().unwrap_or(0))
    }
}

impl Expander<'_, '_> {
    fn step_through(&mut self, node: NodeId, rank: u64) -> Result<DAffine3> {
        let graph = self.machine.graph();
        let (span, traits) = (graph.span(node), self.state.traits(graph.class(node)));
        let tag = self.tag(node);
        self.state.key_path.restart(tag, rank);
        self.enter(node, traits).map_err(|error| error.at(span))?;
        let origin = self.state.turtle.frame;
        self.act(node, traits).map_err(|error| error.at(span))?;
        Ok(origin)
    }

    pub(super) fn record_site(&mut self, placement: Placement<'_>) -> Result<()> {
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
            Value::Double(state.key_path.key().child(placement.index).unit()),
        ));
        let row = TreeRow::find(value).map(|tree| {
            let list: Rc<dyn TreeListCells> = tree.list(&mut state.cache).clone();
            (list, tree.row)
        });
        let x_axis = frame.matrix3.x_axis;
        if let WalkMode::Sites(sites) = &mut state.mode {
            sites.push(ArrangeSite {
                origin: frame.translation,
                scale: x_axis.length(),
                rotation: x_axis.y.atan2(x_axis.x).to_degrees(),
                variables,
                row,
            });
            // The interpreter converts each site to a `Site` object, which is much larger.
            const ELEMENTS_PER_SITE: u64 = 32;
            self.machine
                .job()
                .limits
                .check(Limit::Array, sites.len() as u64 * ELEMENTS_PER_SITE)?;
        }
        self.poll_job()
    }
}
