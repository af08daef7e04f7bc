//! Lowers the edges and relations of a pattern.

use super::pattern::PathPattern;
use crate::base::error::{Result, Span};
use crate::xl::compile::Compiler;
use crate::xl::compile::lower::overload::TypedArgument;
use crate::xl::compile::program::ir::{Direction, Expr, RelationKind, SearchStep, Slot, TypeTest};
use crate::xl::compile::program::types::Type;
use crate::xl::compile::resolve::function_state::LocalVariable;
use crate::xl::compile::resolve::symbols::error_at;
use crate::xl::syntax::ast::{self, EdgeKind, ExprKind, Name};
use crate::xl::value::ClassId;

const RELATIONS: [(&str, RelationKind); 5] = [
    ("ancestor", RelationKind::Ancestor),
    ("descendants", RelationKind::Descendants),
    ("minDescendants", RelationKind::NearestDescendants),
    ("basipetal", RelationKind::Basipetal),
    ("acropetal", RelationKind::Acropetal),
];

impl<'a> Compiler<'a> {
    pub(super) fn lower_pattern_edge(
        &mut self,
        edge: &'a ast::Edge,
        span: Span,
    ) -> Result<PathPattern> {
        let EdgeKind::Named(named) = &edge.kind else {
            return Ok(PathPattern::Edge(
                self.edge_mask(&edge.kind)?,
                edge.direction,
            ));
        };
        let (name, arguments) = match &named.kind {
            ExprKind::Name(text) => (
                Name {
                    text: text.clone(),
                    span: named.span,
                },
                &[][..],
            ),
            ExprKind::Call {
                target: None,
                name,
                arguments,
            } => (name.clone(), &arguments[..]),
            _ => {
                return Ok(PathPattern::Edge(
                    self.edge_mask(&edge.kind)?,
                    edge.direction,
                ));
            }
        };
        let start = usize::from(edge.direction == Direction::Backward);
        if !self.resolve_name(&name)?.is_variable() {
            if let Some(path) = self.method_relation(&name, arguments, start, span)? {
                return Ok(path);
            }
            if let Some(&(_, relation)) = RELATIONS.iter().find(|row| row.0 == name.text) {
                return Ok(PathPattern::Relation(
                    relation,
                    self.traversal_lists(relation, arguments, span)?,
                    start,
                ));
            }
        }
        Ok(PathPattern::Edge(
            self.edge_mask(&edge.kind)?,
            edge.direction,
        ))
    }

    /// `-basipetal(Organ.class, children, Leaf.class, leaves)->`
    fn traversal_lists(
        &mut self,
        relation: RelationKind,
        arguments: &'a [ast::Argument],
        span: Span,
    ) -> Result<Vec<(ClassId, Slot)>> {
        let misuse = || {
            error_at(
                span,
                "a traversal takes pairs of a class and a new name",
                "write `-basipetal(Organ.class, children)->`",
            )
        };
        let is_traversal = matches!(relation, RelationKind::Basipetal | RelationKind::Acropetal);
        if is_traversal == arguments.is_empty() || arguments.len() % 2 == 1 {
            return Err(misuse());
        }
        let mut lists = Vec::new();
        for pair in arguments.chunks(2) {
            let (ExprKind::ClassOf(ty), ExprKind::Name(name)) =
                (&pair[0].value.kind, &pair[1].value.kind)
            else {
                return Err(misuse());
            };
            let ty = self.resolve_type(self.current.class, ty)?;
            lists.push((
                ty.as_class().ok_or_else(misuse)?,
                self.current.declare(name, ty.array(1)).slot,
            ));
        }
        Ok(lists)
    }

    /// Lowers a method used as a relation. It either returns the nodes related to its first
    /// argument, or is a predicate on its first two.
    fn method_relation(
        &mut self,
        name: &Name,
        arguments: &'a [ast::Argument],
        start: usize,
        span: Span,
    ) -> Result<Option<PathPattern>> {
        let mut overload_sets = self.overloads(&name.text).into_iter();
        let Some((methods, receiver)) = overload_sets.next() else {
            return Ok(None);
        };
        let method = self.method(methods[0]).clone();
        let count = if method.returns == Type::BOOLEAN {
            2
        } else {
            1
        };
        let node_types: Vec<Type> = method
            .parameters
            .iter()
            .take(count)
            .map(|it| it.ty)
            .collect();
        if node_types.len() < count
            || method.returns == Type::INT
            || !node_types.iter().all(|&ty| self.is_node_type(ty))
        {
            return Ok(None);
        }
        let ends: Vec<LocalVariable> = node_types
            .iter()
            .map(|&ty| self.current.temporary(ty))
            .collect();
        let (value, mut steps) = self.collect_generators(|this| {
            let mut all: Vec<_> = ends
                .iter()
                .map(|end| TypedArgument::of(end.read(), span))
                .collect();
            all.extend(this.arguments(arguments)?);
            let overload = this
                .resolve_overload(&methods, None, &all)
                .ok_or_else(|| this.no_applicable_overload(&methods, &all, (&name.text, span)))?;
            this.invoke(overload, receiver, all, (&name.text, span))
        })?;
        let is_instance = |end: &LocalVariable| {
            Expr::InstanceOf(
                Box::new(end.read().expr),
                TypeTest::Class(end.ty.as_class().unwrap_or(self.well_known.node)),
            )
        };
        if let [a, b] = &ends[..] {
            let test = Expr::And(Box::new([
                Expr::And(Box::new([is_instance(a), is_instance(b)])),
                value.expr,
            ]));
            return Ok(Some(PathPattern::Predicate(
                test,
                if start == 0 {
                    [a.slot, b.slot]
                } else {
                    [b.slot, a.slot]
                },
            )));
        }
        steps.insert(0, SearchStep::Filter(is_instance(&ends[0])));
        let result = self.current.temporary(value.ty);
        steps.push(SearchStep::Do(result.store(value.expr)));
        Ok(Some(PathPattern::Method(
            steps,
            [ends[0].slot, result.slot],
            start,
        )))
    }
}
