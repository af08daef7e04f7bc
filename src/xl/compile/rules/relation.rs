//! The edges and relations of a pattern.

use super::pattern::Path;
use crate::base::error::{Result, Span};
use crate::xl::compile::Compiler;
use crate::xl::compile::lower::overload::Argument;
use crate::xl::compile::program::code::{Direction, Expr, Kinship, Slot, Step, Test};
use crate::xl::compile::program::types::Type;
use crate::xl::compile::resolve::frame::Variable;
use crate::xl::compile::resolve::symbols::fault;
use crate::xl::syntax::ast::{self, EdgeKind, ExprKind, Name};
use crate::xl::value::ClassId;

const RELATIONS: [(&str, Kinship); 5] = [
    ("ancestor", Kinship::Ancestor),
    ("descendants", Kinship::Descendants),
    ("minDescendants", Kinship::NearestDescendants),
    ("basipetal", Kinship::Basipetal),
    ("acropetal", Kinship::Acropetal),
];

impl<'a> Compiler<'a> {
    pub(super) fn read_edge(&mut self, edge: &'a ast::Edge, span: Span) -> Result<Path> {
        let EdgeKind::Named(named) = &edge.kind else {
            return Ok(Path::Edge(self.edge_mask(&edge.kind)?, edge.direction));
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
            _ => return Ok(Path::Edge(self.edge_mask(&edge.kind)?, edge.direction)),
        };
        let start = usize::from(edge.direction == Direction::Backward);
        if !self.name(&name)?.is_variable() {
            if let Some(path) = self.method_relation(&name, arguments, start, span)? {
                return Ok(path);
            }
            if let Some(&(_, kinship)) = RELATIONS.iter().find(|row| row.0 == name.text) {
                return Ok(Path::Relation(
                    kinship,
                    self.traversal_lists(kinship, arguments, span)?,
                    start,
                ));
            }
        }
        Ok(Path::Edge(self.edge_mask(&edge.kind)?, edge.direction))
    }

    /// `-basipetal(Organ.class, children, Leaf.class, leaves)->`
    fn traversal_lists(
        &mut self,
        kinship: Kinship,
        arguments: &'a [ast::Argument],
        span: Span,
    ) -> Result<Vec<(ClassId, Slot)>> {
        let misuse = || {
            fault(
                span,
                "a traversal takes pairs of a class and a new name",
                "write `-basipetal(Organ.class, children)->`",
            )
        };
        let is_traversal = matches!(kinship, Kinship::Basipetal | Kinship::Acropetal);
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
            let ty = self.resolve_type(self.frame.class, ty)?;
            lists.push((
                ty.as_class().ok_or_else(misuse)?,
                self.frame.declare(name, ty.array(1)).slot,
            ));
        }
        Ok(lists)
    }

    /// A method that gives the nodes related to its first argument, or tests its first two.
    fn method_relation(
        &mut self,
        name: &Name,
        arguments: &'a [ast::Argument],
        start: usize,
        span: Span,
    ) -> Result<Option<Path>> {
        let mut groups = self.overloads(&name.text).into_iter();
        let Some((methods, receiver)) = groups.next() else {
            return Ok(None);
        };
        let method = self.method(methods[0]).clone();
        let count = if method.returns == Type::BOOLEAN {
            2
        } else {
            1
        };
        let nodes: Vec<Type> = method
            .parameters
            .iter()
            .take(count)
            .map(|it| it.ty)
            .collect();
        if nodes.len() < count
            || method.returns == Type::INT
            || !nodes.iter().all(|&ty| self.is_node_type(ty))
        {
            return Ok(None);
        }
        let ends: Vec<Variable> = nodes.iter().map(|&ty| self.frame.temporary(ty)).collect();
        let (value, mut steps) = self.generating(|this| {
            let mut all: Vec<_> = ends
                .iter()
                .map(|end| Argument::of(end.read(), span))
                .collect();
            all.extend(this.arguments(arguments)?);
            let choice = this
                .choose(&methods, None, &all)
                .ok_or_else(|| this.no_overload(&methods, &all, (&name.text, span)))?;
            this.invoke(choice, receiver, all, (&name.text, span))
        })?;
        let fits = |end: &Variable| {
            Expr::Is(
                Box::new(end.read().expr),
                Test::Class(end.ty.as_class().unwrap_or(self.known.node)),
            )
        };
        if let [a, b] = &ends[..] {
            let test = Expr::And(Box::new([
                Expr::And(Box::new([fits(a), fits(b)])),
                value.expr,
            ]));
            return Ok(Some(Path::Test(
                test,
                if start == 0 {
                    [a.slot, b.slot]
                } else {
                    [b.slot, a.slot]
                },
            )));
        }
        steps.insert(0, Step::Filter(fits(&ends[0])));
        let result = self.frame.temporary(value.ty);
        steps.push(Step::Do(result.store(value.expr)));
        Ok(Some(Path::Method(
            steps,
            [ends[0].slot, result.slot],
            start,
        )))
    }
}
