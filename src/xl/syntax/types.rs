//! The grammar of types, and the lookahead that tells a declaration from an expression.

use super::ast::{Name, Type, TypeKind};
use super::lexer::TokenKind;
use super::parser::{ParseResult, Parser, is_primitive};

impl Parser<'_> {
    pub(super) fn ty(&mut self) -> ParseResult<Type> {
        let mut ty = self.element_type()?;
        self.dimensions(&mut ty);
        Ok(ty)
    }

    /// A type without its `[]`.
    pub(super) fn element_type(&mut self) -> ParseResult<Type> {
        let start = self.pos;
        if !self.starts_type(start) {
            return Err(self.expected("a type", "write one such as float, int or String"));
        }
        let mut ty = TypeKind {
            path: vec![self.word()],
            ..TypeKind::default()
        };
        while self.at(".") && self.is_name(self.pos + 1) {
            self.pos += 1;
            ty.path.push(self.word());
        }
        if self.after_type_arguments(self.pos).is_some() {
            ty.arguments = self.type_arguments()?;
        }
        Ok(self.spanned(start, ty))
    }

    /// Adds each `[]` that follows to `ty`.
    pub(super) fn dimensions(&mut self, ty: &mut Type) {
        while self.at("[") && self.matches_at(self.pos + 1, "]") {
            self.pos += 2;
            ty.kind.dimensions = ty.kind.dimensions.saturating_add(1);
            ty.span = ty.span.to(self.span(self.pos - 1));
        }
    }

    pub(super) fn type_list(&mut self) -> ParseResult<Vec<Type>> {
        let mut types = vec![self.ty()?];
        while self.eat(",") {
            types.push(self.ty()?);
        }
        Ok(types)
    }

    pub(super) fn type_arguments(&mut self) -> ParseResult<Vec<Type>> {
        self.pos += 1;
        let mut arguments = Vec::new();
        while !self.at(">") {
            arguments.push(self.nested(Self::type_argument)?);
            if !self.eat(",") {
                break;
            }
        }
        self.expect(">", "type arguments are written as in ArrayList<Leaf>")?;
        Ok(arguments)
    }

    fn type_argument(&mut self) -> ParseResult<Type> {
        let start = self.pos;
        if !self.eat("?") || self.eat("extends") {
            return self.ty();
        }
        if self.eat("super") {
            self.ty()?;
        }
        let object = Name {
            text: "Object".into(),
            span: self.span_since(start),
        };
        let ty = TypeKind {
            path: vec![object],
            ..TypeKind::default()
        };
        Ok(self.spanned(start, ty))
    }

    /// Parses the names in `<T, U extends Node>`, if such a list follows.
    pub(super) fn type_parameters(&mut self) -> ParseResult<Vec<Name>> {
        let mut names = Vec::new();
        if self.eat("<") {
            while names.is_empty() || self.eat(",") {
                names.push(self.name()?);
                while self.eat("extends") || self.eat("&") {
                    self.ty()?;
                }
            }
            self.expect(">", "type parameters are written as in <T>")?;
        }
        Ok(names)
    }

    fn starts_type(&self, index: usize) -> bool {
        self.is_name(index) || is_primitive(self.lexeme(index))
    }

    /// The index of the first token after the type at `index`, if a type can start there.
    pub(super) fn after_type(&self, mut index: usize) -> Option<usize> {
        if !self.starts_type(index) {
            return None;
        }
        index += 1;
        while self.matches_at(index, ".") && self.is_name(index + 1) {
            index += 2;
        }
        index = self.after_type_arguments(index).unwrap_or(index);
        while self.matches_at(index, "[") && self.matches_at(index + 1, "]") {
            index += 2;
        }
        Some(index)
    }

    fn after_type_arguments(&self, start: usize) -> Option<usize> {
        // Bounded, so that a long run of comparisons is not rescanned from each `<`.
        const MAX_LOOKAHEAD: usize = 200;
        if !self.matches_at(start, "<") {
            return None;
        }
        let mut open = 0;
        for index in start..start + MAX_LOOKAHEAD {
            match self.kind(index) {
                TokenKind::Punct(b'<') => open += 1,
                TokenKind::Punct(b'>') if open == 1 => return Some(index + 1),
                TokenKind::Punct(b'>') => open -= 1,
                TokenKind::Word | TokenKind::Punct(b',' | b'.' | b'?' | b'[' | b']') => {}
                _ => return None,
            }
        }
        None
    }

    /// Whether a type followed by a name starts at `index`.
    pub(super) fn starts_declaration(&self, index: usize) -> bool {
        self.after_type(index).is_some_and(|name| {
            let is_operator =
                self.matches_at(name, "in") && self.operator_at(name + 1) != Some("=");
            let is_bare_primitive = is_primitive(self.lexeme(index));
            (self.is_name(name) && !is_operator)
                || (is_bare_primitive && self.kind(name) == TokenKind::Word)
        })
    }
}
