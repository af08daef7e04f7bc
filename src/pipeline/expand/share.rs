//! Memoised expansion: expands a substructure or finds it in the memo table, and instances it.

use std::mem;
use std::rc::Rc;

use glam::DAffine3;
use smallvec::{SmallVec, smallvec};

use super::Expander;
use super::fingerprint::Fingerprint;
use super::here::CopyContext;
use super::memo::MemoContext;
use super::scope::{ExpandedSubstructure, ExpansionScope};
use super::sharing_report::{CostMark, Dependency};
use super::turtle::Turtle;
use crate::base::error::{Error, Result};
use crate::base::job::{Job, with_stack};
use crate::base::limits::Limit;
use crate::base::random::Key;
use crate::nodes::{Behaviour, NodeRole};
use crate::scene::{Instance, MeshKind, Paint, PaintId, Prototype, Role, Shape, Target};
use crate::xl::value::{NodeId, Value};

/// A substructure that differs from copy to copy gets a prototype only if it has more instances
/// than this.
const FEW_INSTANCES: usize = 4;

/// The unit of memoisation, which is expanded in its own local space.
#[derive(Clone, Copy)]
pub(super) enum Substructure<'p> {
    /// What a module's instantiation rule draws.
    Rule(NodeId),
    /// What a built-in draws, with the copies that it places.
    Component(NodeId, Behaviour),
    /// The subtrees that are drawn from each of these nodes.
    Subtrees(&'p [NodeId]),
    /// The shared body into which a node of a rose tree was derived.
    RoseTreeBody(NodeId),
}

impl Substructure<'_> {
    /// The node that gives the substructure its name and arguments.
    pub fn node(self) -> Option<NodeId> {
        match self {
            Substructure::Rule(node) | Substructure::Component(node, _) => Some(node),
            Substructure::Subtrees(_) | Substructure::RoseTreeBody(_) => None,
        }
    }

    fn moves_turtle(self) -> bool {
        matches!(
            self,
            Substructure::Component(..) | Substructure::RoseTreeBody(_)
        )
    }
}

/// The state of the enclosing substructure, saved while a nested one is expanded.
struct SuspendedScope {
    turtle: Turtle,
    scope: ExpansionScope,
    cost_mark: CostMark,
    prototypes: usize,
    shapes: usize,
    lamps_and_cameras: usize,
}

impl Expander<'_, '_> {
    /// Expands or reuses a substructure, and instances it at the turtle.
    pub(super) fn expand_substructure(&mut self, substructure: Substructure<'_>) -> Result<()> {
        let variant = self.variant(substructure)?;
        let expanded = self.expand_or_reuse(substructure, variant)?;
        self.emit(&expanded)?;
        self.adopt_representative(&expanded);
        Ok(())
    }

    /// The substructure's expansion for the current inputs, from the memo table if possible.
    pub(super) fn expand_or_reuse(
        &mut self,
        substructure: Substructure<'_>,
        variant: Option<Key>,
    ) -> Result<Rc<ExpandedSubstructure>> {
        let structure = self
            .state
            .options
            .factorize
            .then(|| self.fingerprint_of(substructure, variant));
        let state = &mut *self.state;
        let context = MemoContext {
            turtle: &state.turtle,
            scope_to_world: &state.scope.start.matrix3,
        };
        if let Some(expanded) = structure.and_then(|structure| state.memo.find(structure, context))
        {
            self.skip_ranks(substructure);
            return Ok(expanded);
        }
        let outer = self.push_scope(variant);
        self.expand_body(substructure)?;
        self.pop_scope(substructure, variant, structure, outer)
    }

    fn fingerprint_of(
        &mut self,
        substructure: Substructure<'_>,
        variant: Option<Key>,
    ) -> Fingerprint {
        let (graph, fingerprints) = (self.machine.graph(), &mut self.state.fingerprints);
        let (mut fingerprint, tag) = match substructure {
            Substructure::Rule(node) => (fingerprints.node(graph, node), 0),
            Substructure::Component(node, _) => (fingerprints.node(graph, node), 1),
            Substructure::RoseTreeBody(body) => (fingerprints.subgraph(graph, body), 2),
            Substructure::Subtrees(roots) => {
                let mut fingerprint = Fingerprint::default();
                for &root in roots {
                    fingerprint.combine(fingerprints.subgraph(graph, root));
                }
                (fingerprint, 3)
            }
        };
        fingerprint.add(tag ^ variant.map_or(0, |key| key.0));
        fingerprint
    }

