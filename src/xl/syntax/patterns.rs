//! The grammar of left sides, queries and edges.

use super::ast::{
    Bound, Direction, Edge, EdgeKind, Expr, ExprKind, NodeTest, Pattern, PatternKind,
};
use super::lexer::TokenKind;
use super::parser::{Parsed, Parser};

/// The edges that have a symbol, longest first.
const EDGES: [(&str, EdgeKind, Direction); 16] = [
    ("<-->", EdgeKind::Any, Direction::Both),
    ("<->", EdgeKind::Successor, Direction::Both),
    ("<+>", EdgeKind::Branch, Direction::Both),
    ("</>", EdgeKind::Refinement, Direction::Both),
    ("---", EdgeKind::Successor, Direction::Either),
    ("-+-", EdgeKind::Branch, Direction::Either),
    ("-/-", EdgeKind::Refinement, Direction::Either),
    ("-->", EdgeKind::Any, Direction::Forward),
    ("<--", EdgeKind::Any, Direction::Backward),
    ("--", EdgeKind::Any, Direction::Either),
    ("+>", EdgeKind::Branch, Direction::Forward),
    ("<+", EdgeKind::Branch, Direction::Backward),
    ("/>", EdgeKind::Refinement, Direction::Forward),
    ("</", EdgeKind::Refinement, Direction::Backward),
    (">", EdgeKind::Successor, Direction::Forward),
    ("<", EdgeKind::Successor, Direction::Backward),
];

