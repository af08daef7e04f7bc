//! The grammar of graph patterns (left sides and queries), and of edges.

use super::ast::{
    Direction, Edge, EdgeKind, Expr, ExprKind, MaxRepeats, NodeTest, Pattern, PatternKind,
};
use super::lexer::TokenKind;
use super::parser::{ParseResult, Parser};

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
    pub(super) fn query(&mut self) -> ParseResult<Vec<Pattern>> {
        self.enclosed_patterns("(*", "*)")
    }

    pub(super) fn patterns(&mut self) -> ParseResult<Vec<Pattern>> {
        let mut items = Vec::new();
        while !self.at_closer() && !self.at_any(&["*)", "=", "::>", "->", ";"]) {
            let start = self.pos;
            let kind = self.nested(Self::pattern)?;
            items.push(self.spanned(start, kind));
        }
        Ok(items)
    }

    fn enclosed_patterns(&mut self, opener: &str, closer: &str) -> ParseResult<Vec<Pattern>> {
        let start = self.pos;
        self.expect(opener, "a pattern in parentheses belongs here")?;
        let items = self.patterns()?;
        if closer == "*)" && self.at(")") {
            return Err(self.expected("`*)`", "a query is written (* Leaf *)"));
        }
        self.expect_closer(start, closer)?;
        Ok(items)
    }

    fn pattern(&mut self) -> ParseResult<PatternKind> {
        if self.at_closure_arrow() {
            return self.closure_arrow();
        }
        if let Some(edge) = self.edge()? {
            return Ok(PatternKind::Edge(edge));
        }
        Ok(if self.eat(",") {
            PatternKind::Separator
        } else if self.at("[") {
            PatternKind::Branch(self.enclosed_patterns("[", "]")?)
        } else if self.at("{") {
            PatternKind::Code(self.block()?)
        } else if self.at("(*") {
            PatternKind::Context(self.query()?)
        } else if self.at("(:") {
            PatternKind::First(self.enclosed_patterns("(:", ")")?)
        } else if self.at("(?") {
            PatternKind::Optional(self.enclosed_patterns("(?", ")")?)
        } else if self.is_closure(self.pos) {
            self.closure()?
        } else if self.at("(") {
            PatternKind::Condition(self.parenthesised()?)
        } else {
            PatternKind::Node {
                label: self.label(),
                test: self.node_test()?,
            }
        })
    }

    pub(super) fn edge(&mut self) -> ParseResult<Option<Edge>> {
        let starts_name = |index| self.is_name(index) || self.matches_at(index, "(");
        let backward = self.at("<-") && starts_name(self.pos + 2);
        if backward || (self.at("-") && starts_name(self.pos + 1)) {
            self.pos += 1 + usize::from(backward);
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
    fn arrow_end(&mut self) -> ParseResult<Direction> {
        if self.eat("->") {
            Ok(Direction::Forward)
        } else if self.eat("-") {
            Ok(Direction::Either)
        } else {
            Err(self.expected("`->`", "a named edge is written `A -multiply-> B`"))
        }
    }

    /// Whether the parenthesis at `opener` starts a closure, rather than arguments or a condition.
    fn is_closure(&self, opener: usize) -> bool {
        let closer = self
            .closing_bracket(opener)
            .filter(|_| self.matches_at(opener, "("));
        let Some(closer) = closer else {
            return false;
        };
        let mut edge_starts = ["<", ">", "-->", "+>", "/>"].into_iter();
        let after = closer + 1;
        edge_starts.any(|edge| self.matches_at(opener + 1, edge))
            || self.matches_at(closer - 1, ">")
            || self.is_brace_quantifier(after)
            || self.matches_at(after, "?")
            || (self.matches_at(after, "*") && !self.matches_at(after, "*)"))
            || (self.matches_at(after, "+") && !self.matches_at(after, "+>"))
    }

    /// Whether the `{` at `index` starts a quantifier such as `{1, 3}`, rather than a code block.
    pub(super) fn is_brace_quantifier(&self, index: usize) -> bool {
        let closer = self
            .closing_bracket(index)
            .filter(|_| self.matches_at(index, "{"));
        closer.is_some_and(|closer| !matches!(self.lexeme(closer - 1), ";" | "{" | "}" | "]"))
    }

    fn at_closure_arrow(&self) -> bool {
        (self.at("-(") && self.is_closure(self.pos + 1))
            || (self.at("<-(") && self.is_closure(self.pos + 2))
    }

    /// `-( … )*->` or `<-( … )*-`
    fn closure_arrow(&mut self) -> ParseResult<PatternKind> {
        let backward = self.eat("<");
        self.eat("-");
        let mut closure = self.closure()?;
        self.arrow_end()?;
        if let PatternKind::Closure { reversed, .. } = &mut closure {
            *reversed = backward;
        }
        Ok(closure)
    }

    fn closure(&mut self) -> ParseResult<PatternKind> {
        let path = self.enclosed_patterns("(", ")")?;
        let (min, max) = self.quantifier()?;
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

    fn quantifier(&mut self) -> ParseResult<(Box<Expr>, MaxRepeats)> {
        let start = self.pos;
        if self.is_brace_quantifier(start) {
            self.pos += 1;
            let min = Box::new(self.expression()?);
            let max = if !self.eat(",") {
                MaxRepeats::Exact
            } else if self.at("}") {
                MaxRepeats::Unbounded
            } else {
                MaxRepeats::At(Box::new(self.expression()?))
            };
            self.expect_closer(start, "}")?;
            return Ok((min, max));
        }
        let (min, max) = if !self.at("*)") && self.eat("*") {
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
            max.map_or(MaxRepeats::Unbounded, |max| MaxRepeats::At(count(max))),
        ))
    }

    fn node_test(&mut self) -> ParseResult<NodeTest> {
        if self.eat(".") {
            return Ok(NodeTest::Any);
        }
        if self.eat("^") {
            return Ok(NodeTest::Root);
        }
        let is_literal = matches!(self.kind(self.pos), TokenKind::Number | TokenKind::Str);
        if self.at("this") && !self.is_member_access(self.pos + 1) {
            self.pos += 1;
            return Ok(NodeTest::Value(self.spanned(self.pos - 1, ExprKind::This)));
        }
        if is_literal || self.at_any(&["`", "this"]) {
            return self.chain().map(NodeTest::Value);
        }
        if self.after_type(self.pos).is_none() {
            let hint = match self.lexeme(self.pos) {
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

    /// Whether a `.` at `index` is a member access. After whitespace, `.` is the wildcard node.
    fn is_member_access(&self, index: usize) -> bool {
        self.matches_at(index, ".") && self.is_joint(index) && self.is_name(index + 1)
    }

    fn named_test(&mut self) -> ParseResult<NodeTest> {
        let start = self.pos;
        let mut path = vec![self.word()];
        while self.is_member_access(self.pos) {
            self.increase_depth()?;
            self.pos += 1;
            path.push(self.word());
        }
        let has_arguments =
            self.at("(") && !self.at_any(&["(*", "(:", "(?"]) && !self.is_closure(self.pos);
        let closer = self.closing_bracket(self.pos);
        if has_arguments && closer.is_some_and(|closer| self.is_member_access(closer + 1)) {
            self.pos = start;
            return self.chain().map(NodeTest::Value);
        }
        let arguments = has_arguments
            .then(|| self.pattern_arguments())
            .transpose()?;
        let mut guard = Vec::new();
        if self.at(".(") && self.is_joint(self.pos) {
            self.pos += 1;
            guard = self.list(["(", ")"], Self::expression)?;
        }
        Ok(NodeTest::Named {
            path,
            arguments,
            guard,
        })
    }

    /// `(x, 5, ., , y)`
    fn pattern_arguments(&mut self) -> ParseResult<Vec<Option<Expr>>> {
        let opener = self.pos;
        self.pos += 1;
        let mut arguments = Vec::new();
        let mut more = !self.at(")");
        while more {
            let is_ignored = self.eat(".") || self.at_any(&[",", ")"]);
            if !is_ignored && self.starts_declaration(self.pos) {
                let hint = "leave out the type: in `Bud(x)`, x has the type of Bud's parameter";
                return Err(self.expected("a name or a value", hint));
            }
            arguments.push((!is_ignored).then(|| self.expression()).transpose()?);
            more = self.eat(",");
        }
        self.expect_closer(opener, ")")?;
        Ok(arguments)
    }
}