    /// Starts a nested substructure, and returns the enclosing one's state. The result is boxed,
    /// and the function not inlined, to keep the stack frames of a deep recursion small.
    #[inline(never)]
    fn push_scope(&mut self, variant: Option<Key>) -> Box<SuspendedScope> {
        let state = &mut *self.state;
        // A variant is grown upright at the origin, wherever its copies are placed.
        let start = if variant.is_some() {
            DAffine3::IDENTITY
        } else {
            state.world()
        };
        let built = state.builder.built();
        let outer = Box::new(SuspendedScope {
            turtle: state.turtle.clone(),
            cost_mark: state.sharing_report.mark(state.stored_size()),
            prototypes: built.prototypes.len(),
            shapes: built.shapes.len(),
            lamps_and_cameras: built.lighting.lamps.len() + built.cameras.len(),
            scope: mem::replace(&mut state.scope, ExpansionScope::at(start)),
        });
        state.scope.is_painted =
            variant.is_none() && (outer.scope.is_painted || state.turtle.paint != Paint::INHERIT);
        state.turtle.restart();
        if let Some(key) = variant {
            state.enter_variant(key);
        }
        outer
    }

    fn expand_body(&mut self, substructure: Substructure<'_>) -> Result<()> {
        self.state.depth += 1;
        self.machine
            .job()
            .limits
            .check(Limit::Recursion, self.state.depth)?;
        with_stack(|| match substructure {
            Substructure::Rule(node) => self.instantiate(node),
            Substructure::Component(node, act) => self.run_component(node, act),
            Substructure::RoseTreeBody(root) | Substructure::Subtrees(&[root]) => self.walk(root),
            Substructure::Subtrees(roots) => roots
                .iter()
                .try_for_each(|&root| self.expand_substructure(Substructure::Subtrees(&[root]))),
        })?;
        self.state.depth -= 1;
        Ok(())
    }

    fn run_component(&mut self, node: NodeId, act: Behaviour) -> Result<()> {
        let followed = self.run_behaviour(node, act)?;
        self.warn_of_unfollowed_edges(node, followed);
        if self.keeps_detail(node, self.state.traits(self.machine.graph().class(node))) {
            self.state.keep_detail();
        }
        Ok(())
    }

    /// Runs a node's instantiation rule, and walks the scratch nodes that it produces.
    fn instantiate(&mut self, node: NodeId) -> Result<()> {
        let mark = self.machine.begin_scratch();
        let first_new_node = self.machine.graph().id_bound();
        let mut context = CopyContext::new(self.state, self.machine.graph().span(node));
        let products = self.machine.instantiate(node, &mut context)?;
        if let Some((span, effect)) = products.impurity {
            self.state.add_dependency(Dependency::effect(effect, span));
            self.state.fingerprints.forget_arrays();
        }
        let class = self.machine.graph().class(node).0 as usize;
        let made = self.machine.graph().id_bound() - first_new_node;
        let recursion_nodes = self.state.recursions[class].enter(made as u64);
        if self.state.options.factorize {
            self.machine
                .job()
                .limits
                .check(Limit::Nodes, recursion_nodes)?;
        }
        self.walk(products.root)?;
        self.state.recursions[class].leave();
        if self.state.scope.instances.is_empty() {
            self.count_empty_copy()?;
        }
        self.machine.release(mark);
        self.state
            .fingerprints
            .forget_released(self.machine.graph());
        Ok(())
    }