impl Parser<'_> {
    /// `(* … *)`
    pub(super) fn query(&mut self) -> Parsed<Vec<Pattern>> {
        self.enclosed_patterns("(*", "*)")
    }

    pub(super) fn patterns(&mut self) -> Parsed<Vec<Pattern>> {
        let mut items = Vec::new();
        while !self.at_closer() && !self.sees_any(&["*)", "=", "::>", "->", ";"]) {
            let start = self.at;
            let kind = self.nested(Self::pattern)?;
            items.push(self.spanned(start, kind));
        }
        Ok(items)
    }

    fn enclosed_patterns(&mut self, opener: &str, closer: &str) -> Parsed<Vec<Pattern>> {
        let start = self.at;
        self.expect(opener, "a pattern in parentheses belongs here")?;
        let items = self.patterns()?;
        if closer == "*)" && self.sees(")") {
            return Err(self.expected("`*)`", "a query is written (* Leaf *)"));
        }
        self.close(start, closer)?;
        Ok(items)
    }

    fn pattern(&mut self) -> Parsed<PatternKind> {
        if self.sees_closure_arrow() {
            return self.closure_arrow();
        }
        if let Some(edge) = self.edge()? {
            return Ok(PatternKind::Edge(edge));
        }
        Ok(if self.eat(",") {
            PatternKind::Separator
        } else if self.sees("[") {
            PatternKind::Branch(self.enclosed_patterns("[", "]")?)
        } else if self.sees("{") {
            PatternKind::Code(self.block()?)
        } else if self.sees("(*") {
            PatternKind::Context(self.query()?)
        } else if self.sees("(:") {
            PatternKind::First(self.enclosed_patterns("(:", ")")?)
        } else if self.sees("(?") {
            PatternKind::Optional(self.enclosed_patterns("(?", ")")?)
        } else if self.is_closure(self.at) {
            self.closure()?
        } else if self.sees("(") {
            PatternKind::Condition(self.parenthesised()?)
        } else {
            PatternKind::Node {
                label: self.label(),
                test: self.node_test()?,
            }
        })
    }

    pub(super) fn edge(&mut self) -> Parsed<Option<Edge>> {
        let starts_name = |index| self.is_name(index) || self.spells(index, "(");
        let backward = self.sees("<-") && starts_name(self.at + 2);
        if backward || (self.sees("-") && starts_name(self.at + 1)) {
            self.at += 1 + usize::from(backward);
            let kind = EdgeKind::Named(self.chain()?);
            let direction = match (backward, self.arrow_end()?) {
                (false, Direction::Forward) => Direction::Forward,
                (false, _) => Direction::Either,
                (true, Direction::Forward) => Direction::Both,
                (true, _) => Direction::Backward,
            };
            return Ok(Some(Edge { kind, direction }));
        }
        let found = EDGES.into_iter().find(|(symbol, ..)| self.eat(symbol));
        Ok(found.map(|(_, kind, direction)| Edge { kind, direction }))
    }

    /// The `->` or `-` that ends a named edge.
    fn arrow_end(&mut self) -> Parsed<Direction> {
        if self.eat("->") {
            Ok(Direction::Forward)
        } else if self.eat("-") {
            Ok(Direction::Either)
        } else {
            Err(self.expected("`->`", "a named edge is written `A -multiply-> B`"))
        }
    }

    /// Whether the parenthesis at `opener` holds a path, and not arguments or a condition.
    fn is_closure(&self, opener: usize) -> bool {
        let closer = self.partner(opener).filter(|_| self.spells(opener, "("));
        let Some(closer) = closer else {
            return false;
        };
        let mut edge_starts = ["<", ">", "-->", "+>", "/>"].into_iter();
        let after = closer + 1;
        edge_starts.any(|edge| self.spells(opener + 1, edge))
            || self.spells(closer - 1, ">")
            || self.counts_repeats(after)
            || self.spells(after, "?")
            || (self.spells(after, "*") && !self.spells(after, "*)"))
            || (self.spells(after, "+") && !self.spells(after, "+>"))
    }

    /// Tells `{1, 3}` from a block of code.
    pub(super) fn counts_repeats(&self, index: usize) -> bool {
        let closer = self.partner(index).filter(|_| self.spells(index, "{"));
        closer.is_some_and(|closer| !matches!(self.written(closer - 1), ";" | "{" | "}" | "]"))
    }

    fn sees_closure_arrow(&self) -> bool {
        (self.sees("-(") && self.is_closure(self.at + 1))
            || (self.sees("<-(") && self.is_closure(self.at + 2))
    }

    /// `-( … )*->` or `<-( … )*-`
    fn closure_arrow(&mut self) -> Parsed<PatternKind> {
        let backward = self.eat("<");
        self.eat("-");
        let mut closure = self.closure()?;
        self.arrow_end()?;
        if let PatternKind::Closure { reversed, .. } = &mut closure {
            *reversed = backward;
        }
        Ok(closure)
    }

    fn closure(&mut self) -> Parsed<PatternKind> {
        let path = self.enclosed_patterns("(", ")")?;
        let (min, max) = self.repeats()?;
        let until = self.eat_operator(":");
        let until = until.then(|| self.enclosed_patterns("(", ")"));
        Ok(PatternKind::Closure {
            path,
            min,
            max,
            reversed: false,
            until: until.transpose()?,
        })
    }

    fn repeats(&mut self) -> Parsed<(Box<Expr>, Bound)> {
        let start = self.at;
        if self.counts_repeats(start) {
            self.at += 1;
            let min = Box::new(self.expression()?);
            let max = if !self.eat(",") {
                Bound::Exact
            } else if self.sees("}") {
                Bound::Unbounded
            } else {
                Bound::At(Box::new(self.expression()?))
            };
            self.close(start, "}")?;
            return Ok((min, max));
        }
        let (min, max) = if !self.sees("*)") && self.eat("*") {
            (0, None)
        } else if self.eat("+") {
            (1, None)
        } else if self.eat("?") {
            (0, Some(1))
        } else {
            (1, Some(1))
        };
        let count = |count| Box::new(self.spanned(start, ExprKind::Int(count)));
        Ok((
            count(min),
            max.map_or(Bound::Unbounded, |max| Bound::At(count(max))),
        ))
    }

    fn node_test(&mut self) -> Parsed<NodeTest> {
        if self.eat(".") {
            return Ok(NodeTest::Any);
        }
        if self.eat("^") {
            return Ok(NodeTest::Root);
        }
        let is_literal = matches!(self.kind(self.at), TokenKind::Number | TokenKind::Text);
        if self.sees("this") && !self.selects(self.at + 1) {
            self.at += 1;
            return Ok(NodeTest::Value(self.spanned(self.at - 1, ExprKind::This)));
        }
        if is_literal || self.sees_any(&["`", "this"]) {
            return self.chain().map(NodeTest::Value);
        }
        if self.after_type(self.at).is_none() {
            let hint = match self.written(self.at) {
                "if" | "for" | "while" => {
                    "among rules, code goes in { }; a condition is `A, (x > 0)`"
                }
                ":" => "a condition is written `A(x), (x > 0) ==> …`",
                _ => "a pattern is made of nodes and edges, as in `a:Bud(x) > Leaf`",
            };
            return Err(self.expected("a node", hint));
        }
        self.named_test()
    }

    /// Whether a dot at `index` goes on with what is before it. After a gap, it is any node.
    fn selects(&self, index: usize) -> bool {
        self.spells(index, ".") && self.is_joined(index) && self.is_name(index + 1)
    }

    fn named_test(&mut self) -> Parsed<NodeTest> {
        let start = self.at;
        let mut path = vec![self.word()];
        while self.selects(self.at) {
            self.deepen()?;
            self.at += 1;
            path.push(self.word());
        }
        let has_arguments =
            self.sees("(") && !self.sees_any(&["(*", "(:", "(?"]) && !self.is_closure(self.at);
        let closer = self.partner(self.at);
        if has_arguments && closer.is_some_and(|closer| self.selects(closer + 1)) {
            self.at = start;
            return self.chain().map(NodeTest::Value);
        }
        let arguments = has_arguments.then(|| self.positions()).transpose()?;
        let mut guard = Vec::new();
        if self.sees(".(") && self.is_joined(self.at) {
            self.at += 1;
            guard = self.list(["(", ")"], Self::expression)?;
        }
        Ok(NodeTest::Named {
            path,
            arguments,
            guard,
        })
    }

    /// `(x, 5, ., , y)`
    fn positions(&mut self) -> Parsed<Vec<Option<Expr>>> {
        let opener = self.at;
        self.at += 1;
        let mut positions = Vec::new();
        let mut more = !self.sees(")");
        while more {
            let is_ignored = self.eat(".") || self.sees_any(&[",", ")"]);
            if !is_ignored && self.declares(self.at) {
                let hint = "leave out the type: in `Bud(x)`, x has the type of Bud's parameter";
                return Err(self.expected("a name or a value", hint));
            }
            positions.push((!is_ignored).then(|| self.expression()).transpose()?);
            more = self.eat(",");
        }
        self.close(opener, ")")?;
        Ok(positions)
    }
}