    /// Finishes the current substructure, memoises it, and resumes the enclosing one.
    #[inline(never)]
    fn pop_scope(
        &mut self,
        substructure: Substructure<'_>,
        variant: Option<Key>,
        structure: Option<Fingerprint>,
        outer: Box<SuspendedScope>,
    ) -> Result<Rc<ExpandedSubstructure>> {
        let state = &mut *self.state;
        let mut scope = mem::replace(&mut state.scope, outer.scope);
        let mut exit = mem::replace(&mut state.turtle, outer.turtle);
        if scope.role == Role::Stand {
            state.stand_depth -= 1;
        }
        if variant.is_some() {
            let built = state.builder.built();
            if built.lighting.lamps.len() + built.cameras.len() > outer.lamps_and_cameras {
                return Err(
                    Error::new("a module with @Variants cannot hold a light or a camera")
                        .hint("put it beside the module, or remove @Variants"),
                );
            }
            state.leave_variant(&mut scope, &mut exit);
        }
        let instances = self.make_prototype(substructure, &mut scope, outer.prototypes);
        let state = &mut *self.state;
        let built = state.builder.built();
        let expanded = Rc::new(ExpandedSubstructure {
            is_tiny: built.prototypes.len() == outer.prototypes
                && built.shapes.len() == outer.shapes,
            instances,
            node_counts: scope.node_counts,
            read_set: scope.read_set,
            dependency: scope.dependency,
            exit: substructure.moves_turtle().then(|| Box::new(exit)),
            rows: state.row_collector.group(scope.rows),
            representative: scope.representative,
            organ_count: scope.organ_count,
            owners: scope.owners.into(),
        });
        if let Some(structure) = structure {
            self.memoize(substructure, structure, &expanded, outer.cost_mark);
        }
        Ok(expanded)
    }

    /// Moves a substructure's instances into a prototype if that is worthwhile, and returns the
    /// instances to emit. Prototypes from `first_new_prototype` on were made during this expansion.
    fn make_prototype(
        &mut self,
        substructure: Substructure<'_>,
        scope: &mut ExpansionScope,
        first_new_prototype: usize,
    ) -> SmallVec<[Instance; 1]> {
        let mut instances = mem::take(&mut scope.instances);
        let class = substructure
            .node()
            .map(|node| self.machine.graph().class(node))
            .or(scope.naming_class);
        // A module gives its name to what it draws, whichever built-in type it extends.
        let traits = class.map(|class| self.state.traits(class));
        let node_role = traits
            .filter(|traits| !traits.is_module)
            .map(|traits| traits.role());
        let name = match class {
            Some(class) if node_role != Some(NodeRole::Wrapper) => {
                &self.machine.program().class(class).name
            }
            _ => "",
        };
        let varies = scope
            .dependency
            .is_some_and(|dependency| dependency.is_per_copy());
        let max_inline = match scope.role {
            // An organ's instances are inlined all the way up to the root prototype, so that each
            // copy of the organ has instances of its own.
            _ if scope.organ_count > 0 => usize::MAX,
            Role::Part if varies => FEW_INSTANCES,
            Role::Part => 1,
            Role::Detailed | Role::Stand | Role::Scenery => 0,
        };
        if instances.len() > max_inline {
            instances.shrink_to_fit();
            let built = self.state.builder.built();
            // The role comes from the first node, but plants may follow a scenery node.
            let is_scenery_instance = |instance: &Instance| match instance.target() {
                Target::Shape(id) => {
                    matches!(built.shape(id), Shape::Mesh(mesh) if mesh.kind == MeshKind::Scenery)
                }
                Target::Prototype(id) => built.prototype(id).role == Role::Scenery,
            };
            let is_scenery = node_role == Some(NodeRole::Scenery);
            let role = match is_scenery && instances.iter().all(is_scenery_instance) {
                true => Role::Scenery,
                false => scope.role,
            };
            let id = self.state.builder.prototype(Prototype {
                name: name.into(),
                role,
                instances,
            });
            return smallvec![Instance::new(
                Target::Prototype(id),
                DAffine3::IDENTITY,
                PaintId::INHERIT
            )];
        }
        // A module that draws just one new prototype gives it the module's name, so that an oak is
        // not exported as `Tree`.
        if let (Substructure::Rule(_), [only]) = (substructure, instances.as_slice())
            && let Target::Prototype(id) = only.target()
            && id.0 as usize >= first_new_prototype
        {
            self.state.builder.rename(id, name);
        }
        self.state.instances -= instances.len() as u64;
        if instances.len() > FEW_INSTANCES {
            instances.into()
        } else {
            SmallVec::from_slice(&instances)
        }
    }

    /// Stores an expansion in the memo table, and charges its cost to the dependency that made it
    /// differ from earlier ones.
    fn memoize(
        &mut self,
        substructure: Substructure<'_>,
        structure: Fingerprint,
        expanded: &Rc<ExpandedSubstructure>,
        since: CostMark,
    ) {
        let (graph, state) = (self.machine.graph(), &mut *self.state);
        let context = MemoContext {
            turtle: &state.turtle,
            scope_to_world: &state.scope.start.matrix3,
        };
        let dependency = if state.memo.record(structure, context, expanded) {
            expanded.dependency
        } else {
            let is_floating = |field: &Value| matches!(field, Value::Float(_) | Value::Double(_));
            let node_with_floats = substructure
                .node()
                .filter(|&node| graph.fields(node).iter().any(is_floating));
            let span = node_with_floats.map(|node| graph.span(node));
            span.filter(|&span| state.sharing_report.is_one_of_many(span))
                .map(Dependency::arguments)
        };
        if let Some(dependency) = dependency {
            let stored = state.stored_size() + expanded.instances.len() as u64;
            state.sharing_report.charge(dependency, since, stored);
        }
    }

    /// Instances an expanded substructure at the turtle, in the current scope.
    pub(super) fn emit(&mut self, expanded: &ExpandedSubstructure) -> Result<()> {
        for instance in &expanded.instances {
            let paint = self.state.builder.built().paint(instance.paint);
            self.add_instance(instance.target(), instance.transform().as_daffine3(), paint)?;
        }
        let state = &mut *self.state;
        state.scope.adopt_organs(expanded);
        self.machine
            .job()
            .limits
            .check(Limit::Placements, state.scope.organ_count.into())?;
        state.scope.node_counts.merge(&expanded.node_counts);
        state.scope.read_set = state
            .scope
            .read_set
            .union(expanded.read_set.without(state.turtle.write_set));
        if let Some(dependency) = expanded.dependency {
            state.add_dependency(dependency);
        }
        if let Some(rows) = &expanded.rows {
            reserve_for_push(&mut state.scope.rows, self.machine.job())?;
            state.scope.rows.push(rows.transformed(state.turtle.frame));
        }
        if let Some(exit) = &expanded.exit {
            state.turtle.apply_exit(exit);
        }
        Ok(())
    }

    /// Adds one instance to the current scope. `transform` and `paint` are relative to the
    /// turtle's.
    pub(super) fn add_instance(
        &mut self,
        target: Target,
        transform: DAffine3,
        paint: Paint,
    ) -> Result<()> {
        let state = &mut *self.state;
        let paint = state.builder.paint(state.turtle.paint.then(paint));
        let instance = Instance::new(target, state.turtle.frame * transform, paint);
        if !instance.is_finite() {
            return Err(Error::new(
                "this would be drawn at a size or a distance that is infinite or not a number",
            )
            .hint("look for a division by zero, or for scales that multiply beyond 1e38"));
        }
        reserve_for_push(&mut state.scope.instances, self.machine.job())?;
        state.scope.instances.push(instance);
        state.instances += 1;
        self.machine
            .job()
            .limits
            .check(Limit::Placements, state.instances)
    }
}

/// Grows a long, full list by a quarter, after checking the memory limit. `push` would double it
/// without a check.
#[inline]
fn reserve_for_push<T>(list: &mut Vec<T>, job: &Job) -> Result<()> {
    const LONG: usize = 1 << 20;
    if list.len() == list.capacity() && list.len() >= LONG {
        let more = list.len() / 4;
        job.reserve((more * size_of::<T>()) as u64)?;
        list.reserve_exact(more);
    }
    Ok(())
}
